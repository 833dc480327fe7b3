"""Tells a late or doubled packet from the habits of real senders.

Senders share one counter among universes, hold it at a constant, skip 0, and restart. So a gap in
the numbers says nothing about loss, and only a small step back is refused.
"""

from functools import cache

LATE = 237  # a step of 237..255 is 1 to 19 behind (E1.31, 6.7.2)
PAUSE_S = 1.0  # no packet is this late: the sender has restarted
MAX_REFUSALS = 3  # nor are this many in a row


class Sequence:
    __slots__ = ("_refusals", "_seen", "after", "expected", "last", "step")

    def __init__(self) -> None:
        self.last = -1  # the number last accepted
        self.step = -1  # how far the counter moved to get there; -1 until that is known
        # The same step again is always accepted, and changes nothing else. The shortcut looks it up here.
        self.after = _after(-1)
        self.expected = -1
        self._seen = -1
        self._refusals = 0

    def accept(self, number: int, silence_s: float, refuse_repeat: bool) -> bool:
        """`refuse_repeat` applies only to a counter that has been moving."""
        if self.last >= 0:
            ahead = (number - self.last) & 0xFF
            step = (number - (self._seen if self._refusals else self.last)) & 0xFF
            # A counter shared by about 250 universes seems to go backwards with every packet.
            late = (ahead >= LATE and self.step < LATE) or (not ahead and refuse_repeat and self.step > 0)
            if late and silence_s < PAUSE_S and self._refusals < MAX_REFUSALS:
                self._seen, self._refusals, self.expected = number, self._refusals + 1, -1
                return False
            self.step = 1 if self.last == 255 and number == 1 else step
        self.last, self._refusals, self.after = number, 0, _after(self.step)
        self.expected = self.after[number]
        return True


@cache
def _after(step: int) -> tuple[int, ...]:
    """From 255 to 1 is not a step of 2, so that one is left to `accept`."""
    return tuple(
        -1 if step < 0 or (number, step) == (255, 2) else (number + step) & 0xFF for number in range(256)
    )
