"""Assigns strips to their output devices, and checks that the wire can carry their frame rates."""

import bisect
import math
from dataclasses import dataclass, replace

from bridge.config.errors import Refusal
from bridge.outputs import registry
from bridge.outputs.base import Output, StripLoad
from bridge.outputs.pio import STATE_MACHINES, Pio
from bridge.outputs.timing_fit import Grade, TimingFit
from bridge.outputs.udp import Udp
from bridge.plan.strips import StripPlan
from bridge.system.host import Board


@dataclass(frozen=True)
class DevicePlan:
    output: Output
    strips: tuple[StripPlan, ...]


class DevicePlanner:
    """Assigns strips to devices one by one, so that an error names the strip that causes it."""

    def __init__(self, board: Board | None) -> None:
        self._board = board
        self._claims: dict[str, tuple[object, str]] = {}
        self._ranges: dict[str, list[tuple[range, str]]] = {}
        self.plans: dict[object, DevicePlan] = {}

    def add(self, strip: StripPlan) -> None:
        settings = strip.settings.output
        alone = ("strip", strip.name)
        key = registry.shared_device(settings, strip.chip, strip.settings.clock) or alone
        others = self.plans[key].strips if key in self.plans else ()
        claims = registry.claims(settings, [other.settings.output for other in others])
        for claim, owner in [(c, alone) for c in claims.strip] + [(c, key) for c in claims.device]:
            holder, name = self._claims.setdefault(claim, (owner, strip.name))
            if holder != owner:
                raise Refusal(f"{claim} is already used by strip '{name}'. Give each strip its own", "output")
        if others and others[0].settings.clock != strip.settings.clock:
            message = f"must be the same as that of strip '{others[0].name}': one transfer sends both"
            raise Refusal(message, "clock")
        output = self._output(others, strip, strip.load)
        self._check_rate(others, strip, output)
        self.plans[key] = DevicePlan(output, (*others, strip))
        if isinstance(output, Pio):
            self._check_state_machines()
        elif isinstance(output, Udp):
            self._claim_range(output, strip.name)

    def _check_state_machines(self) -> None:
        if sum(isinstance(plan.output, Pio) for plan in self.plans.values()) > STATE_MACHINES:
            raise Refusal(
                "the PIO has four state machines, and each bank, chip timing and clock takes one", "output"
            )

    def _claim_range(self, output: Udp, name: str) -> None:
        wanted = output.sends
        key = output.start_key
        for taken, other in self._ranges.setdefault(output.label, []):
            if wanted.start < taken.stop and taken.start < wanted.stop:
                used = f"strip '{other}' already sends {key} {taken[0]} to {taken[-1]} there"
                raise Refusal(f"{used}. Use {taken.stop} or more", "output", key)
        self._ranges[output.label].append((wanted, name))

    def _output(self, others: tuple[StripPlan, ...], strip: StripPlan, load: StripLoad) -> Output:
        earlier = [(other.settings.output, other.load) for other in others]
        return registry.make([*earlier, (strip.settings.output, load)], self._board)

    def _check_rate(self, others: tuple[StripPlan, ...], strip: StripPlan, output: Output) -> None:
        fps = strip.settings.clock.fps
        pixels = strip.settings.pixels
        if not fps or fps <= output.budget.max_fps:
            return
        if output.fit and fps <= output.budget.max_fps * _leeway(output.fit):
            return  # a hazard, and not a refusal

        def too_slow(count: int) -> bool:
            fewer = strip.load.wire_bytes - (pixels - count) * strip.chip.pixel_bytes
            return self._output(others, strip, replace(strip.load, wire_bytes=fewer)).budget.max_fps < fps

        fit = bisect.bisect_left(range(1, pixels + 1), True, key=too_slow)
        raise Refusal(
            f"{fps:g} fps cannot be met: a frame of {pixels} {strip.chip.name} pixels takes "
            f"{output.budget.frame_seconds * 1000:.2f} ms. Use at most "
            f"{math.floor(output.budget.max_fps * 10) / 10:g} fps"
            + (f", or at most {fit} pixels" if fit else ""),
            "clock",
            "fps",
        )


def _leeway(fit: TimingFit) -> float:
    """Return the factor by which an earlier release's frame rate for a strip may exceed today's limit."""
    if fit.grade is Grade.OUT_OF_SPEC:
        return 2.0
    slower = fit.waveform.bit_ns / fit.datasheet_waveform.bit_ns
    return slower * 1.002 if slower > 1 else 1.0  # gaps are rounded to whole bytes
