"""Tells systemd, or a container's probe, that the bridge is ready and that the frame path is alive."""

import asyncio
import contextlib
import os
import socket
import time
from collections.abc import Callable

HEARTBEAT_S = 1.0


def notify(message: str) -> None:
    """Send systemd a status message, as sd_notify(3) does. Outside systemd, do nothing."""
    if path := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.sendto(message.encode(), socket.MSG_DONTWAIT, "\0" + path[1:] if path[0] == "@" else path)


async def feed_watchdog(is_alive: Callable[[], bool]) -> None:
    """Report readiness, and then a periodic heartbeat whenever `is_alive()` is true, until cancelled.

    Heartbeats go to systemd, and to the file that PIXELBRIDGE_HEARTBEAT names. With neither, this returns at
    once.
    """
    notify("READY=1")
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    heartbeat = os.environ.get("PIXELBRIDGE_HEARTBEAT", "")
    try:
        while microseconds.isdigit() or heartbeat:
            if is_alive():
                notify("WATCHDOG=1")
                _beat(heartbeat)
            await asyncio.sleep(int(microseconds) / 4e6 if microseconds.isdigit() else HEARTBEAT_S)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(heartbeat)


def _beat(path: str) -> None:
    """Set the heartbeat file's modification time to the monotonic clock's time.

    A Pi's wall clock may be set at any moment, so it is not used. The file must be on a tmpfs.
    """
    if path:
        with contextlib.suppress(OSError), open(path, "ab") as file:
            now = time.monotonic()
            os.utime(file.fileno(), (now, now))
