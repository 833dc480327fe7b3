"""Measures how busy the frame loop is, whether the machine is too slow for it, and how often it stalls."""

import math

from bridge.messages import Stalls

SMOOTHING_S = 1.0
STALL_S = 0.05  # two frames at 40 fps
LEAST_FULL = 0.3  # the least load that counts as overload: a third of a second of being fully busy
REMEMBER_S = 5.0


class Workload:
    def __init__(self, now: float) -> None:
        self.ratio = 0.0
        self.stalls = Stalls(0, 0.0, 0.0, -math.inf)
        self._busy_s = 0.0
        self._since = now
        self._fell_behind_at = self._shed_at = -math.inf

    def note_turn(self, busy_s: float, waited_s: float, now: float) -> None:
        """Record the busy time of one pass of the frame loop, and count a stall if it finished very late.

        `waited_s` runs from when the pass had something to do until it was done.
        """
        self._busy_s += busy_s
        if waited_s >= STALL_S:
            self.stalls = Stalls(self.stalls.number + 1, self.stalls.seconds + waited_s, waited_s, now)

    def tick(self, now: float) -> None:
        """Update `ratio`, the smoothed share of the time for which the frame loop is busy.

        The weight of one update is capped, so that a long pause of the process does not swamp the average.
        """
        seconds = now - self._since
        if seconds > 0:
            weight = min(seconds, 0.2) / SMOOTHING_S
            self.ratio += (min(self._busy_s / seconds, 1) - self.ratio) * weight
            self._busy_s = 0.0
            self._since = now

    def note_fell_behind(self, now: float) -> None:
        self._fell_behind_at = now

    def note_shed(self, now: float) -> None:
        self._fell_behind_at = self._shed_at = now

    def is_full(self, now: float) -> bool:
        """True if the machine is overloaded: reading fell behind in the last second, and the load is high.

        A backlog is then not worth catching up on. A single slow burst is, as it may be a frame that is sent
        only once.
        """
        return now - self._fell_behind_at < SMOOTHING_S and self.ratio >= LEAST_FULL

    def is_shedding(self, now: float) -> bool:
        """True if packets were discarded for overload in the last few seconds."""
        return now - self._shed_at < REMEMBER_S
