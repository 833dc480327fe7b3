"""Saves the config file, and says why when it cannot."""

import errno
import hashlib
import os
from pathlib import Path

from bridge.system.files import replace_contents, write_atomically

_FIXES = {
    errno.EROFS: "Its file system is read-only",
    errno.EACCES: "The bridge's user needs to write to the file and its folder",
    errno.EBUSY: "It is mounted on its own: mount its folder into the container instead",
    errno.ENOSPC: "Free some disk space",
}


class SaveError(Exception):
    """The text names the cause and the fix."""


def etag(text: str) -> str:
    return f'"{hashlib.sha256(text.encode()).hexdigest()[:32]}"'


def check_writable(path: Path) -> None:
    """Root could replace even a file that is marked read-only, but someone meant that mark."""
    real = path.resolve()
    marked = real.exists() and not real.stat().st_mode & 0o222
    if marked or not os.access(real.parent, os.W_OK) or (real.exists() and not os.access(real, os.W_OK)):
        raise SaveError(f"{path} is read-only. Make it and its folder writable, or edit it and send SIGHUP")


def backup_of(path: Path) -> Path:
    real = path.resolve()
    return real.with_name(f"{real.name}.bak")


def save(path: Path, text: str) -> None:
    """Keeps the previous version beside it, as NAME.bak."""
    real = path.resolve()
    try:
        if real.exists():
            write_atomically(backup_of(path), real.read_bytes(), real.stat())
            replace_contents(real, text.encode())
        else:
            write_atomically(real, text.encode(), mode=0o644)
    except OSError as error:
        fix = _FIXES.get(error.errno or 0, "Check the disk")
        raise SaveError(f"{path} was not saved: {error.strerror}. {fix}") from None
