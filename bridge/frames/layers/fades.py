"""The fades that are under way, one for each cell of a strip.

A cell's light is a sum of *shares*: so much of this look, and so much of that sequence. A fade remembers the
shares that the cell had when it began, and weighs them against whatever the cell is to show now. So both ends
can still move, and when a fade is cut short, the next starts from the shares that it had reached.
"""

import math
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

from bridge.frames.layers.producer import LightSource, Producer

MOST_SHARES = 4  # a cell with more shares than this fades from a snapshot of itself


class Share(NamedTuple):
    """One source's part in a cell's light."""

    source: LightSource
    weight: float
    follows_desk: bool = False  # the strip's dimmer on the desk multiplies it


@dataclass(slots=True)
class Fade:
    origin: Sequence[Share]
    start: float
    seconds: float
    aim: Share | None = None  # the target: what the cell was to show just after the change

    def shares(self, now: float) -> list[Share]:
        """Return each source of light's weight at this point of the crossfade, leaving out those at zero."""
        done = min(max((now - self.start) / self.seconds, 0), 1) if self.aim else 0
        parts = [(each, 1 - done) for each in self.origin] + ([(self.aim, done)] if self.aim else [])
        shares: list[Share] = []
        for share, part in parts:
            same = [each for each in shares if each._replace(weight=share.weight) == share]
            shares = [each for each in shares if each not in same]
            shares.append(share._replace(weight=share.weight * part + sum(each.weight for each in same)))
        return [each for each in shares if each.weight > 1e-6]


class Fades:
    def __init__(self) -> None:
        self.on: dict[str, dict[int, Fade]] = {}  # by the strip, and by the number of the cell
        self._first_end = math.inf

    def begin(self, strip: str, cell: int, fade: Fade) -> None:
        self.on.setdefault(strip, {})[cell] = fade
        self._first_end = min(self._first_end, fade.start + fade.seconds)

    def end(self, strip: str, cell: int) -> None:
        del self.on[strip][cell]
        if not self.on[strip]:
            del self.on[strip]

    def end_those_due(self, now: float) -> set[str]:
        """End the fades whose time is over, and return their strips."""
        if now < self._first_end:
            return set()
        due = [(strip, cell) for strip, cell, fade in self._all() if now >= fade.start + fade.seconds]
        for strip, cell in due:
            self.end(strip, cell)
        self._first_end = min((fade.start + fade.seconds for *_, fade in self._all()), default=math.inf)
        return {strip for strip, _ in due}

    def fading_from(self, producer: Producer, strips: Set[str]) -> set[str]:
        """Return those of these strips that are fading out from this source of light."""
        return {
            strip
            for strip in self.on.keys() & strips
            if any(each.source is producer for fade in self.on[strip].values() for each in fade.origin)
        }

    def hand_over(self, producer: Producer, successor: Producer) -> None:
        """Make every fade that starts from the source of light `producer` start from `successor`."""
        for *_, fade in self._all():
            fade.origin = [
                each._replace(source=successor) if each.source is producer else each for each in fade.origin
            ]

    def _all(self) -> Iterator[tuple[str, int, Fade]]:
        return ((strip, cell, fade) for strip, cells in self.on.items() for cell, fade in cells.items())
