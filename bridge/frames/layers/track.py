"""A track, which plays sequences and playlists on one layer and remembers their errors."""

import copy
import logging
import math
from collections.abc import Mapping, Set
from itertools import islice, repeat
from operator import call

from bridge.config.schedule import Playlist
from bridge.config.sequence_names import tidied
from bridge.frames.layers.producer import News, Producer
from bridge.frames.playing.playhead import Cut, OpenSequence, Playhead
from bridge.frames.playing.prefetch import REPLACED
from bridge.frames.playing.run import PlayResult, SequenceRun
from bridge.frames.wire.painter import StripLevels
from bridge.messages import Dark, Songs
from bridge.plan.frame_plan import FramePlan
from bridge.sequences.timeline import Timeline

log = logging.getLogger(__name__)

RETRY_S = 10.0
REPORT_ERRORS_S = 60.0  # how long errors are still reported after playback has ended with no retry
MOST_SKIPS_REPORTED = 10
LONGEST_HOLD_S = 1.0  # the longest that a last frame is held while the next sequence waits to start
_END_MARGIN_S = 0.002  # `end` is acted on this early, so that a frame due exactly then is not shown


def new_name(name: str, playlists: Mapping[str, str]) -> str:
    """Return what a playlist or a scene is called after these renames. Names match as in the config."""
    return next((new for old, new in playlists.items() if tidied(old) == tidied(name)), name)


class Track(Producer):
    """Plays a sequence or a playlist. From the first frame on, it offers the strips that the file covers."""

    is_sequence = True

    def __init__(
        self,
        plan: FramePlan,
        open_sequence: OpenSequence,
        failed: str,
        retries: bool = True,
        pauses: bool = False,
    ) -> None:
        """Set up a track that is not playing.

        `failed` starts each error message, with `{}` for the name of what was playing. With `retries`, what
        fails is tried again. With `pauses`, the track pauses while no strip shows it.
        """
        self._plan = plan
        self._open = open_sequence
        self._failed = failed
        self._retries = retries
        self._pauses = pauses
        self.run: SequenceRun | None = None
        self.late_frames = 0
        self.what: str | Playlist | None = None  # stays set while a retry or an error is outstanding
        self.start: float | None = None  # when `what` began, if it follows a clock
        self.end = math.inf  # when to stop. The last frame is then held for a moment
        self._now = 0.0  # the time of the last `poll` or `join`
        self._head: Playhead | None = None  # has the frame on offer; may have ended, if the next is opening
        self._cuts: dict[str, Cut] = {}
        self._new_frame_at: float | None = None
        self._retry_at = math.inf
        self._release_at = math.inf
        self._forget_at = math.inf
        self._holds_s = 0.0
        self._failure: str | None = None
        self._good_frames = 0  # the frames in the file that failed. A retry must read them all to clear it
        self._skipped: dict[str, str] = {}  # why the playlist skips each sequence, by the sequence's name

    @property
    def name(self) -> str | None:
        return self.what.name if isinstance(self.what, Playlist) else self.what

    @property
    def errors(self) -> list[str]:
        errors = [self._failure_message(self._failure)] if self._failure else []
        if self.run and (shortage := self.run.head.shortage):
            errors.append(self._failure_message(f"{shortage}. It is tried again"))
        skipped = self._skipped | (self.what.unreadable if isinstance(self.what, Timeline) else {})
        errors += [self._skip_message(*each) for each in islice(skipped.items(), MOST_SKIPS_REPORTED)]
        if (more := len(skipped) - MOST_SKIPS_REPORTED) > 0:
            errors.append(f"the playlist '{self.name}' skips {more} more. The log names them")
        return errors

    def play(self, what: str | Playlist, loop: bool) -> None:
        """Play a sequence or playlist from its start. The strips hold their last frame while it loads."""
        self._forget()
        self.what = what
        self._holds_s = 0.0
        self._start(what, loop)

    def join(self, what: str | Playlist, loop: bool, start: float, now: float, holds_s: float = 0.0) -> None:
        """Play a sequence or playlist from where it would be if it had begun at `start`.

        When it ends, its last frame is held for `holds_s`.
        """
        self._forget()
        self.what = what
        self.start = start
        self._now = now
        self._holds_s = holds_s
        self._start(what, loop)

    def keep_looping(self, sequence: str | None) -> None:
        """Loop this sequence, without restarting it if it is already the track's. None stops the track."""
        if sequence != self.what and sequence:
            self.play(sequence, loop=True)
        elif sequence != self.what:
            self.stop()

    def keep_in_step(self, what: str | Timeline, start: float, now: float) -> None:
        """Loop `what` from where it would be if it had begun at `start`.

        A sequence that is already at the right place plays on without a break.
        """
        if (what, start) == (self.what, self.start) and (self.run or now < self.end - _END_MARGIN_S):
            return
        if self.run and self.run.carry_on_as(what, start, now):
            self._forget()
            self.what = what
            self.start = start
        else:
            self.join(what, True, start, now)
        for sequence, why in what.unreadable.items() if isinstance(what, Timeline) else ():
            log.error("%s", self._skip_message(sequence, why))

    def skip(self) -> None:
        """Skip to the next sequence. If there is none, restart a looping sequence, or else stop."""
        if not self.run or self.run.skip():
            return
        if self.run.loop:
            self.play(self.run.what, loop=True)
        else:
            self.stop()

    def songs(self) -> Songs:
        """Return the timing of the current and next sequences, for their music to follow.

        The next is left out if it falls past this player's `end` time. Each repeat of a scheduled loop is
        timed from the schedule's start, so that it does not drift.
        """
        present, following = self.run.songs() if self.run else Songs()
        if following and following.number[1] and self._retries and self.start is not None:
            following = following._replace(start=self.start + following.number[1] * following.seconds)
        is_past_the_end = following and following.start + following.seconds / 2 > self.end
        return Songs(present, None if is_past_the_end else following)

    def rename(self, playlists: Mapping[str, str]) -> None:
        """Rename the track's playlist, if it is a key of this mapping from old names to new."""
        if isinstance(self.what, Playlist):
            self.what = self.what.model_copy(update={"name": new_name(self.what.name, playlists)})
            if self.run:
                self.run.what = self.what

    def change_playlist(self, playlist: Playlist) -> None:
        """Switch to an edited version of the playlist, and clear the errors that the edit may have fixed."""
        if playlist == self.what:
            return
        kept = set(playlist.sequences)
        self.what = playlist
        self._failure = None
        self._skipped = {name: why for name, why in self._skipped.items() if name in kept}
        if self.run:
            self.run.change_playlist(playlist)

    def split_off(self) -> "Track":
        """Stop this track, and return a copy of it that plays on, so that it can be faded out."""
        leaving = copy.copy(self)
        self.run = None
        self.stop()
        return leaving

    def stop(self) -> None:
        """Stop playing, release the strips, and clear the errors."""
        self._release()
        self._forget()

    def hold_until(self, release_at: float) -> None:
        """Stop playing, but hold the last frame on the strips until the given time."""
        if self.run:
            self.run.close()
        self.run = None
        self._retry_at = math.inf
        self._release_at = release_at

    def note_changed(self, name: str | None) -> None:
        """Clear the errors of a sequence whose file has changed, and use the new file in a loop or playlist.

        With no name, any file may have changed.
        """
        if not (what := self.what):
            return
        own = [what] if isinstance(what, str) else what.sequences
        changed = {each for each in own if name is None or tidied(each) == tidied(name)}
        if not changed:
            return
        self._failure = None
        self._skipped = {each: why for each, why in self._skipped.items() if each not in changed}
        if self.run and self.run.playlist:
            self.run.note_changed(name)
        elif self._retries or (self.run and self.run.loop):
            self._start(what, loop=True)

    def fit(self, plan: FramePlan) -> None:
        """Work out which strips the sequence covers, and where their channels are in its frames."""
        self._plan = plan
        self._cuts = self._head.cuts(plan) if self._head else {}
        self.strips = frozenset(self._cuts)

    def poll(self, now: float) -> None:
        """Advance to the frame that is due, and handle sequences that have ended, failed or need a retry."""
        self._now = now
        if self.run and now >= self.end - _END_MARGIN_S:
            self.hold_until(now + LONGEST_HOLD_S)
        if now >= self._release_at:
            self._release()
        if now >= self._retry_at and self.what:
            self._start(self.what, loop=True)
        if not (run := self.run):
            if now >= self._forget_at:
                self._forget()
            return
        if self._failure and run.head.good_frames > self._good_frames:
            self._failure = None
        for outcome in run.poll(now):
            self._note_skip(outcome)
        if run.is_over:
            self._end(run, now)
        elif not (self._pauses and run.head is self._head):
            self._advance(run.head, now)
        if self._head not in (None, run.head) and (run.head.wanted_start or now) > now + LONGEST_HOLD_S:
            self._offer(None)

    def news(self, wanted: Set[str], now: float) -> News | None:
        if self._pauses and self.run and self.run.head is self._head:
            if wanted:
                self._advance(self._head, now)
            else:
                self._head.pause()
        self.deadline = min(self._retry_at, self._release_at, self.run.head.due_at if self.run else math.inf)
        due_at = self._new_frame_at
        self._new_frame_at = None
        return None if due_at is None else News(dict.fromkeys(wanted, due_at))

    def levels(self, names: Set[str], now: float) -> StripLevels:
        assert self._head
        channels = map(call, map(self._cuts.__getitem__, names), repeat(self._head.frame))
        return StripLevels(dict(zip(names, channels, strict=True)))

    def name_on(self, name: str) -> str | None:
        return self._head.name if self._head else None

    def why_dark(self, name: str) -> Dark:
        return Dark.SEQUENCE

    def _advance(self, head: Playhead, now: float) -> None:
        """Move a sequence on to the frame that is due, count late frames, and publish the new frame."""
        has_joined = bool(head.frame)  # frames that pass while joining a master do not count as late
        if not (frames := head.advance(now)):
            return
        if has_joined:
            self.late_frames += frames - 1 + head.is_late(now)
        self._new_frame_at = head.frame_due_at
        if head is not self._head:
            self._offer(head)

    def _offer(self, head: Playhead | None) -> None:
        """Take the strips' levels from this playing sequence from now on, or with None drive no strips."""
        self._head = head
        self.fit(self._plan)

    def _start(self, what: str | Playlist, loop: bool) -> None:
        self.hold_until(math.inf)
        self.run = SequenceRun(what, loop, self._open, self.start, self._now)

    def _release(self) -> None:
        """Stop playing and release the strips, but keep the errors."""
        self.hold_until(math.inf)
        self._offer(None)

    def _forget(self) -> None:
        """Clear what the track was asked to play, and its errors."""
        self.what = None
        self.start = None
        self.end = math.inf
        self._failure = None
        self._skipped = {}
        self._forget_at = math.inf

    def _note_skip(self, outcome: PlayResult) -> None:
        """Record and log why a playlist skipped a sequence, or clear that error if the sequence played."""
        if not outcome.failure:
            self._skipped.pop(outcome.sequence, None)
        elif outcome.failure != self._skipped.get(outcome.sequence):
            self._skipped[outcome.sequence] = outcome.failure
            log.error("%s", self._skip_message(outcome.sequence, outcome.failure))

    def _end(self, run: SequenceRun, now: float) -> None:
        """Handle the end of playback: hold or release the strips, log any failure, and plan any retry."""
        if run.failure == REPLACED:
            self._failure = None
            self._start(run.name, loop=True)
            return
        if self._holds_s and not run.failure:
            self.hold_until(now + self._holds_s)
        else:
            self._release()
        if run.failure:
            if run.failure != self._failure:
                log.error("%s", self._failure_message(run.failure))
            self._failure = run.failure
            self._good_frames = run.head.header.frames if run.head.header else 0
        if self._retries:
            self._retry_at = now + RETRY_S
        else:
            self._forget_at = now + REPORT_ERRORS_S

    def _failure_message(self, failure: str) -> str:
        return f"{self._failed.format(self.name)}: {failure}"

    def _skip_message(self, sequence: str, why: str) -> str:
        return f"the playlist '{self.name}' skips '{sequence}': {why}"
