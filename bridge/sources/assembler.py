"""Decides when one sender's frame for one strip is whole, if no sync says so.

The parts of a strip are bits of a mask: one for each universe, or for DDP one for each channel.
The assembler holds no data. Its caller shows the frame when a method returns True.
"""

import math

from bridge.sources.boundary import BURST_S, Arrival, find_boundary

ABSENT_ROUNDS = 3  # a part that is left out of this many frames in a row is no longer waited for
LONGEST_PAUSE_S = 0.15  # the most that the wait grows to, for a sender that is slow within a frame


class Assembler:
    def __init__(self, parts: int, wait_s: float) -> None:
        self._all, self._configured_wait_s = parts, wait_s
        self.reset()

    def reset(self) -> None:
        """Forget the sender's habits."""
        self.expected = self._all
        self.arrived = 0
        self.deadline = math.inf
        self._wait_s = self._configured_wait_s
        self._arrivals: list[Arrival] = []
        self._closed_at: float | None = None  # the last packet before `_arrivals`
        self._habit = 0
        self._fresh = True  # nothing has been shown yet
        self._regular = True  # the last ABSENT_ROUNDS frames had every part
        self._rounds = [self._all] * ABSENT_ROUNDS
        self._round = 0  # parts shown since one last came twice
        self._slow_rounds = 0
        self._round_pause_s = 0.0
        self._strays = self._old_strays = 0

    def set_wait(self, wait_s: float) -> None:
        self._wait_s = self._configured_wait_s = wait_s

    def before_repeat(self, part: int) -> bool:
        """A part is about to come again. True: show what is there before it is overwritten."""
        arrivals = self._arrivals
        start = self._boundary() if len(arrivals) > 1 else 0
        if start:
            self._keep_from(start)
            if not self.arrived & part:
                return False
        if self._fresh:  # the tail of a frame, as far as anyone can tell
            self._fresh = False
            self._keep_from(len(self._arrivals))
            return False
        self._close()
        return True

    def is_keep_alive(self, part: int) -> bool:
        """Whether unchanged data for an absent part is only that, and no reason to wait for it again."""
        again, self._strays = self._strays & part, self._strays | part
        return not again

    def add(self, part: int, now: float, number: int, step: int) -> bool:
        """A part has come. True: the frame is whole."""
        arrivals = self._arrivals
        arrivals.append((part, now, number, step))
        self.arrived = arrived = self.arrived | part
        self.expected = expected = self.expected | part
        if arrived == expected:
            first = arrivals[0]
            plain = (
                first[0] & 1
                and now - first[1] < BURST_S
                and (first[2] == number or arrivals == sorted(arrivals))
            )
            start = 0 if plain or len(arrivals) == 1 else self._boundary()
            if not start:
                self._close()
                return True
            self._keep_from(start)
        self.deadline = now + (self._join_wait_s() if self._fresh else self._wait_s)
        return False

    def add_whole(self, first_at: float, now: float) -> bool:
        """Every part has come, in order. True: that is a frame, as `add` would have found."""
        if self.arrived or not self._regular or now - first_at >= BURST_S:
            return False
        self._closed_at, self._fresh = now, False
        return True

    def hold(self, part: int) -> None:
        """A part has come that waits for a sync."""
        self.arrived |= part
        self.deadline = math.inf
        self._arrivals.clear()

    def release(self, now: float) -> bool:
        """The sync has come. True: show the frame."""
        if self._fresh and self.arrived and not self.arrived & 1:
            self._fresh, self.deadline = False, now + self._join_wait_s()
            return False
        shown = bool(self.arrived)
        if shown:
            self._close()
        return shown

    def time_out(self) -> None:
        """The deadline has passed, and the caller shows what is there."""
        if self._arrivals and self._closed_at is not None and self._round and not self._round & self.arrived:
            self._round_pause_s = max(self._round_pause_s, self._arrivals[0][1] - self._closed_at)
        self._wait_s = self._configured_wait_s
        self._close()

    def _join_wait_s(self) -> float:
        """A first frame without its first part was most likely joined halfway: wait for the next."""
        return self._wait_s if self.arrived & 1 else max(self._wait_s, LONGEST_PAUSE_S)

    def _boundary(self) -> int:
        arrivals, closed_at = self._arrivals, self._closed_at
        pause_s = None if closed_at is None else arrivals[0][1] - closed_at
        start, sure = find_boundary(arrivals, pause_s, self._habit)
        self._habit = arrivals[0][0] if sure and not start and arrivals[0][0] & 1 else 0
        return start

    def _keep_from(self, start: int) -> None:
        """Forget the arrivals that belong to an older frame. Their data will be overwritten."""
        if start:
            self._closed_at = self._arrivals[start - 1][1]
        del self._arrivals[:start]
        self.arrived = 0
        for arrival in self._arrivals:
            self.arrived |= arrival[0]

    def _close(self) -> None:
        if not (self._regular and self.arrived == self._all):
            self._learn(self.arrived)
        if self._arrivals:
            self._closed_at = self._arrivals[-1][1]
            self._arrivals.clear()
        self.arrived, self.deadline, self._fresh = 0, math.inf, False

    def _learn(self, shown: int) -> None:
        """Note which parts the sender leaves out, and whether it is only slow to send them."""
        if self._round & shown:
            self._end_round()
        self._round |= shown
        if self._round == self._all or shown == self.expected:
            self._end_round()
        self.expected = self._round
        for parts in self._rounds:
            self.expected |= parts
        self._regular = not self._round and not self._slow_rounds and set(self._rounds) == {self._all}

    def _end_round(self) -> None:
        slow = self._round == self._all and 0 < self._round_pause_s < LONGEST_PAUSE_S
        self._slow_rounds = self._slow_rounds + 1 if slow else 0
        if self._slow_rounds >= 2:
            self._wait_s = max(self._configured_wait_s, min(2 * self._round_pause_s, LONGEST_PAUSE_S))
        # A part that is back for two frames running must find its first visit still on record.
        self._strays = self._strays & ~self._old_strays
        self._old_strays = self._strays
        self._rounds = [*self._rounds[1:], self._round]
        self._round, self._round_pause_s = 0, 0.0
