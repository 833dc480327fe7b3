"""The grand master, whose level may be fading."""

import math

from bridge.frames.layers.looks import STEP_S
from bridge.state.master import Master


class MasterFader:
    """The grand master, whose level may be fading."""

    def __init__(self) -> None:
        self.wanted = Master()
        self.level = 1.0  # as it was at the last step
        self.deadline = math.inf
        self._from = 1.0
        self._start = 0.0
        self._seconds = 0.0

    @property
    def is_dark(self) -> bool:
        """True if blackout is on, or if the level was set to 0 and has finished fading there."""
        return self.wanted.blackout or self.level == self.wanted.level == 0

    def set(self, master: Master, fade_s: float, now: float) -> None:
        """Set the master, and fade to its level over `fade_s`. Blackout acts at once, and stops no fade."""
        if master.level != self.wanted.level:
            self.step(now)
            self._from = self.level
            self._start = now
            self._seconds = fade_s
        self.wanted = master
        self.step(now)

    def step(self, now: float) -> None:
        """Move the level along its fade, and set the time of the next step."""
        left = 1 - (now - self._start) / self._seconds if self._seconds else 0
        self.level = self.wanted.level + (self._from - self.wanted.level) * max(left, 0)
        self.deadline = math.ceil(now / STEP_S + 0.5) * STEP_S if left > 0 else math.inf
