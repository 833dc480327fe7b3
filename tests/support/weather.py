"""A show over a network that loses, reorders, doubles, stalls and bunches, on the made-up clock."""

import random
from dataclasses import dataclass
from itertools import pairwise

from tests.support.rig import Rig
from tests.support.senders import Console, stamps, strips_of

FIRST_FRAMES = 12  # before a sender has been seen to stream, there is no ground to withhold anything


@dataclass(frozen=True)
class Weather:
    """Each is a share of the packets."""

    loss: float = 0
    reordering: float = 0
    doubling: float = 0
    stalls: float = 0  # all that is behind the packet waits too, and then comes bunched
    late_s: tuple = (0.0001, 0.0005, 0.005, 0.03, 0.06)  # by how much one is overtaken, or its double late


def bank_of(*universes, **top):
    """Strips "0", "1"... of that many universes each, on one PIO bank."""
    return Rig(*strips_of(universes, is_bank=True), **top)


class Night:
    """Plays `looks`, and keeps what was sent, what arrived and what was shown."""

    def __init__(self, habit, sizes, looks, weather, seed, fps=40, apart_s=0.00005, **top):
        self.rig, self.looks, self._chance = bank_of(*sizes, **top), looks, random.Random(seed)
        self._starts = [sum(sizes[:n]) for n in range(len(sizes) + 1)]
        console = Console(habit, sum(sizes), self._chance, self._chance.randrange(256), fps)
        self.lost, self.sent, arrivals, free_at = set(), 0, [], 0.0
        for frame, look in enumerate(looks):
            for n, (universe, packet) in enumerate(console.frame(look)):
                at = self.rig.now + frame / fps + n * apart_s
                if self._chance.random() < weather.stalls:
                    free_at = max(free_at, at + self._chance.uniform(0.005, 0.08))
                at = free_at = max(at, free_at + 0.000006)
                self.sent += universe is not None
                if self._chance.random() < weather.loss:
                    self.lost |= {(frame, universe)} if universe is not None else set()
                else:
                    arrivals += [(each, packet) for each in self._times(at, weather)]
        for at, packet in sorted(arrivals):
            self.rig.wait(max(at - self.rig.now, 0))
            self.rig.send(packet, apart=0)
        self.rig.wait(1.5)

    def _times(self, at, weather):
        def late():
            return self._chance.uniform(0, self._chance.choice(weather.late_s))

        first = at + late() if self._chance.random() < weather.reordering else at
        return [first, first + late()] if self._chance.random() < weather.doubling else [first]

    def strips(self):
        return [str(n) for n in range(len(self._starts) - 1)]

    def universes(self, name):
        return range(self._starts[int(name)], self._starts[int(name) + 1])

    def shown(self, name):
        return [stamps(channels) for _, channels in self.rig.frames[name]]

    def sent_looks(self, name):
        return [tuple(look[u] for u in self.universes(name)) for look in self.looks]

    def torn(self, name):
        """The frames that were never sent, and not shown as partial."""
        looks = set(self.sent_looks(name))
        flagged = zip(self.shown(name), self.rig.partial[name], strict=True)
        return [
            look
            for look, partial in flagged
            if look not in looks and not partial and max(look) > FIRST_FRAMES
        ]

    def steps_back(self, name):
        shown = self.shown(name)
        return [(a, b) for a, b in pairwise(shown) if any(map(int.__gt__, a, b)) and max(a) > FIRST_FRAMES]

    def whole(self, name):
        """The looks whose every packet arrived."""
        looks = enumerate(self.sent_looks(name))
        return [
            look for frame, look in looks if not any((frame, u) in self.lost for u in self.universes(name))
        ]

    def counted_lost(self):
        return sum(self.rig.receiver.lost.values())


def moving(universes, frames):
    """Every universe changes in every frame."""
    return [(frame,) * universes for frame in range(1, frames + 1)]


def bar(universes, frames, frames_each=7):
    """It crosses one universe after another, and changes two while it straddles them."""
    look, looks = [1] * universes, []
    for frame in range(frames):
        place, into = divmod(frame, frames_each)
        for universe in {place % universes, (place + (into >= frames_each - 2)) % universes}:
            look[universe] = frame + 1
        looks.append(tuple(look))
    return looks


def at_half_rate(universes, frames):
    """The even universes change in every frame, and the odd ones in every second."""
    return [tuple(frame + 1 - frame % 2 * (u % 2) for u in range(universes)) for frame in range(frames)]


def twinkle(universes, frames, seed=1):
    """Each universe changes in two frames of three, at random."""
    look, looks, chance = [1] * universes, [], random.Random(seed)
    for frame in range(frames):
        look = [frame + 1 if chance.random() < 2 / 3 else level for level in look]
        looks.append(tuple(look))
    return looks
