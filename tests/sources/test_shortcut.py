"""The quick ways in and out, against the plain ones, on random shows with every kind of disturbance."""

import random
import socket
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.network.batch import Batch
from bridge.pixels.patterns import solid
from bridge.playout.look import Override
from bridge.playout.player import Player
from bridge.protocols.common import Protocol
from bridge.sources.burst import Burst
from bridge.sources.shortcut import SHAPES, shortcut_for
from bridge.telemetry.status import universe_levels
from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig, protocol_of

COUNTERS = [lambda f, n: f % 256, lambda f, n: f % 255 + 1, lambda f, n: n % 256, lambda f, n: 0]


class Desk:
    def __init__(self, chance, address):
        self.chance, self.address = chance, address
        self.protocol, self.counter = chance.choice(list(Protocol)), chance.choice(COUNTERS)
        self.frame, self.count = chance.randrange(230, 256), 0
        self.priority, self.syncs, self.size = 100, chance.random() < 0.3, 12

    def packets(self):
        chance, self.frame = self.chance, self.frame + 1
        if chance.random() < 0.03:
            self.priority, self.syncs, self.size = (
                chance.choice([100, 120]),
                chance.random() < 0.3,
                chance.choice([5, 12, 512]),
            )
        sent = [self._data(universe, chance.randbytes(self.size)) for universe in range(7)]
        if self.syncs:
            sent.append({"sacn": p.sacn_sync(9), "artnet": p.ARTSYNC, "ddp": p.ddp(0, b"")}[self.protocol])
        if chance.random() < 0.12:
            n, number = chance.randrange(len(sent)), self.counter(self.frame, self.count)
            odd = [
                sent[n],
                sent[n][:-1],
                p.sacn(n + 1, [150] * 6, number, code=0xDD),
                p.sacn(n + 1, b"", number, options=0x40),
            ]
            odd += [
                p.sacn_draft(n + 1, bytes(40), number),
                p.ddp(3, b"abc", timecode=1),
                p.artdmx(n, b"abc", number, 1),
            ]
            sent.insert(
                chance.randrange(len(sent)), sent.pop(n) if chance.random() < 0.3 else chance.choice(odd)
            )
        if chance.random() < 0.05:
            sent.pop(chance.randrange(len(sent)))
        return [(packet, self.address) for packet in sent]

    def _data(self, universe, levels):
        self.count += 1
        number = self.counter(self.frame, self.count)
        if self.protocol == "sacn":
            return p.sacn(universe + 1, levels, number, self.priority, sync=9 * self.syncs)
        return (
            p.artdmx(universe, levels, number)
            if self.protocol == "artnet"
            else p.ddp(universe * 5, levels[:5], False)
        )


class Quick(Rig):
    """Takes its packets from real batches, with the kernel's part done here."""

    def __init__(self, *strips, **top):
        super().__init__(*strips, **top)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            self.batches = {protocol: Batch(sock, SHAPES[protocol]) for protocol in Protocol}
        self.shortcuts = {
            protocol: shortcut_for(protocol, self.receiver, b) for protocol, b in self.batches.items()
        }
        for _, _, player in self.show.chains.values():
            player.connect(player.strips[0].wake)

    def take(self, timed, chance):
        for n, (packet, address, at) in enumerate(timed):
            protocol = protocol_of(packet)
            batch = self.batches[protocol]
            slot = len(batch.lengths) * batch.size
            batch.memory[slot + batch.name_at : slot + batch.name_at + 8] = (
                b"\2\0\x19\x36" + socket.inet_aton(address)
            )
            batch.memory[slot + batch.data_at : slot + batch.data_at + len(packet)] = packet
            batch.stamp(len(batch.lengths), at)
            batch.lengths.append(len(packet))
            last = n + 1 == len(timed) or protocol_of(timed[n + 1][0]) is not protocol
            if last or chance.random() < 0.15:
                batch.keep_last(self.shortcuts[protocol].receive(0.0, more_may_come=not last))


def observed(rig):
    rig.receiver.bay.settle()
    frames = {
        name: [(pytest.approx(at, abs=1e-6), frame) for at, frame in found]
        for name, found in rig.frames.items()
    }
    writes = {
        name: [(pytest.approx(at, abs=1e-6), wire) for at, wire in rig.output(name).writes] for name in frames
    }
    counts = {
        name: [
            getattr(rig.counts(name), key) for key in ("received", "output", "repeated", "partial", "dropped")
        ]
        for name in frames
    }
    streams = {
        (s.source.protocol, s.source.key, s.universe): (s.packets, s.sequence.last, s.priority)
        for s in rig.receiver.bay.streams()
    }
    levels = [
        universe_levels(rig.show, protocol, n)
        for protocol in (Protocol.SACN, Protocol.ARTNET)
        for n in range(8)
    ]
    return frames, writes, counts, streams, levels, rig.receiver.received, rig.receiver.dropped


def compare(seed):
    chance = random.Random(seed)
    patch = {
        "sacn_universe": 1,
        "artnet_universe": 0,
        "ddp_offset": 0,
        "universe_size": 6,
        "start_channel": chance.choice([1, 3]),
    }
    strips = [
        strip("a", 5, patch=patch, gamma=2),
        strip("b", 2, clock={"max_fps": 30}),
        strip("c", 1, on_loss={"action": "fade"}),
    ]
    strips += [strip("d", 2, mirror="a")] * (chance.random() < 0.2)
    inputs = {
        "sacn": {
            "merge": chance.choice(["htp", "ltp"]),
            "on_sync_loss": chance.choice(["continue"] * 4 + ["freeze"]),
        }
    }
    rigs = plain, quick = Rig(*strips, inputs=inputs), Quick(*strips, inputs=inputs)
    desks = [Desk(chance, f"192.0.2.{n}") for n in range(1, chance.choice([2, 2, 3, 4]))]
    for _ in range(80):
        sent = [packet for desk in desks if chance.random() < 0.95 for packet in desk.packets()]
        gap = chance.choice([0] * 12 + [0.00097])
        timed = [
            (packet, address, plain.now - gap * (len(sent) - n - chance.random() / 4))
            for n, (packet, address) in enumerate(sent)
        ]
        for packet, address, at in timed:
            plain.receiver.receive(protocol_of(packet), packet, (address, 6454), at)
        quick.take(timed, chance)
        pause, tested = chance.choice([0.0253] * 40 + [0.0007, 0.2, 3, 11]), chance.random() < 0.02
        stretch = chance.uniform(0.99, 1.01)  # or gaps would tie, and the last bit of a float would decide
        for rig in rigs:
            if tested:
                rig.strip().set_override(Override("test", solid, b"\1\2\3\4", rig.now, rig.now + 0.05))
            rig.wait(pause * stretch)
    assert observed(quick) == observed(plain)


@settings(max_examples=120)
@given(st.integers(0, 10**9))
def test_the_quick_ways_equal_the_plain_ones(seed):
    compare(seed)


def test_the_comparison_really_takes_the_quick_ways(monkeypatch):
    taken = Counter()
    for owner, name in ((Burst, "take"), (Player, "express")):
        real = getattr(owner, name)
        monkeypatch.setattr(
            owner, name, lambda *a, real=real, name=name: real(*a) and not taken.update([name])
        )
    for seed in range(10):
        compare(seed)
    assert min(taken["take"], taken["express"]) > 100
