"""Tells systemd that the bridge is ready, and goes on telling it while the frame path is alive."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Callable


def notify(message: str) -> None:
    """The protocol of sd_notify(3). Outside systemd it does nothing."""
    if path := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
            sock.sendto(message.encode(), socket.MSG_DONTWAIT, "\0" + path[1:] if path[0] == "@" else path)


async def feed_watchdog(is_alive: Callable[[], bool]) -> None:
    notify("READY=1")
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    while microseconds.isdigit():
        if is_alive():
            notify("WATCHDOG=1")
        await asyncio.sleep(int(microseconds) / 4e6)
