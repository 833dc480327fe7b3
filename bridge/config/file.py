"""Saves the config file, and says why when it cannot."""

import errno
import hashlib
import os
from pathlib import Path
from typing import NamedTuple, Self

from bridge.config.encoding import decode, read_bytes
from bridge.config.errors import ConfigError
from bridge.system.files import back_up, replace_contents, write_atomically

_FIXES = {
    errno.EROFS: "Its file system is read-only",
    errno.EACCES: "The bridge's user needs to write to the file and its folder",
    errno.EBUSY: "It is mounted on its own: mount its folder into the container instead",
    errno.ENOSPC: "Free some disk space",
}


class SaveError(Exception):
    """The config file could not be saved. The message names the cause and the fix."""


class FileChanged(Exception):
    """Someone else has written the config file since it was read."""


class OnDisk(NamedTuple):
    """A snapshot of the config file's contents."""

    path: Path
    data: bytes | None  # None if it cannot be read
    text: str | None  # None if it cannot be read or decoded

    @classmethod
    def now(cls, path: Path) -> Self:
        data = None
        try:
            data = read_bytes(path)
            return cls(path, data, decode(data, str(path)))
        except ConfigError:
            return cls(path, data, None)

    def check_unchanged(self) -> None:
        if self.now(self.path) != self:
            raise FileChanged


def etag(text: str) -> str:
    return f'"{hashlib.sha256(text.encode()).hexdigest()[:32]}"'


def check_writable(path: Path) -> None:
    """Raise SaveError if the file or its folder is read-only.

    Root could replace even a file that is marked read-only, but the mark is taken to be deliberate.
    """
    real = path.resolve()
    marked = real.exists() and not real.stat().st_mode & 0o222
    if marked or not os.access(real.parent, os.W_OK) or (real.exists() and not os.access(real, os.W_OK)):
        raise SaveError(f"{path} is read-only. Make it and its folder writable, or edit it and send SIGHUP")


def backup_of(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.name}.bak")


def save(was: OnDisk, text: str, running_text: str) -> None:
    """Write `text` to the config file, and leave the previous version beside it as NAME.bak.

    The next save replaces NAME.bak. So a previous version that is not the running config, and may exist
    nowhere else, also gets a numbered backup, such as NAME.bak1. Raises SaveError, or FileChanged if the file
    differs from `was`.
    """
    path = was.path
    real = was.path.resolve()
    try:
        was.check_unchanged()
        if real.exists():
            if was.text not in (running_text, text):
                back_up(real, first=1)
            write_atomically(backup_of(path), real.read_bytes(), real.stat())
            replace_contents(real, text.encode(), was.check_unchanged)
        else:
            write_atomically(real, text.encode(), mode=0o644, last_check=was.check_unchanged)
    except OSError as error:
        fix = _FIXES.get(error.errno or 0, "Check the disk")
        raise SaveError(f"{path} was not saved: {error.strerror}. {fix}") from None
