"""Starts and ends recordings, one at a time, and gives the one that runs its samples."""

import asyncio
import math
from collections.abc import Callable

from bridge.frames.layers.compositor import Compositor
from bridge.frames.playing.recording import Recording
from bridge.messages import RecordingState
from bridge.sequences.header import SequenceError
from bridge.sequences.library import Library
from bridge.sequences.packing import Packer
from bridge.system.threads import in_thread

FINISH_S = 30.0


class Recorder:
    def __init__(self, library: Library, clock: Callable[[], float], wake: Callable[[], None]) -> None:
        """`wake` asks for a call of `step`."""
        self._library, self._clock, self._wake = library, clock, wake
        self._last: Recording | None = None
        self._lock = asyncio.Lock()

    @property
    def state(self) -> RecordingState | None:
        last = self._last
        return RecordingState(last.name, last.seconds, last.done.is_set(), last.error) if last else None

    async def start(self, name: str, packer: Packer) -> None:
        """Raises SequenceError or OSError."""
        async with self._lock:
            if self._last and not self._last.done.is_set():
                raise SequenceError(f"'{self._last.name}' is being recorded. Stop that first")
            draft = await in_thread(lambda: self._library.draft(name))
            self._last = Recording(name, packer, self._library, draft, self._clock())
            self._wake()

    async def stop(self) -> RecordingState | None:
        """Returns the last one, once its file is in place."""
        async with self._lock:
            if recording := self._last:
                recording.stop()
                await in_thread(lambda: recording.done.wait(FINISH_S))
            return self.state

    def step(self, compositor: Compositor, fed_at: float) -> float:
        """`fed_at` is the time of the console's last frame. Returns when to call again."""
        recording = self._last
        if not (recording and recording.is_running):
            return math.inf
        if (now := self._clock()) >= recording.due_at(fed_at):
            names = recording.packer.names
            levels = compositor.recorded_levels(frozenset(names), now)
            recording.sample(now, fed_at, [levels.undimmed_channels(name) for name in names])
        return recording.due_at(fed_at)
