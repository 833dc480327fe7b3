"""Lists, takes in and deletes the sequences that are kept."""

import asyncio
import contextlib
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from bridge import messages as m
from bridge.config.references import Kind, references_to_sequence, used_by
from bridge.config.sequence_names import name_of, sequence_name, tidied
from bridge.control.actions.caller import Caller
from bridge.control.actions.changes import Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined, NeedsConsent, Why
from bridge.control.actions.frames import Frames
from bridge.control.actions.storage import FileChange
from bridge.sequences.decoding import verify
from bridge.sequences.header import SequenceError
from bridge.sequences.library import MAKE_ROOM, MAX_FILE_BYTES, Draft, Library, reason
from bridge.state.store import file_digest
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

    def __init__(self, frames: Frames, config: RunningConfig, changes: Changes, library: Library) -> None:
        self._frames, self._config, self._changes, self._library = frames, config, changes, library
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

    async def add(
        self, name: str, declared_bytes: int, body: AsyncIterable[bytes], caller: Caller
    ) -> dict[str, Any]:
        """Take in a sequence, and describe it. It replaces an earlier one only once all of it is decoded."""
        upload = object()
        with declining(name):
            room = await in_thread(self._library.room_bytes)
            _check_size(declared_bytes, declared_bytes, room - sum(self._to_come.values()))
            self._to_come[upload] = declared_bytes
            try:
                draft = await in_thread(lambda: self._library.draft(name))
                try:
                    await self._take_in(draft, body, upload)
                    await self._keep(name, draft, caller)
                finally:
                    await in_thread(draft.close)
            finally:
                del self._to_come[upload]
        return await in_thread(lambda: self._describe(name_of(draft.path.stem)))

    async def delete(self, name: str, caller: Caller) -> list[str]:
        """Delete a sequence, and return a warning if a playlist or the trigger has it."""
        async with self._changes.alone():
            path = await self.path(name)
            uses = references_to_sequence(self._config.plan.config, name)
            uses = [each for each in uses if await self._are_one(name, each.name)]
            sections = {each.key[0] for each in uses}
            if "idle" in sections:
                raise Declined(Why.CONFLICT, f"'{name}' is the idle sequence. Choose another, or none, first")
            if "schedule" in sections:
                raise Declined(Why.CONFLICT, f"'{name}' is in the schedule. Take it out first")
            warnings = [f"The {used_by(Kind.SEQUENCE, name, uses)}."] if uses else []
            if warnings and caller.asks_first:
                raise NeedsConsent(warnings, "in_use")
            playback = (await self._frames.ask(m.AskRig())).playback
            is_playing = playback and not playback.playlist and await self._are_one(name, playback.name)
            with declining(name):
                deletion = FileChange(path, "", lambda: self._library.delete(name))
                await self._changes.record(f"Deleted the sequence '{name}'", caller, name, deletion)
            if is_playing:
                await self._frames.ask(m.Play(None))
            return warnings

    async def _are_one(self, name: str, other: str) -> bool:
        return await in_thread(lambda: self._library.path(name) == self._library.path(other))

    async def _take_in(self, draft: Draft, body: AsyncIterable[bytes], upload: object) -> None:
        size = 0
        async for chunk in in_chunks(body):
            size += len(chunk)
            async with self._writing:  # so the room that it sees is still there
                others = sum(self._to_come.values()) - self._to_come[upload]
                _check_size(size, len(chunk), await in_thread(self._library.room_bytes) - others)
                await in_thread(partial(draft.write, chunk))
                self._to_come[upload] = max(self._to_come[upload] - len(chunk), 0)
        await in_thread(lambda: verify(draft.file))
        await in_thread(draft.sync)  # the slow part, before other changes are kept waiting

    async def _keep(self, name: str, draft: Draft, caller: Caller) -> None:
        async with self._changes.alone():
            if not (digest := await in_thread(lambda: file_digest(draft.aside))):
                raise Declined(Why.CONFLICT, f"a backup was restored while '{name}' was sent. Send it again")
            verb = "Replaced" if await in_thread(draft.path.exists) else "Uploaded"
            upload = FileChange(draft.path, digest, draft.keep)
            await self._changes.record(f"{verb} the sequence '{name}'", caller, name, upload)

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
        raise Declined(Why.DISK, f"the disk has room for {fits >> 20} MiB, and this is more. {MAKE_ROOM}")


async def in_chunks(body: AsyncIterable[bytes]) -> AsyncIterator[bytearray]:
    waiting = bytearray()
    async for data in body:
        waiting += data
        if len(waiting) >= _CHUNK:
            yield waiting
            waiting = bytearray()
    yield waiting
