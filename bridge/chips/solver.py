"""Finds the clock and symbol pattern that put every pulse inside a chip's windows.

A symbol is one tick of the output clock. A bit is `symbols` of them, of which the first
`zero_high` or `one_high` are high.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bridge.chips.model import Timing, Window

ROOM_NS = 10  # a pattern with this much margin is not traded for one that needs a larger buffer


class Rate(NamedTuple):
    """What to ask a clock for, and the symbol length that comes of it.

    There are several lengths when the divider's input is not known for sure. All must fit;
    the first is the one that is reported.
    """

    request: int
    symbol_ns: tuple[float, ...]


class Pulse(NamedTuple):
    name: str
    ns: float
    window: Window

    @property
    def margin_ns(self) -> float:
        return self.window.margin(self.ns)


@dataclass(frozen=True)
class Waveform:
    timing: Timing
    rate: Rate
    symbols: int
    zero_high: int
    one_high: int

    @property
    def symbol_ns(self) -> float:
        return self.rate.symbol_ns[0]

    def pulses(self, symbol_ns: float | None = None) -> list[Pulse]:
        tick, timing = symbol_ns or self.symbol_ns, self.timing
        return [
            Pulse("T0H", self.zero_high * tick, timing.t0h),
            Pulse("T0L", (self.symbols - self.zero_high) * tick, timing.t0l),
            Pulse("T1H", self.one_high * tick, timing.t1h),
            Pulse("T1L", (self.symbols - self.one_high) * tick, timing.t1l),
            Pulse("period", self.symbols * tick, timing.period),
        ]

    @property
    def worst(self) -> Pulse:
        """The pulse that is furthest outside its window, or nearest to an edge.

        The period is a limit and not a target: it counts only when it is broken.
        """
        pulses = (pulse for tick in self.rate.symbol_ns for pulse in self.pulses(tick))
        return min((p for p in pulses if p.name != "period" or p.margin_ns < 0), key=lambda p: p.margin_ns)

    @property
    def in_spec(self) -> bool:
        return self.worst.margin_ns >= 0

    def __str__(self) -> str:
        if self.symbols > 8:
            return f"{self.zero_high} or {self.one_high} of {self.symbols} x {self.symbol_ns:.0f} ns"
        zero, one = ("1" * high + "0" * (self.symbols - high) for high in (self.zero_high, self.one_high))
        return f"{zero}/{one} at {self.symbol_ns:.0f} ns"


def solve(
    timing: Timing, rates: Sequence[Rate], tiers: Iterable[Iterable[int]], least_low: int = 1
) -> Waveform:
    """The waveform with the widest margin, which may be negative: see `Waveform.in_spec`.

    `tiers` are the symbol counts to try, cheapest first; a later tier is tried only while the
    margin is under ROOM_NS. `least_low` is the fewest low symbols that the hardware can end a bit with.
    """
    best: tuple[tuple[float, float], Rate, int, int, int] | None = None
    for tier in tiers:
        for symbols in tier:
            for rate in rates:
                for zero, one in _patterns(timing, rate.symbol_ns[0], symbols - least_low):
                    margin = min(_margin(timing, tick, symbols, zero, one) for tick in rate.symbol_ns)
                    score = (round(margin, 3), -symbols * rate.symbol_ns[0])  # on a tie, the quicker
                    if best is None or score > best[0]:
                        best = (score, rate, symbols, zero, one)
        if best and best[0][0] >= ROOM_NS:
            break
    assert best is not None
    return Waveform(timing, *best[1:])


def _patterns(timing: Timing, tick: float, most_high: int) -> Iterator[tuple[int, int]]:
    """High times that are in their windows, or next to them."""

    def near(window: Window, least: int, most: int) -> range:
        first = min(max(math.floor(window.low / tick), least), most)
        return range(first, max(first, math.ceil(min(window.high / tick, most))) + 1)

    for zero in near(timing.t0h, 1, most_high - 1):
        for one in near(timing.t1h, zero + 1, most_high):
            yield zero, one


def _margin(timing: Timing, tick: float, symbols: int, zero: int, one: int) -> float:
    period = timing.period.margin(symbols * tick)
    return min(
        timing.t0h.margin(zero * tick),
        timing.t0l.margin((symbols - zero) * tick),
        timing.t1h.margin(one * tick),
        timing.t1l.margin((symbols - one) * tick),
        period if period < 0 else math.inf,
    )
