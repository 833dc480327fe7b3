"""Works out the MultiSync master's position, from packets that may be late, duplicated or lost.

Each sync gives a *start*: the time at which the master showed frame 0, which is the arrival time minus the
position. Network delay can only make that later, so the earliest of the last few is believed.

| A sync's start is               | Which means                     | So                                  |
|---------------------------------|---------------------------------|-------------------------------------|
| near the one that is believed   | drift, or jitter                | playback is steered to it           |
| much earlier                    | the master has jumped ahead     | playback jumps at once              |
| after the file's end or an open | the master plays it again       | playback jumps at once              |
| much later                      | a late packet; or it has paused | playback jumps, if the next agrees  |

Falcon Player says "frame 0" also when it resumes in mid-file, and gives the true frame one step later. So a
position of just 0 is held back for that long, unless it follows the end of another sequence.

There is no time-out, as a master that has died looks the same as a network that is down: the file plays on.
"""

import math
from collections import deque
from typing import NamedTuple

from bridge.messages import Follow, Steer, Unfollow
from bridge.protocols.multisync import NO_SECONDS, Action, Sync
from bridge.sequences.header import Header

JUMP_S = 0.5
AGREE_S = 0.08
SYNCS_KEPT = 4
STRAGGLER_S = 1.0  # the longest delay assumed for a sync that was sent before a stop
MASTER_GONE_S = 3.0  # after this much silence, another master is accepted
RESUME_S = 0.02  # how much longer than one frame to wait for the true position after a resume
AT_END_S = 0.25  # a sequence that stops this near to its end counts as finished


class Stopped(NamedTuple):
    """The last stop of a followed sequence: its name, the time, and the position that it had reached."""

    name: str
    at: float
    position_s: float

    def overtook(self, name: str, position_s: float, at: float) -> bool:
        """True if a MultiSync position packet was sent before this stop packet, but arrived after it."""
        is_new_round = at - position_s > self.at - AGREE_S
        delay_s = at - self.at + self.position_s - position_s
        is_from_before = position_s <= self.position_s and delay_s < STRAGGLER_S
        return name == self.name and is_from_before and not is_new_round


class Follower:
    """Turns a MultiSync master's packets into playback requests. It does no I/O."""

    def __init__(self, followed: tuple[str, float] | None = None) -> None:
        """Start following no MultiSync master, or resume `followed`: a sequence's name and its start time."""
        self.master: str | None = None  # its address
        self.sequence: str | None = None
        self.due_at = math.inf  # when `release` will return the start that is being held back
        self._heard_at = -math.inf
        self._start = 0.0
        self._starts = deque[float](maxlen=SYNCS_KEPT)
        self._seconds = math.inf  # the length of the last sequence
        self._doubted: tuple[float, float] | None = None  # the position and the start of a much later sync
        self._stopped: Stopped | None = None
        self._blanked: str | None = None  # the sequence that a blank darkened, and no stop has ended
        self._cut_short: str | None = None  # the last sequence stopped in mid-file, which may be resumed
        self._is_opened = False  # an open has come since the last position
        if followed:
            self.sequence, self._start = followed
            self._starts.append(self._start)

    def listens_to(self, address: str, now: float) -> bool:
        """Accept this address as the master and return True, unless another master is still playing."""
        if address != self.master and self.sequence and now - self._heard_at < MASTER_GONE_S:
            return False
        self.master = address
        self._heard_at = now
        return True

    def open(self) -> None:
        """Note a MultiSync master's "open file" packet, so that its next position is trusted at once."""
        self._is_opened = True
        self._stopped = None
        self._blanked = None

    def place(
        self, name: str, header: Header | None, packet: Sync, at: float
    ) -> Follow | Steer | Unfollow | None:
        """Turn a MultiSync start or sync packet into a request to seek, retime or stop playback, or None.

        `header` is the file header of our own copy of the sequence, or None if we have no copy.
        """
        if not header:
            return self.stop(self.sequence, at)
        is_start = packet.action is Action.START
        step_s = header.step_ms / 1000
        position_s = packet.seconds if packet.seconds > NO_SECONDS else packet.frame * step_s
        if not is_start and self._stopped and self._stopped.overtook(name, position_s, at):
            return None
        if position_s >= header.seconds:  # the master's copy is longer than the bridge's
            return self.stop(self.sequence, at) if self.sequence != name else None
        start = at - position_s
        is_near = abs(start - self._start) < min(JUMP_S, header.seconds / 2)
        is_announced = is_start or self._is_opened or start > self._start + header.seconds - AGREE_S
        self._is_opened = False
        if name == self._blanked and is_near and not is_start:
            return self._begin(name, self._start)
        if name == self.sequence and self.due_at < math.inf:
            if not position_s:
                return None
        elif name == self.sequence and is_near:
            return None if is_start else self._steer(start)
        elif name == self.sequence and not is_announced and self._doubts(position_s, start):
            return None
        may_resume = name == self._cut_short or abs(at - self._start - self._seconds) > AT_END_S
        follow = self._begin(name, start)
        self._seconds = header.seconds
        self._starts.clear()
        if not is_start:  # a start packet is inexact: it comes up to a frame before the first frame
            self._starts.append(start)
        if may_resume and not position_s:
            self.due_at = at + step_s + RESUME_S
            return None
        return follow

    def release(self, now: float) -> Follow | None:
        """Return a request to play the MultiSync master's sequence if its delayed start is due, or None.

        A start at frame 0 is delayed briefly, as Falcon Player also sends that when it resumes in mid-file.
        """
        return self._begin(self.sequence, self._start) if self.sequence and now >= self.due_at else None

    def stop(self, name: str | None, at: float) -> Unfollow | None:
        """Stop following the named sequence. Return a request to stop it, or None if it is not playing."""
        if name == self._blanked:
            self._blanked = None
        if not name or name != self.sequence:
            return None
        self.forget()
        self._stopped = Stopped(name, at, at - self._start)
        if at < self._start + self._seconds - AT_END_S:
            self._cut_short = name
        return Unfollow(at_once=False)

    def blank(self, at: float) -> Unfollow:
        """Handle a blank packet: return a request to go dark at once.

        If the master plays on, its next sync packet brings the sequence back.
        """
        if name := self.sequence:
            self.stop(name, at)
            self._blanked = name
        return Unfollow(at_once=True)

    def forget(self) -> None:
        """Forget the sequence being followed, so that the next sync packet starts playback afresh."""
        self.sequence = None
        self.due_at = math.inf

    def _begin(self, name: str, start: float) -> Follow:
        self.sequence = name
        self.due_at = math.inf
        self._start = start
        self._doubted = None
        self._stopped = None
        self._blanked = None
        if name == self._cut_short:
            self._cut_short = None
        return Follow(name, start)

    def _steer(self, start: float) -> Steer:
        """Record when a MultiSync packet says that the sequence started, and return a `Steer` command.

        The command gradually shifts playback to fit the earliest of the recent start times.
        """
        self._starts.append(start)
        self._start = min(self._starts)
        self._doubted = None
        return Steer(self._start)

    def _doubts(self, position_s: float, start: float) -> bool:
        """True if a MultiSync position far behind our playback should be ignored as a late packet.

        It is believed only if the previous such position agrees, so it is remembered for the next call.
        """
        if start < self._start:
            return False
        before = self._doubted
        self._doubted = (position_s, start)
        return not (before and position_s > before[0] and abs(start - before[1]) < AGREE_S)
