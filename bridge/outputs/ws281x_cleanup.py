"""Undoes what rpi-ws281x 5.0.0 leaves behind: its pins' functions, and what a failed start had opened."""

import contextlib
import mmap
import os
import threading
from collections.abc import Iterable, Iterator
from pathlib import Path

MEMORY = "/dev/mem"
MAILBOX = "/dev/vcio"
_GPIO_OFFSET = 0x20_0000  # from the peripherals' base. GPFSEL0 is first: ten pins a word, three bits each

# Two outputs may start or stop at once, and they share both the registers and the descriptor table.
lock = threading.Lock()


class PinFunctions:
    """Saves the functions of some GPIO pins, to restore later. Without /dev/mem it does nothing."""

    def __init__(self, peripherals_base: int, pins: Iterable[int]) -> None:
        self._address = peripherals_base + _GPIO_OFFSET
        self._before: dict[int, int] = {}
        with contextlib.suppress(OSError), self._registers() as words:
            self._before = {pin: words[pin // 10] & _mask(pin) for pin in pins}

    def restore(self) -> None:
        with contextlib.suppress(OSError), self._registers() as words:
            for pin, function in self._before.items():
                words[pin // 10] = words[pin // 10] & ~_mask(pin) | function

    @contextlib.contextmanager
    def _registers(self) -> Iterator[memoryview]:
        """Map the GPIO registers and yield them as 32-bit words, as the hardware takes no narrower access."""
        fd = os.open(MEMORY, os.O_RDWR | os.O_SYNC)
        try:
            page = mmap.mmap(fd, mmap.PAGESIZE, offset=self._address)
        finally:
            os.close(fd)
        with page, memoryview(page) as octets, octets.cast("I") as words:
            yield words


def library_descriptors() -> set[int]:
    """Return this process's file descriptors that are open on /dev/mem or /dev/vcio."""
    found = set()
    for link in Path("/proc/self/fd").glob("*"):
        with contextlib.suppress(OSError):
            if os.readlink(link) in (MEMORY, MAILBOX):
                found.add(int(link.name))
    return found


def _mask(pin: int) -> int:
    return 0b111 << pin % 10 * 3
