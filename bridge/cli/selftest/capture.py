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
    """The train of pulses that sends one frame."""

    seconds: float  # from the first pulse's start to the last one's end
    share: float  # the fraction of that time that is spent in pulses
    longest_rest_s: float  # the longest pause between two pulses that were seen


@dataclass(frozen=True)
class Capture:
    """A recording of the levels of all the GPIO pins, sampled in timed chunks."""

    levels: NDArray[np.uint32]  # bit n is GPIO n
    times: NDArray[np.float64]  # at the start of each chunk of samples, and at the end of the last

    @cached_property
    def sample_s(self) -> float:
        """Return the usual time between two samples, in seconds."""
        return float(np.median(np.diff(self.times))) / self._chunk

    @cached_property
    def blind_share(self) -> float:
        """Return the fraction of the time that was not sampled, because something else had the CPU."""
        return 1 - self.sample_s * len(self.levels) / float(self.times[-1] - self.times[0])

    def pulsing(self, inverted: bool) -> dict[int, float]:
        """Return the GPIO pins that have pulses, each with the fraction of the capture spent in pulses."""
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
        """Yield each burst of pulses on a pin whose start and end were both seen.

        A pause longer than `gap_s` separates two bursts. With no `gap_s`, all the pulses are one burst.
        """
        seen = np.flatnonzero(self._active(gpio, inverted))
        if gap_s is None:
            pieces = [seen]
        else:  # the first and the last may be cut short
            pieces = np.split(seen, np.flatnonzero(np.diff(seen) * self.sample_s > gap_s) + 1)[1:-1]
        for piece in pieces:
            if len(piece) >= _LEAST_PULSES and self._is_clear(piece[0]) and self._is_clear(piece[-1]):
                yield Burst(
                    self._time_of(piece[-1]) - self._time_of(piece[0]),
                    (len(piece) - 2) / (piece[-1] - piece[0] - 1),  # both ends are always pulses
                    (np.diff(piece).max() - 1) * self.sample_s,
                )

    @property
    def _chunk(self) -> int:
        """Return the number of samples in a chunk."""
        return len(self.levels) // (len(self.times) - 1)

    def _active(self, gpio: int, inverted: bool) -> NDArray[np.bool_]:
        """Return, for each sample, whether the pin is in a pulse: high, or low if `inverted`."""
        return np.asarray((self.levels & np.uint32(1 << gpio) == 0) == inverted)

    def _is_clear(self, sample: int) -> bool:
        """True if a sample's time can be trusted.

        It must be well inside the capture, and neither its chunk nor the nearest one may have been
        interrupted.
        """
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
