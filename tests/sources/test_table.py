"""The table of known headers is only a cache: with it empty, the rules give the same show."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.frames.sources.receiver import Receiver
from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig

COUNTERS = [lambda f, n: f % 256, lambda f, n: f % 255 + 1, lambda f, n: n % 256, lambda f, n: 0]


class Desk:
    """A random sender, which changes its settings now and then and sends odd packets among the usual ones."""

    def __init__(self, chance, address):
        self.chance, self.address = chance, address
        self.protocol, self.counter = chance.choice(["sacn", "artnet", "ddp"]), chance.choice(COUNTERS)
        self.frame, self.count = chance.randrange(230, 256), 0
        self.priority, self.syncs, self.size = 100, chance.random() < 0.3, 12

    def packets(self):
        chance, self.frame = self.chance, self.frame + 1
        if chance.random() < 0.03:
            self.priority, self.syncs = chance.choice([100, 120]), chance.random() < 0.3
            self.size = chance.choice([5, 12, 512])
        sent = [self._data(universe, chance.randbytes(self.size)) for universe in range(7)]
        if self.syncs:
            sent.append({"sacn": p.sacn_sync(9), "artnet": p.ARTSYNC, "ddp": p.ddp(0, b"")}[self.protocol])
        if chance.random() < 0.12:
            n, number = chance.randrange(len(sent)), self.counter(self.frame, self.count)
            odd = [
                *(
                    sent[n],
                    sent[n][:-1],
                    p.sacn_draft(n + 1, bytes(40), number),
                    p.ddp(3, b"abc", timecode=1),
                ),
                p.sacn(n + 1, [150] * 6, number, code=0xDD),
                p.sacn(n + 1, b"", number, options=0x40),
                p.artdmx(n, b"abc", number, 1),
            ]
            sent.insert(
                chance.randrange(len(sent)), sent.pop(n) if chance.random() < 0.3 else chance.choice(odd)
            )
        if chance.random() < 0.05:
            sent.pop(chance.randrange(len(sent)))
        return sent

    def _data(self, universe, levels):
        self.count += 1
        number = self.counter(self.frame, self.count)
        if self.protocol == "sacn":
            return p.sacn(universe + 1, levels, number, self.priority, sync=9 * self.syncs)
        if self.protocol == "artnet":
            return p.artdmx(universe, levels, number)
        return p.ddp(universe * 5, levels[:5], False, number % 16)


def show(seed, forgets):
    chance = random.Random(seed)
    patch = {"sacn_universe": 1, "artnet_universe": 0, "ddp_offset": 0, "universe_size": 6}
    strips = [
        strip("a", 5, patch=patch | {"start_channel": chance.choice([1, 3])}, gamma=2),
        strip("b", 2, clock={"max_fps": 30}),
        strip("c", 1, on_loss={"action": "fade"}),
        *[strip("d", 2, mirror="a")] * (chance.random() < 0.2),
    ]
    sacn = {
        "merge": chance.choice(["htp", "ltp"]),
        "on_sync_loss": chance.choice(["continue"] * 4 + ["freeze"]),
    }
    rig = Rig(*strips, inputs={"sacn": sacn})
    desks = [Desk(chance, f"192.0.2.{n}") for n in range(1, chance.choice([2, 2, 3, 4]))]
    for _ in range(60):
        for desk in desks:
            for packet in desk.packets():
                if forgets:
                    rig.receiver.patchbay.routes.table.clear()
                rig.send(packet, sender=desk.address)
        rig.wait(chance.choice([0.0253] * 40 + [0.0007, 0.2, 3, 11]))
    return rig.frames, {name: rig.output(name).writes for name in rig.frames}, rig.status()


@settings(max_examples=60)
@given(st.integers(0, 10**9))
def test_the_show_is_the_same_without_the_table(seed):
    assert show(seed, forgets=False) == show(seed, forgets=True)


def test_a_header_goes_to_the_rules_once_even_when_packets_are_lost(monkeypatch):
    asked, real = [], Receiver._by_the_rules
    monkeypatch.setattr(Receiver, "_by_the_rules", lambda *arguments: asked.append(1) or real(*arguments))
    for build in (
        lambda u, n: p.sacn(u + 1, bytes(510), n),
        lambda u, n: p.artdmx(u, bytes(510), n),
        lambda u, n: p.ddp(510 * u, bytes(510), u == 3, n % 15 + 1),
    ):
        rig = Rig(strip(pixels=680))
        asked.clear()
        for number in range(1, 50):
            rig.send(*(build(u, number) for u in range(4) if (number + u) % 7), then=0.025)
        assert len(asked) == 4
