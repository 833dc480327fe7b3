"""Lists, receives and deletes the stored sequences and music files."""

import asyncio
import contextlib
from collections.abc import AsyncIterable, AsyncIterator, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bridge import messages as m
from bridge.config.references import ItemKind, references_to_sequence, used_by
from bridge.config.sequence_names import SUFFIX, name_of, sequence_name, stem_of, tidied
from bridge.control.actions.caller import Caller
from bridge.control.actions.changes import Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined, NeedsConsent, Why
from bridge.control.actions.frame_client import FrameClient
from bridge.control.actions.sound import SoundActions
from bridge.control.actions.storage import FileChange
from bridge.sequences.decoding import verify
from bridge.sequences.header import SequenceError
from bridge.sequences.library import MAKE_ROOM, MAX_FILE_BYTES, Draft, Library, checksum, delete_file, reason
from bridge.sequences.music import MAX_MUSIC_BYTES, TOO_LARGE, MusicFiles
from bridge.state.store import file_digest
from bridge.system.text import printable
from bridge.system.threads import in_thread

_CHUNK = 1 << 20


class _FileKind(NamedTuple):
    noun: str
    most_bytes: int
    too_large: str


_SEQUENCE = _FileKind(
    "sequence", MAX_FILE_BYTES, f"a sequence may have {MAX_FILE_BYTES >> 30} GiB at most. Save it compressed"
)
_MUSIC = _FileKind("music", MAX_MUSIC_BYTES, TOO_LARGE)


@contextlib.contextmanager
def declining(name: str, why: Why = Why.INVALID) -> Iterator[None]:
    """Re-raise a SequenceError or OSError in the block as Declined, an error for the user about this file.

    `why` is the reason code to give a SequenceError.
    """
    try:
        yield
    except (SequenceError, OSError) as error:
        if isinstance(error, OSError):
            why = Why.NOT_FOUND if isinstance(error, FileNotFoundError) else Why.DISK
        raise Declined(why, f"'{name}': {reason(error)}") from None


class SequenceActions:
    """The names given to its methods must have been checked by `sequence_name` or `music_name`."""

    def __init__(
        self,
        frames: FrameClient,
        config: RunningConfig,
        changes: Changes,
        library: Library,
        sound: SoundActions,
    ) -> None:
        self._frames = frames
        self._config = config
        self._changes = changes
        self._library = library
        self._sound = sound
        self._bytes_pending: dict[object, int] = {}  # that each upload has declared, and not yet written
        self._writing = asyncio.Lock()

    async def describe_all(self) -> list[dict[str, Any]]:
        def describe() -> list[dict[str, Any]]:
            music = MusicFiles(self._library.music_files())
            return [self._describe(name, music) for name in self._library.names()]

        return await in_thread(describe)

    async def describe_music(self) -> list[dict[str, Any]]:
        def describe() -> Iterator[dict[str, Any]]:
            for file in self._library.music_files():
                with contextlib.suppress(OSError):  # it has just been deleted
                    yield _describe_music(self._library.file_path(file))

        return await in_thread(lambda: list(describe()))

    async def names(self) -> list[str]:
        return await in_thread(self._library.names)

    async def lacking(self, names: Iterable[str]) -> list[str]:
        """Return those of the sequence names that have no file."""
        kept = {tidied(name) for name in await self.names()}
        return [name for name in dict.fromkeys(names) if tidied(name) not in kept]

    async def path(self, name: str) -> Path:
        path = await in_thread(lambda: self._library.path(name))
        with declining(name):
            await in_thread(path.stat)
        return path

    async def music_path(self, file: str) -> Path:
        path = await in_thread(lambda: self._library.file_path(file))
        if not await in_thread(path.is_file):
            raise Declined(Why.NOT_FOUND, f"'{file}': there is no such music. Upload it, or choose another")
        return path

    async def checksum(self, path: Path) -> dict[str, int]:
        with declining(path.name):
            return await in_thread(lambda: checksum(path))

    async def add(
        self, name: str, declared_bytes: int, body: AsyncIterable[bytes], caller: Caller
    ) -> dict[str, Any]:
        """Store an uploaded sequence, and return its description.

        It replaces an earlier one of that name only once all of it has been decoded.
        """
        with declining(name):
            async with self._receiving(_SEQUENCE, stem_of(name) + SUFFIX, declared_bytes, body) as draft:
                await in_thread(lambda: verify(draft.file))
                await self._commit_upload(_SEQUENCE, name, draft, caller)
        return await in_thread(lambda: self._describe(name_of(draft.path.stem)))

    async def add_music(
        self, file: str, declared_bytes: int, body: AsyncIterable[bytes], caller: Caller
    ) -> dict[str, Any]:
        """Store an uploaded music file, and return its description.

        It replaces an earlier one of that name only once it has been checked.
        """
        with declining(file):
            async with self._receiving(_MUSIC, file, declared_bytes, body) as draft:
                await self._sound.check(file, draft.aside)
                await self._commit_upload(_MUSIC, file, draft, caller)
            return await in_thread(lambda: _describe_music(draft.path))

    async def delete(self, name: str, caller: Caller) -> list[str]:
        """Delete a sequence, and return a warning if a playlist or the trigger uses it."""
        async with self._changes.exclusive():
            path = await self.path(name)
            uses = references_to_sequence(self._config.plan.config, name)
            uses = [each for each in uses if await self._are_same_file(name, each.name)]
            sections = {each.key[0] for each in uses}
            if "idle" in sections:
                raise Declined(Why.CONFLICT, f"'{name}' is the idle sequence. Choose another, or none, first")
            if "schedule" in sections:
                raise Declined(Why.CONFLICT, f"'{name}' is in the schedule. Take it out first")
            warnings = [f"The {used_by(ItemKind.SEQUENCE, name, uses)}."] if uses else []
            if warnings and caller.asks_first:
                raise NeedsConsent(warnings, "in_use")
            playback = (await self._frames.ask(m.AskRig())).playback
            is_playing = playback and not playback.playlist and await self._are_same_file(name, playback.name)
            with declining(name):
                deletion = FileChange(path, "", lambda: self._library.delete(name))
                await self._changes.record(f"Deleted the sequence '{name}'", caller, name, deletion)
            if is_playing:
                await self._frames.ask(m.Play(None))
            return warnings

    async def delete_music(self, file: str, caller: Caller) -> None:
        """Delete a music file. If it is playing, mpv has it open, and so plays it to its end."""
        async with self._changes.exclusive():
            path = await self.music_path(file)
            with declining(file):
                deletion = FileChange(path, "", lambda: delete_file(path))
                await self._changes.record(f"Deleted the music '{file}'", caller, None, deletion)

    async def _are_same_file(self, name: str, other: str) -> bool:
        """True if two sequence names refer to the same file."""
        return await in_thread(lambda: self._library.path(name) == self._library.path(other))

    @contextlib.asynccontextmanager
    async def _receiving(
        self, kind: _FileKind, file: str, declared_bytes: int, body: AsyncIterable[bytes]
    ) -> AsyncIterator[Draft]:
        """Write an upload to a temporary file, and yield that file.

        The file is deleted afterwards, unless it has been moved into place.
        """
        upload = object()
        room = await in_thread(self._library.room_bytes)
        _check_size(kind, declared_bytes, declared_bytes, room - sum(self._bytes_pending.values()))
        self._bytes_pending[upload] = declared_bytes
        try:
            draft = await in_thread(lambda: Draft(self._library.file_path(file)))
            try:
                await self._write_upload(kind, draft, body, upload)
                yield draft
            finally:
                await in_thread(draft.close)
        finally:
            del self._bytes_pending[upload]

    async def _write_upload(
        self, kind: _FileKind, draft: Draft, body: AsyncIterable[bytes], upload: object
    ) -> None:
        """Write an upload's body to its draft, checking the size limit and free space at each chunk."""
        size = 0
        async for chunk in in_chunks(body):
            size += len(chunk)
            async with self._writing:  # so that no other upload takes the free space that was checked
                others = sum(self._bytes_pending.values()) - self._bytes_pending[upload]
                _check_size(kind, size, len(chunk), await in_thread(self._library.room_bytes) - others)
                await in_thread(partial(draft.write, chunk))
                self._bytes_pending[upload] = max(self._bytes_pending[upload] - len(chunk), 0)

    async def _commit_upload(self, kind: _FileKind, name: str, draft: Draft, caller: Caller) -> None:
        """Move a checked sequence or music upload to its final path, and list that in the change history."""
        await in_thread(draft.sync)  # the slow part, before other changes are kept waiting
        async with self._changes.exclusive():
            if not (digest := await in_thread(lambda: file_digest(draft.aside))):
                raise Declined(Why.CONFLICT, f"a backup was restored while '{name}' was sent. Send it again")
            is_taken = await in_thread(draft.path.exists)
            if is_taken and caller.asks_first:
                raise NeedsConsent([f"The {kind.noun} '{name}' is here already."], "replaces")
            verb = "Replaced" if is_taken else "Uploaded"
            upload = FileChange(draft.path, digest, draft.keep)
            sequence = name if kind is _SEQUENCE else None
            await self._changes.record(f"{verb} the {kind.noun} '{name}'", caller, sequence, upload)

    def _describe(self, name: str, files: MusicFiles | None = None) -> dict[str, Any]:
        """Return a sequence's details as JSON, or its error, as a file copied in by hand may be bad."""
        try:
            sequence_name(name)
        except ValueError as error:
            return {"name": printable(name), "error": f"{error}. Rename its file"}
        try:
            header = self._library.header(name)
            size = self._library.path(name).stat().st_size
            path, named = self._library.music_of(name, files)
        except (SequenceError, OSError) as error:
            return {"name": printable(name), "error": reason(error)}
        sizes = {"seconds": header.seconds, "step_ms": header.step_ms, "channels": header.frame_bytes}
        music = {
            "music": printable(path.name) if path else None,
            "missing_music": printable(named) if named and not path else None,
        }
        return {"name": printable(name), "bytes": size, **sizes, **music, "error": None}


def _describe_music(path: Path) -> dict[str, Any]:
    return {"name": printable(path.name), "bytes": path.stat().st_size}


def _check_size(kind: _FileKind, size: int, more: int, room: int) -> None:
    """Raise Declined if an upload's `size` is over the limit, or `more` bytes exceed the free `room`."""
    if size > kind.most_bytes:
        raise Declined(Why.TOO_LARGE, kind.too_large)
    if more > room:
        fits = max(size - more + room, 0)
        raise Declined(Why.DISK, f"the disk has room for {fits >> 20} MiB, and this is more. {MAKE_ROOM}")


async def in_chunks(body: AsyncIterable[bytes]) -> AsyncIterator[bytearray]:
    """Regroup a stream of bytes into chunks of at least 1 MiB, and then the remainder."""
    waiting = bytearray()
    async for data in body:
        waiting += data
        if len(waiting) >= _CHUNK:
            yield waiting
            waiting = bytearray()
    yield waiting
