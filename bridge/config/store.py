"""Saves the config file. At every instant the file is the old one or the new one, whole."""

import contextlib
import errno
import hashlib
import os
import stat
from pathlib import Path

_MENDS = {
    errno.EROFS: "Its file system is read-only",
    errno.EACCES: "The bridge's user needs to write to the file and its folder",
    errno.EBUSY: "It is mounted on its own: mount its folder into the container instead",
    errno.ENOSPC: "Free some disk space",
}


class SaveError(Exception):
    """The text names the cause and the mend."""


def etag(text: str) -> str:
    return f'"{hashlib.sha256(text.encode()).hexdigest()[:32]}"'


def check_writable(path: Path) -> None:
    """Root could replace even a file that is marked read-only, but someone meant that mark."""
    real = path.resolve()
    marked = real.exists() and not real.stat().st_mode & 0o222
    if marked or not os.access(real.parent, os.W_OK) or (real.exists() and not os.access(real, os.W_OK)):
        raise SaveError(f"{path} is read-only. Make it and its folder writable, or edit it and send SIGHUP")


def save(path: Path, text: str) -> None:
    """Keeps the previous version beside it, as NAME.bak."""
    real = path.resolve()
    try:
        like = real.stat() if real.exists() else None
        if like:
            write_atomically(real.with_name(real.name + ".bak"), real.read_bytes(), like)
        write_atomically(real, text.encode(), like)
    except OSError as error:
        mend = _MENDS.get(error.errno or 0, "Check the disk")
        raise SaveError(f"{path} was not saved: {error.strerror}. {mend}") from None


def write_atomically(path: Path, data: bytes, like: os.stat_result | None = None) -> None:
    """The file gets the mode and owner of `like`, or else is private."""
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)  # left by a kill
    try:
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            if like:
                with contextlib.suppress(PermissionError):
                    os.fchown(file.fileno(), like.st_uid, like.st_gid)
                    os.fchmod(file.fileno(), stat.S_IMODE(like.st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # it is in place; not every file system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
