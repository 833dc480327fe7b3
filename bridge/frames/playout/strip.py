"""A strip while the bridge runs: one slot for the newest frame, and what is on the wire."""

import logging
import math
from bisect import bisect_left
from collections.abc import Callable

from bridge.config.strips import OnLoss
from bridge.frames.playout.counts import Counts
from bridge.frames.playout.generator import Generator
from bridge.frames.playout.limiter import Limiter, Supply
from bridge.frames.playout.painter import Override, Painter
from bridge.messages import LATENCY_BOUNDS_S, FrameDrop
from bridge.plan.strips import StripPlan

log = logging.getLogger(__name__)


class Strip:
    __slots__ = (
        "_lost", "_on_change", "counts", "generator", "limiter", "name", "painter", "plan", "received_at",
        "shown", "slot", "slot_received_at", "step_s", "wire",
    )  # fmt: skip

    def __init__(
        self,
        plan: StripPlan,
        supply: Supply | None,
        gain: float,
        counts: Counts,
        on_change: Callable[["Strip"], None],
    ) -> None:
        """`on_change` is called when it wants a write that no frame has asked for."""
        self.plan, self.name, self._on_change = plan, plan.name, on_change
        self.counts, self.painter, self.generator = counts, Painter(plan, gain), Generator(plan)
        limit_ma = plan.settings.power.limit_ma
        self.limiter = Limiter(plan.power, limit_ma, supply) if limit_ma or supply else None
        self.slot: bytes | None = None  # the channels of a frame that waits for the wire
        self.slot_received_at = 0.0
        self.wire = self.painter.blank  # the pixel bytes that are being written
        self.received_at: float | None = None  # of the frame that they are, if it is new
        self.shown = self.painter.blank  # the pixel bytes of the last write
        self.step_s = 0.0  # how long after the last write the painter wants another, with no new frame
        self._lost = False

    def succeed(self, old: "Strip", held: bytes | None) -> None:
        """Take over from the strip of the same name, with its `held` channels if they still fit."""
        self._lost = old._lost
        if len(old.shown) == len(self.shown):
            self.shown = old.shown
        if self.limiter:
            self.limiter.start_from(self.shown)
        waiting, old.slot = old.slot, None
        if held is not None:
            self.painter.load(held, self.painter.renderer.render([held])[0])
            self.painter.lost_at = None if waiting else old.painter.lost_at
            self.slot, self.slot_received_at = waiting, old.slot_received_at
        elif waiting:
            self.counts.dropped[FrameDrop.RELOAD] += 1
        if old.painter.override and not old.painter.override.fits_one_plan:
            self.painter.override = old.painter.override

    def show(self, channels: bytes, received_at: float, partial: bool) -> None:
        counts = self.counts
        counts.received += 1
        if partial:
            counts.partial += 1
        if self._lost:
            self.find_signal()
        if self.slot is not None:
            counts.dropped[FrameDrop.SUPERSEDED] += 1
        self.slot, self.slot_received_at = channels, received_at

    def play(self, channels: bytes, due_at: float) -> None:
        """As `show`, for a frame of a sequence, or one that the bridge has made."""
        self.counts.received += 1
        if self.slot is not None:
            self.counts.dropped[FrameDrop.SUPERSEDED] += 1
        self.slot, self.slot_received_at = channels, due_at

    def resume(self, channels: bytes, partial: bool) -> None:
        """A sequence or a look has let go of the strip. These are the console's last levels."""
        if partial:
            self.counts.partial += 1
        if self.slot is not None:
            self.slot = None
            self.counts.dropped[FrameDrop.SUPERSEDED] += 1
        self.painter.load(channels, self.painter.renderer.render([channels])[0])
        self.painter.lost_at = -math.inf if self._lost else None
        self._change()

    def pass_over(self) -> None:
        """A console's frame has come while playback has the strip."""
        self._lost = False
        self.withhold(FrameDrop.PLAYBACK, 1)

    def take(self, wire: bytes) -> None:
        """Empties the slot, whose frame has been rendered to `wire`."""
        if self.received_at is not None:  # the link had no room for the frame before
            self.drop(FrameDrop.OUTPUT_ERROR)
        self.painter.load(self.slot or b"", wire)
        self.slot, self.received_at = None, self.slot_received_at

    def withhold(self, reason: FrameDrop, frames: int) -> None:
        """Counts frames that never came this far."""
        self.counts.received += frames
        self.counts.dropped[reason] += frames

    def find_signal(self) -> None:
        if self._lost:
            self._lost = False
            log.info("%s: the signal is back", self.name)

    def lose(self, now: float, instead: str | None) -> None:
        """`instead` says what the strip is to show, if not on_loss."""
        action = self.painter.on_loss.action
        log.warning("%s: signal lost; %s", self.name, instead or f"on_loss is {action}")
        self.counts.losses += 1
        self._lost = True
        if not instead:
            self.painter.lost_at = now
            if action != "hold":
                self._change()

    def set_override(self, override: Override | None) -> None:
        self.painter.override = override
        self._change()

    def set_on_loss(self, on_loss: OnLoss) -> None:
        self.painter.on_loss = on_loss

    def go_dark(self) -> None:
        self.wire = self.painter.blank

    def dim(self, gain: float) -> None:
        self.painter.dim(gain)
        self._change()

    def tick(self, now: float) -> None:
        if self.painter.override and now >= self.painter.override.end:
            self.set_override(None)
        if self.limiter and self.limiter.stale:
            self._change()

    @property
    def power_scale(self) -> float:
        return self.limiter.scale if self.limiter else 1.0

    def written(self, start: float, latches_at: float) -> None:
        self.shown, counts = self.wire, self.counts
        if self.limiter:
            self.limiter.latches_at = latches_at
            counts.limited += self.limiter.scale < 1
        if self.received_at is None:
            counts.repeated += 1
            return
        latency_s, self.received_at = start - self.received_at, None
        counts.latency_counts[bisect_left(LATENCY_BOUNDS_S, latency_s)] += 1
        counts.latency_sum_s += latency_s if latency_s > 0 else 0.0
        counts.output += 1

    def drop(self, reason: FrameDrop) -> None:
        """The frame that was to be written, if there is one, will not be."""
        if self.received_at is not None:
            self.received_at = None
            self.counts.dropped[reason] += 1

    def _change(self) -> None:
        self.step_s = 0.0
        self._on_change(self)
