"""Turns the measurements into a verdict for each strip. A strip that was not measured is never "right"."""

import math
import statistics
from collections.abc import Set
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from bridge.chips.solver import Pulse, Waveform
from bridge.cli.selftest.measurement import LEAST_BURSTS, ProbeFrame, StripMeasurement

DOUBT_NS = 25  # the uncertainty allowed in a pulse's width
PERIOD_TOLERANCE = 0.02
TRANSFER_TOLERANCE = 0.05
LEAST_SHARES = 3
# The shortest stall that can be detected, by a sampler that sees every pulse and by a slower one.
QUICK_STALL_S = 5e-6
SLOW_STALL_S = 50e-6
_BYTE_PAUSE = (1.11, 1.14)  # one idle clock after each eight
_MOST_DARK_MISSED = 0.05  # short pulses are missed more, and a dark frame's length is not used
_BUSY = "the machine is too busy, or has one core. Stop other programs, and try again"
_IN_STEP = "the samples are in step with the bits, and miss whole runs of pulses"
_CHECK_BOOT = "run sudo pixelbridge doctor --fix, and reboot"


class Verdict(StrEnum):
    RIGHT = "right"
    WRONG = "wrong"
    NOT_MEASURED = "not measured"


class Judgement(NamedTuple):
    """A verdict on one strip, with its cause and its fix."""

    verdict: Verdict
    cause: str = ""
    fix: str = ""


@dataclass
class Figures:
    """The measured numbers behind a verdict."""

    pins: list[int] | None = None  # the pins that carry the strip's signal
    pulses: list[Pulse] = field(default_factory=list)  # T0H, T1H and the period
    least_stall_us: float | None = None  # the shortest stall that would have been seen
    stall_us: float | None = None
    transfer_stretch: float | None = None


def judge(measured: StripMeasurement, sees_pins: bool, floating: Set[int]) -> tuple[Judgement, Figures]:
    """Return the verdict on one strip's measured signal, and the figures behind it.

    `sees_pins` is true if some pin was seen to pulse, which proves that the level register works. A
    `floating` pin may pick up its neighbour's signal without a short circuit.
    """
    figures = Figures(transfer_stretch=measured.transfer_stretch)
    outcome = _check_pins(measured, sees_pins, floating, figures)
    if not outcome and measured.output.waveform:
        outcome = _check_timing(measured, measured.output.waveform, figures)
    if not outcome or outcome.verdict is Verdict.NOT_MEASURED:
        outcome = _check_transfer(measured) or outcome
    return outcome or Judgement(Verdict.RIGHT), figures


def _check_pins(
    measured: StripMeasurement, sees_pins: bool, floating: Set[int], figures: Figures
) -> Judgement | None:
    """Check that a strip's signal is on its own GPIO pin and no other, and rests at the right level.

    Return None if all is well, or else the verdict. The pins that carry the signal are put in `figures`.
    """
    gpio = measured.gpio
    dark = measured.dark
    bright = measured.bright
    driver = measured.strip.settings.output.driver
    chip = measured.strip.chip
    if min(len(dark.shares), len(bright.shares)) < LEAST_SHARES:
        return Judgement(Verdict.NOT_MEASURED, _BUSY)
    if chip.inverted and driver == "spi":
        return Judgement(Verdict.NOT_MEASURED, "this chip's pulses are low, as SPI's line is between frames")
    if chip.timing and (_is_in_step(bright, PERIOD_TOLERANCE) or _is_in_step(dark, _MOST_DARK_MISSED)):
        return Judgement(Verdict.NOT_MEASURED, _IN_STEP, "try again, or with another driver")
    if not sees_pins:
        cause = "no pin pulsed. Either none has a signal, or this board's register does not show it"
        return Judgement(Verdict.NOT_MEASURED, cause, _CHECK_BOOT)
    least_rise = math.sqrt(bright.planned.share / dark.planned.share)
    candidates = {pin for shares in bright.shares for pin in shares}
    figures.pins = sorted(
        pin for pin in candidates if _share(bright, pin) > least_rise * _share(dark, pin) > 0
    )
    others = ", ".join(str(pin) for pin in figures.pins if pin != gpio)
    if driver == "dpi" and figures.pins == _on_an_18_bit_bus(gpio):
        where = f"comes out on GPIO {others}" if others else "is on no pin"
        cause = f"the signal {where}, as when the display's bus has 18 bits"
        return Judgement(Verdict.WRONG, cause, f"{_CHECK_BOOT}: the overlay needs rgb888")
    if gpio not in figures.pins:
        cause = f"the signal is on GPIO {others}, not {gpio}" if others else f"GPIO {gpio} has no signal"
        fix = (
            f"{_CHECK_BOOT}. See with `pinctrl get {gpio}` what has the pin; unplug its wire; try another pin"
        )
        return Judgement(Verdict.WRONG, cause, fix)
    if shorted := ", ".join(str(pin) for pin in figures.pins if pin != gpio and pin not in floating):
        cause = f"the signal is also on GPIO {shorted}"
        return Judgement(Verdict.WRONG, cause, "look for a short between them")
    if not chip.timing and not _share(dark, gpio + 1):
        return Judgement(Verdict.WRONG, f"GPIO {gpio + 1} has no clock", _CHECK_BOOT)
    if chip.timing and measured.rests_high not in (None, chip.inverted):
        cause = f"GPIO {gpio} rests {'high' if measured.rests_high else 'low'}, so the strip never latches"
        return Judgement(Verdict.WRONG, cause, "look for a pull resistor on it, or try another driver")
    return None


def _is_in_step(probe: ProbeFrame, most_missed: float) -> bool:
    """True if sampling a pin keeps missing its pulses, for over the fraction `most_missed` of a frame.

    That happens when the samples are in step with the bits. Most frames then seem to have a long pause, but
    unlike a real stall, it does not make them longer.
    """
    if not probe.bursts:
        return False
    rest_s = statistics.median(burst.longest_rest_s for burst in probe.bursts)
    excess_s = statistics.median(burst.seconds for burst in probe.bursts) - probe.planned.seconds
    return rest_s > most_missed * probe.planned.seconds and excess_s < rest_s / 2


def _share(probe: ProbeFrame, pin: int) -> float:
    """Return a GPIO pin's duty cycle while a test frame was sent, as the median over the recordings."""
    return statistics.median(shares.get(pin, 0.0) for shares in probe.shares)


def _on_an_18_bit_bus(gpio: int) -> list[int]:
    """Return the pin on which this DPI pin's signal comes out if the display bus has 18 bits, not 24.

    The top six bits of each colour are then packed on GPIO 4 to 21. The list is empty for the other two bits.
    """
    colour, bit = divmod(gpio - 4, 8)
    return [4 + 6 * colour + bit - 2] if bit >= 2 else []


def _check_timing(measured: StripMeasurement, waveform: Waveform, figures: Figures) -> Judgement | None:
    """Check the measured pulse widths and bit rate against the planned waveform, and look for stalls.

    Return None if all is well, or else the verdict. The measured pulses are put in `figures`.
    """
    dark = measured.dark
    bright = measured.bright
    if min(len(dark.bursts), len(bright.bursts)) < LEAST_BURSTS:
        return Judgement(Verdict.NOT_MEASURED, f"too few frames were seen whole: {_BUSY}")
    # Bright pulses are longer, so the first and the last are missed less often.
    stretch = statistics.median(burst.seconds for burst in bright.bursts) / bright.planned.seconds
    zero, _, one, _, period = waveform.pulses()
    figures.pulses = [
        zero._replace(ns=zero.ns * stretch * _share_ratio(dark)),
        one._replace(ns=one.ns * stretch * _share_ratio(bright)),
        period._replace(ns=period.ns * stretch),
    ]
    if outcome := _check_stalls(measured, one.ns, figures):
        return outcome
    if not _is_as_planned(stretch, measured, PERIOD_TOLERANCE):
        has_pauses = stretch > 1 and figures.pulses[1].ns / one.ns < (1 + stretch) / 2
        return _wrong_rate(measured, stretch, has_pauses)
    if max(_uncertainty_ns(dark, period.ns), _uncertainty_ns(bright, period.ns)) > DOUBT_NS:
        cause = "the widths differ too much from frame to frame: the samples may be in step with the bits"
        return Judgement(Verdict.NOT_MEASURED, cause, "try again")
    for pulse, meant in zip(figures.pulses, (zero, one), strict=False):
        if pulse.margin_ns < min(meant.margin_ns, 0) - DOUBT_NS:  # `check` reports a plan out of spec
            cause = (
                f"{pulse.name} is {pulse.ns:.0f} ns, not {meant.ns:.0f}, and the chip needs {pulse.window}"
            )
            return Judgement(Verdict.WRONG, cause, "unplug the pin's wire, as a load slows its edges")
    return None


def _share_ratio(probe: ProbeFrame) -> float:
    """Return the measured duty cycle of a frame's pulses, divided by the planned duty cycle."""
    return statistics.median(burst.share for burst in probe.bursts) / probe.planned.share


def _uncertainty_ns(probe: ProbeFrame, period_ns: float) -> float:
    """Return the uncertainty of a measured pulse width in ns: about three standard errors of the median."""
    low, _, high = statistics.quantiles(burst.share for burst in probe.bursts)
    return 3 * (high - low) / math.sqrt(len(probe.bursts)) * period_ns


def _check_stalls(measured: StripMeasurement, one_ns: float, figures: Figures) -> Judgement | None:
    """Return a "wrong" verdict if a strip's signal pauses inside a frame, or else None. Fill in `figures`.

    Slow sampling misses runs of pulses, so then a pause counts only as far as it lengthens the frame.
    """
    bursts = measured.bright.bursts
    planned_s = measured.bright.planned.seconds
    if measured.sample_s * 1e9 < one_ns / 2:
        least_s = QUICK_STALL_S
        longest_s = max(burst.longest_rest_s for burst in bursts)
    else:
        least_s = SLOW_STALL_S
        longest_s = max(min(burst.longest_rest_s, burst.seconds - planned_s) for burst in bursts)
    figures.least_stall_us = least_s * 1e6
    if longest_s < least_s:
        return None
    figures.stall_us = longest_s * 1e6
    cause = f"the signal stalls for {figures.stall_us:.0f} us inside a frame, which can latch the strip early"
    return Judgement(Verdict.WRONG, cause, "stop what loads the memory, such as a desktop; or use fewer pins")


def _check_transfer(measured: StripMeasurement) -> Judgement | None:
    """Return a "wrong" verdict if an SPI transfer does not take the planned time, or else None.

    A clocked chip always passes, as it accepts any pause and any slower clock.
    """
    stretch = measured.transfer_stretch
    if (
        stretch is None
        or not measured.output.waveform
        or _is_as_planned(stretch, measured, TRANSFER_TOLERANCE)
    ):
        return None
    outcome = _wrong_rate(measured, stretch, has_pauses=False)
    return outcome._replace(cause=f"while the Pi is idle, {outcome.cause}")


def _is_as_planned(stretch: float, measured: StripMeasurement, tolerance: float) -> bool:
    """True if a strip's measured bit rate is within `tolerance` of a rate that its clock may really give.

    `stretch` is the measured time divided by the planned time.
    """
    assert measured.output.waveform
    ticks = measured.output.waveform.rate.symbol_ns
    return any(abs(stretch * ticks[0] / tick - 1) <= tolerance for tick in ticks)


def _wrong_rate(measured: StripMeasurement, stretch: float, has_pauses: bool) -> Judgement:
    """Return the verdict for a wrong bit rate, which blames either pauses between bytes or the clock."""
    driver = measured.strip.settings.output.driver
    percent = abs(stretch - 1) * 100
    if has_pauses or (driver == "spi" and _BYTE_PAUSE[0] < stretch < _BYTE_PAUSE[1]):
        cause = f"there are pauses between bytes, which add {percent:.0f} %"
        return Judgement(
            Verdict.WRONG, cause, "use another driver: pio on a Pi 5, and ws281x or dpi before it"
        )
    cause = f"the clock is wrong: each bit is {percent:.0f} % too {'long' if stretch > 1 else 'short'}"
    fix = f"{_CHECK_BOOT}: that pins the core clock" if driver == "spi" else "check the config's board"
    return Judgement(Verdict.WRONG, cause, fix)
