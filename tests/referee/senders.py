"""Models of real senders, from their source code. Nothing here comes from `bridge`.

A universe's levels are a *stamp*: the frame in which they last changed. A *look* has one for each universe.
"""

import math
from collections import Counter
from typing import NamedTuple

from tests.support import packets as p
from tests.support.senders import PIECE, XLIGHTS_PUSH, stamp

START = 100.0
APART_S = 0.00005  # between the packets of a burst


class Sender(NamedTuple):
    protocol: str
    numbers: str = "own"  # to each universe; or "frame", "shared" or "none"
    low: int = 0  # the number after the wrap
    sync: str = ""  # after each "frame" or "packet"; or a push, "riding" on the last packet or on "all"
    fps: float = 40
    scene: str = "moving"
    repeat_s: float = 0  # it sends changes only, and repeats the rest this often
    spread: float = 0  # the share of the period that a frame's packets take
    clock: str = "steady"
    shuffle: float = 0  # the share of frames whose order is random
    descends: bool = False
    restarts: bool = False
    unseen: int = 0  # numbers a frame that go to other nodes
    stops: bool = False  # its last universe does, halfway
    skips: bool = False  # now and then it numbers a frame that it never sends
    copies: int = 1  # of each frame
    drift: float = 0.02  # between unlocked timers


STEADY = {
    "xLights sACN": Sender("sacn"),
    "xLights sACN, cues": Sender("sacn", scene="cues"),
    "FPP sACN + sync": Sender("sacn", sync="frame"),
    "QLC+ sACN": Sender("sacn", low=1, fps=50, shuffle=0.2),
    "FPP Art-Net": Sender("artnet", "frame", 1, "frame"),
    "WLED Art-Net": Sender("artnet", "frame"),
    "LedFx Art-Net": Sender("artnet", "shared", fps=60),
    "artnet4j": Sender("artnet", "shared", fps=30, unseen=44),
    "stupidArtnet": Sender("artnet", "none", fps=30),
    "stupidArtnet + sync": Sender("artnet", "none", sync="packet", fps=30),
    "xLights DDP": Sender("ddp", "shared", 1, "riding"),
    "xLights DDP + push": Sender("ddp", "shared", 1, "frame"),
    "WLED DDP": Sender("ddp", "shared", 0, "riding"),
    "LedFx DDP": Sender("ddp", "frame", 1, "riding", 60),
    "script DDP": Sender("ddp", "none", sync="riding"),
}
CHANGES = {
    "QLC+ Art-Net, bar": Sender("artnet", low=1, fps=50, scene="bar", repeat_s=2, shuffle=0.2),
    "QLC+ Art-Net, cues": Sender("artnet", low=1, fps=50, scene="cues", repeat_s=2, shuffle=0.2),
    "sacn lib, twinkle": Sender("sacn", fps=30, scene="twinkle", repeat_s=1),
    "xLights sACN, half": Sender("sacn", scene="half", repeat_s=1),
    "xLights sACN, fade": Sender("sacn", scene="fade", repeat_s=1),
    "FPP DDP, fade": Sender("ddp", "shared", 1, "riding", scene="fade", repeat_s=0.275),
    "grandMA3, idle": Sender("sacn", fps=30, scene="idle", repeat_s=1),
    "pyartnet, cues": Sender("artnet", "shared", 1, fps=25, scene="cues", repeat_s=2),
    "FPP Art-Net, cues": Sender("artnet", "frame", 1, "frame", scene="cues", repeat_s=0.275),
    "FPP Art-Net, twinkle": Sender("artnet", "frame", 1, "frame", scene="twinkle", repeat_s=0.275),
    "FPP DDP, cues": Sender("ddp", "shared", 1, "riding", scene="cues", repeat_s=0.275),
}
TIMING = {
    "paced sACN": Sender("sacn", spread=0.95),
    "paced shared": Sender("artnet", "shared", spread=0.95, fps=20),
    "paced unnumbered": Sender("artnet", "none", spread=0.95, fps=20),
    "5 fps sACN": Sender("sacn", fps=5),
    "1 fps DDP": Sender("ddp", "shared", 1, "riding", 1),
    "OLA, events": Sender("sacn", clock="events"),
    "rate changes sACN": Sender("sacn", clock="changing"),
    "rate changes DDP": Sender("ddp", "shared", 1, "riding", clock="changing"),
    "restarts sACN": Sender("sacn", restarts=True),
    "restarts shared": Sender("artnet", "shared", restarts=True),
    "a universe stops": Sender("sacn", stops=True),
}
UNLOCKED = {
    "unlocked sACN": Sender("sacn", fps=30, clock="unlocked"),
    "unlocked stupidArtnet": Sender("artnet", "none", fps=30, clock="unlocked"),
}
# Buttons, faders and scripts: each event changes one universe, and long silences are usual.
EVENTS = {
    "buttons, unnumbered": Sender("artnet", "none", scene="one", repeat_s=1, clock="presses"),
    "buttons, pyartnet": Sender("artnet", "shared", 1, scene="one", repeat_s=2, clock="presses"),
    "buttons + ArtSync": Sender("artnet", "shared", 1, "frame", scene="one", repeat_s=2, clock="presses"),
    "buttons, sacn lib": Sender("sacn", scene="one", repeat_s=1, clock="presses"),
    "buttons, pushed DDP": Sender("ddp", "shared", 1, "riding", scene="one", repeat_s=1e6, clock="presses"),
}
# WLED has one count for all its network outputs, so one node sees it move in steps.
STRIDES = {
    "WLED Art-Net, 2 nodes": Sender("artnet", "frame", unseen=1),
    "WLED DDP, 9 nodes": Sender("ddp", "shared", 0, "riding", unseen=8),
    "FPP DDP, rare skip": Sender("ddp", "shared", 1, "riding", scene="rare", repeat_s=0.275),
}
# Steady too, but each has a habit that looks like a fault of the network.
QUIRKS = {
    "descending sACN": Sender("sacn", descends=True),
    "descending unnumbered": Sender("artnet", "none", descends=True),
    "any order sACN": Sender("sacn", shuffle=1),
    "FPP sACN, skips": Sender("sacn", skips=True),
    "FPP Art-Net, skips": Sender("artnet", "frame", 1, "frame", skips=True),
    "FPP DDP, skips": Sender("ddp", "shared", 1, "riding", skips=True),
    "DDP, each frame twice": Sender("ddp", "shared", 1, "riding", copies=2),
    "DDP, a push on each": Sender("ddp", "shared", 1, "all"),
    "WLED DDP, 2 nodes": Sender("ddp", "shared", 0, "riding", unseen=1),
    "LedFx DDP, no push": Sender("ddp", "frame", 1, fps=60),
}
# Changes, with no numbers to prove that a universe was left out.
SCRIPTS = {
    "npm artnet, twinkle": Sender("artnet", "none", scene="twinkle", repeat_s=4),
    "npm artnet, bar": Sender("artnet", "none", scene="bar", repeat_s=4),
    "npm artnet, cues": Sender("artnet", "none", scene="cues", repeat_s=4),
    "script DDP, half": Sender("ddp", "none", sync="riding", scene="half", repeat_s=1e6),
}
DRIFTING = {
    "timers far apart, sACN": Sender("sacn", fps=22, clock="unlocked", drift=0.12),
    "timers far apart, unnumbered": Sender("artnet", "none", fps=22, clock="unlocked", drift=0.12),
}
KINDS = {
    "steady": STEADY, "changes": CHANGES, "timing": TIMING, "unlocked timers": UNLOCKED, "events": EVENTS,
    "strides": STRIDES, "quirks": QUIRKS, "scripts": SCRIPTS, "drifting timers": DRIFTING,
}  # fmt: skip
SENDERS = {name: sender for kind in KINDS.values() for name, sender in kind.items()}


class Sent(NamedTuple):
    at: float
    universe: int | None  # None for a sync
    stamp: int
    datagram: bytes


def send(sender, count, frames, chance):
    """Simulate a sender. Return its packets, and for each frame its stamps and when its last packet left."""
    numbers, sent_at = _Numbers(sender, chance.randrange(256)), [-math.inf] * count
    look, active, at, packets, truth = [0] * count, set(range(count)), START, [], []
    timers = [
        (chance.random() / sender.fps, chance.uniform(1 - sender.drift, 1 + sender.drift)) for _ in look
    ]
    for frame in range(1, frames + 1):
        if sender.restarts and frame % 110 == 0:
            numbers, at = _Numbers(sender, 0), at + chance.choice((0, 0.2, 1.5))
        if sender.skips and frame % 70 == 0:
            numbers.skip_a_frame(count)
        period, alive = _period(sender, frame, chance), count - (sender.stops and frame > frames // 2)
        for universe in _changing(sender.scene, frame, alive, chance, active):
            look[universe] = frame
        due = [u for u in range(alive) if look[u] == frame or at - sent_at[u] >= sender.repeat_s]
        if chance.random() < sender.shuffle:
            chance.shuffle(due)
        if sender.descends:
            due.reverse()
        now = at
        for u in due * sender.copies:
            now += sender.spread * period / count or APART_S
            if sender.clock == "unlocked":
                now = START + timers[u][0] + frame * timers[u][1] / sender.fps
            sent_at[u], push = at, sender.sync == "all" or (sender.sync == "riding" and u == due[-1])
            packets.append(Sent(now, u, look[u], _data(sender, u, look[u], numbers.take(u), push)))
            if sender.sync == "packet":
                packets.append(Sent(now + APART_S / 2, None, 0, _sync(sender, 0)))
        if sender.sync == "frame":
            packets.append(Sent(now := now + APART_S, None, 0, _sync(sender, numbers.of_the_frame)))
        numbers.end_frame()
        truth.append((now, tuple(look)))
        at += period
    return sorted(packets, key=lambda packet: packet.at), truth


class _Numbers:
    def __init__(self, sender, base):
        self._sender, self._base, self._counts = sender, base, Counter()

    @property
    def of_the_frame(self):
        return self._base + self._counts["frame"]

    def take(self, universe):
        sender = self._sender
        key = universe if sender.numbers == "own" else sender.numbers
        size = (16 if sender.protocol == "ddp" else 256) - sender.low
        number = 0 if key == "none" else (self._base + self._counts[key]) % size + sender.low
        if key != "frame":
            self._counts[key] += 1
        return number

    def end_frame(self):
        self._counts.update(frame=1 + self._sender.unseen, shared=self._sender.unseen)

    def skip_a_frame(self, count):
        for universe in range(count):
            self.take(universe)
        self.end_frame()


def _data(sender, universe, frame, number, push):
    if sender.protocol == "ddp":
        return p.ddp(universe * PIECE, stamp(frame), push, number)
    if sender.protocol == "artnet":
        return p.artdmx(universe, stamp(frame), number)
    return p.sacn(universe + 1, stamp(frame), number, sync=7 if sender.sync else 0)


def _sync(sender, number):
    return {"ddp": XLIGHTS_PUSH, "artnet": p.ARTSYNC, "sacn": p.sacn_sync(7, number % 256)}[sender.protocol]


def _changing(scene, frame, count, chance, active):
    """Return the universes whose levels change in this frame."""
    if scene == "cues":  # each moves for about a second and a half, and rests for about one
        active ^= {u for u in range(count) if chance.random() < (1 / 60 if u in active else 1 / 40)}
    pressed = chance.randrange(count) if scene == "one" else None
    changes = {
        "moving": lambda u: True,
        "cues": lambda u: u in active,
        "idle": lambda u: u % 3 != 1,
        "bar": lambda u: u in (frame // 8 % count, (frame + 3) // 8 % count),
        "twinkle": lambda u: chance.random() < 2 / 3,
        "half": lambda u: not (u % 2 and frame % 2),
        "fade": lambda u: chance.random() < 0.9,
        "one": lambda u: u == pressed,
        "rare": lambda u: u > 0 or frame % 40 > 0,
    }[scene]
    return [u for u in range(count) if frame == 1 or changes(u)]


def _period(sender, frame, chance):
    if sender.clock == "events":  # a hand on a fader, and pauses
        return chance.uniform(0.01, 0.06) if chance.random() < 0.9 else chance.uniform(0.1, 2.0)
    if sender.clock == "presses":  # a flash, the next press, or a long while
        return chance.choice((0.06, 0.3, 0.5, 0.5, 6.5))
    fps = (40, 10, 60, 20)[frame // 70 % 4] if sender.clock == "changing" else sender.fps
    return chance.uniform(0.97, 1.03) / fps
