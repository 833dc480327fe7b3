"""Descriptors that wake the event loop."""

import ctypes
import math
import os
import struct
import time

_LIBC = ctypes.CDLL(None, use_errno=True)
_TIMER_SPEC = struct.Struct("@llll")
_ABSOLUTE = 1


class Alarm:
    """Readable from a set time on. asyncio's own timers are rounded up to a millisecond, which would cost
    a strip that runs at its wire's limit a twentieth of its frames."""

    def __init__(self) -> None:
        self.fd: int = _LIBC.timerfd_create(time.CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self.fd < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        self._at = math.inf

    def set(self, at: float) -> None:
        """`at` is on the monotonic clock."""
        if at != self._at:
            self._at = at
            seconds, nanoseconds = divmod(int(max(at, 0) * 1e9) + 1000, 1_000_000_000)  # never early
            _LIBC.timerfd_settime(self.fd, _ABSOLUTE, _TIMER_SPEC.pack(0, 0, seconds, nanoseconds), None)

    def close(self) -> None:
        os.close(self.fd)


class Bell:
    """Any thread may ring it, also one that outlives the loop. So it is closed only when nothing has it."""

    def __init__(self) -> None:
        self.fd = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)

    def ring(self) -> None:
        os.eventfd_write(self.fd, 1)

    def silence(self) -> None:
        """Call only when it is readable."""
        os.eventfd_read(self.fd)

    def __del__(self) -> None:
        os.close(self.fd)
