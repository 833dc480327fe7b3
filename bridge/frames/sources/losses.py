"""Counts one source's lost packets. A missing packet is only suspected at first, as it may still come.

An Art-Net sender may number frames and not packets. A universe that it leaves out then makes a gap in the
numbers, as a lost one does. The ArtSyncs tell the two apart: a network that lost one universe for so long, or
lost so many packets, would lose the syncs too.
"""

import math
from collections import deque
from collections.abc import Hashable

from bridge.frames.sources.limits import HOLD_S, MEMORY_S, REGULAR

RECENT_S = 10.0
SKIPPING_S = 1.0  # the time that it takes to see whether an Art-Net sender leaves universes out
# It does if at least this many packets, and this share of all its packets, go missing in that time.
LEAST_SKIPS = 10
TOO_MANY = 0.2


class Losses:
    def __init__(self) -> None:
        self.lost = self._reported = 0
        self.lost_at = self.suspected_at = -math.inf
        self._suspects: dict[tuple[Hashable, int], float] = {}  # when each count missed each number
        self._recently_lost = self._recently_sent = 0.0
        self._artsyncs = deque([-math.inf], maxlen=REGULAR + 1)
        self._missed: deque[tuple[float, int]] = deque(maxlen=256)  # (time, the source's packet count)
        self.skips_until = -math.inf  # until then, the sender is known to leave universes out

    @property
    def ratio(self) -> float:
        """Return the fraction of packets that were lost over about the last ten seconds."""
        return self._recently_lost / self._recently_sent if self._recently_sent else 0.0

    def suspect(self, count: Hashable, numbers: list[int], now: float) -> None:
        """Record the packets with these sequence numbers as possibly lost. `count` names their counter."""
        self.suspected_at = now
        for number in numbers:
            if (count, number) in self._suspects:  # DDP's numbers wrap before a loss is settled
                self._count(now)
            self._suspects[count, number] = now

    def find(self, count: Hashable, number: int) -> float:
        """Take a late packet off the list of those possibly lost. Return when it was missed, or infinity."""
        return self._suspects.pop((count, number), math.inf)

    def excuse(self) -> None:
        """Forget all the suspected losses without counting them."""
        self._suspects.clear()
        self.suspected_at = -math.inf

    def note_artsync(self, now: float) -> None:
        self._artsyncs.append(now)

    def is_skipped(self, since: float, missing: int, packet: int, is_everywhere: bool, now: float) -> bool:
        """Record a gap in a universe's sequence numbers. Return True if the sender skipped those on purpose.

        The universe was last heard at `since`, `packet` is how many packets the sender has sent, and
        `is_everywhere` says that all its universes have the gap.
        """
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
        """Count the overdue packets as lost. Return how many have been lost since the last call."""
        wait_s = SKIPPING_S if self._may_skip(now) else HOLD_S
        overdue = [key for key, at in self._suspects.items() if now - at >= wait_s]
        for key in overdue:
            del self._suspects[key]
            self._count(now)
        lost = self.lost - self._reported
        self._reported = self.lost
        return lost

    def age(self, received: int, seconds: float) -> None:
        """Update the running loss ratio, given that `received` packets came in the last `seconds`."""
        kept = math.exp(-seconds / RECENT_S)
        self._recently_lost *= kept
        self._recently_sent = self._recently_sent * kept + received

    def _may_skip(self, now: float) -> bool:
        return now - self._artsyncs[-1] < MEMORY_S

    def _count(self, now: float) -> None:
        self.lost += 1
        self.lost_at = now
        self._recently_lost += 1
        self._recently_sent += 1
