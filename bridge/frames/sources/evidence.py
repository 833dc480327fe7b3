"""What a sender's frames for one strip have been like, and so whether a missing part was lost or left out.

assembly.py has the theory and its terms. This module applies four rules:

1. A sender is *streaming* after three whole frames, each sent in one go, and until it falls silent. A new
   sender is trusted after one.
2. A sender that leaves parts out, with no loss to explain it, sends changes only. For 5 s it is not taken to
   be streaming.
3. A part that is missing from frame after frame is *excused*: it is not waited for until it comes back.
4. While a sender keeps a steady beat, a part has missed a frame only if the clock says so too. This is for
   stupidArtnet, which has no numbers: its late or doubled packet begins a frame of its own, and the other
   parts were not left out of that frame.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from operator import and_, or_

from bridge.frames.sources.feed import FramePart
from bridge.frames.sources.limits import LEEWAY, LONG_AWAY, MEMORY_S, QUIET_S, REGULAR, SILENCE_S, is_about
from bridge.frames.sources.stream import Source

DRIFT_S = 0.001  # the change of spacing, from one frame to the next, that counts as drift
ON_BEAT_S = 1.0  # a sender keeps its beat for this long after a whole frame came on time, in one burst


@dataclass(slots=True)
class OpenFrame:
    """The frame that is being assembled. Sets of parts are bit masks: see `PatchTarget`."""

    number: int  # the frame's number, by the count of its first packet's stream
    sequence: int  # that packet's sequence number
    opened_at: float
    pause_s: float  # the silence before that packet
    earlier: int = 0  # the parts that came just before it, in the same burst, and may be of the same frame
    got: int = 0  # the parts that have been placed in it
    gap_s: float = 0.0  # the longest gap between its packets
    is_in_order: bool = True
    is_alike: bool = True  # any packets that were out of order had the first one's sequence number
    is_even: bool = True  # the numbers of all its parts have moved equally far
    is_sure: bool = True  # two witnesses placed each packet in it

    @property
    def came(self) -> int:
        """Return a bit mask of the universes (or DDP ranges) that have arrived for this frame.

        It includes those from earlier in the same burst of packets, if none came twice.
        """
        return self.got if self.got & self.earlier else self.got | self.earlier


class Evidence:
    __slots__ = (
        "_beat_s", "_gaps_s", "_is_new", "_is_streaming", "_lacked", "_on_beat_at", "_parts", "_source",
        "_whole_frames", "away", "excused", "is_settled", "quiet_s",
    )  # fmt: skip

    def __init__(self, source: Source, parts: list[FramePart], is_new: bool) -> None:
        self._source = source
        self._parts = parts
        self._is_new = is_new
        self._on_beat_at = -math.inf
        self.quiet_s = QUIET_S  # a longer wait for a packet is a pause
        self.excused = self.away = 0  # the parts that are not waited for, and the parts that are long gone
        self._whole_frames = 0
        self._is_streaming = False
        self.is_settled = False  # another plain whole frame would change nothing
        self._gaps_s: list[float] = []  # the longest gap in each of the last three whole frames
        self._beat_s = 0.0  # the pause before the last whole frame, if that had new levels
        self._lacked = deque(
            [0] * 2 * LONG_AWAY, maxlen=2 * LONG_AWAY
        )  # each frame's missing parts, newest first

    @property
    def is_regular(self) -> bool:
        """True if enough whole frames have come to show that the sender usually sends them."""
        return self._whole_frames >= REGULAR

    def is_streaming(self, now: float) -> bool:
        """True if the sender is sending whole frames one after another, so a missing packet means a loss."""
        return self._is_streaming and not self._source.sends_changes(now)

    def has_just_missed(self, part: int) -> bool:
        """True if this universe (a bit mask) was missing from the last frame, but not from the one before."""
        return bool(part & self._lacked[0] & ~self._lacked[1])

    def note_whole(self, frame: OpenFrame, is_all: bool, is_news: bool, wait_s: float, now: float) -> None:
        """Record a complete frame, and update the sender's timing and whether it sends such frames steadily.

        `is_all` says that the frame covers the whole strip, and `is_news` that it is not just a keep-alive.
        `wait_s` is the widest spacing of packets that may be learnt.
        """
        # For speed, a settled sender's plain frames are not recorded.
        if self.is_settled and frame.is_in_order and not frame.gap_s and frame.pause_s <= SILENCE_S:
            return
        self._lacked.appendleft(0)
        self.excused = self.away = 0
        is_one_burst = frame.is_in_order and frame.gap_s < QUIET_S and not frame.earlier
        if is_one_burst and is_about(frame.pause_s, self._parts[0].stream.period_s):
            self._on_beat_at = now
        spaced_s, is_drifting = self._note_spacing(frame, wait_s)
        if frame.is_alike:
            is_one_go = frame.gap_s < max(spaced_s, min(frame.pause_s / 2, wait_s))
        else:  # it may be the tail of one frame and the head of the next
            is_one_go = frame.gap_s < QUIET_S <= frame.pause_s
        # A new sender is trusted at once, so that joining a running show tears nothing.
        if self._is_new and is_all and frame.gap_s <= wait_s:
            self._whole_frames = REGULAR
            self._is_new = False
        elif is_drifting and not frame.sequence:
            # stupidArtnet has a timer for each universe, and no numbers to show that the slower is left out.
            self.doubt(REGULAR)
        elif not is_one_go:
            self.doubt(1)
        elif frame.pause_s <= SILENCE_S or (is_news and is_about(frame.pause_s, self._beat_s)):
            # A slow sender, such as DDP at 1 fps, counts if it keeps its beat and its levels change.
            self._whole_frames = min(self._whole_frames + 1, 2 * REGULAR)
        self._is_streaming = self.is_regular
        self._beat_s = frame.pause_s if is_news else 0.0
        self.quiet_s = spaced_s if self.is_streaming(now) else QUIET_S
        is_plain = not any(self._lacked) and not any(self._gaps_s) and frame.pause_s <= SILENCE_S
        self.is_settled = is_plain and self._whole_frames == 2 * REGULAR

    def note_lacking(self, came: int, lacked: int, now: float) -> None:
        """Record a frame that ended without the universes in the mask `lacked`, and update which to wait for.

        While the network is losing packets, it takes more frames to believe that a universe has stopped.
        """
        if self.is_settled and self._on_beat_at > -math.inf:
            self._on_beat_at = now  # `note_whole` passes over a settled sender's frames
        if now - self._on_beat_at < ON_BEAT_S:
            since = now - 1.5 * min(part.stream.period_s for part in self._parts)
            lacked &= reduce(or_, [part.bits for part in self._parts if part.stream.heard < since], 0)
        # Mostly empty frames come from buttons, as with pyartnet. Their keep-alives are not a stream.
        if not self._is_streaming and lacked.bit_count() >= came.bit_count():
            self.doubt(2 * REGULAR)
        self.is_settled = False
        self._lacked.appendleft(lacked)
        self.away = reduce(and_, islice(self._lacked, LONG_AWAY))
        is_losing = now - self._source.numbering.losses.suspected_at < MEMORY_S
        self.excused = self.away if is_losing else lacked & self._lacked[1]

    def note_return(self, part: int, was_lost: bool, now: float) -> None:
        """Judge, when a universe that the last frame lacked returns, whether it was lost or left out.

        A sender that leaves universes out is noted as sending only changes. With no sign of loss, the
        universe must have missed several recent frames. The fewer the strip has, the fewer frames it takes to
        rule out chance.
        """
        if not part & self._lacked[0]:
            return
        if was_lost:  # so that frame was sent whole
            self._whole_frames = max(self._whole_frames, REGULAR)
            self._is_streaming = self._is_streaming or self._is_new
        elif sum(1 for lacked in self._lacked if part & lacked) >= min(LONG_AWAY, len(self._parts) + REGULAR):
            # The part was left out, as an idle grandMA3's and pyartnet's unchanged universes are.
            may_be_loss = self._source.numbering.lost_some_since(now - SILENCE_S)
            if not may_be_loss:
                self._source.note_left_out(LONG_AWAY, now)

    def note_silence(self, seconds: float) -> None:
        """Stop expecting whole frames from a sender after a silence, unless that is its usual frame gap."""
        # Senders at 1 or 5 fps pause for this long before every frame.
        if not is_about(seconds, self._beat_s):
            self._is_streaming = False

    def doubt(self, frames: int) -> None:
        """Take `frames` off the sender's tally of whole frames. With too few left, stop expecting them."""
        self._whole_frames = max(self._whole_frames - frames, 0)
        self.is_settled = False
        if not self.is_regular:
            self._is_streaming = False
            self.quiet_s = QUIET_S

    def _note_spacing(self, frame: OpenFrame, wait_s: float) -> tuple[float, bool]:
        """Record the longest gap between a frame's packets.

        Return how long a silence ends this sender's burst of packets, and whether its universes are drifting
        apart in time, as they do when each has its own timer.
        """
        if not self._gaps_s:
            self._gaps_s = [frame.gap_s] * 3
        if max(frame.gap_s, frame.pause_s) >= QUIET_S:  # a frame in a Wi-Fi bunch says nothing of spacing
            self._gaps_s = [*self._gaps_s[1:], frame.gap_s if frame.is_alike else 0.0]
        first, middle, last = self._gaps_s
        is_drifting = first + DRIFT_S < middle < last - DRIFT_S or first - DRIFT_S > middle > last + DRIFT_S
        usual_s = sorted(self._gaps_s)[1]
        return QUIET_S + (LEEWAY * usual_s if usual_s <= wait_s else 0), is_drifting
