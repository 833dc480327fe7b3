"""A chip, as its datasheet describes it."""

import math
from dataclasses import dataclass
from typing import NamedTuple


class Window(NamedTuple):
    """The allowed length of a pulse, in nanoseconds."""

    low: float
    high: float = math.inf

    def margin(self, ns: float) -> float:
        """The distance to the nearer edge; negative outside."""
        return min(ns - self.low, self.high - ns)

    def __str__(self) -> str:
        return f"{self.low:.0f} ns or more" if self.high == math.inf else f"{self.low:.0f}-{self.high:.0f} ns"


@dataclass(frozen=True)
class Timing:
    """T0H is the high time of a 0 bit and T0L the low time after it; likewise for a 1."""

    t0h: Window
    t0l: Window
    t1h: Window
    t1l: Window
    period: Window


@dataclass(frozen=True)
class Chip:
    name: str
    order: str  # channels on the wire, first to last
    timing: Timing
    reset_us: float
    channel_ma: tuple[float, ...]  # at full level, in `order`
    idle_ma: float
    volts: float
    source: str = ""
    note: str = ""

    @property
    def pixel_bytes(self) -> int:
        return len(self.order)
