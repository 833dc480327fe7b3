"""Seats strips on their devices, and checks their rates against the wire."""

import bisect
import math
from dataclasses import dataclass, replace

from bridge.config.errors import Refusal
from bridge.host import Board
from bridge.outputs import registry
from bridge.outputs.base import Load, Output
from bridge.plan.strips import StripPlan


@dataclass(frozen=True)
class DevicePlan:
    output: Output
    strips: tuple[StripPlan, ...]


class DevicePlanner:
    """Seats strips on devices, one by one, so that a refusal falls on the strip that causes it."""

    def __init__(self, board: Board | None) -> None:
        self._board = board
        self._claims: dict[str, tuple[object, str]] = {}
        self.plans: dict[object, DevicePlan] = {}

    def add(self, strip: StripPlan) -> None:
        seat = registry.seat(strip.settings.output)
        alone = ("strip", strip.name)
        key = seat.device or alone
        for claim, owner in [(c, alone) for c in seat.claims] + [(c, key) for c in seat.device_claims]:
            holder, name = self._claims.setdefault(claim, (owner, strip.name))
            if holder != owner:
                raise Refusal(f"{claim} is already used by strip '{name}'. Give each strip its own", "output")
        others = self.plans[key].strips if key in self.plans else ()
        if others and others[0].settings.clock != strip.settings.clock:
            message = f"must be the same as that of strip '{others[0].name}': one transfer sends both"
            raise Refusal(message, "clock")
        output = self._output(others, strip, strip.load)
        self._check_rate(others, strip, output)
        self.plans[key] = DevicePlan(output, (*others, strip))

    def _output(self, others: tuple[StripPlan, ...], strip: StripPlan, load: Load) -> Output:
        seated = [(other.settings.output, other.load) for other in others]
        return registry.make([*seated, (strip.settings.output, load)], self._board)

    def _check_rate(self, others: tuple[StripPlan, ...], strip: StripPlan, output: Output) -> None:
        fps, pixels = strip.settings.clock.fps, strip.settings.pixels
        if not fps or fps <= output.budget.max_fps:
            return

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
