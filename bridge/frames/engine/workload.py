"""How much of the time the frame path is busy, how near the machine is to being too slow, and its stalls."""

import math

from bridge.messages import Stalls

SMOOTHING_S = 1.0
STALL_S = 0.05  # two frames at 40 fps
LEAST_FULL = 0.3  # reached after a third of a second of nothing but frames
REMEMBER_S = 5.0


class Workload:
    def __init__(self, now: float) -> None:
        self.ratio = 0.0
        self.stalls = Stalls(0, 0.0, 0.0, -math.inf)
        self._busy_s = 0.0
        self._since = now
        self._fell_behind_at = self._shed_at = -math.inf

    def note_turn(self, busy_s: float, waited_s: float, now: float) -> None:
        """`waited_s` is from when the turn had something to do until it was done."""
        self._busy_s += busy_s
        if waited_s >= STALL_S:
            self.stalls = Stalls(self.stalls.number + 1, self.stalls.seconds + waited_s, waited_s, now)

    def tick(self, now: float) -> None:
        """A pause of the process is one long tick, and weighs no more than a short one."""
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
        """Reading alone has been too much, and for more than a moment. A backlog is then not worth catching
        up on. One slow burst is: it may be a look that is sent only once."""
        return now - self._fell_behind_at < SMOOTHING_S and self.ratio >= LEAST_FULL

    def is_shedding(self, now: float) -> bool:
        return now - self._shed_at < REMEMBER_S
