"""Writes a file so that at every instant it is the old one or the new one, whole."""

import contextlib
import itertools
import os
import stat
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO


def write_atomically(
    path: Path,
    data: bytes,
    like: os.stat_result | None = None,
    mode: int = 0o600,
    last_check: Callable[[], None] = lambda: None,
) -> None:
    """The file gets the mode of `like`, and as much of its owner and group as this user may give.

    `last_check` is called after the slow part, and may raise to leave the old file.
    """
    draft = _aside(path, "new")
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            with contextlib.suppress(PermissionError):  # a FAT boot partition has no modes
                os.fchmod(file.fileno(), stat.S_IMODE(like.st_mode) if like else mode)
            if like:  # after the mode, which only the owner may set
                for owner, group in ((-1, like.st_gid), (like.st_uid, -1)):
                    with contextlib.suppress(OSError):
                        os.fchown(file.fileno(), owner, group)
            _write(file, data)
        last_check()
        draft.replace(path)
    finally:
        _remove(draft)
    sync_folder(path)


def replace_contents(path: Path, data: bytes, last_check: Callable[[], None]) -> None:
    """Keeps the file's owner, group and mode, even for a user who may not give a new file away.

    The old file is then kept aside while a new one stands in for it, and is rewritten and put back.
    """
    like = path.stat()
    original = _aside(path, "old")
    with contextlib.suppress(OSError):
        os.link(path, original)
    try:
        write_atomically(path, data, like, last_check=last_check)
        with contextlib.suppress(OSError):  # the new contents are in place whatever happens here
            new = path.stat()
            if (new.st_uid, new.st_gid) != (like.st_uid, like.st_gid):
                with original.open("r+b") as file:
                    _write(file, data)
                original.replace(path)
                sync_folder(path)
    finally:
        _remove(original)


def back_up(path: Path, first: int = 0) -> Path:
    """Copies it to NAME.bak, or .bak1 and so on: an earlier backup may be the only copy of the original."""
    backup = _free_backup_name(path, first)
    write_atomically(backup, path.read_bytes(), path.stat())
    return backup


def move_aside(path: Path) -> Path:
    """As `back_up`, for a file that may be too large to copy."""
    return path.rename(_free_backup_name(path, 0))


def _free_backup_name(path: Path, first: int) -> Path:
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in itertools.count(first))
    return next(name for name in names if not os.path.lexists(name))


def _aside(path: Path, suffix: str) -> Path:
    """A free name beside the file."""
    aside = path.with_name(f".{path.name}.{suffix}")
    aside.unlink(missing_ok=True)  # left by a kill
    return aside


def _remove(leftover: Path) -> None:
    """Remove it if that can be done. A write that is done must not seem to have failed for this."""
    with contextlib.suppress(OSError):
        leftover.unlink()


def _write(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.truncate()
    file.flush()
    os.fsync(file.fileno())


def sync_folder(path: Path) -> None:
    """So that the file's name outlives a power cut."""
    with contextlib.suppress(OSError):  # not every file system can
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
