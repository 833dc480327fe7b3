"""Decides when one sender's frame for one bank is whole. These are all the rules.

A *bank* is the strips that share a transfer; most strips are a bank of their own. A *part* is one packet's
share of the bank's frame. There is always one frame in assembly, which is empty, open or full.

Which frame is a packet in?

    numbered     Its stream says how many frames it is after the last one. That holds through loss,
                 reordering and stalls, so it comes first. A packet of an older frame is copied, as its
                 stream has nothing newer, but counts for nothing.
    not numbered (a first packet, a restart, a sender that does not count) It is guessed to be in the open
                 frame, until a part comes twice or the frame is full. `boundary` then looks at the guess.

    state  event                         next   what happens, and why
    -----  ----------------------------  -----  -----------------------------------------------------------
    empty  a packet                      open
    open   the last expected part        empty  Shown at once. The usual case.
    open   the same, but in doubt        full   It may be a tail and a head (see `boundary`), or an idle
                                                universe may be about to wake. What follows will tell.
    full   a quiet                       empty  Shown: nothing more was on its way.
    either a packet of a later frame     open   Strips that are whole are shown. Each of the others keeps its
                                                last whole frame, and one is counted as incomplete.
    open   a quiet, after the frame's    open   Strips that are whole are shown, so that a loss does not hold
           last or last but one part            up the bank. A quiet before those is a stall: waiting it out
                                                keeps the frame in one transfer.
    open   a strip is held for 110 ms    open   It shows what it has, as partial. Nothing is ever stuck.
    open   `frame_wait_ms`, if it lacks  open   The same. What has never been sent cannot have been lost.
           only parts never sent
    either a sync                        same   The frame no longer waits at the gate. The sync may have
                                                overtaken a packet, so it does not end the frame.

"Shown" means handed to the gate if the sender syncs, so a sync only ever releases whole frames.

What is expected? All of each strip that the sender has sent to. A part that three frames in a row lack is no
longer expected, until it is back. If it has come before and the rest of its strip still does, that takes five
frames and 110 ms, because it may only be lost.

Senders of changes only. A part that is back with no gap in its numbers was left out, not lost. From then on
numbers place nothing, and a frame also ends at a quiet, a sync or a repeated part. If the sender leaves out
only whole strips, a strip that lacks a part is still held. Five seconds with nothing left out undo this.
"""

import math

from bridge.config.inputs import Inputs
from bridge.protocols.common import Protocol
from bridge.sources import boundary
from bridge.sources.boundary import Arrival, Before, arrivals_of
from bridge.sources.events import Flaw, Flawed
from bridge.sources.gate import Gate
from bridge.sources.habits import BURST_S, QUIET_S, Habits, Sends
from bridge.sources.lane import Part
from bridge.sources.picture import ABSENT_FRAMES, STOPPED_FRAMES, Picture
from bridge.sources.stream import Source

TAIL_S = 0.012  # the wait for a bank's last packet. A stall just there looks the same as its loss
LAGS = 4  # packets in a row that are behind their frame: too many for loss or reordering to explain


class Assembler:
    __slots__ = (
        "_arrivals", "_busy", "_due_at", "_frame", "_gap_s", "_guessed", "_habits", "_heard", "_pause_s",
        "_polled_after", "_source", "_synced_at", "_synced_in", "gate", "picture",
    )  # fmt: skip

    def __init__(self, source: Source, settings: Inputs, busy: "dict[Assembler, None]") -> None:
        """It keeps itself in `busy` while it may have a deadline."""
        self._source, self._busy, self._habits = source, busy, Habits()
        self.picture = Picture(self._habits, source.ledger, settings)
        self.gate: Gate | None = None
        self._frame = 1  # the one in assembly
        self._arrivals: list[Part] = []  # its packets
        self._guessed = False  # one of them was placed without a number
        self._pause_s = math.inf  # before the first of them
        self._gap_s = 0.0  # the longest between them, if that is over QUIET_S
        self._synced_at, self._synced_in = -math.inf, 0  # the last sync that found a frame open, and which
        self._heard = -math.inf  # its last packet
        self._polled_after, self._due_at = -math.inf, math.inf  # a deadline, good until another packet comes

    def take(self, part: Part, frames: int, number: int, levels: bytes, now: float) -> None:
        """A packet that is `frames` after its stream's last, or 0 if that is not known."""
        arrivals = self._arrivals
        if frames != 1 or part.frame + 1 != self._frame or (now - self._heard > QUIET_S and arrivals):
            if not self._place(part, frames, number, levels, now):
                return
            arrivals = self._arrivals
        if not arrivals:
            self._pause_s = now - self._heard
            self._busy[self] = None
        if part.more_copies:
            part.copy(levels)
        else:
            part.channels[part.place] = levels[part.slots]
        part.frame, part.number = self._frame, number
        part.at = self._heard = now
        arrivals.append(part)
        picture = self.picture
        picture.arrived |= part.bits
        if picture.arrived == picture.expected:
            if self._guessed or self._gap_s or picture.seen != picture.expected:
                self._filled(now)
            else:
                self._end_whole(now)

    def sync(self, now: float) -> None:
        """Call before the gate hears of it."""
        if not self._arrivals:
            return
        self.poll(now)
        self._synced_at, self._synced_in, self._polled_after = now, self._frame, -math.inf
        picture = self.picture
        # If an earlier frame waits, this may be its sync, come late.
        earlier = any(lane.waiting is not None for lane in picture.lanes)
        if self._arrivals and self._habits.sends and not earlier:
            self._end_at_quiet(now, now)
        elif picture.settings.on_incomplete == "show" or self._source.protocol is Protocol.DDP:
            picture.show_at_sync(now)  # DDP has no universes, so a push is its only word on what a frame has
            if picture.settings.on_incomplete == "show":
                picture.show_whole_lanes(now, None)

    @property
    def deadline(self) -> float:
        """When to call `poll`. Nothing is due before a quiet, so until then nothing is worked out."""
        return self._due_at if self._polled_after == self._heard else self._heard + QUIET_S

    def poll(self, now: float) -> None:
        if now < self.deadline:
            return
        picture, heard, due_at = self.picture, self._heard, math.inf
        if self._arrivals:
            full = picture.arrived == picture.expected
            ends = full or self._habits.sends
            due_at = heard + (QUIET_S if full else self._habits.quiet_s if ends else self._bank_wait_s())
            if now >= due_at:
                due_at = math.inf
                if ends:
                    self._end_at_quiet(heard, now)
                else:
                    self._show_whole_lanes()
        self._due_at = min(due_at, picture.show_overdue(heard, now, self._holding_gate()))
        self._polled_after = heard
        if not self._arrivals and not picture.held:
            self._busy.pop(self, None)

    def remove(self, part: Part) -> None:
        self.picture.forget(part.bits)
        self._habits.order, self._polled_after = [], -math.inf
        if part.frame == self._frame and part in self._arrivals:
            self._arrivals.remove(part)

    def skip(self, now: float) -> None:
        """Packets have been discarded unread, so the frame will not be finished, and none is owed."""
        self.picture.skipped = True
        for lane in self.picture.drop():
            self._source.ledger.suspect_frame(Flawed(lane.mixer.name, Flaw.OVERLOAD), now)
        if self._arrivals:
            self._next_frame([], self._frame + 1)

    # Which frame is a packet in?

    def _place(self, part: Part, frames: int, number: int, levels: bytes, now: float) -> bool:
        """Moves on to the packet's frame. False if it does not join the one in assembly."""
        picture = self.picture
        if self._arrivals or picture.held:
            self.poll(now)
        if frames > 1:
            self._count_torn_frames(part, frames - 1, now)
            picture.note_lost(part.bits)
        if part.frame < 0:
            self._introduce(part, now)
            frames = 0
        elif self._habits.sends or not frames:
            if self._says_nothing_new(part, frames, levels, now):
                return False
            self._watch_returns(part, frames, now)
            frames = 0
        elif self._was_away(part, now) and part.stream.was_surely_not_lost(now):
            self._left_out(self._kind_left_out(part), now)
            frames = 0
        elif part.bits & picture.expected & ~picture.arrived and self._follows_on(part, number, now):
            frames = self._frame - part.frame
        elif part.frame + frames < self._frame:
            if self._is_a_straggler(part, part.frame + frames, now):
                self._copy_only(part, part.frame + frames, levels, now)
                return False
            frames = 0
        if frames and part.frame + frames > self._frame:
            self._end_for(Arrival(part, now, number), part.frame + frames)
        while picture.arrived & part.bits:
            self._end_for(Arrival(part, now, number), self._frame + 1)
        picture.expected |= part.bits
        if self._arrivals and now - self._heard > QUIET_S:
            self._gap_s = max(self._gap_s, now - self._heard)
        self._guessed = self._guessed or not frames
        return True

    def _introduce(self, part: Part, now: float) -> None:
        picture = self.picture
        if picture.seen & part.bits:  # DDP that is cut in another way is an update of just those bytes
            self._left_out(Sends.CHANGED_PARTS, now)
        for lane in part.spans:
            if not picture.seen & lane.bits:
                picture.expected |= lane.bits
        picture.seen |= part.bits

    def _count_torn_frames(self, part: Part, lost: int, now: float) -> None:
        """Packets have turned out lost. If they were not waited for, frames went out without them."""
        picture = self.picture
        if self._habits.sends is not Sends.CHANGED_PARTS:
            lost = 0 if part.bits & picture.expected else max(lost - STOPPED_FRAMES, 1)
        for lane in part.spans:
            if lost and lane.bits & picture.expected & ~part.bits:
                self._source.ledger.suspect_frame(Flawed(lane.mixer.name, Flaw.PARTIAL, lost), now)

    def _says_nothing_new(self, part: Part, frames: int, levels: bytes, now: float) -> bool:
        """With no numbers: a double of the last packet, or a keep-alive of an idle universe."""
        picture = self.picture
        if frames or part.bits == picture.expected or not part.stream.repeats(levels):
            return False
        if part.bits & picture.expected:
            return (self._arrivals or self._habits.order)[-1:] == [part] and now - part.at < BURST_S
        again, part.kept_alive_in = self._frame - part.kept_alive_in <= ABSENT_FRAMES, self._frame
        return not again

    def _watch_returns(self, part: Part, frames: int, now: float) -> None:
        """For a packet that its number does not place: was the part left out of the frames that it missed?"""
        picture, missed = self.picture, self._frame - part.frame - 1
        if missed < 1 or (frames and missed < frames):
            return
        if part.stream.sequence.step and not frames:  # a restart, or a loss that may be this part's
            return
        if not frames and not self._was_away(part, now):
            return
        if frames or not part.bits & picture.expected or part.lags(missed, self._frame)[0] > LAGS:
            self._left_out(self._kind_left_out(part), now)

    def _was_away(self, part: Part, now: float) -> bool:
        """Whether it has missed a frame, and not only a piece of one that a wrong guess cut in two."""
        return part.frame + 1 < self._frame and now - part.at > 1.5 * self._habits.period_s(part)

    def _is_a_straggler(self, part: Part, frame: int, now: float) -> bool:
        """For a packet of an older frame. False if it is rather that the part's count has fallen behind."""
        picture, behind = self.picture, self._frame - frame
        if behind > 1 and not part.bits & picture.expected and self._was_away(part, now):
            self._left_out(self._kind_left_out(part), now)
            return False
        lags, grown = part.lags(behind, frame)
        if lags < LAGS:
            return True
        if self._may_leave_out(now) and (grown > 1 or self._habits.slips_again(part, now)):
            self._left_out(self._kind_left_out(part), now)
        return False

    def _follows_on(self, part: Part, number: int, now: float, start: int = 0) -> bool:
        """Whether its number ties it to the arrivals from `start` on, which outweighs its count."""
        if not self._arrivals or now - self._heard >= BURST_S:
            return False
        last, counter = self._arrivals[-1], self._source.counter
        if counter.shared:
            return number == counter.plus(last.number, 1) and part.stream.slot > last.stream.slot
        return number == last.number == self._arrivals[start].number

    def _may_leave_out(self, now: float) -> bool:
        """A shared counter that moves equally far in every frame says that nothing is."""
        counter = self._source.counter
        return not counter.shared or now < counter.uneven_until

    def _kind_left_out(self, part: Part) -> Sends:
        picture = self.picture
        idle = not part.bits & picture.expected and any(lane.bits & picture.expected for lane in part.spans)
        return Sends.CHANGED_PARTS if idle or part.bits & picture.split else Sends.CHANGED_STRIPS

    def _left_out(self, sends: Sends, now: float) -> None:
        if sends > self._habits.sends:
            self.picture.excuse()
            self.picture.expected |= self.picture.seen
            self._habits.note_left_out(sends, now)
            if self._arrivals and now - self._heard > self._habits.quiet_s:
                self._end_at_quiet(self._heard, now)
        self._habits.note_left_out(sends, now)

    def _copy_only(self, part: Part, frame: int, levels: bytes, now: float) -> None:
        part.copy(levels)
        part.frame = frame
        self.picture.note_straggler(part.bits, now)
        self._busy[self], self._polled_after = None, -math.inf

    # When is a frame over?

    def _filled(self, now: float) -> None:
        """The frame has one packet of every expected part, but may be in doubt."""
        picture, arrivals, start = self.picture, self._arrivals, 0
        if (
            picture.seen != picture.expected
            and arrivals[-1].stream.sequence.step
            and picture.has_idle_parts()
        ):
            return
        if self._guessed and len(arrivals) > 1:
            before = Before(self._pause_s, not picture.lacked, self._holding_gate() is not None)
            guess = boundary.in_a_full_set(arrivals_of(arrivals), before, self._habits)
            if guess is None or (guess and self._habits.sends):
                return
            start = guess
        elif self._gap_s and 2 * self._gap_s > self._pause_s and self._is_in_doubt():
            return
        if not start:
            self._end_whole(now)
            return
        if self._habits.doubted():
            self._habits.forget_order_and_pauses()
        self._end_incomplete(start, self._frame + 1, now)

    def _is_in_doubt(self) -> bool:
        """A numbered frame with a long pause in it has stalled, or one part's count has slipped."""
        arrivals, order = arrivals_of(self._arrivals), self._habits.order
        if not boundary.by_pause(arrivals, self._pause_s, self._habits) or boundary.ascend(arrivals):
            return False
        starts_as_usual = bool(order) and arrivals[0].part is order[0]
        return self._habits.stalled() or not (starts_as_usual and boundary.numbered_alike(arrivals))

    def _end_whole(self, at: float) -> None:
        picture, habits = self.picture, self._habits
        picture.show_all(at, self.gate and self._holding_gate())
        if self._guessed or self._gap_s or not habits.are_settled or self._arrivals != habits.order:
            habits.note_whole(self._arrivals, self._pause_s, self._gap_s, at)
            habits.note_came(picture.seen, picture.seen, at)
        self._next_frame([], self._frame + 1)
        if not picture.held:
            self._busy.pop(self, None)

    def _end_at_quiet(self, at: float, now: float) -> None:
        if self.picture.arrived == self.picture.expected:
            self._end_whole(at)
        else:
            came = self.picture.arrived
            self.picture.end(at, now, self._holding_gate())
            self._habits.note_came(came, self.picture.seen, at)
            self._next_frame([], self._frame + 1)

    def _end_for(self, newcomer: Arrival, frame: int) -> None:
        """A packet of a later frame has come."""
        picture, parts, now = self.picture, self._arrivals, newcomer.at
        if picture.skipped and (unread := frame - self._frame - bool(parts)):
            for lane in picture.lanes:
                self._source.ledger.suspect_frame(Flawed(lane.mixer.name, Flaw.OVERLOAD, unread), now)
        if not parts or (self._habits.sends and now - parts[0].at < BURST_S):
            # Changes that come bunched cannot be told apart. The next end will show them all.
            picture.note_straggler(picture.arrived, now)
            picture.arrived = 0
            self._next_frame([], frame)
            return
        if self._habits.sends:
            self._end_at_quiet(self._heard, now)
        elif self._guessed:
            start = boundary.before_a_repeat([*arrivals_of(parts), newcomer], self._habits)
            self._end_incomplete(start, frame, now)
        else:
            start = (
                boundary.by_pause([*arrivals_of(parts), newcomer], 0.0, self._habits) if self._gap_s else 0
            )
            if 0 < start < len(parts) and self._follows_on(newcomer.part, newcomer.number, now, start):
                self._end_incomplete(start, frame, now)
            else:
                self._end_numbered(start or len(parts), frame, now)

    def _end_numbered(self, start: int, frame: int, now: float) -> None:
        """The packets from `start` on came after a pause, with those of the next frame."""
        if start == len(self._arrivals):
            self._habits.doubts = 0
        elif self._habits.doubted() and self.picture.arrived == self.picture.expected:
            slipped, self._habits.doubts = self._arrivals[start], 0
            self._end_incomplete(start, frame, now)
            if self._may_leave_out(now) and self._habits.slips_again(slipped, now):
                self._left_out(self._kind_left_out(slipped), now)
            return
        self.picture.end(self._heard, now, self._holding_gate(), doubtful=_bits(self._arrivals[start:]))
        self._next_frame([], frame)

    def _end_incomplete(self, start: int, frame: int, now: float) -> None:
        """The packets from `start` on turn out to belong to `frame`."""
        last, later = self._arrivals[start - 1], self._arrivals[start:]
        self.picture.end(last.at, now, self._holding_gate(), later=_bits(later))
        self._next_frame(later, frame)
        for part in later:
            part.frame = frame
        if later:
            self._pause_s, self._guessed = later[0].at - last.at, True

    def _next_frame(self, arrivals: list[Part], frame: int) -> None:
        self._arrivals, self._frame = arrivals, frame
        self._guessed, self._gap_s = False, 0.0

    def _show_whole_lanes(self) -> None:
        """Of a frame that stays open. A guessed one may have begun in the frame before."""
        start = 0
        if self._guessed:
            start = boundary.by_pause(arrivals_of(self._arrivals), self._pause_s, self._habits)
        self.picture.show_whole_lanes(self._heard, self._holding_gate(), _bits(self._arrivals[:start]))

    def _bank_wait_s(self) -> float:
        """How long a quiet must be for the strips that are whole to go without the others."""
        picture, order = self.picture, self._habits.order
        if len(picture.lanes) == 1 or not picture.has_whole_lanes():
            return math.inf
        if not order or order[-1].frame == self._frame or _bits(order) != picture.expected:
            return self._habits.quiet_s
        if order[-2].frame == self._frame or self._synced_in == self._frame:
            return max(TAIL_S, self._habits.quiet_s)
        return math.inf

    def _holding_gate(self) -> Gate | None:
        """The gate, if this frame has to wait there."""
        gate = self.gate
        if not gate or self._heard >= gate.hold_until:
            return None
        opened_at = self._arrivals[0].at if self._arrivals else self._heard
        if self._synced_in == self._frame or self._synced_at > opened_at:
            return None
        # A sync that found the other strips' frames, and none of this bank's, has overtaken all of it.
        overtaken = (
            opened_at - gate.released_at < QUIET_S and opened_at - self._pause_s < gate.released_before_at
        )
        return None if overtaken and not self._habits.sends else gate


def _bits(parts: list[Part]) -> int:
    bits = 0
    for part in parts:
        bits |= part.bits
    return bits
