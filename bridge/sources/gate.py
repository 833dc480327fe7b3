"""One sender's sync or push, and the whole frames that wait for it."""

import math

from bridge.protocols.common import Protocol
from bridge.sources.counter import Counter
from bridge.sources.lane import Lane
from bridge.sources.sequence import LATE, Sequence
from bridge.sources.stream import Stream

TIMEOUT_S = {Protocol.SACN: 2.5, Protocol.ARTNET: 4.0, Protocol.DDP: 2.5}
PROMPT_S = 0.02  # a sync this soon after its data belongs to the same burst
OVERDUE_S = 0.008
REGULAR, REGULAR_IF_RIDING = 32, 3  # prompt syncs in a row. A push that rides on data is prompt by nature


class Gate:
    """It holds frames only once a sync has really come, and until the syncs have stopped for its timeout.

    Where syncs have been regular, one that is overdue was lost, and is made up for. Two in a row are not:
    then the sender has stopped them.
    """

    def __init__(self, protocol: Protocol) -> None:
        self.timeout_s = TIMEOUT_S[protocol]
        self.synced_at = self.hold_until = -math.inf
        self.released_at = self.released_before_at = -math.inf  # by the last two syncs that found frames
        self.streams: set[Stream] = set()
        self.waiting: dict[Lane, None] = {}
        self._sequence, self._syncs = Sequence(Counter(protocol)), 0
        self._freezes = False  # go on holding when the syncs stop
        self._filled_at = -math.inf  # when the last frame came to wait
        self._prompt_syncs, self._lag_s = 0, 0.0  # how many in a row, and how long they take after the data
        self._makes_up = False  # for the next sync, if that is overdue

    @property
    def deadline(self) -> float:
        if not self.waiting:
            return math.inf
        if self._makes_up and not self._freezes:
            return self._filled_at + OVERDUE_S + 2 * self._lag_s
        return self.hold_until

    def is_late(self, number: int, now: float) -> bool:
        """For a sync that has a sequence number."""
        late = self._sequence.judge(number, True, self._syncs, now - self.synced_at, now) == LATE
        self._syncs += not late
        return late

    def hold(self, lane: Lane, now: float) -> None:
        self.waiting[lane], self._filled_at = None, now

    def sync(self, now: float, riding: bool) -> None:
        if self.waiting:
            lag_s = now - self._filled_at
            self._prompt_syncs = self._prompt_syncs + 1 if lag_s < PROMPT_S or riding else 0
            self._lag_s = max(lag_s if lag_s < PROMPT_S else 0.0, 0.9 * self._lag_s)
            self.released_before_at, self.released_at = self.released_at, now
        self._makes_up = self._prompt_syncs >= (REGULAR_IF_RIDING if riding else REGULAR)
        self.synced_at = now
        self.freeze(self._freezes)
        self._release(now)

    def freeze(self, freezes: bool) -> None:
        self._freezes = freezes
        if self.synced_at > -math.inf:
            self.hold_until = math.inf if freezes else self.synced_at + self.timeout_s

    def poll(self, now: float) -> None:
        if now >= self.deadline:
            made_up, self._makes_up = self._makes_up, False
            self._release(self._filled_at if made_up else now)

    def _release(self, received_at: float) -> None:
        waiting, self.waiting = self.waiting, {}
        for lane in waiting:
            lane.release(received_at)
