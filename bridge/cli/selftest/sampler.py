"""Reads the register that holds the pins' levels, as fast as it can. It never writes to one."""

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
_LEAD_S = 0.001  # from the hand-over to `send`
_FIXES = {errno.EACCES: "Run this with sudo", errno.ENOENT: "In a container, pass the device in"}


class CannotSample(Exception):
    """The text says why."""


def level_register(host: Host) -> NDArray[np.uint32]:
    """An array of that one word, mapped read-only. Raises CannotSample."""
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
    """NumPy's `take` reads the word afresh for each index, which a broadcast copy would not."""

    def __init__(self, register: NDArray[np.uint32]) -> None:
        self._register = register
        self._indexes = np.zeros(_TRIAL_READS, np.intp)
        _, times = self._read(20, lambda: None)
        reads = int(_TRIAL_READS * _CHUNK_S / np.diff(times).min())
        self._indexes = np.zeros(max(reads, 16), np.intp)
        self._chunk_s = float(np.diff(self._read(20, lambda: None)[1]).min())

    def capture(self, seconds: float, send: Callable[[], None]) -> Capture:
        """Sample for `seconds`, and call `send` on another thread near the start.

        Handing `send` over holds the sampler up, and a frame that starts beside a hold-up cannot be timed.
        Some drivers start at once, so the thread waits first.
        """

        def send_later() -> None:
            time.sleep(_LEAD_S)
            send()

        seconds += _LEAD_S
        with ThreadPoolExecutor(1) as thread:
            thread.submit(int).result()  # starting it takes long
            sending = []
            levels, times = self._read(
                int(seconds / self._chunk_s) + 2, lambda: sending.append(thread.submit(send_later))
            )
            sending[0].result()
        whole = int(np.searchsorted(times[:-1], times[0] + seconds))
        return Capture(levels[:whole].reshape(-1), times[: whole + 1])

    def _read(self, chunks: int, begun: Callable[[], None]) -> tuple[NDArray[np.uint32], NDArray[np.float64]]:
        levels = np.full(
            (chunks, len(self._indexes)), 0, np.uint32
        )  # written now, so that no page faults later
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
