"""Works out where the master is, from packets that may be late, doubled or lost.

Each sync gives a *start*: the time at which the master showed frame 0, as its position and its arrival make
it out. The network can only make that later, so the earliest of the last few is believed.

| A sync's start is               | Which means                     | So                                  |
|---------------------------------|---------------------------------|-------------------------------------|
| near the one that is believed   | drift, or jitter                | playback is steered to it           |
| much earlier                    | the master has jumped ahead     | playback jumps at once              |
| much later                      | a late packet; or it has paused | playback jumps, if the next agrees  |

There is no time-out, as a sender that has gone cannot be told from a network that has: the file plays on.
"""

import math
from collections import deque

from bridge.messages import Follow, Steer, Unfollow
from bridge.protocols.multisync import Action, Sync
from bridge.sequences.header import Header

JUMP_S, AGREE_S = 0.5, 0.08
SYNCS_KEPT = 4
STRAGGLER_S = 1.0  # after a stop, for which a sync of that file is taken to be from before it
MASTER_GONE_S = 3.0  # and then another is listened to


class Follower:
    def __init__(self, followed: tuple[str, float] | None = None) -> None:
        """`followed` is the sequence and the start that an earlier follower had come to."""
        self.master: str | None = None  # its address
        self.sequence: str | None = None
        self._heard_at = -math.inf
        self._start, self._starts = 0.0, deque[float](maxlen=SYNCS_KEPT)
        self._doubted: tuple[float, float] | None = None  # the position and the start of a much later sync
        self._stopped: tuple[str | None, float] = (None, -math.inf)
        if followed:
            self.sequence, self._start = followed
            self._starts.append(self._start)

    def listens_to(self, address: str, now: float) -> bool:
        """One master at a time, for as long as it plays."""
        if address != self.master and self.sequence and now - self._heard_at < MASTER_GONE_S:
            return False
        self.master, self._heard_at = address, now
        return True

    def place(
        self, name: str, header: Header | None, packet: Sync, at: float
    ) -> Follow | Steer | Unfollow | None:
        """For a start or a sync. `header` is of the bridge's own copy, if it has one."""
        is_start = packet.action is Action.START
        if not is_start and name == self._stopped[0] and at - self._stopped[1] < STRAGGLER_S:
            return None
        if not header:
            return self.stop(self.sequence, at) if self.sequence else None
        position_s = packet.seconds if packet.seconds > 0.0001 else packet.frame * header.step_ms / 1000
        if position_s >= header.seconds:  # its copy is longer
            return self.stop(self.sequence, at) if self.sequence != name else None
        start = at - position_s
        if name == self.sequence and abs(start - self._start) < JUMP_S:
            return None if is_start else self._steer(start)
        if name == self.sequence and start > self._start and not is_start and self._doubts(position_s, start):
            return None
        self.sequence, self._start, self._doubted, self._stopped = name, start, None, (None, at)
        self._starts.clear()
        if not is_start:  # which is sent up to a frame ahead of the first
            self._starts.append(start)
        return Follow(name, start)

    def stop(self, name: str | None, at: float) -> Unfollow | None:
        if not name or name != self.sequence:
            return None
        self.sequence, self._stopped = None, (name, at)
        return Unfollow(at_once=False)

    def blank(self, at: float) -> Unfollow:
        self.stop(self.sequence, at)
        return Unfollow(at_once=True)

    def forget(self) -> None:
        """The last `Follow` was not carried out, so the next sync is to bring another."""
        self.sequence = None

    def _steer(self, start: float) -> Steer:
        self._starts.append(start)
        self._start, self._doubted = min(self._starts), None
        return Steer(self._start)

    def _doubts(self, position_s: float, start: float) -> bool:
        before, self._doubted = self._doubted, (position_s, start)
        return not (before and position_s > before[0] and abs(start - before[1]) < AGREE_S)
