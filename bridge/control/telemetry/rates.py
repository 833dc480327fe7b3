"""A strip's recent frame rates and latency."""

from itertools import accumulate
from typing import NamedTuple

from bridge.messages import LATENCY_BOUNDS_S, Tally


class Rates(NamedTuple):
    fps_in: float
    fps_out: float
    writes_per_s: float
    latency_p50_s: float | None  # the upper bound of its histogram bucket
    latency_p99_s: float | None


def rates_between(old: Tally, new: Tally) -> Rates:
    """Return a strip's frame rates and latency percentiles between two readings of its counters."""
    seconds = max(new.at - old.at, 0.1)
    below = list(accumulate(a - b for a, b in zip(new.latency_counts, old.latency_counts, strict=True)))

    def quantile(share: float) -> float | None:
        bounds = (b for b, count in zip(LATENCY_BOUNDS_S, below, strict=False) if count >= share * below[-1])
        return next(bounds, LATENCY_BOUNDS_S[-1]) if below[-1] else None

    output = new.output - old.output
    counts = (new.received - old.received, output, output + new.repeated - old.repeated)
    fps_in, fps_out, writes = (round(count / seconds, 1) for count in counts)
    return Rates(fps_in, fps_out, writes, quantile(0.5), quantile(0.99))
