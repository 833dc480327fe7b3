"""Plays one sequence: says which frame is due, and cuts each strip's channels out of it."""

import itertools
import logging
import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from operator import itemgetter

from bridge.frames.playing.prefetch import Prefetch, Shortage
from bridge.messages import Song
from bridge.plan.frame_plan import FramePlan
from bridge.plan.sequence_spans import SequenceSpan, within
from bridge.sequences.header import Header

log = logging.getLogger(__name__)

OpenSequence = Callable[[str, bool, float], Prefetch]  # takes a name, whether to loop, and the start second
Cut = Callable[[bytes], bytes]
MAX_CORRECTION = 0.2  # the share of a step by which steering may move each frame
_numbers = itertools.count()


def _cut(places: Sequence[SequenceSpan], channels: int, has_dimmer: bool) -> Cut:
    """Return a function that extracts one strip's channels from a frame of the sequence.

    Channels that the sequence lacks are 0, except that a missing dimmer channel is at full.
    """
    if len(places) == 1 and places[0].length == channels:
        return itemgetter(slice(places[0].first, places[0].end))

    def gather(frame: bytes) -> bytes:
        levels = bytearray(b"\xff" * has_dimmer).rjust(channels, b"\0")
        for first, offset, length in places:
            levels[offset : offset + length] = frame[first : first + length]
        return bytes(levels)

    return gather


class PlayheadState(Enum):
    OPENING = auto()  # to PAUSED, once its header has been read
    PAUSED = auto()  # to RUNNING, at the first `advance` that finds a frame
    RUNNING = auto()  # to PAUSED, by `pause`; or to ENDED, when its last frame has had its time
    ENDED = auto()
    FAILED = auto()  # from any of the first three, once the frames before the fault have had their time
    WAITING = auto()  # in place of FAILED, for a `Shortage`; `reopened` returns a playhead to retry with


class Playhead:
    """The position of playback in one sequence.

    Frame n is due n steps after the start, however late the others were. In a loop, n keeps counting up.
    """

    def __init__(self, name: str, loop: bool, open_sequence: OpenSequence, from_s: float = 0.0) -> None:
        self.name = name
        self._loop = loop
        self._source = open_sequence(name, loop, from_s)
        self.number = next(_numbers)
        self._open = open_sequence
        self._from_s = from_s
        self.state = PlayheadState.OPENING
        self.shortage: Shortage | None = None  # what the machine lacked, if that stopped playback
        self.header: Header | None = None
        self.frame = b""  # the latest frame that was due
        self.frame_due_at = 0.0
        self._next = 0
        self._start = self._step_s = 0.0
        self.wanted_start: float | None = None  # see `steer`

    def cuts(self, plan: FramePlan) -> dict[str, Cut]:
        """Return, for each strip in the sequence, a function that extracts its channels from a frame."""
        ranges = self.header.ranges if self.header else ()
        return {
            strip.name: _cut(places, strip.channels, strip.has_dimmer)
            for strip in plan.strips
            if (places := within(plan.places[strip.name], ranges))
        }

    @property
    def due_at(self) -> float:
        """Return when the next frame, or the end, is due. This is infinity if paused or if no frame is ready.

        With no frame ready, the prefetch thread wakes the frame loop when there is one.
        """
        source = self._source
        if self.state is not PlayheadState.RUNNING or not (source.ready or source.error or self._is_at_end):
            return math.inf
        return self.frame_ends_at

    @property
    def frame_ends_at(self) -> float:
        return self._start + self._next * self._step_s

    @property
    def is_over(self) -> bool:
        return self.state in (PlayheadState.ENDED, PlayheadState.FAILED)

    @property
    def failure(self) -> str | None:
        """Return the error in the sequence's file, once the frames before the error have been played."""
        error = self._source.error
        return None if self._source.ready or isinstance(error, Shortage) else error

    @property
    def good_frames(self) -> int:
        """Return how many frames have been decoded so far."""
        return self._next - self._source.first + len(self._source.ready) if self.header else 0

    @property
    def position_s(self) -> float:
        return max(self._next - 1, 0) % self.header.frames * self._step_s if self.header else 0.0

    def song(self, start: float | None = None) -> Song | None:
        """Return the name and timing of this pass through the sequence, for its music to follow.

        Return None if it is over or its timing is unknown. `start` is the start time to assume if the
        playhead is not running and has been given none.
        """
        header = self._source.header
        if self.state is PlayheadState.RUNNING:
            start = self._start
        elif self.wanted_start is not None:
            start = self.wanted_start
        if not header or start is None or self.is_over:
            return None
        rounds = max(self._next - 1, self._source.first) // header.frames
        start += rounds * header.seconds
        return Song((self.number, rounds), self.name, start, header.seconds, header.step_ms / 1000)

    def poll(self, now: float) -> None:
        """Update `state` if the header has been read, the file has failed, or the last frame has ended."""
        if (error := self._source.error) and not self._source.ready:
            if self.state is not PlayheadState.RUNNING or now >= self.due_at:
                self._halt(error)
        elif self.state is PlayheadState.OPENING and (header := self._source.header):
            self.state = PlayheadState.PAUSED
            self.header = header
            self._step_s = header.step_ms / 1000
            self._next = self._source.first
        elif self._is_at_end and now >= self.due_at:
            self.state = PlayheadState.ENDED

    def reopened(self, now: float) -> "Playhead":
        """Return a new playhead that resumes where this one halted, or where a set start time puts it now."""
        from_s = self._from_s
        if self.wanted_start is not None:
            from_s = max(now - self.wanted_start, 0)
        elif self.header:
            frame = self._next % self.header.frames if self._loop else self._next
            from_s = (frame + 0.5) * self._step_s
        head = Playhead(self.name, self._loop, self._open, from_s)
        head.shortage = self.shortage
        head.wanted_start = self.wanted_start
        return head

    def steer(self, start: float) -> None:
        """Set the time at which frame 0 is due. A running playhead drifts to it, a little with each frame."""
        self.wanted_start = start

    def pause(self) -> None:
        self.state = PlayheadState.PAUSED

    def advance(self, now: float) -> int:
        """Move `frame` on to the frame that is due now, and return the number of frames advanced."""
        ready = self._source.ready
        before = self._next
        wanted = self.wanted_start
        if self.state is PlayheadState.PAUSED and ready:
            self.state = PlayheadState.RUNNING
            self.shortage = None
            self._start = now - self._next * self._step_s - 1e-9 if wanted is None else wanted
        while ready and (due_at := self.due_at) <= now:
            self.frame = ready.popleft()
            self.frame_due_at = due_at
            self._next += 1
        if self._next > before:
            self._source.took()
            if wanted is not None:
                most_s = MAX_CORRECTION * self._step_s
                self._start += min(max(wanted - self._start, -most_s), most_s)
        return self._next - before

    def is_late(self, now: float) -> bool:
        """True if the current frame was due more than one step ago."""
        return now - self.frame_due_at > self._step_s

    def close(self) -> None:
        self._source.close()

    def _halt(self, error: str) -> None:
        """Stop playing after a read error: wait to retry if the machine lacked a resource, or else fail."""
        if not isinstance(error, Shortage):
            self.state = PlayheadState.FAILED
            return
        if error is not self.shortage:
            log.error("'%s' cannot be read now: %s. It is tried again", self.name, error)
        self.state = PlayheadState.WAITING
        self.shortage = error

    @property
    def _is_at_end(self) -> bool:
        return not self._loop and self.header is not None and self._next >= self.header.frames
