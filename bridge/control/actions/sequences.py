"""Lists, takes in and deletes the sequences that are kept."""

import asyncio
import contextlib
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from bridge import messages as m
from bridge.config.sequence_names import name_of, sequence_name, tidied
from bridge.control.actions.config import ConfigCommands
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frames import Frames
from bridge.sequences.decoding import verify
from bridge.sequences.header import SequenceError
from bridge.sequences.library import MAX_FILE_BYTES, Library, reason
from bridge.system.text import printable
from bridge.system.threads import in_thread

_CHUNK = 1 << 20


@contextlib.contextmanager
def declining(name: str, why: Why = Why.INVALID) -> Iterator[None]:
    """`why` is for a sequence's own fault, and not the disk's."""
    try:
        yield
    except (SequenceError, OSError) as error:
        if isinstance(error, OSError):
            why = Why.NOT_FOUND if isinstance(error, FileNotFoundError) else Why.DISK
        raise Declined(why, f"'{name}': {reason(error)}") from None


class Sequences:
    """Its names have been through `sequence_name`."""

    def __init__(self, frames: Frames, config: ConfigCommands, library: Library) -> None:
        self._frames, self._config, self._library = frames, config, library
        self._to_come: dict[object, int] = {}  # the bytes that each upload has declared, and not yet written
        self._writing = asyncio.Lock()

    async def describe_all(self) -> list[dict[str, Any]]:
        return await in_thread(lambda: [self._describe(name) for name in self._library.names()])

    async def names(self) -> list[str]:
        return await in_thread(self._library.names)

    async def lacking(self, names: Iterable[str]) -> list[str]:
        """Those of them that have no file."""
        kept = {tidied(name) for name in await self.names()}
        return [name for name in dict.fromkeys(names) if tidied(name) not in kept]

    async def path(self, name: str) -> Path:
        path = await in_thread(lambda: self._library.path(name))
        with declining(name):
            await in_thread(path.stat)
        return path

    async def add(self, name: str, declared_bytes: int, body: AsyncIterable[bytes]) -> dict[str, Any]:
        """It takes the place of an earlier one only once all of it has been decoded."""
        upload = object()
        with declining(name):
            room = await in_thread(self._library.room_bytes)
            _check_size(declared_bytes, declared_bytes, room - sum(self._to_come.values()))
            self._to_come[upload] = declared_bytes
            try:
                path = await self._take_in(name, body, upload)
            finally:
                del self._to_come[upload]
        await self._frames.ask(m.SequenceChanged(name))
        return await in_thread(lambda: self._describe(name_of(path.stem)))

    async def delete(self, name: str) -> None:
        """A playlist that has it skips it from now on, and says so."""
        config, playback = self._config.plan.config, (await self._frames.ask(m.AskRig())).playback
        if config.idle.sequence and await self._are_one(name, config.idle.sequence):
            raise Declined(Why.CONFLICT, f"'{name}' is the idle sequence. Choose another, or none, first")
        for entry in config.schedule:
            if entry.play and not config.playlist(entry.play) and await self._are_one(name, entry.play):
                raise Declined(Why.CONFLICT, f"'{name}' is in the schedule. Take it out first")
        is_playing = playback and not playback.playlist and await self._are_one(name, playback.name)
        with declining(name):
            await in_thread(lambda: self._library.delete(name))
        if is_playing:
            await self._frames.ask(m.Play(None))
        await self._frames.ask(m.SequenceChanged(name))

    async def _are_one(self, name: str, other: str) -> bool:
        return await in_thread(lambda: self._library.path(name) == self._library.path(other))

    async def _take_in(self, name: str, body: AsyncIterable[bytes], upload: object) -> Path:
        draft, size = await in_thread(lambda: self._library.draft(name)), 0
        try:
            async for chunk in in_chunks(body):
                size += len(chunk)
                async with self._writing:  # so the room that it sees is still there
                    others = sum(self._to_come.values()) - self._to_come[upload]
                    _check_size(size, len(chunk), await in_thread(self._library.room_bytes) - others)
                    await in_thread(partial(draft.write, chunk))
                    self._to_come[upload] = max(self._to_come[upload] - len(chunk), 0)
            await in_thread(lambda: verify(draft.file))
            await in_thread(draft.keep)
        finally:
            await in_thread(draft.close)
        return draft.path

    def _describe(self, name: str) -> dict[str, Any]:
        """One that was copied in by hand may be no good."""
        try:
            sequence_name(name)
        except ValueError as error:
            return {"name": printable(name), "error": f"{error}. Rename its file"}
        try:
            header, size = self._library.header(name), self._library.path(name).stat().st_size
        except (SequenceError, OSError) as error:
            return {"name": printable(name), "error": reason(error)}
        sizes = {"seconds": header.seconds, "step_ms": header.step_ms, "channels": header.frame_bytes}
        return {"name": printable(name), "bytes": size, **sizes, "error": None}


def _check_size(size: int, more: int, room: int) -> None:
    """`more` of its `size` is still to be written."""
    if size > MAX_FILE_BYTES:
        raise Declined(
            Why.TOO_LARGE, f"a sequence may have {MAX_FILE_BYTES >> 30} GiB at most. Save it compressed"
        )
    if more > room:
        fits = max(size - more + room, 0)
        raise Declined(
            Why.DISK, f"the disk has room for {fits >> 20} MiB, and this is more. Delete a sequence"
        )


async def in_chunks(body: AsyncIterable[bytes]) -> AsyncIterator[bytearray]:
    waiting = bytearray()
    async for data in body:
        waiting += data
        if len(waiting) >= _CHUNK:
            yield waiting
            waiting = bytearray()
    yield waiting
