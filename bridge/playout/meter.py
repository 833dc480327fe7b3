"""A strip's recent rates and latency, from its counters."""

from collections import deque
from itertools import accumulate
from typing import NamedTuple

from bridge.playout.counts import LATENCY_BOUNDS_S, Counts


class _Sample(NamedTuple):
    at: float
    received: int
    output: int
    writes: int
    latency_counts: list[int]


class Reading(NamedTuple):
    fps_in: float
    fps_out: float
    writes_per_s: float
    latency_p50_s: float | None  # the upper bound of its histogram bucket
    latency_p99_s: float | None


class Meter:
    def __init__(self, counts: Counts, now: float) -> None:
        self._counts = counts
        self._samples = deque([self._sample(now)], maxlen=3)

    def tick(self, now: float) -> None:
        """Call about once a second."""
        self._samples.append(self._sample(now))

    def read(self, now: float) -> Reading:
        old, new = self._samples[0], self._sample(now)
        seconds = max(now - old.at, 0.1)
        below = list(accumulate(a - b for a, b in zip(new.latency_counts, old.latency_counts, strict=True)))

        def quantile(share: float) -> float | None:
            bounds = (
                b for b, count in zip(LATENCY_BOUNDS_S, below, strict=False) if count >= share * below[-1]
            )
            return next(bounds, LATENCY_BOUNDS_S[-1]) if below[-1] else None

        rates = (new.received - old.received, new.output - old.output, new.writes - old.writes)
        fps_in, fps_out, writes = (round(count / seconds, 1) for count in rates)
        return Reading(fps_in, fps_out, writes, quantile(0.5), quantile(0.99))

    def _sample(self, now: float) -> _Sample:
        c = self._counts
        return _Sample(now, c.received, c.output, c.output + c.repeated, c.latency_counts.copy())
