"""Writes a driver's signal as a Value Change Dump, and measures its pulses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.chips.model import Chip, PulseWindow
from bridge.outputs.base import Trace

_LEAD_NS = 1000


class PulseRange(NamedTuple):
    """The shortest and longest widths of one kind of pulse, and the datasheet's window for it."""

    name: str
    least_ns: float
    most_ns: float
    window: PulseWindow

    @property
    def margin_ns(self) -> float:
        return min(self.window.margin(self.least_ns), self.window.margin(self.most_ns))


def framed(trace: Trace, chip: Chip, frame_seconds: float) -> Trace:
    """Return a signal padded with idle time: a little before it, and the rest of the frame period after."""
    rest = max(math.ceil(frame_seconds * 1e9 / trace.tick_ns) - len(trace.levels), 1)
    lead = math.ceil(_LEAD_NS / trace.tick_ns)
    return Trace(np.pad(trace.levels, (lead, rest), constant_values=chip.inverted), trace.tick_ns)


def vcd(trace: Trace, clocked_ticks: int) -> str:
    """Return a signal as the text of a Value Change Dump file.

    `din` is the data line. `clk` rises in the middle of each of the first `clocked_ticks` ticks.
    """
    levels = trace.levels
    tick = trace.tick_ns
    changes = [(n * tick, f"{levels[n]}d") for n in (0, *_edges(levels))]
    wires = "$var wire 1 d din $end\n"
    if clocked_ticks:
        wires += "$var wire 1 c clk $end\n"
        changes += [(n * tick / 2, f"{n % 2}c") for n in range(2 * clocked_ticks + 1)]
    lines = []
    last = -1
    for ns, change in sorted((round(ns), change) for ns, change in changes):
        lines += [change] if ns == last else [f"#{ns}", change]
        last = ns
    head = f"$timescale 1 ns $end\n$scope module strip $end\n{wires}$upscope $end\n$enddefinitions $end\n"
    return head + "\n".join(lines) + f"\n#{max(round(len(levels) * tick), last + 1)}\n"


def measure(trace: Trace, chip: Chip) -> list[PulseRange]:
    """Return the range of widths of each kind of pulse in a one-wire signal that `framed` has padded."""
    timing = chip.timing
    assert timing
    runs = np.diff([*_edges(trace.levels), len(trace.levels)]) * trace.tick_ns
    # the last bit's low runs into the reset
    highs = runs[:-2:2]
    lows = runs[1:-2:2]
    ones = highs > (timing.t0h.high + timing.t1h.low) / 2
    if highs.min() < highs.max():  # so that a waveform that is out of spec is still told apart
        ones = highs > (highs.min() + highs.max()) / 2
    kinds = (
        ("T0H", highs[~ones], timing.t0h),
        ("T0L", lows[~ones], timing.t0l),
        ("T1H", highs[ones], timing.t1h),
        ("T1L", lows[ones], timing.t1l),
        ("period", highs + lows, timing.period),
        ("reset", runs[-1:], PulseWindow(chip.reset_us * 1000)),
    )
    return [
        PulseRange(name, round(float(ns.min()), 3), round(float(ns.max()), 3), window)
        for name, ns, window in kinds
        if len(ns)
    ]


def _edges(levels: NDArray[np.uint8]) -> list[int]:
    return [int(n) + 1 for n in np.flatnonzero(levels[1:] != levels[:-1])]
