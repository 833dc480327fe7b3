"""Tells systemd that the bridge is ready, and goes on telling it while the frame path is alive."""

import asyncio
import contextlib
import os
import socket

from bridge.show import Show

STALLED_S = 2.0


def notify(message: str) -> None:
    """The protocol of sd_notify(3). Outside systemd it does nothing."""
    if path := os.environ.get("NOTIFY_SOCKET"):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock, contextlib.suppress(OSError):
            sock.sendto(message.encode(), socket.MSG_DONTWAIT, "\0" + path[1:] if path[0] == "@" else path)


def is_alive(show: Show, now: float) -> bool:
    """An output that is down is being retried, and a restart would only blank the others. But when every
    output hangs, a restart is all that is left to try."""
    return now - show.ticked_at < STALLED_S and not all(c.player.hangs(now) for c in show.chains.values())


async def feed_watchdog(show: Show) -> None:
    notify("READY=1")
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    while microseconds.isdigit():
        if is_alive(show, show.clock()):
            notify("WATCHDOG=1")
        await asyncio.sleep(int(microseconds) / 4e6)
