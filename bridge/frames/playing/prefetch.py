"""Reads a sequence ahead on a thread, so that a slow SD card never delays a frame."""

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
_REFILL_DELAY_S = 0.005  # a pause before refilling, so that decoding does not delay the frame just taken


class Shortage(StrEnum):
    """A lack of some resource of the machine. Unlike an error in the file, it may go away."""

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
    """Return the number of the frame that is due `from_s` seconds in. In a loop, it may be past the end."""
    number = int(from_s * 1000 / header.step_ms)
    return number if loop else min(number, header.frames - 1)


class Prefetch:
    """A buffer of decoded frames. Its thread only appends to `ready` and sets `first`, `header`, `error`."""

    def __init__(self, find: Callable[[], Path], loop: bool, from_s: float, wake: Callable[[], None]) -> None:
        """Start a thread that decodes the file that `find` returns, from `from_s` seconds in.

        The thread calls `wake` after an error, and when it adds a frame to an empty buffer.
        """
        self.header: Header | None = None
        self.first = 0  # the number of the frame at `from_s`; it is set before `header`
        self.error: str | None = None  # it applies only after the frames in `ready`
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
        """Wake the thread to refill `ready` if a quarter of it is empty. Call this after taking frames.

        It is refilled in batches, as waking the thread costs more than decoding a frame.
        """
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
        """Append a frame to `ready`, waiting until there is room. Return False if reading should stop."""
        while len(self.ready) >= self._most and not self._closed:
            self._room.wait()
            time.sleep(_REFILL_DELAY_S if len(self.ready) > 2 else 0)
            self._room.clear()
            if self._is_replaced():
                self.error = REPLACED
                return False
        self.ready.append(frame)
        if len(self.ready) == 1:
            self._wake()
        return not self._closed

    def _is_replaced(self) -> bool:
        """True if a looping sequence's file has been modified or replaced since it was opened."""
        if not self._watched:
            return False
        path, was = self._watched
        try:
            now = path.stat()
        except OSError:  # the open file plays on, until there is another
            return False
        return (now.st_ino, now.st_size, now.st_mtime_ns) != (was.st_ino, was.st_size, was.st_mtime_ns)
