"""How one source numbers its packets.

Some senders count each universe's packets, or their frames: a universe's number then goes up by one.
Others share one counter among all that they send. Some pass through 0 and some skip it. None says which.
"""

import math

from bridge.protocols.common import Protocol

FLOW = 4  # a shared counter moves at most this far from one packet to the next, a few lost ones included
SIGNS = 8  # in a row, to change a belief
WRAPS = 2  # past 0, to believe that it is skipped
UNEVEN_SIGNS, UNEVEN_S = 3, 1.0


class Mark:
    """Where a stream's last packet came among all of its source's."""

    __slots__ = ("number", "position", "stride", "unbroken")

    def __init__(self) -> None:
        self.number = self.position = -1
        self.unbroken = False  # every number between that packet and the one before it came
        self.stride = 0  # how many that last was


class Counter:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.size = 16 if protocol is Protocol.DDP else 256
        self.has_zero = False  # it has been seen to pass through 0
        self.shared: bool | None = None  # None until two streams have shown which
        self.stride = 0  # how many packets a frame has, if it is shared and that is known
        self.uneven_until = -math.inf  # it is shared, and frames differ in how many packets they have
        self._number, self._position = -1, 0  # the newest number, and the same without wrapping
        self._last: Mark | None = None  # of the stream that had the last packet
        self._flows_from = 0  # the position since which no number has jumped
        self._gap_at = 0  # the last position before which a number was missing
        self._doubt_at = 0  # the last at which it wrapped, while it was not known whether it has a 0
        self._wraps = 0  # with no 0
        self._flowed = self._own_signs = 0  # the signs that it is shared, and that it is not
        self._uneven_signs, self._uneven_at = 0, -math.inf
        self._vote, self._votes = -1, 0  # a stride, and how many packets in a row have had it
        self._refused_next = False  # the last packet was taken for late, though it had the next number

    def ahead(self, old: int, new: int) -> tuple[int, int]:
        """How far `new` is past `old`, and how many numbers there are."""
        ahead = (new - old) % self.size
        if self.has_zero or not old or not new:
            return ahead, self.size
        return ahead - (new < old), self.size - 1

    def plus(self, number: int, ahead: int) -> int:
        if self.has_zero:
            return (number + ahead) % self.size
        return (number + ahead - 1) % (self.size - 1) + 1

    @property
    def step(self) -> int | None:
        """How far a shared counter's number moves in a frame."""
        return self.stride % (self.size - (not self.has_zero)) if self.stride else None

    def past_newest(self, number: int) -> int:
        return self.ahead(self._number, number)[0]

    def is_behind(self, mark: Mark, number: int) -> bool:
        """Whether a shared counter had this number before, or for, the stream's last packet."""
        ahead, numbers = self.ahead(self._number, number)
        behind = -ahead % numbers
        return behind <= min(19, numbers // 2) and self._position - behind <= mark.position

    def refused(self, number: int) -> None:
        self._refused_next = self.past_newest(number) == 1

    def note_streams(self, streams: int, now: float) -> None:
        """Frames that have fewer packets than there are streams leave some out."""
        if self.shared and 0 < self.stride < streams:
            self.uneven_until = now + UNEVEN_S

    def note(self, mark: Mark, previous: int, number: int, now: float) -> list[int]:
        """Takes a stream's accepted packet, with the number of the one before it.

        Returns the numbers that were passed over, which mean something only if the counter is shared.
        """
        newest, follows_another = self._number, mark is not self._last
        ahead, numbers = self.ahead(newest, number)
        if self._refused_next and ahead == 2 and self.shared:  # so that packet was not late after all
            self._seems_uneven(2, now)
        self._refused_next, self._last, mark.unbroken = False, mark, False
        flows = newest >= 0 and 1 <= ahead <= FLOW
        if ahead != 1 and not (flows and self.step == 0) and self._is_overtaken(mark, previous, number, now):
            mark.number, mark.position = number, mark.position + self.stride
            return []
        if not number and (self.shared or flows):
            self.has_zero = True
        if flows:
            self._number, self._position = number, self._position + ahead
            if ahead > 1:
                self._gap_at = self._position
            if number < newest and not self.has_zero and self._wraps < WRAPS:  # a 0 may have been lost
                self._wraps, self._doubt_at = self._wraps + 1, self._position
            self._flow(mark, previous, follows_another, now)
            mark.number, mark.position = number, self._position
            return [self.plus(newest, n) for n in range(1, ahead)] if ahead > 1 else []
        if follows_another and newest >= 0 and (not ahead or self.ahead(previous, number)[0] == 1):
            self._own_signs += 1
            if self.shared is None or self._own_signs >= SIGNS:
                self.shared = False
        mark.number = number
        if self.shared and ahead >= numbers - FLOW:  # overtaken
            mark.position = self._position - (numbers - ahead)
        else:
            self._number, self._position, self._flowed = number, self._position + max(ahead, 1), 0
            mark.position = self._flows_from = self._gap_at = self._position
        return []

    def _flow(self, mark: Mark, previous: int, follows_another: bool, now: float) -> None:
        """Numbers that have flowed all the way from a stream's packet to its next are a shared counter's."""
        if mark.number != previous:  # packets that needed no judging have come unseen
            self._flows_from, self._flowed = self._position, 0
            return
        self._flowed += 1
        if mark.position < self._flows_from:
            return
        if follows_another and (self.shared is not False or self._flowed >= SIGNS):
            self.shared, self._own_signs = True, 0
        mark.unbroken = bool(self.shared) and mark.position >= self._gap_at
        if not self.shared or mark.position < self._doubt_at:
            return
        stride = self._position - mark.position
        self._vote, self._votes = stride, self._votes + 1 if stride == self._vote else 1
        if self._votes >= (SIGNS if self.stride else 3):  # a loss lengthens only its own stream's
            self.stride = stride
        if mark.unbroken:
            if mark.stride not in (0, stride):
                self._seems_uneven(1, now)
            mark.stride = stride

    def _is_overtaken(self, mark: Mark, previous: int, number: int, now: float) -> bool:
        """The stream's next packet, at a place that a steady counter has already passed."""
        steady = self.shared and self.stride and now >= self.uneven_until
        passed = self._flows_from <= mark.position <= self._position - self.stride
        return bool(steady and passed) and self.ahead(previous, number)[0] == self.step

    def _seems_uneven(self, signs: int, now: float) -> None:
        """One late packet that passed for new can give a sign or two."""
        self._uneven_signs = signs + (self._uneven_signs if now - self._uneven_at < 1 else 0)
        self._uneven_at = now
        if self._uneven_signs >= UNEVEN_SIGNS or now < self.uneven_until:
            self.uneven_until = now + UNEVEN_S
