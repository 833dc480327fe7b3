"""The sequences and music files in the state folder. Every call blocks."""

import contextlib
import functools
import os
import re
import secrets
import shutil
import time
import zlib
from pathlib import Path
from typing import NamedTuple, Self

from bridge.config.sequence_names import SUFFIX, name_of, stem_of, tidied
from bridge.sequences.header import Header, SequenceError, read_header
from bridge.sequences.music import MusicFiles, is_music, named_music
from bridge.system.access import make_state_folder
from bridge.system.files import sync_folder

MAX_FILE_BYTES = 8 << 30
SPARE_BYTES = 16 << 20  # of the disk, so that the config and the log can still be written
MAKE_ROOM = "Delete a sequence, or on the page's System tab what a restore has replaced"


class Music(NamedTuple):
    """A sequence's music."""

    path: Path | None
    named: str | None  # the name in the sequence's header. If `path` is None, that file is missing


class Library:
    """The folder of sequences and music. Names given to it must have been checked by `sequence_name`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._spellings = functools.lru_cache(1)(self._list_spellings)

    def path(self, name: str) -> Path:
        """Return the path of a sequence's file, which need not exist. See `file_path` for how names match."""
        return self.file_path(stem_of(name) + SUFFIX)

    def file_path(self, file: str) -> Path:
        """Return the path for a file name in the folder of sequences.

        Prefer the file of exactly that name, then one whose name is the same once tidied, and then a new
        path.
        """
        if not os.path.lexists(self._folder / file):
            file = self._spellings(self._changed_at()).get(tidied(file), tidied(file))
        return self._folder / file

    def names(self) -> list[str]:
        return list(map(name_of, self._stems()))

    def delete(self, name: str) -> None:
        """Delete a sequence's file. Raises OSError."""
        delete_file(self.path(name))

    def header(self, name: str) -> Header:
        """Read a sequence's header. Raises SequenceError or OSError."""
        with self.path(name).open("rb") as file:
            return read_header(file)

    def music_files(self) -> list[str]:
        return sorted(filter(is_music, self._files()), key=_natural_order)

    def music_of(self, name: str, files: MusicFiles | None = None) -> Music:
        """Find a sequence's music. With `files`, the folder is not listed again. Raises OSError."""
        with self.path(name).open("rb") as file:
            named = named_music(file)
        chosen = (files or MusicFiles(self.music_files())).choose(name, named)
        return Music(self._folder / chosen if chosen else None, named)

    def room_bytes(self) -> int:
        """Make the folder if needed, and return the free bytes less a reserve. Raises OSError."""
        if not self._folder.is_dir():
            make_state_folder()
            self._folder.mkdir(exist_ok=True)
            sync_folder(self._folder)
        return max(shutil.disk_usage(self._folder).free - SPARE_BYTES, 0)

    def draft(self, name: str) -> "Draft":
        """Open a temporary file that can later become the sequence of this name. Raises OSError."""
        self.room_bytes()
        return Draft(self.path(name))

    def remove_drafts(self) -> None:
        """Delete the temporary files that a killed process left in the folder."""
        with contextlib.suppress(OSError):
            for path in self._folder.glob(".*.draft"):
                path.unlink()

    def _changed_at(self) -> object:
        """Return a cache key that changes when the folder does.

        It also changes every two seconds, as the folder's modification time may be that coarse.
        """
        try:
            status = self._folder.stat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns, time.monotonic() // 2

    def _list_spellings(self, _changed_at: object) -> dict[str, str]:
        """Map each file's tidied name to its real one. This is cached, as a playlist looks up many."""
        files = sorted(self._files(), key=lambda each: (each.casefold(), each))
        return {tidied(each): each for each in reversed(files)}

    def _stems(self) -> list[str]:
        stems = [each.removesuffix(SUFFIX) for each in self._files() if each.endswith(SUFFIX)]
        return sorted(stems, key=_natural_order)

    def _files(self) -> list[str]:
        try:
            return [each for each in os.listdir(self._folder) if each[0] != "."]
        except OSError:
            return []


class Draft:
    """A temporary file that `keep` renames to `path`. Until then, any file at `path` is untouched."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.aside = path.with_name(f".{secrets.token_hex(8)}.draft")
        self.file = self.aside.open("x+b")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, data: bytearray) -> None:
        """Write data and flush it, so that the disk's free space reflects it."""
        self.file.write(data)
        self.file.flush()

    def sync(self) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())

    def keep(self) -> None:
        """Sync the temporary file, and rename it to its final path."""
        self.sync()
        self.aside.replace(self.path)
        sync_folder(self.path)

    def close(self) -> None:
        """Close the temporary file, and delete it unless it has been renamed."""
        with contextlib.suppress(OSError):  # a full disk fails again here
            self.file.close()
        with contextlib.suppress(OSError):
            self.aside.unlink()


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Return a key that sorts names without regard to case, and puts song2 before song10."""
    parts = re.split("([0-9]+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def delete_file(path: Path) -> None:
    """Delete a file and sync its folder. Raises OSError."""
    path.unlink()
    sync_folder(path)


def checksum(path: Path) -> dict[str, int]:
    """Return a file's size and CRC-32, which a browser can work out too. Raises OSError."""
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            crc = zlib.crc32(chunk, crc)
        return {"bytes": file.tell(), "crc32": crc}


def reason(error: SequenceError | OSError) -> str:
    """Return a message for the user on why a sequence cannot be read or written."""
    if isinstance(error, FileNotFoundError):
        return "there is no such sequence. Upload it, or choose another"
    return (
        f"{error.strerror}. Check the disk, and that it has room"
        if isinstance(error, OSError)
        else str(error)
    )
