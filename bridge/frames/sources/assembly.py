"""Assembles one source's packets into one strip's frames.

The problem
-----------
A long strip's frame comes in several packets. Each carries one *part*: a universe, or a range of DDP bytes.
Showing parts of two frames together *tears* the picture, but few senders mark where a frame ends. And a part
that does not come may have been lost, or left out because it did not change. So there are two questions:
which frame is a packet in, and when is a frame shown?

One frame is *open* at a time. Every packet's levels are copied into one buffer, so these rules only choose
the moments at which that buffer is shown. A sender is *streaming* while it sends whole frames one after
another (see evidence.py). A *pause* is 3 ms with no packet, or more if a streaming sender spaces its packets
out. Each part counts frames by its sequence numbers (see numbering.py).

Which frame is a packet in? (`_joins`)
--------------------------------------
A packet joins the open frame or begins the next. The first rule that applies decides.

1. If the frame already has this part, the packet begins the next frame.
2. It also does if the sender is streaming and the packet is *ahead*: its part's count is past the open frame,
   after a gap in its numbers or after a pause. With no usable number, it is ahead if it follows a pause about
   as long as the one before the open frame.
3. It joins if two of three *witnesses* agree. No one of them is reliable: Wi-Fi bunches packets, QLC+
   shuffles its universes, and stupidArtnet has no numbers.
   - Time: it came with no pause.
   - Order: the frame's parts have come in order so far, and this one is further along the strip.
   - Number: it has the same sequence number as the frame's first packet, from a sender whose numbers move and
     that does not send only changes. Or the sender is streaming, and the part's count is at this frame.
4. With fewer witnesses it joins in these cases, but the frame is then not *sure*:
   a. It has the same number, as above. WLED's Art-Net and LedFx's DDP number frames and not packets.
   b. It is in order, and the frame began after 3 ms or more of silence. This is for a sender that spreads its
      packets over the frame, until the spacing has been learnt.
   c. The previous frame was whole and sure, and the packet is in order, or came after a pause with its part's
      count at this frame. This is for any steady sender whose packet the network delayed. It cannot apply in
      two frames running, so a wrong guess cannot confirm itself.
   Cases b and c do not apply to a frame that began in mid-burst (see below).
5. Otherwise the packet begins the next frame.

Two things soften "begins the next frame". A packet that the previous frame lacked, and that comes late, joins
no frame (`_is_a_straggler`). And if a burst is only out of order, as QLC+'s are, the new frame begins in
mid-burst and remembers the `earlier` parts. If each part has come once by the next pause, they are one frame.

When is a frame shown?
----------------------
- A sure frame that has every part is shown at once. One that is not sure is shown at the next pause, or when
  the next frame begins if it came in order from a streaming sender.
- A frame that lacks a part is withheld if its sender is streaming, because the part was probably lost.
  Otherwise it is shown at the next pause or push, so that a button or a sender of changes is not delayed.
- Levels that have waited 110 ms are shown as they are.

"Shown" means passed to release.py, which may still wait for a sync or for other strips. The senders that the
comments name are modelled in tests/referee/senders.py. Run `make referee` before and after changing a rule.
"""

import math
from functools import reduce
from operator import or_

from bridge.config.inputs import Inputs
from bridge.frames.sources.events import Event, Flaw, FlawedFrames
from bridge.frames.sources.evidence import Evidence, OpenFrame
from bridge.frames.sources.feed import Feed, FramePart
from bridge.frames.sources.limits import HOLD_S, QUIET_S, REGULAR, SILENCE_S, is_about
from bridge.frames.sources.patchmap import PatchTarget
from bridge.frames.sources.release import Bank, FinishedFrame, SyncState


class Assembler:
    """Assembles one source's packets into one strip's frames."""

    __slots__ = (
        "_busy", "_events", "_evidence", "_frame", "_heard", "_is_new", "_is_overloaded", "_lined_up_at",
        "_patched", "_sent", "_source", "_unshown_since", "_was_sure", "_went_without", "_withheld", "bank",
        "feed", "mixer", "parts", "settings", "sync",
    )  # fmt: skip

    def __init__(
        self,
        target: PatchTarget,
        feed: Feed,
        bank: Bank,
        settings: Inputs,
        events: list[Event],
        busy: "dict[Assembler, None]",
    ) -> None:
        """Set up the assembly of one sender's packets for one strip (`feed`) into frames.

        Finished frames go to `bank`, which releases strips together. The assembler reports partial and
        dropped frames in `events`, and lists itself in `busy` while it has unshown levels.
        """
        self.mixer = target.mixer
        self.feed = feed
        self.bank = bank
        self.settings = settings
        self._source = feed.source
        self._events = events
        self._busy = busy
        self._is_new = not target.mixer.has_had(feed.source)  # until its first frame is shown
        self.parts: list[FramePart] = []
        self._evidence = Evidence(feed.source, self.parts, self._is_new)
        self.sync: SyncState | None = None
        # Bit masks of all the strip's parts, and of the parts that this source sends.
        self._patched = target.patched
        self._sent = 0
        self._frame = OpenFrame(0, -1, -math.inf, math.inf)  # a frame with no parts is closed
        self._heard = -math.inf
        self._unshown_since = math.inf
        self._was_sure = False  # the frame before was whole, and sure
        self._lined_up_at = -math.inf  # when the parts' counts of frames last agreed
        self._withheld = 0  # the frames withheld since the last one that was shown
        self._went_without = 0  # the parts that the shown frame lacked, with no sign that they were lost
        self._is_overloaded = False  # packets have been discarded unread since the last whole frame

    def add(self, part: FramePart) -> None:
        if part.bits & self._sent:  # a DDP packet that overlaps others is an update of just those bytes
            self._evidence.doubt(2 * REGULAR)
        part.frame = self._frame.number - bool(self._frame.got)
        self.parts.append(part)
        self._was_sure = False
        self._sent |= part.bits

    def remove(self, part: FramePart) -> None:
        self.parts.remove(part)
        self._sent = reduce(or_, [each.bits for each in self.parts], 0)
        self._frame.got &= self._sent
        self._frame.earlier = 0

    def take(self, part: FramePart, steps: int, levels: bytes, now: float) -> None:
        """Copy a packet's levels into the frame that they belong to, and show the frame if it is now whole.

        `steps` is how many packets on this one is from the last for its universe, or 0 if that is not known.
        """
        frame = self._frame
        is_onward = 0 < frame.got < part.first_bit and frame.is_in_order
        is_due = part.frame + (steps or 1) == frame.number and (steps <= 1 or self._is_overloaded)
        # The usual case, in which `_joins` would agree, is decided here for speed.
        if is_onward and is_due and now - self._heard < QUIET_S:
            part.frame = frame.number
            frame.got |= part.bits
        else:
            frame = self._place(part, steps, now)
        channels = self.feed.view
        channels[part.place] = levels[part.slots]
        for place, slots in part.more_copies:
            channels[place] = levels[slots]
        self._heard = now
        if now < self._unshown_since:
            self._unshown_since = now
            self._busy[self] = None
        if frame.got != self._sent or not frame.is_sure:
            return
        if frame.got == self._patched or self._evidence.is_regular:  # otherwise a new part may still come
            self._end_whole()

    def on_sync(self, is_push: bool, rides: bool, now: float) -> None:
        """Handle a sync packet or DDP push: show the frame being assembled if no more packets are expected.

        A sync may have overtaken a packet, so by itself it ends no frame. `rides` is True for a push that is
        a flag on a packet of levels. Call this before `Bank.on_sync`.
        """
        self.poll(now)
        # A new sender's first frame may have been joined halfway, as xLights' DDP can be over Wi-Fi.
        if self not in self._busy or (self._is_new and (not is_push or self._may_be_a_tail())):
            return
        if rides and self._left_out_the_rest(now):
            self._evidence.doubt(2)
            self._withheld = 0
            self._show(is_partial=False)
            self._line_up()
            self._frame.got = 0
        elif self._lacks(self._evidence.excused):
            if self.settings.on_incomplete == "show":
                self.flush()
        # An ArtSync ends a frame only for a sender of changes, such as Falcon Player, because stupidArtnet
        # sends one after every packet.
        elif not self._evidence.is_streaming(now) and (is_push or self._source.sends_changes(now)):
            self.flush()

    @property
    def deadline(self) -> float:
        """Return when `poll` will stop waiting for packets and show the frame. Valid only while one waits."""
        if self._frame.came == self._patched or not (self._is_new or self._lacks(self._evidence.excused)):
            return self._heard + self._evidence.quiet_s
        if self._may_be_a_tail() or (self.settings.on_incomplete == "hold" and not self._is_new):
            return max(self._unshown_since + self._hold_s, self._heard + QUIET_S)
        return self._heard + self._wait_s

    def poll(self, now: float) -> None:
        if self in self._busy and now >= self.deadline:
            self.flush()

    def flush(self) -> None:
        """Show the levels received so far. An incomplete frame can still take its remaining packets."""
        frame = self._frame
        if frame.came == (self._patched if self._is_new else self._sent) and frame.got:
            if frame.got != frame.came:
                frame.got = frame.came
                frame.is_alike = False
                frame.is_even = False
                frame.is_sure = False
            self._end_whole()
        elif self in self._busy:
            self._show(is_partial=self._is_new or self._lacks(self._evidence.away))

    def skip(self) -> None:
        """Abandon the frame being assembled, as packets were discarded unread. Count it as an overload."""
        self._count(Flaw.OVERLOAD, self._withheld + (self in self._busy))
        self._frame.got = 0
        self._withheld = 0
        self._unshown_since = math.inf
        self._is_overloaded = True
        self._busy.pop(self, None)

    @property
    def is_steady(self) -> bool:
        """True if the sender is so regular that its next frames may bypass the rules of frame assembly.

        Another frame like the last would be shown at its last packet, and change nothing known of the sender.
        """
        frame = self._frame
        evidence = self._evidence
        return (
            self._was_sure
            and evidence.is_settled
            and evidence.is_streaming(self._heard)
            and frame.is_in_order
            and frame.is_even
            and not (frame.got or self._is_overloaded or self._withheld or self._went_without)
            and self.mixer.is_steady
        )

    def pass_over(self, channels: bytes) -> None:
        """Catch up after the receiver's fast path has shown frames by itself. `channels` is the last one."""
        self.feed.view[:] = channels
        self._heard = self._lined_up_at = self.feed.heard

    # Which frame is a packet in?

    def _place(self, part: FramePart, steps: int, now: float) -> OpenFrame:
        """Assign a packet to the frame being assembled or to a new one, and return the frame now current."""
        self.poll(now)
        pause_s = now - self._heard
        if pause_s > SILENCE_S and pause_s > self._wait_s and not self._is_overloaded:
            self._evidence.note_silence(pause_s)
        # The last frame was shown without this part, and the gap now proves that it was lost.
        if steps > 1 and part.bits & self._went_without:
            self._went_without = 0
            self._count(Flaw.PARTIAL, steps - 1)
        part.frame += steps
        if steps == 1 and self._frame.got and self._is_a_straggler(part, now):
            return self._frame
        if not (self._frame.got and self._joins(part, steps, now)):
            self._open_the_next(part, steps, now)
        frame = self._frame
        if not self._is_overloaded:
            self._evidence.note_return(part.bits, steps > 1, now)
        if steps != 1:
            self._lined_up_at = -math.inf
        if not steps:
            part.frame = frame.number
        frame.is_even = frame.is_even and part.frame == frame.number
        frame.got |= part.bits
        return frame

    def _is_a_straggler(self, part: FramePart, now: float) -> bool:
        """True if this packet belongs to the previous frame and came late.

        It then does not count towards the frame being assembled. If the sender in fact left its universe out
        of the previous frame, that universe's next packet shows it.
        """
        frame = self._frame
        is_behind = part.frame + 1 == frame.number and self._evidence.has_just_missed(part.bits & ~frame.came)
        return is_behind and self._evidence.is_streaming(now)

    def _joins(self, part: FramePart, steps: int, now: float) -> bool:
        """Return True if the packet belongs to the frame being assembled, and if so update that frame.

        The module's docstring gives the rules, under the same numbers.
        """
        frame = self._frame
        stream = part.stream
        is_streaming = self._evidence.is_streaming(now)
        is_prompt = now - self._heard < self._evidence.quiet_s
        is_ahead = part.frame > frame.number and (steps > 1 or (steps == 1 and not is_prompt))
        if not steps and not is_prompt:  # no usable number, as from stupidArtnet, so the clock decides
            is_ahead = is_about(now - self._heard, frame.pause_s)
        if frame.got & part.bits or (is_ahead and is_streaming):  # rules 1 and 2
            return False
        is_onward = frame.is_in_order and part.bits > frame.got
        fits = steps > 0 and part.frame == frame.number
        is_counting = stream.number != 0 and stream.step != 0 and not self._source.sends_changes(now)
        is_alike = is_counting and stream.number == frame.sequence
        witnesses = [is_prompt, is_onward, is_alike or (fits and is_streaming)]  # rule 3
        if witnesses.count(True) < 2:  # rule 4
            # `earlier` is for stupidArtnet with a timer for each universe, which has no common frame.
            may_doubt = not frame.earlier and (self._was_sure or (is_onward and frame.pause_s >= QUIET_S))
            is_late = fits and not is_prompt
            if not (is_alike or (may_doubt and (is_onward or is_late))):
                return False  # rule 5
            frame.is_sure = False
        frame.gap_s = max(frame.gap_s, now - self._heard)
        frame.is_in_order = is_onward
        frame.is_alike = frame.is_alike and (is_onward or is_alike)
        return True

    def _open_the_next(self, part: FramePart, steps: int, now: float) -> None:
        """End the frame being assembled, and begin a new one for this packet.

        A burst of packets that is only out of order may still be one frame. In that case the old frame is not
        ended, and the new one remembers the old one's packets as `earlier`.
        """
        last = self._frame
        pause_s = now - self._heard
        number = part.frame if steps else last.number + 1
        if last.got:
            is_one_burst = max(last.gap_s, pause_s) < QUIET_S <= last.pause_s and not last.got & last.earlier
            if is_one_burst and not last.came & part.bits:
                self._frame = OpenFrame(number, part.stream.number, last.opened_at, last.pause_s, last.came)
                return
            self._end(now)
        if self._is_overloaded:
            self._count(Flaw.OVERLOAD, number - last.number - 1)
        self._frame = OpenFrame(number, part.stream.number, now, pause_s)

    # What becomes of a frame?

    @property
    def _wait_s(self) -> float:
        return self.settings.frame_wait_ms / 1000

    @property
    def _hold_s(self) -> float:
        return max(HOLD_S, self._wait_s)

    def _lacks(self, but_for: int) -> bool:
        """True if the sender sends whole frames, yet this one lacks a packet not in the mask `but_for`."""
        return bool(self._sent & ~self._frame.came & ~but_for) and self._evidence.is_streaming(self._heard)

    def _may_be_a_tail(self) -> bool:
        """True if a new sender's first frame lacks its first packet, so reception probably began midway."""
        return self._is_new and self._frame.pause_s == math.inf and not self._frame.came & 1

    def _left_out_the_rest(self, now: float) -> bool:
        """True if a DDP push shows that a frame's missing packets were left out on purpose, and not lost.

        Falcon Player leaves out unchanged data. The push must be further along the strip than the missing
        packets, or on a packet for another strip, and the sender's sequence numbers must have no gap.
        """
        missing = self._sent & ~self._frame.got
        is_past = missing < self._frame.got or self._heard < now
        return bool(missing) and is_past and self._source.numbering.lost_none_since(self._frame.opened_at)

    def _end(self, now: float) -> None:
        """Show or withhold the frame being assembled, as the next has begun before it was found complete."""
        frame = self._frame
        waited_s = now - self._unshown_since
        is_streaming = self._evidence.is_streaming(now)
        # A frame that is in order but not sure comes from a paced sender, or from stupidArtnet over Wi-Fi.
        is_one_frame = frame.is_sure or (frame.is_in_order and is_streaming)
        if frame.got == self._sent and is_one_frame and frame.pause_s < math.inf:
            self._end_whole()
            return
        is_doubtful = frame.came == self._sent and is_streaming
        if not (self._is_new or is_doubtful or self._lacks(self._evidence.excused)):
            if waited_s >= QUIET_S:  # changes that Wi-Fi delivers in one bunch cannot be told apart
                self._show(is_partial=self._lacks(self._evidence.away))
        elif waited_s >= self._hold_s:
            self._show(is_partial=True)
        elif self in self._busy and not self._is_new:
            if self.settings.on_incomplete == "show":
                self._show(is_partial=True)
            else:
                self._withheld += 1
        self._evidence.note_lacking(frame.came, self._sent & ~frame.came, now)
        self._was_sure = False

    def _end_whole(self) -> None:
        """Show and close a frame that has all its packets, and learn the sender's timing from it."""
        frame = self._frame
        heard = self._heard
        # A repeat after a silence is a keep-alive, as pyartnet sends. Testing the pause first saves a copy.
        is_news = frame.pause_s <= SILENCE_S or self.feed.frame != self.feed.view.tobytes()
        if self in self._busy:
            self._show(is_partial=False)
        self._evidence.note_whole(frame, frame.got == self._patched, is_news, self._wait_s, heard)
        lined_up_at = self._lined_up_at
        self._lined_up_at = heard
        # Counts that moved unequally with no loss show a sender of changes, such as xLights' sACN.
        if not frame.is_even:
            if self._source.numbering.losses.suspected_at < lined_up_at:  # so the sender left a part out
                counts = [part.frame for part in self.parts]
                self._source.note_left_out(max(counts) - min(counts), heard)
                self._lined_up_at = -math.inf  # if it was only late, the next frame is uneven too
            self._line_up()
        frame.got = 0
        self._was_sure = frame.is_sure
        self._is_overloaded = False

    def _line_up(self) -> None:
        """Set the frame counters of all the strip's universes to the number of the frame being assembled."""
        for part in self.parts:
            part.frame = self._frame.number

    def _show(self, is_partial: bool) -> None:
        """Pass on the assembled levels as a finished frame, and count incomplete ones dropped before it."""
        frame = self._frame
        heard = self._heard
        missing = self._sent & ~frame.came
        if self._withheld and not (missing & self._evidence.excused or self._source.sends_changes(heard)):
            self._count(Flaw.OVERLOAD if self._is_overloaded else Flaw.INCOMPLETE, self._withheld)
        self._went_without = 0 if is_partial else missing
        began_at = max(frame.opened_at, self._unshown_since)
        is_streamed = self._evidence.is_streaming(heard)
        self._unshown_since = math.inf
        self._withheld = 0
        self._is_new = False
        del self._busy[self]
        channels = self.feed.view.tobytes()
        self.bank.put(self.feed, FinishedFrame(channels, began_at, heard, is_partial, is_streamed, self.sync))

    def _count(self, flaw: Flaw, frames: int) -> None:
        if frames > 0:
            self._events.append(FlawedFrames(self.mixer.name, flaw, frames))
