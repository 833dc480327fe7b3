"""Reads a sequence ahead on a thread, so that a slow card never holds the frames up."""

import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from bridge.sequences.decoding import frames_of
from bridge.sequences.header import Header, SequenceError, read_header
from bridge.sequences.library import reason

AHEAD_MS, AHEAD_BYTES = 2000, 6 << 20
_GIVE_WAY_S = 0.005  # the frame that made room is written first, or decoding would delay it


class Prefetch:
    """Its thread only appends to `ready`, and sets `first`, `header` and `error`."""

    def __init__(self, find: Callable[[], Path], loop: bool, from_s: float, wake: Callable[[], None]) -> None:
        """`wake` is called when there is news that nobody could be expecting."""
        self.header: Header | None = None
        self.first = 0  # the number of the frame at `from_s`. It is set before the header
        self.error: str | None = None  # it comes after the frames that are ready
        self.ready: deque[bytes] = deque()
        self._wake, self._most, self._closed, self._room = wake, 2, False, threading.Event()
        threading.Thread(target=self._read, args=(find, loop, from_s), name="sequence", daemon=True).start()

    def took(self) -> None:
        """Call after taking from `ready`. It is refilled in batches, as waking costs more than a frame."""
        if len(self.ready) <= self._most * 3 // 4:
            self._room.set()

    def close(self) -> None:
        self._closed = True
        self._room.set()

    def _read(self, find: Callable[[], Path], loop: bool, from_s: float) -> None:
        try:
            with find().open("rb") as file:
                header = read_header(file)
                self._most = max(min(AHEAD_MS // header.step_ms, AHEAD_BYTES // header.frame_bytes), 2)
                self.first = first = min(int(from_s * 1000 / header.step_ms), header.frames - 1)
                self.header = header
                while all(map(self._put, frames_of(file, header, first))) and loop:
                    first = 0
        except (SequenceError, OSError) as error:
            self.error = reason(error)
            self._wake()

    def _put(self, frame: bytes) -> bool:
        """False once it is closed."""
        while len(self.ready) >= self._most and not self._closed:
            self._room.wait()
            time.sleep(_GIVE_WAY_S if len(self.ready) > 2 else 0)
            self._room.clear()
        self.ready.append(frame)
        if len(self.ready) == 1:
            self._wake()
        return not self._closed
