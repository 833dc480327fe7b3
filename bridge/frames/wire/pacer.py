"""Says when the next write may start."""

import math
from collections.abc import Hashable

from bridge.outputs.budget import Budget

SOON_S = 0.2
TIMER_SLACK_S = 0.002  # lateness up to this is timer jitter, and does not lower the frame rate


class Pacer:
    """Works out when a device's next write may start.

    With `fixed_fps`, writes fall at regular times. Otherwise they follow the console, up to `max_fps`.
    """

    __slots__ = (
        "_allowed_at", "_drain_s", "_fixed_fps", "_frame_s", "_interval_s", "_origin", "_refresh_s", "_scans",
        "_settle_s", "fresh_at", "repeat_at", "repeats_soon", "wire_free_at", "wrote_at",
    )  # fmt: skip

    def __init__(
        self, budget: Budget, refresh_s: float, max_fps: float | None = None, fixed_fps: float | None = None
    ) -> None:
        self._frame_s = budget.frame_seconds
        self._settle_s = budget.settle_seconds
        self._drain_s = budget.drain_seconds
        self._scans = budget.scans
        self._refresh_s = refresh_s or math.inf
        self._interval_s = 1 / max_fps if max_fps else 0.0
        self._fixed_fps = fixed_fps
        self.repeats_soon = bool(fixed_fps) or self._refresh_s < SOON_S
        self._origin: float | None = None
        self._allowed_at = -math.inf
        self.wrote_at = -math.inf
        self.wire_free_at = -math.inf  # when the last frame and its reset gap are over
        self.fresh_at = -math.inf  # when a new frame may be written
        self.repeat_at = -math.inf  # when the last frame is to be written again

    @property
    def state(self) -> Hashable:
        """Return a key that is equal for non-blocking devices' pacers that will give the same times."""
        rates = (self._frame_s, self._refresh_s, self._interval_s, self._fixed_fps)
        return rates, self._settle_s, self._origin, self._allowed_at, self.wrote_at

    def wrote(self, start: float, end: float) -> float:
        """Record a write's start and end, and work out the next times. Return when the wire will be free."""
        if self._drain_s and end - start < self._frame_s / 2:
            self._drain_s = None  # this kernel queues writes, so a slow call means a late start
        left_s = self._drain_s or self._settle_s
        free = start + self._frame_s
        settled = end + left_s
        refresh = start + self._refresh_s
        self.wrote_at = start
        self.wire_free_at = self.fresh_at = free if free > settled else settled  # max() is much slower
        if self._scans:
            self.fresh_at = end
        if self._fixed_fps:
            self.fresh_at = refresh = max(self.fresh_at, self._next_tick(start, self._fixed_fps))
        elif self._interval_s:
            on_time = 0 <= start - self._allowed_at < TIMER_SLACK_S
            self._allowed_at = (self._allowed_at if on_time else start) + self._interval_s
            self.fresh_at = max(self.fresh_at, self._allowed_at)
        self.repeat_at = refresh if refresh > self.fresh_at else self.fresh_at
        return self.wire_free_at

    def _next_tick(self, start: float, fps: float) -> float:
        """Return the next tick of the fixed frame rate that is at least half a period after `start`.

        Ticks are counted from the first write, so there is no drift. Missed ticks are skipped, so there is no
        burst.
        """
        if self._origin is None:
            self._origin = start
        return self._origin + math.ceil((start - self._origin) * fps + 0.5) / fps
