"""The machine's wall clock: its zone, and whether it can be trusted."""

import contextlib
import ctypes
import os
import time
from datetime import UTC, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_LOCAL = Path("/etc/localtime")
_TIMESYNCD = Path("/run/systemd/timesync")
_UNSET_US = 16_000_000  # the kernel's maxerror until a time service sets the clock


class _Timex(ctypes.Structure):
    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_char * 256),
    )


def is_synchronised() -> bool | None:
    """True if a time service has synchronised the clock, as `timedatectl` judges it.

    Return None if that is unknown, as in a sandbox that refuses the call.
    """
    timex = _Timex()
    if ctypes.CDLL(None).adjtimex(ctypes.byref(timex)) >= 0:
        return bool(timex.maxerror < _UNSET_US)
    return os.path.exists(_TIMESYNCD / "synchronized") if os.path.isdir(_TIMESYNCD) else None


def wall_clock_lead() -> float:
    """Return how many seconds the wall clock is ahead of the monotonic one.

    A time service speeds up and slows down both alike, so this changes only when the clock is set. A pause
    between the two readings can only make it smaller, so the largest of three is taken.
    """
    return max(time.time() - time.monotonic() for _ in range(3))


def time_zone(name: str | None) -> tzinfo:
    """Return the named time zone, or else the machine's current one, or else UTC. `str` gives its name."""
    with contextlib.suppress(ZoneInfoNotFoundError, ValueError, OSError):
        if name := name or os.environ.get("TZ", "").removeprefix(":"):
            return ZoneInfo(name)
    with contextlib.suppress(ValueError, OSError), _LOCAL.open("rb") as file:
        return ZoneInfo.from_file(file, str(_LOCAL.resolve()).partition("zoneinfo/")[2] or "local time")
    return UTC
