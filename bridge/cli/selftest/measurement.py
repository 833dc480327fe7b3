"""Sends dark and bright frames through one device's real driver, and gathers what its pins do."""

import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from bridge.cli.selftest.sampler import Burst, Capture
from bridge.config.outputs import PinOutput
from bridge.outputs import registry
from bridge.outputs.base import Output, StripLoad
from bridge.plan.devices import DevicePlan
from bridge.plan.machine_hazards import strip_buses
from bridge.plan.strips import StripPlan
from bridge.system.host import Board

Sample = Callable[[float, Callable[[], None]], Capture]
LEAST_BYTES = 240  # a shorter strip is sent more pixels than it has, so that there is a burst to time
PIN_CAPTURES = 5
TIMING_CAPTURES = 20
TRIES = 3
LEAST_BURSTS = 8  # how many must be seen whole for a verdict on the timing
MOST_BLIND = 0.1  # a capture that missed more of its time than this is discarded
IDLE_S = 1.0
REST_S = 0.1


class PlannedBurst(NamedTuple):
    """The planned length of a frame's burst of pulses, and the fraction of that time spent in pulses."""

    seconds: float
    share: float


@dataclass(eq=False)
class ProbeFrame:
    """A dark or a bright test frame for one strip, and what was measured while it was sent."""

    frame: bytes
    planned: PlannedBurst
    bursts: list[Burst] = field(default_factory=list)
    shares: list[dict[int, float]] = field(default_factory=list)  # `Capture.pulsing`, of each capture


@dataclass(eq=False)
class StripMeasurement:
    """All that was measured of one strip. For `bright.shares`, only this strip was sent a bright frame."""

    strip: StripPlan
    output: Output
    gpio: int
    dark: ProbeFrame
    bright: ProbeFrame
    sample_s: float = math.inf
    rests_high: bool | None = None  # between frames
    transfer_stretch: float | None = None  # how many times longer than planned an SPI transfer takes


def data_pin(strip: StripPlan, board: Board | None) -> int | None:
    """Return the GPIO number of a strip's data line, or None if that is not on the Pi's header."""
    settings = strip.settings.output
    if isinstance(settings, PinOutput):
        return settings.gpio
    bus = next(strip_buses([strip], board), None) if settings.driver == "spi" else None
    return list(bus.pins)[1] if bus and bus.pins else None


def measure(device: DevicePlan, board: Board | None, sample: Sample | None) -> list[StripMeasurement]:
    """Send test frames through a device's driver, and return the measurements of each of its strips.

    With no `sample` function, only the length of an SPI transfer is measured. Raises OutputError.
    """
    loads = [_with_bytes(strip.load, max(strip.load.wire_bytes, LEAST_BYTES)) for strip in device.strips]
    output = _output(device, loads, board)
    output.open()
    try:
        strips = [
            StripMeasurement(strip, output, data_pin(strip, board) or 0, *_probe_frames(output, load))
            for strip, load in zip(device.strips, loads, strict=True)
        ]
        if device.strips[0].settings.output.driver == "spi":  # first, as sampling speeds the core clock up
            strips[0].transfer_stretch = _transfer_stretch(device, output, loads[0], board)
        if sample:
            _sample_pins(output, strips, sample)
        output.write([bytes(load.wire_bytes) for load in loads])
        time.sleep(output.budget.settle_seconds)
    finally:
        output.close()
    return strips


def _sample_pins(output: Output, strips: Sequence[StripMeasurement], sample: Sample) -> None:
    """Record the GPIO pins with all strips dark, all bright, and each bright alone, into `strips`."""

    def captures(bright: Sequence[StripMeasurement], count: int) -> Iterator[Capture]:
        return _captures(output, [(s.bright if s in bright else s.dark).frame for s in strips], sample, count)

    def timing_captures(bright: Sequence[StripMeasurement]) -> Iterator[Capture]:
        """Yield recordings of the GPIO pins, and more while some pin has shown whole frames, but too few."""
        probes = [each.bright if each in bright else each.dark for each in strips]
        for _ in range(TRIES):
            yield from captures(bright, TIMING_CAPTURES)
            if not any(0 < len(probe.bursts) < LEAST_BURSTS for probe in probes):
                return

    for capture in timing_captures([]):
        pulsing = {
            inverted: capture.pulsing(inverted) for inverted in {s.strip.chip.inverted for s in strips}
        }
        for each in strips:
            each.dark.shares.append(pulsing[each.strip.chip.inverted])
            each.dark.bursts += _bursts(capture, each)
            each.sample_s = capture.sample_s
            each.rests_high = None if output.budget.scans else capture.ends_high(each.gpio)
    for capture in timing_captures(strips):
        for each in strips:
            each.bright.bursts += _bursts(capture, each)
    for each in strips:
        each.bright.shares += [c.pulsing(each.strip.chip.inverted) for c in captures([each], PIN_CAPTURES)]


def _captures(output: Output, frames: Sequence[bytes], sample: Sample, count: int) -> Iterator[Capture]:
    """Send these frames repeatedly, and yield up to `count` little-interrupted recordings of the GPIO pins.

    A recording spans one frame, with room for a clock that is far too slow. If the output repeats its frame
    by itself, as the display output (DPI) does, a recording spans three.
    """
    budget = output.budget
    output.encode(frames)
    if budget.scans:
        output.send()
    for _ in range(count * TRIES):
        if budget.scans:
            capture = sample(3 * budget.frame_seconds, lambda: None)
        else:
            capture = sample(3 * budget.frame_seconds + 0.005, output.send)
        if capture.blind_share <= MOST_BLIND:
            yield capture
            if not (count := count - 1):
                return


def _bursts(capture: Capture, measured: StripMeasurement) -> Iterator[Burst]:
    """Return the bursts of pulses that a capture has on one strip's data pin."""
    budget = measured.output.budget
    gap_s = (budget.frame_seconds - measured.dark.planned.seconds) / 2 if budget.scans else None
    return capture.bursts(measured.gpio, measured.strip.chip.inverted, gap_s)


def _probe_frames(output: Output, load: StripLoad) -> tuple[ProbeFrame, ProbeFrame]:
    """Return the dark and the bright test frame for a strip.

    A clocked chip gets 0x11 and 0x77, as its data line has no pulses unless the bytes have both 0s and 1s.
    """

    def probe(level: int) -> ProbeFrame:
        frame = load.chip.clamped(bytes([level]) * load.wire_bytes)
        trace = output.trace(load, frame)
        assert trace
        active = np.flatnonzero(trace.levels != load.chip.inverted)
        ticks = int(active[-1] - active[0]) + 1
        return ProbeFrame(frame, PlannedBurst(ticks * trace.tick_ns / 1e9, len(active) / ticks))

    return (probe(0x00), probe(0xFF)) if load.chip.timing else (probe(0x11), probe(0x77))


def _transfer_stretch(device: DevicePlan, output: Output, load: StripLoad, board: Board | None) -> float:
    """Return how long an SPI transfer takes, divided by how long it should take.

    It uses the difference between a long transfer and a short one, which cancels the overhead of the call.
    """
    pixel = _with_bytes(load, 1)
    short = _output(device, [pixel], board)
    short.open()
    try:
        time.sleep(IDLE_S)
        (long_s, long_planned_s) = _time_transfer(output, load)
        (short_s, short_planned_s) = _time_transfer(short, pixel)
    finally:
        short.close()
    return (long_s - short_s) / (long_planned_s - short_planned_s)


def _time_transfer(output: Output, load: StripLoad) -> tuple[float, float]:
    """Send a blank frame over SPI several times. Return the median and the planned seconds of one."""
    frame = bytes(load.wire_bytes)
    seconds = []
    trace = output.trace(load, frame)
    assert trace
    output.encode([frame])
    for _ in range(7):
        time.sleep(REST_S)
        began = time.perf_counter()
        output.send()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), len(trace.levels) * trace.tick_ns / 1e9


def _with_bytes(load: StripLoad, least: int) -> StripLoad:
    """Return a copy of `load` whose frame size is `least` bytes, rounded up to whole pixels."""
    size = load.chip.pixel_bytes
    return replace(load, wire_bytes=math.ceil(least / size) * size)


def _output(device: DevicePlan, loads: Sequence[StripLoad], board: Board | None) -> Output:
    settings = [strip.settings.output for strip in device.strips]
    return registry.make(list(zip(settings, loads, strict=True)), board)
