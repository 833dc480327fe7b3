"""The three tracks on which sequences play.

| The track     | Is started by                        | While no strip shows it | If it fails         |
|---------------|--------------------------------------|-------------------------|---------------------|
| playback      | hand, the trigger, or a sync master  | keeps its time          | says why, and stops |
| the schedule  | the control process, by the clock    | keeps to the clock      | is retried in 10 s  |
| the idle loop | the config                           | pauses                  | is retried in 10 s  |
"""

import math
from collections.abc import Mapping

from bridge.config.playlists import Playlist
from bridge.frames.layers.areas import Areas
from bridge.frames.layers.looks import Preset
from bridge.frames.layers.track import Track
from bridge.frames.playing.playhead import Open
from bridge.plan.frames import FramePlan
from bridge.sequences.timeline import Timeline

BETWEEN_S = 0.25  # for which a master's last frame is held, so that there is no dark one before its next


class Playback:
    def __init__(self, plan: FramePlan, open_sequence: Open, areas: Areas) -> None:
        self._plan = plan
        self.scene = Preset(areas)  # the trigger's
        self.starts = 0  # of anything on the playback layer
        self.is_triggered = False  # the desk's trigger made the last of those
        self.ends_with_schedule = False  # what was started last ends at the schedule's next start or stop
        self.leaving: dict[Track, float] = {}  # what the schedule fades from, and until when
        self.played = Track(plan, open_sequence, "'{}' has stopped", retries=False)
        self.scheduled = Track(plan, open_sequence, "the schedule's '{}' cannot be played")
        self.idle = Track(plan, open_sequence, "the idle sequence '{}' cannot be played", pauses=True)
        self._tracks = (self.played, self.scheduled, self.idle)
        self.followed: tuple[str, float] | None = None  # the master's sequence and its start, shown or not
        self._overruled: tuple[str, float] | None = None  # what was followed, unshown, up to a blank
        self._follows = False  # the master, and no one else, was the last to start something

    @property
    def is_following(self) -> bool:
        return self._follows and bool(self.played.run)

    @property
    def errors(self) -> list[str]:
        """A playlist that was removed from the config plays on, but has nothing left to mend."""
        what = self.played.what
        is_removed = isinstance(what, Playlist) and not self._plan.config.playlist(what.name)
        return [*([] if is_removed else self.played.errors), *self.scheduled.errors, *self.idle.errors]

    @property
    def late_frames(self) -> int:
        return sum(track.late_frames for track in self._tracks)

    def rename(self, playlists: Mapping[str, str]) -> None:
        """Let playlists play on under new names, given by their old ones. Call just before `configure`."""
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
        """Note that this sequence's file has been replaced or deleted. With no name, any may have been."""
        for track in self._tracks:
            track.note_changed(name)

    def named(self, name: str) -> str | Playlist:
        """A playlist goes before a sequence of its name."""
        return self._plan.config.playlist(name) or name

    def play(self, what: str | Playlist, loop: bool) -> None:
        self._note_start()
        self.played.play(what, loop)

    def play_at(self, what: str | Playlist, loop: bool, start: float, now: float) -> None:
        """Play from a moment that is still to come, so that the music can be ready."""
        self._note_start()
        self.played.join(what, loop, start, now)

    def trigger(self, name: str, now: float) -> None:
        """Show the scene of this name, or else loop the playlist or the sequence, for the desk's trigger."""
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
        """Take what the schedule plays off its track, and return it. It plays on until then."""
        leaving = self.scheduled.split_off()
        self.leaving[leaving] = until
        return leaving

    def poll_leaving(self, now: float) -> None:
        """Move on what the schedule fades from, and close it once that fade is over."""
        for track, until in list(self.leaving.items()):
            track.poll(now)
            if now >= until:
                track.stop()
                del self.leaving[track]

    def schedule(self, what: str | Timeline | None, start: float, now: float, end: float = math.inf) -> None:
        """Have the schedule's track loop this as if it had begun at `start`, or with None stop."""
        if what:
            self.scheduled.keep_in_step(what, start, now)
            self.scheduled.end = end
        else:
            self.scheduled.stop()

    def follow(self, name: str, start: float, now: float) -> None:
        """Join a master that showed frame 0 at `start`. What overruled it before a blank still stands."""
        if (name, start) == self._overruled:
            self.followed = (name, start)
            return
        if not (self.is_following and self.followed and self.followed[0] == name):  # or else it only jumps
            self._note_start()
        self.followed = (name, start)
        self._follows = True
        self.played.join(name, False, start, now, BETWEEN_S)

    def steer(self, start: float) -> None:
        if self.followed:
            self.followed = (self.followed[0], start)
        if self._follows and self.played.run:
            self.played.run.head.steer(start)

    def steer_song(self, number: tuple[int, int], start: float) -> None:
        for track in (self.played, self.scheduled):
            if track.run:
                track.run.steer(number, start)

    def unfollow(self, at_once: bool, now: float) -> None:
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
        self.scene.choose(None, self._plan.config, 0, 0)
        self.starts += 1
        self.ends_with_schedule = False
        self.is_triggered = False
        self._follows = False
