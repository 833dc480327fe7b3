"""Samples the strips' channels at a fixed rate, and writes them to a sequence file on a thread."""

import logging
import math
import queue
from collections.abc import Callable, Iterable

from bridge.sequences.encoding import Encoder
from bridge.sequences.header import MAX_DECODED_BYTES, SequenceError
from bridge.sequences.library import Draft, Library, reason
from bridge.sequences.packer import Packer, Sample
from bridge.system.threads import start_thread

log = logging.getLogger(__name__)

STEP_MS = 25
LONGEST_S = 2 * 3600
_BURST_OVER_S = 0.003
_MOST_WAITING_BYTES = 64 << 20
_BATCH = 8  # frames for each time that the thread is woken


class Recording:
    """One recording. Call `sample` and `stop` on the event loop. Once `is_done`, check `error`."""

    def __init__(
        self, name: str, packer: Packer, library: Library, draft: Draft, clock: Callable[[], float]
    ) -> None:
        """Start recording, with a thread that writes to the temporary file `draft`. Raises NoThread."""
        self.name = name
        self.packer = packer
        self._library = library
        self._clock = clock
        self._start = clock()
        self.frames = 0
        self.is_running = True
        self.done_at = math.inf
        self.error: str | None = None
        self._most_frames = min(LONGEST_S * 1000 // STEP_MS, MAX_DECODED_BYTES // packer.frame_bytes)
        self._sampled_fed_at = 0.0
        self._batch: list[Sample] = []
        self._queue: queue.SimpleQueue[list[Sample] | None] = queue.SimpleQueue()
        start_thread(lambda: self._run(draft), "recording")

    @property
    def is_done(self) -> bool:
        return self.done_at < math.inf

    @property
    def seconds(self) -> float:
        return self.frames * STEP_MS / 1000

    def due_at(self, fed_at: float) -> float:
        """Return when to take the next sample. `fed_at` is the time of the console's last frame.

        A sample waits up to half a step for a new frame. Otherwise, if a console's frames fell on the
        recording's ticks, its jitter would double some and skip others.
        """
        tick = self._start + self.seconds
        latest = tick + STEP_MS / 2000
        return latest if fed_at == self._sampled_fed_at else min(max(tick, fed_at + _BURST_OVER_S), latest)

    def sample(self, now: float, fed_at: float, sample: Sample) -> None:
        """Add a sample to the recording, and stop at the length limit or if the disk cannot keep up.

        The step is fixed, so the sample is repeated for each tick that was missed.
        """
        self._sampled_fed_at = fed_at
        while self._start + self.seconds <= now and self.frames < self._most_frames:
            self._batch.append(sample)
            self.frames += 1
        if len(self._batch) >= _BATCH:
            self._queue.put(self._batch)
            self._batch = []
        if self._queue.qsize() * _BATCH * self.packer.frame_bytes > _MOST_WAITING_BYTES:
            self.error = "the disk cannot keep up"
        elif self.frames == self._most_frames:
            self.error = f"it has reached the limit of {self.seconds / 60:.0f} minutes"
        if self.error or self.is_done:
            self.stop()

    def stop(self) -> None:
        if self.is_running:
            self.is_running = False
            self._queue.put(self._batch)
            self._queue.put(None)

    def _run(self, draft: Draft) -> None:
        with draft:
            try:
                self._write(draft, iter(self._queue.get, None))
            except (SequenceError, OSError) as error:
                self.error = f"nothing was kept: {reason(error)}"
            except MemoryError:
                self.error = "nothing was kept: there is not enough memory"
        if self.error:
            log.error("the recording '%s' has ended: %s", self.name, self.error)
        self.done_at = self._clock()

    def _write(self, draft: Draft, batches: Iterable[list[Sample]]) -> None:
        """Encode the batches of samples into the draft file, and then move it into the library.

        A recording that had to end early is saved too, unless it would replace an existing sequence.
        """
        encoder = Encoder(draft.file, self.packer.ranges, STEP_MS)
        for batch in batches:
            for sample in batch:
                encoder.add(self.packer.frame(sample))
            if not self._library.room_bytes():
                self.error = "the disk is full. Delete a sequence"
                break
        if not encoder.frames or (self.error and self._library.path(self.name).exists()):
            raise SequenceError(self.error or "it was stopped before its first frame")
        encoder.finish()
        draft.keep()
