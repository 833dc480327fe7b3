"""The three tracks on which sequences play.

| The track     | Is started by                        | While no strip shows it | If it fails         |
|---------------|--------------------------------------|-------------------------|---------------------|
| playback      | hand, the trigger, or a sync master  | keeps its time          | says why, and stops |
| the schedule  | the control process, by the clock    | keeps to the clock      | is retried in 10 s  |
| the idle loop | the config                           | pauses                  | is retried in 10 s  |
"""

import math
from collections.abc import Mapping

from bridge.config.schedule import Playlist
from bridge.frames.layers.areas import Areas
from bridge.frames.layers.looks import Preset
from bridge.frames.layers.track import Track
from bridge.frames.playing.playhead import OpenSequence
from bridge.plan.frame_plan import FramePlan
from bridge.sequences.timeline import Timeline

BETWEEN_S = 0.25  # how long a master's last frame is held, to avoid darkness before its next sequence


class Playback:
    """Starts and stops what plays on the playback, schedule and idle tracks."""

    def __init__(self, plan: FramePlan, open_sequence: OpenSequence, areas: Areas) -> None:
        self._plan = plan
        self.scene = Preset(areas)  # the scene that the desk's trigger chose
        self.starts = 0  # how many times anything has started on the playback layer
        self.is_triggered = False  # the desk's trigger made the last start
        self.ends_with_schedule = False  # what was started last ends at the schedule's next start or stop
        self.leaving: dict[Track, float] = {}  # the schedule's tracks that are fading out, and until when
        self.played = Track(plan, open_sequence, "'{}' has stopped", retries=False)
        self.scheduled = Track(plan, open_sequence, "the schedule's '{}' cannot be played")
        self.idle = Track(plan, open_sequence, "the idle sequence '{}' cannot be played", pauses=True)
        self._tracks = (self.played, self.scheduled, self.idle)
        self.followed: tuple[str, float] | None = None  # the master's sequence and its start, shown or not
        self._overruled: tuple[str, float] | None = None  # `followed`, if hidden when the master stopped
        self._follows = False  # the master, and no one else, was the last to start something

    @property
    def is_following(self) -> bool:
        """True if what is playing was started by a MultiSync master."""
        return self._follows and bool(self.played.run)

    @property
    def errors(self) -> list[str]:
        """The error messages of the three sequence players: on-demand, scheduled and idle.

        A playlist that was removed from the config plays on, but its errors are left out, as nothing is left
        to fix.
        """
        what = self.played.what
        is_removed = isinstance(what, Playlist) and not self._plan.config.playlist(what.name)
        return [*([] if is_removed else self.played.errors), *self.scheduled.errors, *self.idle.errors]

    @property
    def late_frames(self) -> int:
        return sum(track.late_frames for track in self._tracks)

    def rename(self, playlists: Mapping[str, str]) -> None:
        """Rename the playlists being played, by a map of old names to new. Call just before `configure`."""
        for track in self._tracks:
            track.rename(playlists)

    def configure(self, plan: FramePlan) -> None:
        self._plan = plan
        what = self.played.what
        if isinstance(what, Playlist) and (playlist := plan.config.playlist(what.name)):
            self.played.change_playlist(playlist)
        self.idle.keep_looping(plan.config.idle.sequence)
        for track in (*self._tracks, *self.leaving):
            track.fit(plan)

    def note_changed(self, name: str | None) -> None:
        """Notify each player that a sequence's file was replaced or deleted. None stands for any file."""
        for track in self._tracks:
            track.note_changed(name)

    def named(self, name: str) -> str | Playlist:
        """Return the playlist of this name if there is one, or else the name itself, as a sequence's."""
        return self._plan.config.playlist(name) or name

    def play(self, what: str | Playlist, loop: bool) -> None:
        self._note_start()
        self.played.play(what, loop)

    def play_at(self, what: str | Playlist, loop: bool, start: float, now: float) -> None:
        """Play a sequence or playlist from the future time `start`, so that its music can be ready."""
        self._note_start()
        self.played.join(what, loop, start, now)

    def trigger(self, name: str, now: float) -> None:
        """Show the scene that the console chose by DMX, or else loop the playlist or sequence so named."""
        if self._plan.config.scene(name):
            self._note_start()
            self.played.stop()
            self.scene.choose(name, self._plan.config, now, now)
        else:
            self.play(self.named(name), loop=True)
        self.is_triggered = True

    def stop(self) -> None:
        self.played.stop()
        self.scene.choose(None, self._plan.config, 0, 0)
        self.is_triggered = False
        self.ends_with_schedule = False

    def fade_out_schedule(self, until: float) -> Track:
        """Move the schedule's sequence to a new player that runs until `until`, to fade out. Return it."""
        leaving = self.scheduled.split_off()
        self.leaving[leaving] = until
        return leaving

    def poll_leaving(self, now: float) -> None:
        """Advance the scheduled sequences that are fading out, and close each once its fade is over."""
        for track, until in list(self.leaving.items()):
            track.poll(now)
            if now >= until:
                track.stop()
                del self.leaving[track]

    def schedule(self, what: str | Timeline | None, start: float, now: float, end: float = math.inf) -> None:
        """Loop `what` on the schedule's track as if it had begun at `start`, until `end`. None stops it."""
        if what:
            self.scheduled.keep_in_step(what, start, now)
            self.scheduled.end = end
        else:
            self.scheduled.stop()

    def follow(self, name: str, start: float, now: float) -> None:
        """Play a sequence in step with an FPP MultiSync master that showed its first frame at `start`.

        If this same playback had been stopped or replaced here before the master sent its command to blank
        the lights, it stays hidden.
        """
        if (name, start) == self._overruled:
            self.followed = (name, start)
            return
        if not (self.is_following and self.followed and self.followed[0] == name):  # else it is only a seek
            self._note_start()
        self.followed = (name, start)
        self._follows = True
        self.played.join(name, False, start, now, BETWEEN_S)

    def steer(self, start: float) -> None:
        """Correct the start time of the sequence that is being followed from a MultiSync master."""
        if self.followed:
            self.followed = (self.followed[0], start)
        if self._follows and self.played.run:
            self.played.run.head.steer(start)

    def steer_song(self, number: tuple[int, int], start: float) -> None:
        """Correct the start time of the sequence whose song has this id, so the lights match the music."""
        for track in (self.played, self.scheduled):
            if track.run:
                track.run.steer(number, start)

    def unfollow(self, at_once: bool, now: float) -> None:
        """Stop following the MultiSync master. Unless `at_once`, hold its last frame for a moment."""
        if self.followed:
            self._overruled = None if self.is_following else self.followed
        self.followed = None
        if self._follows and at_once:
            self.stop()
        elif self.is_following:
            self.played.hold_until(now + BETWEEN_S)

    def close(self) -> None:
        for track in (*self._tracks, *self.leaving):
            track.stop()

    def _note_start(self) -> None:
        """Count a new start of playback, and clear the previous one's scene and record of what started it."""
        self.scene.choose(None, self._plan.config, 0, 0)
        self.starts += 1
        self.ends_with_schedule = False
        self.is_triggered = False
        self._follows = False
