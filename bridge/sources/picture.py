"""A bank's frame as it fills, and what becomes of each strip's share of it: shown, or held back.

`assembler` decides which frame a packet is in and when that frame is over. The rules are written there.
"""

import math

from bridge.config.inputs import Inputs
from bridge.sources.events import Flaw, Flawed
from bridge.sources.gate import Gate
from bridge.sources.habits import QUIET_S, Habits, Sends
from bridge.sources.lane import Lane
from bridge.sources.ledger import Ledger

HOLD_S = 0.11  # just over a frame at 10 fps, so that the next one has its chance
ABSENT_FRAMES, STOPPED_FRAMES = 3, 5


class Picture:
    """Sets of parts are masks of the lanes' bits."""

    __slots__ = (
        "_habits", "_lacking", "_lacking_frames", "_lacking_since", "_ledger", "_shown", "_straggled",
        "arrived", "expected", "held", "lacked", "lanes", "seen", "settings", "skipped", "split",
    )  # fmt: skip

    def __init__(self, habits: Habits, ledger: Ledger, settings: Inputs) -> None:
        self._habits, self._ledger, self.settings = habits, ledger, settings
        self.lanes: list[Lane] = []
        self.seen = 0  # the sender has sent these
        self.expected = 0  # a whole frame has these
        self.arrived = 0  # this frame has these
        self._shown = 0  # of those, the ones that have gone out
        self.lacked = 0  # the last frame went without these
        self.split = 0  # these have been missing from a frame that had others of their strip
        self._straggled = 0  # these came during this frame, for an earlier one
        self.skipped = False  # packets have been discarded unread since the last whole frame
        self.held: dict[Lane, float] = {}  # since when each has had levels that are not shown
        # The parts that frame after frame has gone without: which, for how many frames, and since when.
        self._lacking, self._lacking_frames, self._lacking_since = 0, 0, 0.0

    def has_idle_parts(self) -> bool:
        """Whether a strip that is being sent has a part that once came, and is no longer waited for."""
        idle = self.seen & ~self.expected
        return any(lane.bits & idle and lane.bits & self.expected for lane in self.lanes)

    def has_whole_lanes(self) -> bool:
        missing, unshown = self.expected & ~self.arrived, self.arrived & ~self._shown
        return any(lane.bits & unshown and not lane.bits & missing for lane in self.lanes)

    def show_all(self, at: float, gate: Gate | None) -> None:
        """The frame is whole, and ends."""
        if self._shown or self.held or self.lacked or self.skipped:
            self.show_whole_lanes(at, gate)
            self._shown = self.lacked = self.split = self._lacking = self._straggled = 0
            self.skipped = False
        else:
            for lane in self.lanes:
                if lane.bits & self.arrived:
                    lane.show(at, gate)
        self.arrived = 0

    def show_whole_lanes(self, at: float, gate: Gate | None, doubtful: int = 0) -> None:
        missing, unshown = self.expected & ~self.arrived | doubtful, self.arrived & ~self._shown
        for lane in self.lanes:
            if lane.bits & unshown and not lane.bits & missing:
                self._show(lane, at, gate, False)

    def end(self, at: float, now: float, gate: Gate | None, later: int = 0, doubtful: int = 0) -> None:
        """The frame is over, and lacks parts. `later` came, but belong to the next one, and stay for it."""
        self.arrived &= ~later
        self.show_whole_lanes(at, gate, doubtful)
        missing, split = self.expected & ~self.arrived | doubtful, 0
        for lane in [lane for lane in self.lanes if lane.bits & missing]:
            if lane.bits & self.arrived:
                split |= lane.bits & missing
            if not lane.bits & self.arrived & ~self._shown:
                continue
            is_held = lane.fresh or self._may_have_lost(lane, missing)
            if self._habits.sends is Sends.CHANGED_PARTS:
                self._show(lane, at, gate, False)
            elif not is_held or now >= self.held.get(lane, now) + self._hold_s:
                self._show(lane, at, gate, True)
            else:
                self._hold_back(lane, at, now)
        self.lacked, self.split = missing, (self.split & ~self.arrived | split) & ~self._straggled
        self._straggled = 0
        if self._habits.sends is not Sends.CHANGED_PARTS:
            self._note_lacking(split if self._habits.sends else missing, at, now)
        self.expected |= later
        self.arrived, self._shown = later, self._shown & later

    def show_at_sync(self, now: float) -> None:
        """Shows the strips that lack only what is not worth waiting for."""
        missing, unshown = self.expected & ~self.arrived, self.arrived & ~self._shown
        for lane in self.lanes:
            waits = lane.bits & unshown and lane.bits & missing
            if waits and not self._may_be_a_tail(lane) and not self._may_have_lost(lane, missing):
                self._show(lane, now, None, True)

    def show_overdue(self, heard: float, now: float, gate: Gate | None) -> float:
        """Shows the strips that have been held for too long. Returns when the next will have been."""
        next_at, missing, unshown = math.inf, self.expected & ~self.arrived, self.arrived & ~self._shown
        for lane in self.lanes:
            if not (lane.bits & unshown or lane in self.held):
                continue
            due_at = max(self.held.get(lane, heard) + self._hold_s, heard + QUIET_S)
            if (
                lane.bits & unshown
                and not self._may_have_lost(lane, missing)
                and not self._may_be_a_tail(lane)
            ):
                due_at = heard + max(self.settings.frame_wait_ms / 1000, self._habits.quiet_s)
            if now >= due_at:
                self._show(lane, heard, gate, bool(lane.bits & missing) or not lane.bits & unshown)
            else:
                next_at = min(next_at, due_at)
        return next_at

    def note_lost(self, bits: int) -> None:
        """So their absence was not the sender's choice."""
        self.expected |= bits
        self.split &= ~bits

    def note_straggler(self, bits: int, now: float) -> None:
        """Levels for a frame that is over have been copied in. If no frame follows, they must still show."""
        self.expected |= bits
        self._lacking &= ~bits
        self._straggled |= bits
        for lane in self.lanes:
            if lane.bits & bits:
                self.held.setdefault(lane, now)

    def drop(self) -> list[Lane]:
        """Forget the frame, and all that is held. Returns the lanes that had some of it."""
        unshown, self.arrived, self._shown = self.arrived & ~self._shown, 0, 0
        self.held.clear()
        return [lane for lane in self.lanes if lane.bits & unshown]

    def forget(self, bits: int) -> None:
        """These parts' stream has ended."""
        self.seen &= ~bits
        self.expected &= ~bits
        self.arrived &= ~bits

    def remove(self, lane: Lane) -> None:
        self.lanes.remove(lane)
        self.held.pop(lane, None)
        self.forget(lane.bits)
        lane.waiting = None

    def excuse(self) -> None:
        """What has been held back lately had lost nothing."""
        self._ledger.excuse_frames({lane.mixer.name for lane in self.lanes})

    @property
    def _hold_s(self) -> float:
        return max(HOLD_S, self.settings.frame_wait_ms / 1000)

    def _may_be_a_tail(self, lane: Lane) -> bool:
        """A first frame without its first part was most likely joined halfway."""
        return lane.fresh and not self.arrived & lane.first_bit

    def _may_have_lost(self, lane: Lane, missing: int) -> bool:
        """And is to be held for that. What has never been sent cannot have been lost."""
        return self.settings.on_incomplete == "hold" and bool(lane.bits & missing & self.seen)

    def _hold_back(self, lane: Lane, at: float, now: float) -> None:
        self.held.setdefault(lane, at)
        if not lane.fresh:
            flaw = Flaw.OVERLOAD if self.skipped else Flaw.INCOMPLETE
            self._ledger.suspect_frame(Flawed(lane.mixer.name, flaw), now)
        lane.fresh = False

    def _note_lacking(self, missing: int, at: float, now: float) -> None:
        """Stop waiting for parts that frame after frame goes without."""
        if not self._lacking & missing:
            self._lacking, self._lacking_frames, self._lacking_since = missing, 0, at
        self._lacking &= missing
        self._lacking_frames += 1
        if self._lacking_frames < ABSENT_FRAMES:
            return
        may_be_lost = self.seen & self.split if self.settings.on_incomplete == "hold" else 0
        stopped = self._lacking_frames >= STOPPED_FRAMES and now - self._lacking_since >= HOLD_S
        absent = self._lacking if stopped else self._lacking & ~may_be_lost
        if absent:
            self.expected &= ~absent
            self._lacking &= ~absent
            self.excuse()

    def _show(self, lane: Lane, at: float, gate: Gate | None, partial: bool) -> None:
        self._shown |= lane.bits & self.arrived
        self.held.pop(lane, None)
        lane.show(at, gate, partial)
