"""What plays on one layer, and what has gone wrong there."""

import logging
import math

from bridge.config.playlists import Playlist
from bridge.config.sequence_names import tidied
from bridge.frames.playing.playhead import Cut, Open, Playhead, State
from bridge.frames.playing.run import Outcome, Run
from bridge.messages import Layer
from bridge.plan.frames import FramePlan

log = logging.getLogger(__name__)

RETRY_S = 10.0
_FAILED = {
    Layer.PLAYBACK: "'{}' has stopped",
    Layer.SCHEDULE: "the schedule's '{}' cannot be played",
    Layer.IDLE: "the idle sequence '{}' cannot be played",
}


class Track:
    """Nobody is there to start the schedule or the idle loop again, so one that fails is retried."""

    def __init__(self, layer: Layer, open_sequence: Open) -> None:
        self.layer, self._open = layer, open_sequence
        self.run: Run | None = None
        self.cuts: dict[str, Cut] = {}  # of the strips that it has. It is replaced, and never changed
        self._what: str | Playlist | None = None
        self._cut_for: Playhead | None = None
        self._retry_at = self._let_go_at = math.inf
        self._holds_s = 0.0
        self._error: str | None = None
        self._good_frames = 0  # before that error. It stands until a retry has got past them
        self._skipped: dict[str, str] = {}  # a playlist's errors, by the sequence

    @property
    def errors(self) -> list[str]:
        return [*filter(None, [self._error]), *self._skipped.values()]

    @property
    def sequence(self) -> str | None:
        """The name of the one whose frames its strips have."""
        return self._cut_for.name if self._cut_for else None

    @property
    def deadline(self) -> float:
        return min(self._retry_at, self._let_go_at, self.run.head.due_at if self.run else math.inf)

    def play(self, what: str | Playlist, loop: bool, from_s: float = 0.0, holds_s: float = 0.0) -> Run:
        """The strips keep the frame before until there is a new one; and its last for `holds_s` longer."""
        self._forget_errors()
        self._what, self._holds_s = what, holds_s
        return self._start(what, loop, from_s)

    def keep_looping(self, what: str | Playlist | None) -> None:
        """It starts again only if this is something else."""
        if isinstance(what, Playlist) and self.run and self.run.playlist and self.run.name == what.name:
            self.change_playlist(what)
        elif what != self._what and what:
            self.play(what, loop=True)
        elif what != self._what:
            self._forget_errors()
            self._what = None
            self.stop()

    def change_playlist(self, playlist: Playlist) -> None:
        if self.run and playlist != self._what:
            self._what = playlist
            self._skipped = {name: why for name, why in self._skipped.items() if name in playlist.sequences}
            self.run.change_playlist(playlist)

    def stop(self) -> None:
        self.hold_until(math.inf)
        self.cuts, self._cut_for = {}, None

    def hold_until(self, let_go_at: float) -> None:
        """It ends, but its strips keep their last frame until then."""
        if self.run:
            self.run.close()
        self.run, self._retry_at, self._let_go_at = None, math.inf, let_go_at

    def note_changed(self, name: str) -> None:
        """That sequence's file has, so what was wrong with it is over."""
        what, name = self._what, tidied(name)
        if not what or name not in map(tidied, [what] if isinstance(what, str) else what.sequences):
            return
        self._error = None
        self._skipped = {each: why for each, why in self._skipped.items() if tidied(each) != name}
        if self.run and self.run.playlist:
            self.run.note_changed(name)
        elif self.layer is not Layer.PLAYBACK:
            self._start(what, loop=True)

    def fit(self, plan: FramePlan) -> None:
        """While a sequence opens, the strips that the one before had stay the track's."""
        if self.run and self.run.head.header:
            self._cut_for = self.run.head
        self.cuts = self._cut_for.cuts(plan) if self._cut_for else {}

    def poll(self, plan: FramePlan, now: float) -> Playhead | None:
        """Makes the changes that the files and the time bring. Returns what has frames to give."""
        if now >= self._let_go_at:
            self.stop()
        if now >= self._retry_at and self._what:
            self._start(self._what, loop=True)
        if not (run := self.run):
            return None
        if self._error and run.head.good_frames > self._good_frames:
            self._error = None
        for outcome in run.poll(now):
            self._note(run, outcome)
        if run.is_over:
            self._end(run, now)
        elif run.head.state in (State.PAUSED, State.RUNNING):
            if run.head is not self._cut_for:
                self.fit(plan)
            return run.head
        return None

    def _start(self, what: str | Playlist, loop: bool, from_s: float = 0.0) -> Run:
        self.hold_until(math.inf)
        self.run = Run(what, loop, self._open, from_s)
        return self.run

    def _forget_errors(self) -> None:
        self._error, self._skipped = None, {}

    def _note(self, run: Run, outcome: Outcome) -> None:
        if not outcome.failure:
            self._skipped.pop(outcome.sequence, None)
            return
        error = f"the playlist '{run.name}' skips '{outcome.sequence}': {outcome.failure}"
        if error != self._skipped.get(outcome.sequence):
            log.error("%s", error)
        self._skipped[outcome.sequence] = error

    def _end(self, run: Run, now: float) -> None:
        if self._holds_s and not run.failure:
            self.hold_until(now + self._holds_s)
            return
        self.stop()
        if run.failure:
            error, head = f"{_FAILED[self.layer].format(run.name)}: {run.failure}", run.head
            if error != self._error:
                log.error("%s", error)
            self._error = error
            self._good_frames = min(head.good_frames, head.header.frames if head.header else 0)
        if self.layer is not Layer.PLAYBACK:
            self._retry_at = now + RETRY_S
