"""What one stream's sequence numbers say: that a packet is late, or how many frames on it is.

A stream's *step* is how far its number moves in a frame: 1 for most senders, 0 if they do not count, and
the packets in a frame if they share a counter. It is learnt.
"""

import math
from functools import cache

from bridge.protocols.common import Protocol
from bridge.sources.counter import FLOW, Counter, Mark

LATE, UNKNOWN = -1, 0  # in place of a number of frames

NEAR = 19  # a packet up to this far behind is late (E1.31, 6.7.2)
LATEST_S = 0.9  # no packet is this late: the sender has restarted
LATEST_IF_SHARED_S = 0.4  # a counter that may be shared can come round in this time, unseen
ROUND_S = 0.15  # how late a packet is thought to be, rather than that its number has come round
RESTART_PACKETS, RESTART_S = 3, 0.025  # nor are this many late in a row, over this long

# For each number, the next one that needs no judging. The wrap is always judged.
_NONE: tuple[int, ...] = (-1,) * 256
_SAME = tuple(range(256))
_NEXT = {size: (*range(1, size), *_NONE[size - 1 :]) for size in (16, 256)}


class Sequence:
    __slots__ = (
        "_ahead", "_first_refused_at", "_lost_count", "_mark", "_refusals", "_refused", "_started_at_packet",
        "after", "counter", "last", "passed_over", "period_s", "run", "step", "usual_frames",
    )  # fmt: skip

    def __init__(self, counter: Counter) -> None:
        self.counter, self._mark = counter, Mark()
        self.last = -1  # the number last accepted
        self.step: int | None = None
        self.period_s = 0.025  # between its packets
        self.run = 0  # how many times running the number has moved as far as it last did
        self.passed_over: list[int] = []  # by the source's counter, to reach the packet last judged
        # `judge` would answer `usual_frames` for the number `after[last]`, and only take it as `last`.
        self.after, self.usual_frames = _NONE, UNKNOWN
        self._ahead = -1  # how far the number last moved
        self._lost_count = False  # see `lose_count`
        self._started_at_packet = 0  # the stream's count of packets when its numbers last restarted
        # Of the packets in a row that were late: how many, the last one's number, and the first one's time.
        self._refusals, self._refused, self._first_refused_at = 0, -1, 0.0

    def judge(self, number: int, same_levels: bool, packets: int, silence_s: float, now: float) -> int:
        """Returns LATE, UNKNOWN, or how many frames this packet is after the last.

        `packets` is how many the stream has had, and `silence_s` the time since the last of them.
        """
        counter, last = self.counter, self.last
        number %= counter.size  # the rest of DDP's byte is reserved
        if last < 0:
            self.passed_over = counter.note(self._mark, last, number, now)
            self.last = number
            return UNKNOWN
        if counter.shared:
            self.step = counter.step
        elif counter.size == 256 and (self.step or 0) > 1 and number < last:
            counter.has_zero = counter.has_zero or number + 256 - last == self.step
        if self._is_late(number, same_levels, packets, silence_s, now):
            if not self._refusals:
                self._first_refused_at = now
            self._refusals, self._refused, self.after = self._refusals + 1, number, _NONE
            counter.refused(number)
            return LATE
        self.passed_over = counter.note(self._mark, last, number, now)
        ahead, numbers = counter.ahead(last, number)
        if self.step is None and self._has_restarted(now):  # or a step so long that it looks like one back
            self.step = counter.ahead(self._refused, number)[0]
        else:
            self._learn_step(ahead)
        if self.is_unbroken:
            frames = 1
        else:
            frames = UNKNOWN if self.is_uncounted(now) else self._frames(ahead, numbers, silence_s)
        if self._lost_count:
            frames, self._lost_count = UNKNOWN, False
        if frames and not number:
            counter.has_zero = True
        elif not number and counter.protocol is Protocol.ARTNET and not counter.shared:
            self.step = 0  # "not in use"
        if not frames and ahead > numbers // 2:
            self._started_at_packet = packets
        self.last, self._refusals = number, 0
        self._expect()
        return frames

    @property
    def is_unbroken(self) -> bool:
        """Whether every number of a shared counter came, between the last two packets."""
        return self._mark.unbroken

    @property
    def was_overtaken(self) -> bool:
        """Whether a shared counter was already past the packet last accepted."""
        return self.counter.past_newest(self.last) != 0

    def jump_to(self, number: int) -> int:
        """`judge`, cut short for the usual stream after its packets have been discarded here. In an overload
        that is every stream, over and over. UNKNOWN: it needs judging after all."""
        frames = number - self.last
        if self.after is not _NEXT[self.counter.size] or not 1 < frames <= NEAR:
            return UNKNOWN
        self.last = number
        return frames

    def lose_count(self) -> None:
        """The next packet's number will not say how many frames on it is."""
        self._lost_count, self.after = True, _NONE

    def is_uncounted(self, now: float) -> bool:
        """Whether only the source's shared counter, and not this stream's step, says what is missing."""
        return bool(self.counter.shared) and (self.step == 0 or now < self.counter.uneven_until)

    def missed(self, previous: int, frames: int) -> list[int]:
        """The numbers between two accepted packets."""
        return [self.counter.plus(previous, n * (self.step or 1)) for n in range(1, frames)]

    def _is_late(self, number: int, same_levels: bool, packets: int, silence_s: float, now: float) -> bool:
        counter = self.counter
        may_be_shared = counter.protocol is not Protocol.SACN and counter.shared is not False
        if silence_s >= (LATEST_IF_SHARED_S if may_be_shared else LATEST_S):
            return False
        if self.is_uncounted(now):
            return counter.is_behind(self._mark, number)
        ahead, numbers = counter.ahead(self.last, number)
        if ahead == self.step:
            return False
        if not ahead:  # a double, unless the sender does not count or its numbers have come round
            if self.step is None or same_levels:
                return self.step is not None
            return counter.protocol is Protocol.SACN and not self._has_restarted(now)
        may_be_a_step = counter.size == 16 or 1 <= counter.past_newest(number) <= FLOW
        if self.step is None and counter.shared is not False and may_be_a_step:
            return False
        step = self.step or 1
        forward = _frames_to(step, numbers).get(ahead, 0)
        back = numbers // math.gcd(step, numbers) - forward
        if not forward or self._fits(forward, silence_s):
            return False
        # DDP's numbers come round within a few frames, so a few frames on may also be a few frames back.
        if counter.shared and counter.past_newest(number) == 1 and (forward <= 3 or counter.size == 256):
            return False
        if back > forward and not (counter.shared and back * self.period_s <= ROUND_S):
            return False
        if self.step and back < packets - self._started_at_packet and back * self.period_s <= 1:
            return True  # the stream has been there within the second, so a slower path explains it
        unnumbered = not number and counter.protocol is Protocol.ARTNET
        near = back <= (min(NEAR, numbers // 4) if step == 1 else 2) and not unnumbered
        return near and not self._has_restarted(now)

    def _has_restarted(self, now: float) -> bool:
        return self._refusals >= RESTART_PACKETS and now - self._first_refused_at >= RESTART_S

    def _learn_step(self, ahead: int) -> None:
        own = self.counter.shared is False
        self.run = self.run + 1 if ahead == self._ahead else 1
        self._ahead = ahead
        if self.counter.shared:
            self.step = self.counter.step
        elif not ahead:
            if self.step is None or self.run >= 2:
                self.step = 0
        elif own or ahead == 1:
            self.step = 1
        elif not self.step:
            self.step = ahead if self.run >= 2 else None
        elif self.run >= (3 if ahead % self.step else 8):  # the same loss again and again is unlikely
            self.step = ahead

    def _frames(self, ahead: int, numbers: int, silence_s: float) -> int:
        """A jump is taken for lost frames only if there was time for them. Otherwise it is a restart."""
        if not self.step:
            return UNKNOWN
        frames = _frames_to(self.step, numbers).get(ahead, UNKNOWN)
        round_frames = numbers // math.gcd(self.step, numbers)
        if self._fits(frames, silence_s):
            return frames
        if self.counter.shared and self._fits(frames + round_frames, silence_s):
            return UNKNOWN  # as many may have been lost as bring the number round
        most = min(20 if silence_s < LATEST_IF_SHARED_S else 4, max(round_frames // 2, 2))
        return frames if frames <= most else UNKNOWN

    def _fits(self, frames: int, silence_s: float) -> bool:
        return abs(silence_s / self.period_s - frames) <= 0.5 + 0.15 * frames

    def _expect(self) -> None:
        """A counter that may be shared must see every packet."""
        counter = self.counter
        own = counter.shared is False or (counter.shared is None and counter.protocol is Protocol.SACN)
        if own and self.step == 1 and self._ahead == 1:
            self.after, self.usual_frames = _NEXT[counter.size], 1
        elif own and self.step == 0:
            self.after, self.usual_frames = _SAME, UNKNOWN
        else:
            self.after = _NONE


@cache
def _frames_to(step: int, numbers: int) -> dict[int, int]:
    """For each distance that steps of this size can cover, the fewest that do."""
    return {
        frames * step % numbers: frames for frames in range(numbers // math.gcd(step, numbers) - 1, 0, -1)
    }
