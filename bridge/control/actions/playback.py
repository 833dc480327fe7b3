"""Plays sequences and playlists, and records sequences."""

import contextlib
import logging
import time
from collections.abc import Sequence

from bridge import messages as m
from bridge.config.schedule import Playlist
from bridge.control.actions.caller import Caller
from bridge.control.actions.changes import REFUSALS, Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.editor import ConfigEditor, Saved
from bridge.control.actions.errors import Declined, NeedsConsent, Why
from bridge.control.actions.frame_client import FrameClient, few_at_a_time
from bridge.control.actions.sequences import declining
from bridge.plan.sequence_spans import within
from bridge.sequences.header import Header, SequenceError
from bridge.sequences.library import Library, Music
from bridge.sequences.packer import Packer, write_still
from bridge.sequences.timeline import Timeline
from bridge.system.clock import wall_clock_lead
from bridge.system.text import did_you_mean
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

MUSIC_LEAD_S = 0.35  # by which playback starts late, so that its music is heard from the first note


class PlaybackActions:
    def __init__(
        self,
        frames: FrameClient,
        config: RunningConfig,
        changes: Changes,
        editing: ConfigEditor,
        library: Library,
    ) -> None:
        self._frames = frames
        self._config = config
        self._library = library
        self._changes = changes
        self._editing = editing
        self._scheduled: tuple[m.SetScheduled, float] | None = None  # with when its entry began

    async def play(self, name: str, loop: bool, ends_with_schedule: bool = False) -> tuple[float, list[str]]:
        """Start playing a sequence. Return its length in seconds, and the strips that it has channels for."""
        header = await self.header(name)
        await self._start(name, loop, ends_with_schedule)
        log.info("playing '%s'%s", name, " in a loop" if loop else "")
        return self._extent([header])

    async def play_list(
        self, name: str, loop: bool, ends_with_schedule: bool = False
    ) -> tuple[float, list[str]]:
        """Start playing a playlist. Return its length in seconds, and the strips it has channels for.

        Sequences that cannot be read are skipped.
        """
        config = self._config.plan.config
        if not (playlist := config.playlist(name)):
            near = did_you_mean(name, (each.name for each in config.playlists))
            raise Declined(Why.NOT_FOUND, f"there is no playlist called '{name}'.{near}")
        if not (headers := await in_thread(lambda: self._readable(playlist.sequences))):
            raise Declined(Why.CONFLICT, f"none of the sequences of '{name}' can be played. Upload them")
        await self._start(playlist, loop, ends_with_schedule)
        log.info("playing the playlist '%s'%s", name, " in a loop" if loop else "")
        return self._extent(headers)

    async def skip(self) -> None:
        """Skip to the next sequence of the current playback, or else of the scheduled show."""
        rig = await self._frames.ask(m.AskRig())
        if rig.is_following:
            raise Declined(Why.CONFLICT, "the MultiSync master chooses what plays. Press Next there")
        if rig.playback:
            await self._frames.ask(m.PlayNext())
        elif rig.scheduled and rig.scheduled.seconds and self._scheduled:
            await self._skip_scheduled(*self._scheduled, rig.scheduled.seconds)
        else:
            raise Declined(Why.CONFLICT, "nothing is playing")
        log.info("going on to the next sequence")

    async def set_scheduled(self, due: m.SetScheduled, since: float) -> None:
        """Tell the LED output process what the schedule says to show now.

        `since` is when the schedule's entry began, by the wall clock.
        """
        self._scheduled = (due, since)
        await self._frames.ask(due)

    def read_timeline(self, name: str, seed: int) -> Timeline:
        """Read the timeline of the playlist with this name, or else of that sequence. This blocks."""
        playlist = self._config.plan.config.playlist(name) or Playlist(name=name, sequences=(name,))
        return Timeline.read(playlist, self._library, seed)

    async def music_of(self, sequence: str) -> Music:
        """Return a sequence's music file. A sequence that cannot be read has none."""
        try:
            return await in_thread(lambda: self._library.music_of(sequence))
        except OSError:
            return Music(None, None)

    async def header(self, name: str) -> Header:
        with declining(name):
            return await in_thread(lambda: self._library.header(name))

    async def follow(self, request: m.Follow | m.Steer | m.Unfollow) -> None:
        """Have the frame process start, correct or stop the playback that a MultiSync master leads."""
        await self._frames.ask(request)

    async def songs(self) -> m.Songs:
        return await self._frames.ask(m.AskSongs())

    async def steer(self, song: m.Song, start: float) -> None:
        """Correct a playing sequence's start time gently, so that it stays in step with its music."""
        await self._frames.ask(m.SteerSong(song.number, start))

    async def stop(self) -> None:
        await self._frames.ask(m.Play(None))

    async def record(self, name: str, caller: Caller) -> None:
        async with self._changes.exclusive():  # so that a restore does not move its folder
            if caller.asks_first and await in_thread(lambda: self._library.path(name).exists()):
                raise NeedsConsent([f"The sequence '{name}' is here already."], "replaces")
            with declining(name, Why.CONFLICT):
                await self._frames.ask(m.Record(name, Packer(self._config.plan)))
        log.info("recording '%s'", name)

    async def stop_recording(self, caller: Caller) -> m.RecordingState:
        running = (await self._frames.ask(m.AskRig())).recording
        recording = await self._frames.ask(m.StopRecording())
        if not recording:
            raise Declined(Why.CONFLICT, "nothing is being recorded")
        if running and not running.is_done:
            async with self._changes.exclusive():
                await self._changes.record(
                    f"Recorded the sequence '{recording.name}'", caller, recording.name
                )
        if recording.error or not recording.is_done:
            why = recording.error or "the disk does not answer"
            raise Declined(Why.DISK, f"'{recording.name}' ended early: {why}")
        return recording

    async def keep_look_as_idle(self, caller: Caller) -> Saved:
        """Save what the strips show now as a one-frame sequence, and set it to play when nothing else does.

        Raises one of the errors in REFUSALS if it cannot.
        """
        with declining("the look", Why.CONFLICT):
            name = await self._save_look()
        try:
            return await self._editing.change_settings({"idle": {"sequence": name}}, caller)
        except REFUSALS:
            with contextlib.suppress(OSError):
                await in_thread(lambda: self._library.delete(name))
            raise

    async def _start(self, what: str | Playlist, loop: bool, ends_with_schedule: bool) -> None:
        audio = self._config.plan.config.audio
        start = time.monotonic() + MUSIC_LEAD_S + max(audio.offset_ms, 0) / 1000 if audio else None
        await self._frames.ask(m.Play(what, loop, start, ends_with_schedule))

    async def _skip_scheduled(self, due: m.SetScheduled, since: float, seconds: float) -> None:
        """Skip the scheduled show's current sequence, `seconds` long, by moving the show's start earlier."""
        async with self._changes.exclusive():
            now = time.monotonic()
            played_s = (now - due.start) // seconds * seconds + seconds
            if isinstance(due.play, Timeline) and due.play.lengths_ms:
                played_s = due.play.slot_at(int((now - due.start) * 1000)).end_ms / 1000
            at = now + wall_clock_lead()
            await self._config.keep(self._config.kept._replace(skip=m.Skip(since, at - played_s, at)))
        self._config.announce_change()

    def _readable(self, names: Sequence[str]) -> list[Header]:
        headers = []
        for name in names:
            with contextlib.suppress(SequenceError, OSError):
                headers.append(self._library.header(name))
        return headers

    def _extent(self, headers: Sequence[Header]) -> tuple[float, list[str]]:
        """Return the total seconds of some sequences, and the strips that they have channels for."""
        places = self._config.plan.places
        kinds = {header.ranges for header in headers}
        strips = [strip for strip in places if any(within(places[strip], ranges) for ranges in kinds)]
        return round(sum(header.seconds for header in headers), 3), strips

    async def _save_look(self) -> str:
        """Write what the strips show now to a new one-frame sequence file, and return its name."""
        plan = self._config.plan
        library = self._library
        channels: dict[str, bytes] = {}
        for some in few_at_a_time(list(plan.by_name)):
            channels |= await self._frames.query(m.AskChannels(some))

        def write() -> str:
            taken = library.names()
            names = (f"look {n + 1}" for n in range(len(taken) + 1))
            name = next(each for each in names if each not in taken)
            write_still(library, name, plan, [channels.get(strip, b"") for strip in plan.by_name])
            return name

        async with self._changes.exclusive():
            return await in_thread(write)
