"""Lists, takes in and deletes the sequences that are kept."""

import contextlib
from collections.abc import AsyncIterable, Iterator
from pathlib import Path
from typing import Any

from bridge import messages as m
from bridge.commands.config import ConfigCommands
from bridge.commands.errors import Declined, Why
from bridge.commands.frames import Frames
from bridge.sequences.header import SequenceError
from bridge.sequences.library import MAX_FILE_BYTES, Draft, Library, reason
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

    async def describe_all(self) -> list[dict[str, Any]]:
        return await in_thread(lambda: [self._describe(name) for name in self._library.names()])

    async def path(self, name: str) -> Path:
        with declining(name):
            await in_thread(self._library.path(name).stat)
        return self._library.path(name)

    async def add(self, name: str, declared_bytes: int, body: AsyncIterable[bytes]) -> dict[str, Any]:
        """It takes the place of an earlier one only once all of it has been decoded."""
        with declining(name):
            room = await in_thread(self._library.room_bytes)
            _check_size(declared_bytes, room)
            draft = await in_thread(lambda: self._library.draft(name))
            try:
                await _receive(body, draft, room)
                await in_thread(draft.verify)
                await in_thread(draft.keep)
            finally:
                await in_thread(draft.close)
        if self._is_idle(name):
            await self._frames.ask(m.ReopenIdle())
        return await in_thread(lambda: self._describe(name))

    async def delete(self, name: str) -> None:
        if self._is_idle(name):
            raise Declined(Why.CONFLICT, f"'{name}' is the idle sequence. Choose another, or none, first")
        with declining(name):
            await in_thread(self._library.path(name).unlink)
        playback = (await self._frames.ask(m.AskRig())).playback
        if playback and playback.name == name:
            await self._frames.ask(m.Play(None))

    def _is_idle(self, name: str) -> bool:
        return name == self._config.plan.config.idle.sequence

    def _describe(self, name: str) -> dict[str, Any]:
        """One that was copied in by hand may be no good."""
        try:
            header, size = self._library.header(name), self._library.path(name).stat().st_size
        except (SequenceError, OSError) as error:
            return {"name": printable(name), "error": reason(error)}
        sizes = {"seconds": header.seconds, "step_ms": header.step_ms, "channels": header.frame_bytes}
        return {"name": printable(name), "bytes": size, **sizes, "error": None}


def _check_size(size: int, room: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Declined(
            Why.TOO_LARGE, f"a sequence may have {MAX_FILE_BYTES >> 30} GiB at most. Save it compressed"
        )
    if size > room:
        raise Declined(
            Why.DISK, f"the disk has room for {room >> 20} MiB, and this is more. Delete a sequence"
        )


async def _receive(body: AsyncIterable[bytes], draft: Draft, room: int) -> None:
    size, waiting = 0, bytearray()

    def write() -> None:
        draft.file.write(waiting)
        waiting.clear()

    async for data in body:
        size += len(data)
        _check_size(size, room)
        waiting += data
        if len(waiting) >= _CHUNK:
            await in_thread(write)
    await in_thread(write)
