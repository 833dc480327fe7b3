"""Samples of the pins' levels, and what can be measured in them.

A sample may take longer than a pulse. So widths come from the *share* of samples that are high, which needs
many samples and not quick ones, and the period from the length of a whole burst.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

HEADER_PINS = range(28)
_LEAST_PULSES = 8  # fewer are a chip select, or noise
_HELD_UP = 1.1  # a chunk that took so many times the usual was interrupted


class Burst(NamedTuple):
    """One frame's pulses."""

    seconds: float  # from the first pulse's start to the last one's end
    share: float  # of that time, in pulses
    longest_rest_s: float  # between two pulses, as far as they were seen


@dataclass(frozen=True)
class Capture:
    levels: NDArray[np.uint32]  # bit n is GPIO n
    times: NDArray[np.float64]  # at the start of each chunk of samples, and at the end of the last

    @cached_property
    def sample_s(self) -> float:
        return float(np.median(np.diff(self.times))) / self._chunk

    @cached_property
    def blind_share(self) -> float:
        """Of the time, in which something else had the processor."""
        return 1 - self.sample_s * len(self.levels) / float(self.times[-1] - self.times[0])

    def pulsing(self, inverted: bool) -> dict[int, float]:
        """The pins that have pulses, each with the share of the whole capture that those take."""
        changed = int(np.bitwise_or.reduce(self.levels) & ~np.bitwise_and.reduce(self.levels))
        shares = {}
        for gpio in HEADER_PINS:
            if changed >> gpio & 1:
                active = self._active(gpio, inverted)
                if np.count_nonzero(active[1:] > active[:-1]) >= _LEAST_PULSES:
                    shares[gpio] = int(np.count_nonzero(active)) / len(active)
        return shares

    def ends_high(self, gpio: int) -> bool:
        return bool(self.levels[-1] >> gpio & 1)

    def bursts(self, gpio: int, inverted: bool, gap_s: float | None) -> Iterator[Burst]:
        """Those whose ends were both seen. With no `gap_s` to part them, there is one."""
        seen = np.flatnonzero(self._active(gpio, inverted))
        if gap_s is None:
            pieces = [seen]
        else:  # the first and the last may be cut short
            pieces = np.split(seen, np.flatnonzero(np.diff(seen) * self.sample_s > gap_s) + 1)[1:-1]
        for piece in pieces:
            if len(piece) >= _LEAST_PULSES and self._is_clear(piece[0]) and self._is_clear(piece[-1]):
                yield Burst(
                    self._time_of(piece[-1]) - self._time_of(piece[0]),
                    (len(piece) - 2) / (piece[-1] - piece[0] - 1),  # its ends are pulses by choice
                    (np.diff(piece).max() - 1) * self.sample_s,
                )

    @property
    def _chunk(self) -> int:
        return len(self.levels) // (len(self.times) - 1)

    def _active(self, gpio: int, inverted: bool) -> NDArray[np.bool_]:
        return np.asarray((self.levels & np.uint32(1 << gpio) == 0) == inverted)

    def _is_clear(self, sample: int) -> bool:
        """Whether it is well inside the capture, and neither its chunk nor the nearest was interrupted."""
        chunk = sample // self._chunk
        if sample < _LEAST_PULSES or chunk + 2 >= len(self.times):
            return False
        nearest = sorted([chunk, chunk + (1 if sample % self._chunk > self._chunk // 2 else -1)])
        spans = np.diff(self.times[max(nearest[0], 0) : nearest[1] + 2])
        return bool(spans.max() < _HELD_UP * self.sample_s * self._chunk)

    def _time_of(self, sample: int) -> float:
        chunk, into = divmod(int(sample), self._chunk)
        start, end = self.times[chunk : chunk + 2]
        return float(start + (end - start) * into / self._chunk)
