"""Reads a source's sequence numbers, to find packets that are late and packets that were lost.

A sender may count each universe's packets, or its frames, or all its packets in one *shared* count, or
nothing. No protocol says which. So each stream's *step* is learnt: how far its number moves with each packet.

1. Numbers are not trusted until they have moved regularly. A step that they stop fitting is forgotten.
2. A packet is late if it is a duplicate, or if its stream has already passed its number. A run of late
   packets with no others between them means that the sender restarted. A count may also wrap early, or carry
   on from where it was before one stray number.
3. A gap is a loss, unless every stream has the gap and the timing shows that no frame is missing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from bridge.frames.sources.limits import HOLD_S, MEMORY_S, QUIET_S, REGULAR, is_about
from bridge.frames.sources.losses import Losses
from bridge.protocols.common import Protocol

# What `judge` may return in place of a number of steps.
LATE = -1
UNKNOWN = 0

NEAR = 19  # steps. E1.31 (6.7.2) takes a packet that far behind for late
# How late a packet can be: usually, and once copies have come by a second path.
LATEST_S = 0.4
LATEST_COPY_S = 0.9
RESTART_S = 0.022  # just under a frame at DMX's highest rate
BUNCH_S = 0.001  # frames that come closer together than this were held up on the way


@dataclass(slots=True, eq=False)
class StreamCount:
    """The state of one stream's sequence numbers."""

    number: int = -1  # of its last packet
    at: float = -math.inf
    levels: bytes = b""
    size: int = 0  # how many of `levels` were really in that packet
    index: int = 0  # its place among all the source's packets
    between: int = 0  # how far `index` moved with that packet
    step: int | None = None
    moves: bool = False  # its number has been seen to change
    other_step: int = 0  # a different step that it has made lately
    other_run: int = 0  # how many times in a row it made that step
    other_at: float = 0.0  # when it last made that step
    jumped_at: float = -math.inf  # when its number last did not follow the source's newest
    jumps: int = 0  # how many times in a row that has happened
    wrapped_at: float = -math.inf  # when its number last wrapped early
    gaps: int = 0
    aside: int = -1  # the number of its last packet that had no levels and was out of turn

    @property
    def period_s(self) -> float:
        """Return the usual time between the stream's packets. This default is for 40 frames a second."""
        return 0.025


class Numbering:
    """Judges the sequence numbers of all the streams of one source."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._highest = 15 if protocol is Protocol.DDP else 255
        self._size = self._highest  # how many numbers there are: one more if the sender uses 0
        self._has_zero = False
        self.losses = Losses()
        self.heard = -math.inf
        self._newest = -1
        self._packets = 0
        self._streams = 0
        self.blind_at = -math.inf  # the last restart or discard: a gap across this time means nothing
        self._votes = 0  # above 0, the source has one count for all its packets
        self._jumped_at = -math.inf  # when a number last did not follow the newest
        # When the present run of late packets began, and the packet count then.
        self._late_since = -math.inf
        self._late_index = -1
        self._copied_at = self._strayed_at = -math.inf

    def judge(self, count: StreamCount, number: int, levels: bytes | None, now: float) -> int:
        """Record a packet's sequence number. Return how many steps it is after its stream's last packet.

        A result of 1 means that no packet is missing. The result may also be LATE or UNKNOWN. `levels` tell a
        duplicate from a new packet with the same number, and are None if the packet has none.
        """
        number &= self._highest  # the rest of DDP's byte is reserved
        size = self._size
        if (number - count.number) % size == count.step != 0 and (
            self._votes <= 0 or (number - self._newest) % size == 1
        ):
            steps = 1
            self._newest = number
        elif count.at < self.blind_at and (steps := self._steps_unseen(count, number)):
            self._newest = number
            self._jumped_at = now
            count.jumped_at = now
        elif (steps := self._judge_closely(count, number, levels, now)) == LATE:
            return LATE
        self._packets = index = self._packets + 1
        count.between = index - count.index
        count.index = index
        count.number = number
        count.at = self.heard = now
        return steps

    def is_late_aside(self, count: StreamCount, number: int, now: float) -> bool:
        """Check the number of an sACN packet that has no levels, and return True if the packet is late.

        The packet advances the stream's count only if it has the next number, so that it cannot make packets
        of levels seem late.
        """
        last = count.number
        if last >= 0 and number in (last, (last + 1) % 256, last % 255 + 1):
            return self.judge(count, number, None, now) == LATE
        count.aside = number
        return self.is_behind(count, number, now)

    def next_numbers(self, counts: Sequence[StreamCount]) -> bytes:
        """Return a table from each sequence number to the next, for universes sent in this order.

        The table is empty unless their numbers all rise by the same amount. If the sender has one counter for
        all its packets, these universes must also use up all its numbers.
        """
        step = counts[0].step
        size = self._size
        if not step or any(count.step != step for count in counts):
            return b""
        table = _next_numbers(step, size, self._highest)
        if self._votes > 0:
            numbers = [self._newest, *(table[count.number] for count in counts), self._newest + step + 1]
            return table if all((new - old) % size == 1 for old, new in pairwise(numbers)) else b""
        return table

    def pass_over(self, counts: Sequence[StreamCount], rounds: int, numbers: Sequence[int]) -> None:
        """Advance the sequence counters past `rounds` frames whose packets were handled in bulk.

        `numbers` are the sequence numbers of the last frame's packets.
        """
        index = self._packets + (rounds - 1) * len(counts)
        for count, number in zip(counts, numbers, strict=False):
            index += 1
            count.between = len(counts) if rounds > 1 else index - count.index
            count.index = index
            count.number = number
        self._packets = index
        self._newest = counts[-1].number

    def pass_by(self, number: int, now: float) -> None:
        """Record an unpatched packet's sequence number, as one counter may serve all universes."""
        if self._ahead(self._newest, number) != 1:
            self._jumped_at = now
        self._newest = number
        self._packets += 1
        self._strayed_at = now

    def lost_none_since(self, since: float) -> bool:
        """True if the sender numbers all its packets in one sequence, with no gap since this time."""
        return self._votes > 0 and self._jumped_at < since

    def lost_some_since(self, since: float) -> bool:
        """True if the sender numbers all its packets in one sequence, with a gap since this time."""
        return self._votes > 0 and self._jumped_at >= since

    def is_behind(self, count: StreamCount, number: int, now: float) -> bool:
        """True if this sequence number was recently passed on its universe, so the packet seems late.

        It is False if a few lost packets would explain the number as well.
        """
        step = count.step or int(self._protocol is Protocol.SACN or (self._votes > 0 and self._size > NEAR))
        if not step or not self._may_be_late(count, now):
            return False
        steps_to = _steps_to(step, self._size)
        back = steps_to.get(self._ahead(number, count.number), math.inf)
        forward = steps_to.get(self._ahead(count.number, number), math.inf)
        most = min(max(NEAR, count.index), self._size // 4 // step)
        return back <= max(most, 2) and forward > max(back, REGULAR) and number != count.number

    def _steps_unseen(self, count: StreamCount, number: int) -> int:
        """Return by how many packets a sequence number moved across a restart or discard, or UNKNOWN.

        No loss is recorded. This must be quick: on a machine that is too slow, and discards packets, every
        universe has such a gap.
        """
        if not (count.step and number):
            return UNKNOWN
        return _steps_to(count.step, self._size).get((number - count.number) % self._size, UNKNOWN)

    def _judge_closely(self, count: StreamCount, number: int, levels: bytes | None, now: float) -> int:
        """Classify a packet whose sequence number is not the expected one.

        Return how many packets it is after the last on its universe (1 if none is missing), LATE or UNKNOWN.
        """
        self._learn_size(count, number, now)
        ahead = self._ahead(count.number, number)
        follows = self._ahead(self._newest, number) == 1
        if count.number < 0:
            self._newest = number
            self._streams += 1
            return UNKNOWN
        is_due = ahead == count.step != 0 or (self._votes > 0 and follows)
        is_same = not ahead and (levels is None or levels[: count.size] == count.levels[: count.size])
        if is_same and not is_due and self._is_duplicate(count, levels, now):
            self._copied_at = now
            return LATE
        is_behind = not is_due and self.is_behind(count, number, now)
        if is_behind and self._was_a_stray(count, number, now):
            self.losses.excuse()
            self._newest = number
            return UNKNOWN
        missed_at = self._find(count, number, follows, is_behind, now)
        if missed_at == math.inf and self._wraps_early(count, number, now):
            self._newest = number
            count.wrapped_at = now
            return 1
        if is_behind and (missed_at < math.inf or not self._has_restarted(now)):
            return LATE
        if missed_at <= count.at and not count.step:
            return LATE
        steps = self._count_steps(count, ahead, follows, is_same, now)
        if missed_at == math.inf and not (is_same and not is_due and now - count.at < QUIET_S):
            steps = self._note_gap(count, number, steps, now)
            self._newest = number
        if not follows:
            self._jumped_at = count.jumped_at = now
        return steps

    # Rule 1: learning the step

    def _count_steps(self, count: StreamCount, ahead: int, follows: bool, is_same: bool, now: float) -> int:
        """Return by how many packets a universe's sequence number has moved, or UNKNOWN.

        Also learn how much the number usually rises, and whether the sender has one counter for all packets.
        """
        between = self._packets + 1 - count.index
        is_unbroken = follows and ahead == between % self._size and self._jumped_at <= count.at
        may_share = self._protocol is not Protocol.SACN  # E1.31 has a count for each universe
        if is_unbroken and between > 1 and may_share:  # the numbers have moved as far as packets have come
            self._vote(1)
        elif not follows and ahead == 1:
            self._vote(-REGULAR)
        elif not follows:
            count.jumps = count.jumps + 1 if count.jumped_at == count.at else 1
            if count.jumps >= REGULAR:  # a loss is not in the same place every time
                self._vote(-1)
        steps = _steps_to(count.step, self._size).get(ahead, UNKNOWN) if count.step else UNKNOWN
        if self._votes > 0 and is_unbroken:
            steps = 1
            fits = False
        else:
            fits = 0 < steps <= self._size // 4
        if ahead != count.step and not is_same and count.at >= self.blind_at:
            self._learn_step(count, ahead, fits, now)
        return steps

    def _learn_step(self, count: StreamCount, ahead: int, fits: bool, now: float) -> None:
        is_again = ahead == count.other_step and count.other_at == count.at
        count.other_step = ahead
        count.other_at = now
        count.other_run = count.other_run + 1 if is_again else 1
        if count.other_run >= REGULAR or (ahead == 1 and not fits and self._votes <= 0):
            count.step = ahead
        elif not fits:
            count.step = None
        count.moves = count.step != 0 and (count.moves or ahead != 0)

    def _learn_size(self, count: StreamCount, number: int, now: float) -> None:
        """Learn whether the sender's sequence numbers wrap to 0 or to 1.

        QLC+'s sACN starts at 0, and skips it from then on.
        """
        if now - self.heard > LATEST_S:
            self._has_zero = False
            self._size = self._highest
        if not number and (count.number > 0 or self._protocol is not Protocol.SACN):
            self._has_zero = True
            self._size = self._highest + 1
        elif not self._has_zero and self._votes <= 0 and count.step and number < count.number:
            size = count.number + count.step - number  # its 0 may go to another node
            steps = _steps_to(count.step, self._size).get(self._ahead(count.number, number), UNKNOWN)
            if size - self._highest in (0, 1) and not _took_the_time(count, steps, now):
                self._size = size

    def _vote(self, vote: int) -> None:
        """Add evidence that the sender numbers all its packets in one sequence (against, if negative)."""
        was_shared = self._votes > 0
        self._votes = max(-REGULAR, min(self._votes + vote, REGULAR))
        if was_shared != (self._votes > 0):
            self.losses.excuse()

    # Rule 2: late packets

    def _may_be_late(self, count: StreamCount, now: float) -> bool:
        latest_s = LATEST_COPY_S if now - self._copied_at < MEMORY_S else LATEST_S
        return count.at >= self.blind_at and now - count.at < latest_s

    def _is_duplicate(self, count: StreamCount, levels: bytes | None, now: float) -> bool:
        """True if a packet that repeats the last one's number and levels is a duplicate made on the way.

        If the sender does not number its packets, the two must have come back to back.
        """
        if count.moves:
            return self._may_be_late(count, now)
        return levels is not None and count.index == self._packets and now - count.at < QUIET_S

    def _find(self, count: StreamCount, number: int, follows: bool, is_behind: bool, now: float) -> float:
        """Take a late packet off the list of suspected losses. Return when it was listed, or infinity."""
        if not self._counts_as_one(now):
            return self.losses.find(count, number) if is_behind else math.inf
        is_near = self._ahead(number, self._newest) <= self._size // 2
        fits = is_behind or self._ahead(count.number, number) == count.step
        return self.losses.find(self, number) if not follows and (is_near or fits) else math.inf

    def _was_a_stray(self, count: StreamCount, number: int, now: float) -> bool:
        """True if the last sequence number jumped far ahead, and this one carries on from before that."""
        if not count.step or count.other_at != count.at or now - self._copied_at < MEMORY_S:
            return False
        back = self._ahead(number, count.number)
        return back == count.other_step - count.step > REGULAR * count.step

    def _wraps_early(self, count: StreamCount, number: int, now: float) -> bool:
        """True if the sender's sequence numbers wrapped early, as WLED's do when it also sends DDP.

        A late copy can have a low number too, so the packet must come on time or the numbers must rise by 2
        or more. If copies have been coming, it must come on time and soon after the last wrap. For sACN that
        counts by ones, E1.31 (6.7.2) decides.
        """
        step = count.step or 1
        if number > step or number >= count.number or self._protocol is Protocol.DDP:
            return False
        if self._protocol is Protocol.SACN and step == 1 and count.number - number <= NEAR:
            return False
        is_on_time = is_about(now - count.at, count.period_s)
        if now - self._copied_at < MEMORY_S:
            return is_on_time and now - count.wrapped_at < LATEST_COPY_S
        return is_on_time or (step > 1 and self._votes <= 0 and self.is_behind(count, number, now))

    def _has_restarted(self, now: float) -> bool:
        """Record a late packet. Return True if an unbroken run of them shows that the sender restarted.

        Copies that come by a second network path make no such run while the first path works.
        """
        if self._late_index != self._packets:
            if now - self._late_since < MEMORY_S:
                self._copied_at = now
            self._late_since = now
            self._late_index = self._packets
        if now - self._late_since < RESTART_S or now - self._copied_at < MEMORY_S:
            return False
        self.blind_at = now
        self._late_since = -math.inf
        return True

    # Rule 3: gaps

    def _counts_as_one(self, now: float) -> bool:
        """True if lost packets are tracked in one sequence for the whole sender, not one per universe.

        One sequence cannot say whose packet is missing, so it is not used if some packets are unpatched.
        """
        return self._votes > 0 and now - self._strayed_at > MEMORY_S

    def _note_gap(self, count: StreamCount, number: int, steps: int, now: float) -> int:
        """Record a gap in the sequence numbers as suspected packet loss, unless the gap is harmless.

        Return `steps`, the gap's size plus 1, or 1 if the sender left this universe out on purpose.
        """
        between = self._packets + 1 - count.index
        as_one = self._counts_as_one(now)
        if as_one:
            last = self._newest
            step = 1
            missing = self._ahead(self._newest, number) - 1
            is_everywhere = between % self._size == count.step
        else:
            last = count.number
            step = count.step or 0
            missing = steps - 1
            is_everywhere = between == count.between >= self._streams
        starts_again = missing > REGULAR and number <= 1
        if missing <= 0 or starts_again or count.at < self.blind_at:
            return steps
        if self.losses.is_skipped(count.at, missing, self._packets, is_everywhere, now):
            return 1
        frames = (now - count.at) / count.period_s
        was_held_up = now - count.at < BUNCH_S or 1.5 <= frames < steps + HOLD_S / count.period_s
        if _took_the_time(count, steps, now) or (
            missing <= (NEAR if as_one else min(NEAR, self._size // 4)) and (was_held_up or not is_everywhere)
        ):
            lowest = self._highest + 1 - self._size
            numbers = [(last + n * step - lowest) % self._size + lowest for n in range(1, missing + 1)]
            numbers = [each for each in numbers if each != count.aside]
            self.losses.suspect(self if as_one else count, numbers, now)
            count.gaps += len(numbers)
        return steps

    def _ahead(self, old: int, new: int) -> int:
        return (new - old) % self._size


def _took_the_time(count: StreamCount, steps: int, now: float) -> bool:
    """True if a universe has been silent for about the time of `steps` packets, which is over 1."""
    return steps > 1 and abs((now - count.at) / count.period_s - steps) <= 0.5 + 0.05 * steps


@lru_cache(maxsize=64)
def _steps_to(step: int, size: int) -> dict[int, int]:
    """Map each distance between sequence numbers, modulo `size`, to the fewest steps that cover it."""
    return {steps * step % size: steps for steps in range(size // 2, 0, -1)}


@lru_cache(maxsize=64)
def _next_numbers(step: int, size: int, highest: int) -> bytes:
    lowest = highest + 1 - size
    return bytes([(number + step - lowest) % size + lowest for number in range(256)])
