"""A strip while the bridge runs: one slot for the newest frame, what is on the wire, and the counts.

`take`, `written` and `failed` are called by the player, maybe on a thread. The rest is called on the loop.
"""

import logging
import math
from bisect import bisect_left
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

from bridge.config.section import color_bytes
from bridge.pixels import dither
from bridge.pixels.patterns import Pattern
from bridge.plan.strips import StripPlan
from bridge.playout.limiter import Limiter, Supply

log = logging.getLogger(__name__)

ANIMATION_S = 1 / 60
LATENCY_BOUNDS_S = (
    *(0.00005, 0.0001, 0.00015, 0.0002, 0.0003, 0.0005, 0.00075, 0.001, 0.0015),
    *(0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0),
)


class FrameDrop(StrEnum):
    SUPERSEDED = "superseded"
    OUTPUT_ERROR = "output_error"
    TEST_PATTERN = "test_pattern"


class Override(NamedTuple):
    """A look of the bridge's own, which is shown in place of the console's."""

    name: str
    pattern: Pattern
    color: bytes
    start: float
    end: float


class Strip:
    def __init__(self, plan: StripPlan, supply: Supply | None) -> None:
        self.plan, self.name = plan, plan.name
        self.on_loss = plan.settings.on_loss
        self.override: Override | None = None
        self.wake: Callable[[], None] = lambda: None
        self.received = self.output = self.repeated = 0
        self.dropped = dict.fromkeys(FrameDrop, 0)
        self.latency_counts = [0] * (len(LATENCY_BOUNDS_S) + 1)
        self.latency_sum_s = 0.0
        self.blank = bytes(plan.renderer.wire_bytes)
        limit_ma = plan.settings.power.limit_ma
        self.limiter = Limiter(plan.power, limit_ma, supply) if limit_ma or supply else None
        self.limited = 0
        self.step_s = ANIMATION_S  # between writes while `changed`
        slots = plan.renderer.leds * plan.renderer.pixel_slots
        self._dither = dither.Dither(slots, plan.renderer.pixel_slots) if plan.settings.dither else None
        self._render = plan.renderer.render
        self.shown = (0, self.blank)  # the number of writes, and the pixel bytes of the last
        self.slot: list[tuple[bytes, float]] = []  # at most one; pop and append are atomic
        self.filled_at = -math.inf  # when the slot last went from empty to full
        self.changed = False  # the look has changed without a new frame
        self.lost_at: float | None = None
        self._wire = self.blank  # the console's last frame, rendered
        self._received_at: float | None = None  # of the frame being written

    def show(self, channels: bytes, received_at: float) -> None:
        self.received += 1
        if self.lost_at is not None:
            log.info("%s: the signal is back", self.name)
        if self.slot and self._pop():
            self.dropped[FrameDrop.SUPERSEDED] += 1
        else:
            self.filled_at = received_at
        self.slot.append((channels, received_at))
        self.lost_at = None
        self.wake()

    def lose(self, now: float) -> bool:
        action = self.on_loss.action
        log.warning("%s: signal lost; on_loss is %s", self.name, action)
        self.lost_at, self.changed = now, self.changed or action != "hold"
        self.wake()
        return action == "hold"

    def set_override(self, override: Override | None) -> None:
        self.override, self.changed = override, True
        self.wake()

    def tick(self, now: float) -> None:
        if self.override and now >= self.override.end:
            self.set_override(None)
        if self.limiter and self.limiter.stale:
            self.changed = True
            self.wake()

    @property
    def power_scale(self) -> float:
        return self.limiter.scale if self.limiter else 1.0

    @property
    def current_ma(self) -> float:
        """The estimate for what is on the wire."""
        return self.plan.power.idle_ma + self.plan.power.light_ma(self.shown[1])

    def take(self, now: float) -> bytes:
        """The pixel bytes to write now. `written` or `failed` must follow."""
        self.changed = False
        if frame := self._pop():
            self._received_at = frame[1]
            if self._dither:
                self._dither.aim(self.plan.renderer.exact(frame[0]))
            else:
                self._wire = self._render(frame[0])
        wire = self.plan.chip.clamped(self._look(now))
        if self.limiter:
            wire = self.limiter.limit(wire, now)
            self.changed = self.changed or not self.limiter.settled
        return wire

    def written(self, wire: bytes, start: float, latches_at: float) -> None:
        self.shown = (self.shown[0] + 1, wire)
        if self.limiter:
            self.limiter.latches_at(latches_at)
            self.limited += self.limiter.scale < 1
        if self._received_at is None:
            self.repeated += 1
            return
        latency_s, self._received_at = max(start - self._received_at, 0.0), None
        self.latency_counts[bisect_left(LATENCY_BOUNDS_S, latency_s)] += 1
        self.latency_sum_s += latency_s
        self.output += 1

    def failed(self) -> None:
        self._drop(FrameDrop.OUTPUT_ERROR)

    def _drop(self, reason: FrameDrop) -> None:
        if self._received_at is not None:
            self._received_at = None
            self.dropped[reason] += 1

    def _pop(self) -> tuple[bytes, float] | None:
        try:
            return self.slot.pop()
        except IndexError:
            return None

    def _look(self, now: float) -> bytes:
        override, lost_at, renderer = self.override, self.lost_at, self.plan.renderer
        self.step_s = ANIMATION_S
        if self._dither:
            self._wire = renderer.rounded(self._dither.next())
        if override:
            self._drop(FrameDrop.TEST_PATTERN)
            self.changed = True
            return renderer.paint(
                override.pattern(override.color, self.plan.settings.pixels, now - override.start)
            )
        if lost_at is not None and self.on_loss.action != "hold":
            return self._loss_look(now - lost_at)
        if self._dither and self._dither.moving:
            self.changed, self.step_s = True, 1 / dither.TOP_FPS
        return self._wire

    def _loss_look(self, elapsed_s: float) -> bytes:
        on_loss = self.on_loss
        if on_loss.color:
            return self.plan.renderer.solid(color_bytes(on_loss.color))
        if on_loss.action == "fade" and elapsed_s < on_loss.fade_s:
            self.changed = True
            return self.plan.power.scaled(self._wire, min(1 - elapsed_s / on_loss.fade_s, 1))
        return self.blank
