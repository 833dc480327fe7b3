"""Finds the clock and symbol pattern that put every pulse inside a chip's windows.

A symbol is one tick of the output clock. A bit is `symbols` of them, of which the first
`zero_high` or `one_high` are high.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bridge.chips.model import PulseWindow, Timing

ROOM_NS = 10  # a pattern with this much margin is not traded for one that needs a larger buffer
# A chip tells a 0 from a 1 by the high time alone, and needs the period to pass a bit on.
_HARM = {"T0H": 0, "T1H": 1, "period": 2, "T0L": 3, "T1L": 3}


class ClockRate(NamedTuple):
    """A value to request from a clock, and the symbol length that results.

    There are several lengths when the divider's input is not known for sure. All must fit; the first is the
    one that is reported.
    """

    request: int
    symbol_ns: tuple[float, ...]


class Pulse(NamedTuple):
    name: str
    ns: float
    window: PulseWindow

    @property
    def margin_ns(self) -> float:
        return self.window.margin(self.ns)


@dataclass(frozen=True)
class Waveform:
    timing: Timing
    rate: ClockRate
    symbols: int
    zero_high: int
    one_high: int

    @property
    def symbol_ns(self) -> float:
        return self.rate.symbol_ns[0]

    @property
    def bit_ns(self) -> float:
        return self.symbols * self.symbol_ns

    def pulses(self, symbol_ns: float | None = None) -> list[Pulse]:
        tick = symbol_ns or self.symbol_ns
        timing = self.timing
        return [
            Pulse("T0H", self.zero_high * tick, timing.t0h),
            Pulse("T0L", (self.symbols - self.zero_high) * tick, timing.t0l),
            Pulse("T1H", self.one_high * tick, timing.t1h),
            Pulse("T1L", (self.symbols - self.one_high) * tick, timing.t1l),
            Pulse("period", self.symbols * tick, timing.period),
        ]

    @property
    def worst(self) -> Pulse:
        """The pulse whose breach of the chip's limits does most harm, or else the one nearest to a limit."""
        pulses = [pulse for tick in self.rate.symbol_ns for pulse in self.pulses(tick)]
        if outside := [pulse for pulse in pulses if pulse.margin_ns < 0]:
            return min(outside, key=lambda pulse: (_HARM[pulse.name], pulse.margin_ns))
        return min(pulses, key=lambda pulse: pulse.margin_ns)

    @property
    def in_spec(self) -> bool:
        return self.worst.margin_ns >= 0

    def __str__(self) -> str:
        if self.symbols > 8:
            return f"{self.zero_high} or {self.one_high} of {self.symbols} x {self.symbol_ns:.0f} ns"
        zero, one = ("1" * high + "0" * (self.symbols - high) for high in (self.zero_high, self.one_high))
        return f"{zero}/{one} at {self.symbol_ns:.0f} ns"


class _Score(NamedTuple):
    """A waveform's rank; higher is better. The first three are 0 for a pulse that is inside its window."""

    t0h: float
    t1h: float
    period: float
    margin: float
    speed: float


def solve(
    timing: Timing, rates: Sequence[ClockRate], tiers: Iterable[Iterable[int]], least_low: int = 1
) -> Waveform:
    """Find the waveform that meets a chip's timing with the widest margin, or else the least harmful one.

    `tiers` are groups of clock ticks per bit to try, cheapest first; a later tier is tried only while the
    margin is under ROOM_NS. `least_low` is the fewest low ticks that the hardware can end a bit with.
    """
    best: tuple[_Score, ClockRate, int, int, int] | None = None
    for tier in tiers:
        for symbols in tier:
            for rate in rates:
                for zero, one in _patterns(timing, rate.symbol_ns[0], symbols - least_low):
                    score = _score(timing, rate, symbols, zero, one)
                    if best is None or score > best[0]:
                        best = (score, rate, symbols, zero, one)
        if best and best[0].margin >= ROOM_NS:
            break
    assert best is not None
    return Waveform(timing, *best[1:])


def _patterns(timing: Timing, tick: float, most_high: int) -> Iterator[tuple[int, int]]:
    """Yield candidate high times for a 0 bit and a 1 bit, in clock ticks, in or next to the chip's limits."""

    def near(window: PulseWindow, least: int, most: int) -> range:
        first = min(max(math.floor(window.low / tick), least), most)
        return range(first, max(first, math.ceil(min(window.high / tick, most))) + 1)

    for zero in near(timing.t0h, 1, most_high - 1):
        for one in near(timing.t1h, zero + 1, most_high):
            yield zero, one


def _score(timing: Timing, rate: ClockRate, symbols: int, zero: int, one: int) -> _Score:
    shortest = min(rate.symbol_ns)
    longest = max(rate.symbol_ns)

    def margin(window: PulseWindow, ticks: int) -> float:
        return min(ticks * shortest - window.low, window.high - ticks * longest)

    t0h = margin(timing.t0h, zero)
    t1h = margin(timing.t1h, one)
    period = margin(timing.period, symbols)
    least = min(t0h, t1h, margin(timing.t0l, symbols - zero), margin(timing.t1l, symbols - one))
    if period < timing.period_room_ns:
        least = min(least, period)
    return _Score(min(t0h, 0), min(t1h, 0), min(period, 0), round(least, 3), -symbols * rate.symbol_ns[0])
