"""Samples the register that holds the GPIO pins' levels, and measures the samples. It writes no register.

A sample may take longer than a pulse. So widths come from the *share* of samples that are high, which needs
many samples and not quick ones, and the period comes from the length of a whole burst.
"""

import errno
import mmap
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.system.host import Host

# The device, its size, and the register's place in it: from raspberrypi/utils, pinctrl. The kernel maps a
# device only whole.
_UP_TO_PI4 = "/dev/gpiomem", 0x1000, 0x34
_PI5 = "/dev/gpiomem0", 0x30000, 0x10008
_CHUNK_S = 0.0002
_TRIAL_READS = 512
_LEAD_S = 0.001  # how long the sending thread waits before it calls `send`
_FIXES = {errno.EACCES: "Run this with sudo", errno.ENOENT: "In a container, pass the device in"}

HEADER_PINS = range(28)
_LEAST_PULSES = 8  # fewer are a chip select, or noise
_HELD_UP = 1.1  # a chunk that took so many times the usual was interrupted


class Burst(NamedTuple):
    """The train of pulses that sends one frame."""

    seconds: float  # from the first pulse's start to the last one's end
    share: float  # the fraction of that time that is spent in pulses
    longest_rest_s: float  # the longest pause between two pulses that were seen


@dataclass(frozen=True)
class Capture:
    """A recording of the levels of all the GPIO pins, sampled in timed chunks."""

    levels: NDArray[np.uint32]  # bit n is GPIO n
    times: NDArray[np.float64]  # at the start of each chunk of samples, and at the end of the last

    @cached_property
    def sample_s(self) -> float:
        """Return the usual time between two samples, in seconds."""
        return float(np.median(np.diff(self.times))) / self._chunk

    @cached_property
    def blind_share(self) -> float:
        """Return the fraction of the time that was not sampled, because something else had the CPU."""
        return 1 - self.sample_s * len(self.levels) / float(self.times[-1] - self.times[0])

    def pulsing(self, inverted: bool) -> dict[int, float]:
        """Return the GPIO pins that have pulses, each with the fraction of the capture spent in pulses."""
        changed = int(np.bitwise_or.reduce(self.levels) & ~np.bitwise_and.reduce(self.levels))
        shares = {}
        for gpio in HEADER_PINS:
            if changed >> gpio & 1:
                active = self._active(gpio, inverted)
                if np.count_nonzero(active[1:] > active[:-1]) >= _LEAST_PULSES:
                    shares[gpio] = int(np.count_nonzero(active)) / len(active)
        return shares

    def ends_high(self, gpio: int) -> bool:
        return bool(self.levels[-1] >> gpio & 1)

    def bursts(self, gpio: int, inverted: bool, gap_s: float | None) -> Iterator[Burst]:
        """Yield each burst of pulses on a pin whose start and end were both seen.

        A pause longer than `gap_s` separates two bursts. With no `gap_s`, all the pulses are one burst.
        """
        seen = np.flatnonzero(self._active(gpio, inverted))
        if gap_s is None:
            pieces = [seen]
        else:  # the first and the last may be cut short
            pieces = np.split(seen, np.flatnonzero(np.diff(seen) * self.sample_s > gap_s) + 1)[1:-1]
        for piece in pieces:
            if len(piece) >= _LEAST_PULSES and self._is_clear(piece[0]) and self._is_clear(piece[-1]):
                yield Burst(
                    self._time_of(piece[-1]) - self._time_of(piece[0]),
                    (len(piece) - 2) / (piece[-1] - piece[0] - 1),  # both ends are always pulses
                    (np.diff(piece).max() - 1) * self.sample_s,
                )

    @property
    def _chunk(self) -> int:
        """Return the number of samples in a chunk."""
        return len(self.levels) // (len(self.times) - 1)

    def _active(self, gpio: int, inverted: bool) -> NDArray[np.bool_]:
        """Return, for each sample, whether the pin is in a pulse: high, or low if `inverted`."""
        return np.asarray((self.levels & np.uint32(1 << gpio) == 0) == inverted)

    def _is_clear(self, sample: int) -> bool:
        """True if the time at which this sample of the GPIO pins was read can be trusted.

        Samples are read in timed chunks. This sample must be well inside the recording, and neither its chunk
        nor the nearest other chunk may have been interrupted.
        """
        chunk = sample // self._chunk
        if sample < _LEAST_PULSES or chunk + 2 >= len(self.times):
            return False
        nearest = sorted([chunk, chunk + (1 if sample % self._chunk > self._chunk // 2 else -1)])
        spans = np.diff(self.times[max(nearest[0], 0) : nearest[1] + 2])
        return bool(spans.max() < _HELD_UP * self.sample_s * self._chunk)

    def _time_of(self, sample: int) -> float:
        chunk, into = divmod(int(sample), self._chunk)
        start, end = self.times[chunk : chunk + 2]
        return float(start + (end - start) * into / self._chunk)


class CannotSample(Exception):
    """The pins' levels cannot be read. The message says why."""


def level_register(host: Host) -> NDArray[np.uint32]:
    """Map the GPIO level register read-only, and return it as an array of one word. Raises CannotSample."""
    board = host.board()
    if not board:
        raise CannotSample("only a Raspberry Pi's pins can be read")
    device, size, offset = _PI5 if board.key == "pi5" else _UP_TO_PI4
    try:
        fd = os.open(host.real(device), os.O_RDONLY | os.O_SYNC)
        try:
            return np.frombuffer(mmap.mmap(fd, size, prot=mmap.PROT_READ), np.uint32, 1, offset)
        finally:
            os.close(fd)
    except OSError as error:
        fix = _FIXES.get(error.errno or 0, "Check the kernel log")
        raise CannotSample(f"{device}: {error.strerror}. {fix}") from None


class Sampler:
    """Reads the GPIO level register as fast as it can, in timed chunks.

    It uses NumPy's `take`, which reads the word afresh for each index. A broadcast copy would read it once.
    """

    def __init__(self, register: NDArray[np.uint32]) -> None:
        self._register = register
        self._indexes = np.zeros(_TRIAL_READS, np.intp)
        _, times = self._read(20, lambda: None)
        reads = int(_TRIAL_READS * _CHUNK_S / np.diff(times).min())
        self._indexes = np.zeros(max(reads, 16), np.intp)
        self._chunk_s = float(np.diff(self._read(20, lambda: None)[1]).min())

    def capture(self, seconds: float, send: Callable[[], None]) -> Capture:
        """Sample the pins for `seconds`, and call `send` on another thread near the start.

        Handing `send` to the thread delays the sampler, and a frame that starts during a delay cannot be
        timed. Some drivers start at once, so the thread waits first.
        """

        def send_later() -> None:
            time.sleep(_LEAD_S)
            send()

        seconds += _LEAD_S
        with ThreadPoolExecutor(1) as thread:
            thread.submit(int).result()  # start the thread now, as that is slow
            sending = []
            levels, times = self._read(
                int(seconds / self._chunk_s) + 2, lambda: sending.append(thread.submit(send_later))
            )
            sending[0].result()
        whole = int(np.searchsorted(times[:-1], times[0] + seconds))
        return Capture(levels[:whole].reshape(-1), times[: whole + 1])

    def _read(self, chunks: int, begun: Callable[[], None]) -> tuple[NDArray[np.uint32], NDArray[np.float64]]:
        """Read chunks of samples, and return them with their times. Call `begun` after the first chunk."""
        # The array is written now, so that there are no page faults while sampling.
        levels = np.full((chunks, len(self._indexes)), 0, np.uint32)
        take = self._register.take
        indexes = self._indexes
        now = time.perf_counter
        times = [now()]
        for chunk in levels:
            take(indexes, None, chunk, "clip")
            if len(times) == 1:
                begun()
            times.append(now())
        return levels, np.array(times)
