"""The grand master, whose level may be fading."""

import math

from bridge.frames.layers.looks import STEP_S
from bridge.state.master import Master


class MasterFader:
    def __init__(self) -> None:
        self.wanted = Master()
        self.level = 1.0  # as it was at the last step
        self.deadline = math.inf
        self._from = 1.0
        self._start = 0.0
        self._seconds = 0.0

    @property
    def is_dark(self) -> bool:
        """Whether the strips are blacked out. A level of 0 does that once it is reached."""
        return self.wanted.blackout or self.level == self.wanted.level == 0

    def set(self, master: Master, fade_s: float, now: float) -> None:
        """Move to a new level over so many seconds. A blackout does not wait, and leaves a fade running."""
        if master.level != self.wanted.level:
            self.step(now)
            self._from = self.level
            self._start = now
            self._seconds = fade_s
        self.wanted = master
        self.step(now)

    def step(self, now: float) -> None:
        left = 1 - (now - self._start) / self._seconds if self._seconds else 0
        self.level = self.wanted.level + (self._from - self.wanted.level) * max(left, 0)
        self.deadline = math.ceil(now / STEP_S + 0.5) * STEP_S if left > 0 else math.inf
