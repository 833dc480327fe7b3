"""File descriptors that wake the event loop."""

import ctypes
import math
import os
import struct
import time

_LIBC = ctypes.CDLL(None, use_errno=True)
_TIMER_SPEC = struct.Struct("@llll")
_ABSOLUTE = 1


class Alarm:
    """A timerfd, which becomes readable at a set time.

    asyncio's own timers are rounded up to a millisecond, which would cost a strip that runs at its wire's
    limit a twentieth of its frames.
    """

    def __init__(self) -> None:
        self.fd: int = _LIBC.timerfd_create(time.CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
        if self.fd < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
        self._at = math.inf

    def set(self, at: float) -> None:
        """Set the alarm to go off at the time `at` on the monotonic clock."""
        if at != self._at:
            self._at = at
            seconds, nanoseconds = divmod(int(max(at, 0) * 1e9) + 1000, 1_000_000_000)  # never early
            _LIBC.timerfd_settime(self.fd, _ABSOLUTE, _TIMER_SPEC.pack(0, 0, seconds, nanoseconds), None)

    def close(self) -> None:
        os.close(self.fd)


class Bell:
    """An eventfd with which any thread can wake the event loop.

    A thread may outlive the loop, so the descriptor is closed only when no reference to the bell is left.
    """

    def __init__(self) -> None:
        self.fd = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)

    def ring(self) -> None:
        os.eventfd_write(self.fd, 1)

    def silence(self) -> None:
        """Reset the eventfd, so that it is no longer readable. Call this only while it is readable."""
        os.eventfd_read(self.fd)

    def __del__(self) -> None:
        os.close(self.fd)
