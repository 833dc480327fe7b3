"""What has happened to a strip's frames. Plain integers, which outlive a reload."""

from collections import deque

from bridge.messages import LATENCY_BOUNDS_S, FrameDrop, Tally


class Counts:
    __slots__ = (
        "_recent", "dropped", "latency_counts", "latency_sum_s", "limited", "losses", "output", "partial",
        "received", "repeated",
    )  # fmt: skip

    def __init__(self, now: float) -> None:
        self.received = self.output = self.repeated = self.partial = self.limited = self.losses = 0
        self.dropped = dict.fromkeys(FrameDrop, 0)
        self.latency_counts = [0] * (len(LATENCY_BOUNDS_S) + 1)
        self.latency_sum_s = 0.0
        self._recent = deque([self.tally(now)], maxlen=3)

    def tally(self, now: float) -> Tally:
        frames = (self.received, self.output, self.repeated, self.partial, self.limited, self.losses)
        return Tally(now, *frames, self.dropped.copy(), self.latency_counts.copy(), self.latency_sum_s)

    def note_second(self, now: float) -> None:
        self._recent.append(self.tally(now))

    @property
    def earlier(self) -> Tally:
        """Two or three seconds ago, for the recent rates."""
        return self._recent[0]
