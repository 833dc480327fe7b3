"""Starts and stops recordings, one at a time, and feeds samples to the one that is running."""

import asyncio
import contextlib
import math
from collections.abc import Callable

from bridge.config.sequence_names import tidied
from bridge.frames.layers.compositor import Compositor
from bridge.frames.layers.track import REPORT_ERRORS_S
from bridge.frames.playing.recording import Recording
from bridge.messages import RecordingState
from bridge.sequences.header import SequenceError
from bridge.sequences.library import Library
from bridge.sequences.packer import Packer
from bridge.system.threads import NoThread, in_thread, retry_for_thread

FINISH_S = 30.0


class Recorder:
    def __init__(self, library: Library, clock: Callable[[], float], wake: Callable[[], None]) -> None:
        """Set up a recorder that saves sequences in `library`. `wake` requests a call of `step`."""
        self._library = library
        self._clock = clock
        self._wake = wake
        self._last: Recording | None = None
        self._lock = asyncio.Lock()

    @property
    def state(self) -> RecordingState | None:
        """Return the state of the recording that is running or ended in the last minute, or None."""
        last = self._last
        return _state(last) if last and self._clock() < last.done_at + REPORT_ERRORS_S else None

    async def start(self, name: str, packer: Packer) -> None:
        """Start recording a sequence under this name. Raises SequenceError or OSError."""
        async with self._lock:
            if self._last and not self._last.is_done:
                raise SequenceError(f"'{self._last.name}' is being recorded. Stop that first")
            draft = await in_thread(lambda: self._library.draft(name))
            try:
                self._last = await retry_for_thread(
                    lambda: Recording(name, packer, self._library, draft, self._clock)
                )
            except NoThread:
                draft.close()
                raise
            self._wake()

    async def stop(self) -> RecordingState | None:
        """Stop the last recording, wait for its file to be written, and return its state, or None if none.

        A recording that failed is then forgotten.
        """
        async with self._lock:
            if not (recording := self._last):
                return None
            recording.stop()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(FINISH_S):
                    while not recording.is_done:
                        await asyncio.sleep(0.005)
            self.note_changed(recording.name)
            return _state(recording)

    def note_changed(self, name: str | None) -> None:
        """Forget a failed recording if its file has changed. A `name` of None means any file may have."""
        last = self._last
        if last and last.is_done and last.error and (name is None or tidied(name) == tidied(last.name)):
            self._last = None

    def step(self, compositor: Compositor, fed_at: float) -> float:
        """Sample the strips for the running recording, if a sample is due. Return when to call again.

        `fed_at` is the time of the console's last frame.
        """
        recording = self._last
        if not (recording and recording.is_running):
            return math.inf
        if (now := self._clock()) >= recording.due_at(fed_at):
            names = recording.packer.names
            levels = compositor.recorded_levels(frozenset(names), now)
            recording.sample(now, fed_at, [levels.undimmed_channels(name) for name in names])
        return recording.due_at(fed_at)


def _state(recording: Recording) -> RecordingState:
    return RecordingState(recording.name, recording.seconds, recording.is_done, recording.error)
