"""What an assembler has learnt of its sender. `assembler` says what each habit is for."""

import math
from enum import IntEnum

from bridge.sources.lane import Part

BURST_S = 0.002  # packets that all fall within this were sent together
QUIET_S = 0.003  # no packet for this long: a burst is over
LONG_PAUSE_S = 0.015  # at any frame rate, a pause this long is not part of a burst
DOUBTS = 2
SAME_SLIP_S, RECURS_S = 0.1, 2.0
STEADY_AGAIN_S = 5.0


class Sends(IntEnum):
    """What a sender puts in a frame."""

    EVERYTHING = 0
    CHANGED_STRIPS = 1
    CHANGED_PARTS = 2


class Habits:
    __slots__ = (
        "_came", "_gaps_s", "_left_out_at", "_slipped_at", "_stalls", "are_settled", "doubts", "gap_s",
        "long_pause_s", "order", "same_order", "sends",
    )  # fmt: skip

    def __init__(self) -> None:
        self.sends = Sends.EVERYTHING
        self.order: list[Part] = []  # of the last whole frame
        self.same_order = 0  # how many whole frames before that one had its order
        self.long_pause_s = math.inf  # longer than any inside a frame, if it sends frames as bursts
        self.gap_s = 0.0  # the longest pause that is usual inside a frame, if that is over QUIET_S
        self._gaps_s = math.inf  # the same, of the last frame alone
        self.doubts = self._stalls = 0  # frames in a row with a pause in the wrong place
        self.are_settled = False  # another whole frame in the same order and with no gap would change nothing
        self._came = 0  # the parts that have come since one was last left out
        self._left_out_at = self._slipped_at = -math.inf

    @property
    def quiet_s(self) -> float:
        """After this long with no packet, no more of the frame is to be expected."""
        return max(QUIET_S, 2 * self.gap_s)

    def period_s(self, part: Part) -> float:
        """Between frames, as the busiest of this part and those of the last whole frame has them."""
        return min(each.stream.sequence.period_s for each in (part, *self.order))

    def note_whole(self, order: list[Part], pause_s: float, gap_s: float, now: float) -> None:
        """A frame had every part. `pause_s` came before it, and `gap_s` was its longest gap."""
        self.same_order = self.same_order + 1 if order == self.order else 0
        self.order = order
        if gap_s or self._gaps_s:
            self.gap_s, self._gaps_s = min(gap_s, self._gaps_s), gap_s  # one stall is no habit
        if pause_s < math.inf or now - order[0].at < BURST_S:
            long_s = pause_s / 2 if pause_s < 2 * LONG_PAUSE_S else LONG_PAUSE_S
            if long_s > QUIET_S and long_s > 2 * gap_s:
                self.long_pause_s = long_s
        self.doubts, self._stalls = 0, self._stalls if gap_s else 0
        self.are_settled = self.same_order >= 2 and not (gap_s or self.gap_s or self.sends)

    def note_came(self, parts: int, of: int, now: float) -> None:
        """A sender is steady again once all its parts come, and none has been left out for long."""
        if self.sends and now - self._left_out_at > STEADY_AGAIN_S:
            self._came |= parts
            if self._came & of == of:
                self.sends = Sends.EVERYTHING

    def doubted(self) -> bool:
        """Notes a frame that was cut at a pause. True if that is too many in a row to blame the network."""
        self.doubts, self.are_settled = self.doubts + 1, False
        return self.doubts > DOUBTS

    def stalled(self) -> bool:
        """The same, for one that could pass for a stall."""
        self._stalls, self.are_settled = self._stalls + 1, False
        return self._stalls > DOUBTS

    def forget_order_and_pauses(self) -> None:
        self.long_pause_s, self.same_order = math.inf, 0

    def slips_again(self, part: Part, now: float) -> bool:
        """Notes that a part has fallen behind for good. Once is a hiccup; twice is a habit."""
        if part not in self.order:  # it was never in line
            return False
        again, self._slipped_at = SAME_SLIP_S < now - self._slipped_at < RECURS_S, now
        return again

    def note_left_out(self, sends: Sends, now: float) -> None:
        self.sends, self._left_out_at = max(self.sends, sends), now
        self._came, self.are_settled = 0, False
