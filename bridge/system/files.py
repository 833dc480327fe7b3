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
    """Write a file by way of a temporary one, so that it is always either wholly old or wholly new.

    With `like`, the file gets that mode, and as much of that owner and group as this user may give.
    `last_check` is called just before the rename, and may raise to leave the old file.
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
    """Replace a file's contents atomically, and preserve its owner, group and mode.

    If this user may not give a new file that owner, the new file only stands in while the original is
    rewritten and put back.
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
    """Copy a file to the first free name of NAME.bak, NAME.bak1 and so on, and return that path.

    An earlier backup is never overwritten, as it may be the only copy of the original.
    """
    backup = _free_backup_name(path, first)
    write_atomically(backup, path.read_bytes(), path.stat())
    return backup


def move_aside(path: Path) -> Path:
    """Rename a file to a free NAME.bak name, and return that path. It may be too large to copy."""
    return path.rename(_free_backup_name(path, 0))


def _free_backup_name(path: Path, first: int) -> Path:
    names = (path.with_name(f"{path.name}.bak{number or ''}") for number in itertools.count(first))
    return next(name for name in names if not os.path.lexists(name))


def _aside(path: Path, suffix: str) -> Path:
    """Return a hidden temporary path beside a file, after deleting any leftover that has it."""
    aside = path.with_name(f".{path.name}.{suffix}")
    aside.unlink(missing_ok=True)  # left by a kill
    return aside


def _remove(leftover: Path) -> None:
    """Delete a temporary file and ignore errors, so that a finished write does not seem to have failed."""
    with contextlib.suppress(OSError):
        leftover.unlink()


def _write(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.truncate()
    file.flush()
    os.fsync(file.fileno())


def sync_folder(path: Path) -> None:
    """Sync the folder that contains `path`, so that the file's name survives a power cut."""
    with contextlib.suppress(OSError):  # not every file system can
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
