"""A chip, as its datasheet describes it."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple


class PulseWindow(NamedTuple):
    """The allowed length of a pulse, in nanoseconds."""

    low: float
    high: float = math.inf

    def margin(self, ns: float) -> float:
        """Return how many ns a pulse is from the nearer limit. It is negative outside the window."""
        return min(ns - self.low, self.high - ns)

    def __str__(self) -> str:
        return f"{self.low:.0f} ns or more" if self.high == math.inf else f"{self.low:.0f}-{self.high:.0f} ns"


@dataclass(frozen=True)
class Timing:
    """A one-wire chip's pulse lengths. T0H is a 0 bit's high time and T0L its low time; likewise for a 1."""

    t0h: PulseWindow
    t0l: PulseWindow
    t1h: PulseWindow
    t1l: PulseWindow
    period: PulseWindow
    period_room_ns: float = 0  # the margin past which a longer period gains nothing


class CurrentControl(NamedTuple):
    """A drive current that the controller can set: `least_ma` + code x `step_ma`."""

    least_ma: float
    step_ma: float
    bits: int

    @property
    def most_ma(self) -> float:
        return self.least_ma + self.step_ma * ((1 << self.bits) - 1)

    def code(self, ma: float) -> int | None:
        """Return the code that sets this current, or None if the chip has no such setting."""
        code = round((ma - self.least_ma) / self.step_ma)
        return (
            code
            if 0 <= code < 1 << self.bits and abs(self.least_ma + code * self.step_ma - ma) < 0.01
            else None
        )


@dataclass(frozen=True)
class Chip:
    name: str
    order: str  # channels on the wire, first to last
    timing: Timing | None  # the datasheet's. None: it has a clock line
    safe_timing: Timing | None  # the target: `timing`, within the limits that real strips have shown
    reset_us: float
    channel_ma: tuple[float, ...]  # typical, at full level, in `order`
    idle_ma: float
    volts: float
    most_channel_ma: float | None = None  # the datasheet's maximum, if it gives one
    most_idle_ma: float | None = None
    measured_idle_ma: float = 0  # where the datasheet gives no idle current
    in_series: bool = False  # one current runs through a pixel's LEDs, so it draws as its brightest does
    rated_watts: float | None = None  # for one pixel
    takes_usual_800_khz: bool = False  # known to work on rpi-ws281x's default, whatever the datasheet says
    bits: int = 8
    gain_trailer: CurrentControl | None = None  # an optional word after the last pixel
    current_header: CurrentControl | None = None  # a byte for each colour, then their complements
    inverted: bool = False  # the line idles high, and the pulses are low
    first_byte_most: int = 255
    format: str = ""  # a clocked chip's frame format: a key of `clocked.FORMATS`
    clock_hz: int = 0
    max_clock_hz: int | None = None
    aliases: tuple[str, ...] = ()
    source: str = ""
    unconfirmed: str = ""  # the figures that no datasheet backs
    note: str = ""

    @property
    def pixel_bytes(self) -> int:
        return len(self.order) * self.bits // 8

    def clamped(self, pixels: bytes) -> bytes:
        """Return the pixel bytes with each pixel's first byte capped at `first_byte_most`.

        The TM1829 needs this, as it takes a pixel that starts with 0xFF for a command.
        """
        if self.first_byte_most == 255:
            return pixels
        safe = bytearray(pixels)
        step = self.pixel_bytes
        safe[::step] = safe[::step].translate(_capped_at(self.first_byte_most))
        return bytes(safe)


@cache
def _capped_at(most: int) -> bytes:
    return bytes(min(n, most) for n in range(256))
