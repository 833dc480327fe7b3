"""Plays sequences onto the strips, on three layers. Each has a `Track`, which opens and ends them.

| The track     | Is started by                        | Under a higher layer       | If it fails         |
|---------------|--------------------------------------|----------------------------|---------------------|
| playback      | hand, the trigger, or a sync master  |                            | says why, and stops |
| the schedule  | the control process, by the clock    | keeps its time             | is retried in 10 s  |
| the idle loop | the config                           | pauses, if no strip has it | is retried in 10 s  |
"""

import math
from collections.abc import Callable, Mapping

from bridge.config.playlists import Playlist
from bridge.frames.engine.chain import Chain
from bridge.frames.engine.layers import Claims, feeding_layer
from bridge.frames.engine.track import Track
from bridge.frames.playing.playhead import Cut, Open, Playhead
from bridge.frames.playing.run import Run
from bridge.frames.playout.player import Player
from bridge.messages import Layer
from bridge.plan.frames import FramePlan

BETWEEN_S = 0.25  # for which a master's last frame is held, so that there is no dark one before its next


class Playback:
    def __init__(self, plan: FramePlan, open_sequence: Open, wake: Callable[[], None]) -> None:
        """`wake` asks for a call of `step`."""
        self._plan, self._wake = plan, wake
        self._chains: Mapping[str, Chain] = {}
        self._tracks = {
            layer: Track(layer, open_sequence) for layer in (Layer.PLAYBACK, Layer.SCHEDULE, Layer.IDLE)
        }
        self._played, self._scheduled, self._idle = self._tracks.values()
        self.claims = self._present_claims()
        self._scheduled_name: str | None = None
        self._follows = False  # the master, and no one else, was the last to start something
        self.late_frames, self._stepped_at = 0, 0.0
        self.deadline = math.inf
        self._layers_changed = False  # so a strip may now want a lower track's frame

    @property
    def chosen(self) -> Run | None:
        return self._played.run

    @property
    def scheduled(self) -> Run | None:
        return self._scheduled.run

    @property
    def idle(self) -> Run | None:
        return self._idle.run

    @property
    def is_following(self) -> bool:
        return self._follows and bool(self.chosen)

    @property
    def errors(self) -> list[str]:
        return [error for track in self._tracks.values() for error in track.errors]

    def configure(self, plan: FramePlan, chains: Mapping[str, Chain]) -> None:
        self._plan, self._chains = plan, chains
        if self.chosen and self.chosen.playlist and (playlist := plan.config.playlist(self.chosen.name)):
            self._played.change_playlist(playlist)
        self._idle.keep_looping(plan.config.idle.sequence)
        for track in self._tracks.values():
            track.fit(plan)
        self.schedule(self._scheduled_name)

    def note_changed(self, name: str) -> None:
        """That sequence's file has."""
        for track in self._tracks.values():
            track.note_changed(name)
        self._wake()

    def named(self, name: str) -> str | Playlist:
        """A playlist goes before a sequence of its name."""
        return self._plan.config.playlist(name) or name

    def play(self, what: str | Playlist, loop: bool) -> None:
        self._follows = False
        self._played.play(what, loop)
        self._wake()

    def stop(self) -> None:
        self._played.stop()
        self._claim()

    def schedule(self, name: str | None) -> None:
        self._scheduled_name = name
        self._scheduled.keep_looping(self.named(name) if name else None)
        self._claim()

    def follow(self, name: str, start: float, now: float) -> None:
        """Joins a master that showed frame 0 at `start`."""
        self._follows = True
        self._played.play(name, False, max(now - start, 0), BETWEEN_S).head.steer(start)
        self._wake()

    def steer(self, start: float) -> None:
        if self._follows and self.chosen:
            self.chosen.head.steer(start)

    def unfollow(self, at_once: bool, now: float) -> None:
        if self._follows and at_once:
            self.stop()
        elif self.is_following:
            self._played.hold_until(now + BETWEEN_S)
            self._wake()

    def close(self) -> None:
        for track in self._tracks.values():
            track.stop()

    def sequence_on(self, chain: Chain) -> str | None:
        """The name of the one that feeds this strip."""
        track = self._tracks.get(feeding_layer(chain, self.claims))
        return track.sequence if track else None

    def note_layers_changed(self) -> None:
        self._layers_changed = True

    def step(self, now: float) -> list[Player]:
        """Returns the players that it has given a frame."""
        self._stepped_at = now
        played, scheduled, idle = self._tracks.values()
        if not (played.run or scheduled.run or idle.run or self._layers_changed) and now < self.deadline:
            return []
        heads = [(track, track.poll(self._plan, now)) for track in (played, scheduled, idle)]
        if any(
            track.cuts is not cuts for track, cuts in zip(self._tracks.values(), self.claims, strict=True)
        ):
            self._claim()
        fed = [player for track, head in heads if head for player in self._step(track, head, now)]
        self._layers_changed = False
        self.deadline = min(played.deadline, scheduled.deadline, idle.deadline)
        return fed

    def _step(self, track: Track, head: Playhead, now: float) -> list[Player]:
        if track is self._played:
            return self._feed(head, track.cuts, head.frame_due_at) if self._advance(head, now) else []
        if not (self._layers_changed or now >= head.due_at or head.is_waiting_to_start):
            return []
        cuts = {
            name: cut
            for name, cut in track.cuts.items()
            if feeding_layer(self._chains[name], self.claims) is track.layer
        }
        if track is self._idle and not cuts:
            head.pause()
        elif self._advance(head, now) or head.frame:
            return self._feed(head, cuts, max(head.frame_due_at, now - 0.001))
        return []

    def _advance(self, head: Playhead, now: float) -> bool:
        has_joined = bool(head.frame)  # the frames that pass while it joins a master were not its to show
        frames = head.advance(now)
        if frames and has_joined:
            self.late_frames += frames - 1 + head.is_late(now)
        return bool(frames)

    def _feed(self, head: Playhead, cuts: Mapping[str, Cut], due_at: float) -> list[Player]:
        fed = []
        for name, cut in cuts.items():
            _, strip, player = self._chains[name]
            strip.play(cut(head.frame), due_at)
            fed.append(player)
        return fed

    def _present_claims(self) -> Claims:
        return Claims(self._played.cuts, self._scheduled.cuts, self._idle.cuts)

    def _claim(self) -> None:
        """A strip that no sequence feeds any more goes back to the console's last frame, or to `on_loss`."""
        before, self.claims, self._layers_changed = self.claims, self._present_claims(), True
        for name in {
            name for old, new in zip(before, self.claims, strict=True) for name in old if name not in new
        }:
            chain = self._chains.get(name)
            if chain and feeding_layer(chain, before) in self._tracks and not self.sequence_on(chain):
                chain.strip.resume(chain.levels(self._stepped_at), chain.mixer.is_partial)
        self._wake()
