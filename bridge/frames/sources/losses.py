"""One source's lost packets. Each is only suspected at first, as it may yet come.

Art-Net may number frames and not packets. A universe that is left out then leaves a gap, as a lost one does.
But a network that lost one universe for so long, or so many packets, would lose the syncs too.
"""

import math
from collections import deque
from collections.abc import Hashable

from bridge.frames.sources.limits import HOLD_S, MEMORY_S, REGULAR

RECENT_S = 10.0
SKIPPING_S = 1.0  # by then it has shown whether Art-Net leaves universes out
# packets missed in that time; and their share of the packets
LEAST_SKIPS = 10
TOO_MANY = 0.2


class Losses:
    def __init__(self) -> None:
        self.lost = self._reported = 0
        self.lost_at = self.suspected_at = -math.inf
        self._suspects: dict[tuple[Hashable, int], float] = {}  # when each count missed each number
        self._recently_lost = self._recently_sent = 0.0
        self._artsyncs = deque([-math.inf], maxlen=REGULAR + 1)
        self._missed: deque[tuple[float, int]] = deque(maxlen=256)  # when, and at which packet
        self.skips_until = -math.inf  # it is known to leave universes out

    @property
    def ratio(self) -> float:
        """Over about the last ten seconds."""
        return self._recently_lost / self._recently_sent if self._recently_sent else 0.0

    def suspect(self, count: Hashable, numbers: list[int], now: float) -> None:
        self.suspected_at = now
        for number in numbers:
            if (count, number) in self._suspects:  # DDP's numbers come round that soon
                self._count(now)
            self._suspects[count, number] = now

    def find(self, count: Hashable, number: int) -> float:
        """A packet has come. Returns when it was missed, or infinity if it was not."""
        return self._suspects.pop((count, number), math.inf)

    def excuse(self) -> None:
        self._suspects.clear()
        self.suspected_at = -math.inf

    def note_artsync(self, now: float) -> None:
        self._artsyncs.append(now)

    def is_skipped(self, since: float, missing: int, packet: int, is_everywhere: bool, now: float) -> bool:
        """For a gap in a stream that was last heard at `since`. `packet` is the source's count of those."""
        if not self._may_skip(now):
            return False
        if not is_everywhere and missing <= REGULAR:  # a longer gap counts only with the syncs to fill it
            self._missed.extend([(now, packet)] * missing)
        recent = [(at, index) for at, index in self._missed if now - at < SKIPPING_S]
        first_at, first_packet = recent[0] if recent else (now, packet)
        are_many = len(recent) >= max(LEAST_SKIPS, TOO_MANY * (packet - first_packet))
        if (missing > REGULAR and since < self._artsyncs[0]) or (are_many and first_at < self._artsyncs[0]):
            self.skips_until = now + MEMORY_S
            self.excuse()
        return now < self.skips_until

    def settle(self, now: float) -> int:
        """Returns how many have been lost since the last call."""
        wait_s = SKIPPING_S if self._may_skip(now) else HOLD_S
        overdue = [key for key, at in self._suspects.items() if now - at >= wait_s]
        for key in overdue:
            del self._suspects[key]
            self._count(now)
        lost = self.lost - self._reported
        self._reported = self.lost
        return lost

    def age(self, received: int, seconds: float) -> None:
        """Takes the number of packets that came in the last `seconds`."""
        kept = math.exp(-seconds / RECENT_S)
        self._recently_lost *= kept
        self._recently_sent = self._recently_sent * kept + received

    def _may_skip(self, now: float) -> bool:
        return now - self._artsyncs[-1] < MEMORY_S

    def _count(self, now: float) -> None:
        self.lost = self.lost + 1
        self.lost_at = now
        self._recently_lost += 1
        self._recently_sent += 1
