"""Samples the register that holds the GPIO pins' levels, and measures the samples. It writes no register.

A sample may take longer than a pulse. So widths come from the *share* of samples that are high, which needs
many samples and not quick ones, and the period comes from the length of a whole burst.
"""

import errno
import mmap
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from bridge.cli.selftest.capture import Capture
from bridge.system.host import Host

# The device, its size, and the register's place in it: from raspberrypi/utils, pinctrl. The kernel maps a
# device only whole.
_UP_TO_PI4 = "/dev/gpiomem", 0x1000, 0x34
_PI5 = "/dev/gpiomem0", 0x30000, 0x10008
_CHUNK_S = 0.0002
_TRIAL_READS = 512
_LEAD_S = 0.001  # how long the sending thread waits before it calls `send`
_FIXES = {errno.EACCES: "Run this with sudo", errno.ENOENT: "In a container, pass the device in"}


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
