"""Reads a sequence ahead on a thread, so that a slow card never holds the frames up."""

import errno
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import BinaryIO

from bridge.sequences.decoding import frames_of
from bridge.sequences.header import Header, SequenceError, read_header
from bridge.sequences.library import reason
from bridge.system.threads import NoThread, start_thread

AHEAD_MS = 2000
AHEAD_BYTES = 6 << 20
REPLACED = "its file has been replaced"  # the error with which a loop ends, so that it is opened again
_GIVE_WAY_S = 0.005  # the frame that made room is written first, or decoding would delay it


class Shortage(StrEnum):
    """An error that is the machine's and not the file's, and so may pass."""

    THREADS = "no thread can be started"
    FILES = "too many files are open"
    MEMORY = "there is not enough memory"
    DECODER = "its decoder cannot be loaded"


_SHORTAGES: dict[int | None, Shortage] = {
    errno.EMFILE: Shortage.FILES,
    errno.ENFILE: Shortage.FILES,
    errno.ENOMEM: Shortage.MEMORY,
}


def first_frame(header: Header, loop: bool, from_s: float) -> int:
    """Return the number of the frame that is due at this second. A loop counts on past its end."""
    number = int(from_s * 1000 / header.step_ms)
    return number if loop else min(number, header.frames - 1)


class Prefetch:
    """Its thread only appends to `ready`, and sets `first`, `header` and `error`."""

    def __init__(self, find: Callable[[], Path], loop: bool, from_s: float, wake: Callable[[], None]) -> None:
        """`wake` is called when there is news that nobody could be expecting."""
        self.header: Header | None = None
        self.first = 0  # the number of the frame at `from_s`. It is set before the header
        self.error: str | None = None  # it comes after the frames that are ready
        self.ready: deque[bytes] = deque()
        self._wake = wake
        self._most = 2
        self._closed = False
        self._room = threading.Event()
        self._watched: tuple[Path, os.stat_result] | None = None  # a loop's file, as it was when opened
        try:
            start_thread(lambda: self._run(find, loop, from_s), "sequence")
        except NoThread:
            self.error = Shortage.THREADS

    def took(self) -> None:
        """Call after taking from `ready`. It is refilled in batches, as waking costs more than a frame."""
        if len(self.ready) <= self._most * 3 // 4:
            self._room.set()

    def close(self) -> None:
        self._closed = True
        self._room.set()

    def _run(self, find: Callable[[], Path], loop: bool, from_s: float) -> None:
        try:
            path = find()
            with path.open("rb") as file:
                self._watched = (path, os.fstat(file.fileno())) if loop else None
                self._read(file, loop, from_s)
        except SequenceError as error:
            self.error = REPLACED if self.header and self._is_replaced() else reason(error)
        except OSError as error:
            self.error = _SHORTAGES.get(error.errno) or reason(error)
        except MemoryError:
            self.error = Shortage.MEMORY
        except ImportError:
            self.error = Shortage.DECODER
        if self.error:
            self._wake()

    def _read(self, file: BinaryIO, loop: bool, from_s: float) -> None:
        header = read_header(file)
        self._most = max(min(AHEAD_MS // header.step_ms, AHEAD_BYTES // header.frame_bytes), 2)
        self.first = first_frame(header, loop, from_s)
        self.header = header
        first = self.first % header.frames
        while all(map(self._put, frames_of(file, header, first))) and loop:
            first = 0

    def _put(self, frame: bytes) -> bool:
        """Add a frame, once there is room for it. Return whether to read on."""
        while len(self.ready) >= self._most and not self._closed:
            self._room.wait()
            time.sleep(_GIVE_WAY_S if len(self.ready) > 2 else 0)
            self._room.clear()
            if self._is_replaced():
                self.error = REPLACED
                return False
        self.ready.append(frame)
        if len(self.ready) == 1:
            self._wake()
        return not self._closed

    def _is_replaced(self) -> bool:
        """Return whether a loop's file has been written to, or another has taken its name."""
        if not self._watched:
            return False
        path, was = self._watched
        try:
            now = path.stat()
        except OSError:  # the open file plays on, until there is another
            return False
        return (now.st_ino, now.st_size, now.st_mtime_ns) != (was.st_ino, was.st_size, was.st_mtime_ns)
