"""Plays and records."""

import contextlib
import logging
from collections.abc import Sequence

from bridge import messages as m
from bridge.config.playlists import Playlist
from bridge.control.actions.caller import Caller
from bridge.control.actions.changes import REFUSALS, Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.editing import Editing, Saved
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frames import Frames, few_at_a_time
from bridge.control.actions.sequences import declining
from bridge.plan.places import within
from bridge.sequences.header import Header, SequenceError
from bridge.sequences.library import Library
from bridge.sequences.packing import Packer, write_still
from bridge.sequences.timeline import Timeline
from bridge.system.text import did_you_mean
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)


class Playing:
    def __init__(
        self, frames: Frames, config: RunningConfig, changes: Changes, editing: Editing, library: Library
    ) -> None:
        self._frames, self._config, self._library = frames, config, library
        self._changes, self._editing = changes, editing

    async def play(self, name: str, loop: bool) -> tuple[float, list[str]]:
        """Returns its length in seconds, and the strips that it has channels for."""
        header = await self.header(name)
        await self._frames.ask(m.Play(name, loop))
        log.info("playing '%s'%s", name, " in a loop" if loop else "")
        return self._extent([header])

    async def play_list(self, name: str, loop: bool) -> tuple[float, list[str]]:
        """Returns as `play`, for those of its sequences that can be read. The others are skipped."""
        config = self._config.plan.config
        if not (playlist := config.playlist(name)):
            near = did_you_mean(name, (each.name for each in config.playlists))
            raise Declined(Why.NOT_FOUND, f"there is no playlist called '{name}'.{near}")
        if not (headers := await in_thread(lambda: self._readable(playlist.sequences))):
            raise Declined(Why.CONFLICT, f"none of the sequences of '{name}' can be played. Upload them")
        await self._frames.ask(m.Play(playlist, loop))
        log.info("playing the playlist '%s'%s", name, " in a loop" if loop else "")
        return self._extent(headers)

    async def set_scheduled(self, due: m.SetScheduled) -> None:
        await self._frames.ask(due)

    async def timeline(self, playlist: Playlist, seed: int) -> Timeline:
        return await in_thread(lambda: Timeline.read(playlist, self._library, seed))

    async def header(self, name: str) -> Header:
        with declining(name):
            return await in_thread(lambda: self._library.header(name))

    async def follow(self, request: m.Follow | m.Steer | m.Unfollow) -> None:
        """For a MultiSync master."""
        await self._frames.ask(request)

    async def songs(self) -> m.Songs:
        return await self._frames.ask(m.AskSongs())

    async def steer(self, song: m.Song, start: float) -> None:
        await self._frames.ask(m.SteerSong(song.number, start))

    async def stop(self) -> None:
        await self._frames.ask(m.Play(None))

    async def record(self, name: str) -> None:
        async with self._changes.alone():  # so that a restore does not move its folder
            with declining(name, Why.CONFLICT):
                await self._frames.ask(m.Record(name, Packer(self._config.plan)))
        log.info("recording '%s'", name)

    async def stop_recording(self, caller: Caller) -> m.RecordingState:
        running = (await self._frames.ask(m.AskRig())).recording
        recording = await self._frames.ask(m.StopRecording())
        if not recording:
            raise Declined(Why.CONFLICT, "nothing is being recorded")
        if running and not running.is_done:
            async with self._changes.alone():
                await self._changes.record(
                    f"Recorded the sequence '{recording.name}'", caller, recording.name
                )
        if recording.error or not recording.is_done:
            why = recording.error or "the disk does not answer"
            raise Declined(Why.DISK, f"'{recording.name}' ended early: {why}")
        return recording

    async def keep_look_as_idle(self, caller: Caller) -> Saved:
        """Save what is lit as a new sequence, and make that the idle one. Raises REFUSALS."""
        with declining("the look", Why.CONFLICT):
            name = await self._save_look()
        try:
            return await self._editing.change_settings({"idle": {"sequence": name}}, caller)
        except REFUSALS:
            with contextlib.suppress(OSError):
                await in_thread(lambda: self._library.delete(name))
            raise

    def _readable(self, names: Sequence[str]) -> list[Header]:
        headers = []
        for name in names:
            with contextlib.suppress(SequenceError, OSError):
                headers.append(self._library.header(name))
        return headers

    def _extent(self, headers: Sequence[Header]) -> tuple[float, list[str]]:
        places, kinds = self._config.plan.places, {header.ranges for header in headers}
        strips = [strip for strip in places if any(within(places[strip], ranges) for ranges in kinds)]
        return round(sum(header.seconds for header in headers), 3), strips

    async def _save_look(self) -> str:
        plan, library = self._config.plan, self._library
        channels: dict[str, bytes] = {}
        for some in few_at_a_time(list(plan.by_name)):
            channels |= await self._frames.look(m.AskChannels(some))

        def write() -> str:
            taken = library.names()
            names = (f"look {n + 1}" for n in range(len(taken) + 1))
            name = next(each for each in names if each not in taken)
            write_still(library, name, plan, [channels.get(strip, b"") for strip in plan.by_name])
            return name

        async with self._changes.alone():
            return await in_thread(write)
