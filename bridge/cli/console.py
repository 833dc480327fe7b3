"""A small lighting console, for `send` and `demo`.

Other people's libraries build the sACN and Art-Net packets, so they are an independent test of the bridge.
"""

import asyncio
import itertools
import socket
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from bridge.pixels.patterns import PATTERNS
from bridge.protocols import ddp, sacn

Send = Callable[[bytes], None]


async def play(
    send: Send, pattern: str, color: bytes, pixels: int, fps: float, seconds: float | None
) -> None:
    """Send a pattern's frames at `fps` for `seconds`, or until cancelled if `seconds` is None."""
    loop = asyncio.get_running_loop()
    start = loop.time()
    while True:
        send(PATTERNS[pattern](color, pixels, loop.time() - start).tobytes())
        due = (int((loop.time() - start) * fps) + 1) / fps
        if seconds is not None and due >= seconds:
            return
        await asyncio.sleep(start + due - loop.time())


@asynccontextmanager
async def sacn_console(
    host: str | None, port: int, first: int, size: int, priority: int, name: str
) -> AsyncIterator[Send]:
    """Yield a function that sends a frame as sACN, in universes of `size` channels from universe `first`.

    With no host, it multicasts. On exit, the streams are terminated. The library's own sender is not used,
    because it has a fixed port and it broadcasts.
    """
    from sacn.messages.data_packet import DataPacket

    cid = tuple(uuid.uuid4().bytes)
    packets: dict[int, Any] = {}
    with _socket(host) as sock:

        def transmit(packet: Any) -> None:
            sock.sendto(bytes(packet.getBytes()), (host or sacn.group(packet.universe), port))
            packet.sequence_increase()

        def send(levels: bytes) -> None:
            for universe, start in enumerate(range(0, len(levels), size), first):
                if universe not in packets:
                    packets[universe] = DataPacket(cid, name, universe, priority=priority)
                packets[universe].dmxData = tuple(levels[start : start + size])
            for packet in packets.values():
                transmit(packet)

        try:
            yield send
        finally:
            for packet in list(packets.values()) * 3:
                packet.option_StreamTerminated = True
                transmit(packet)


@asynccontextmanager
async def artnet_console(host: str, port: int, first: int, size: int) -> AsyncIterator[Send]:
    """Yield a function that sends a frame as Art-Net, in universes of `size` channels from `first`."""
    from pyartnet.impl_artnet.node import ArtNetNode

    async with ArtNetNode.create(host, port) as node:
        channels: dict[int, Any] = {}

        def send(levels: bytes) -> None:
            for universe, start in enumerate(range(0, len(levels), size), first):
                part = levels[start : start + size]
                if universe not in channels:
                    channels[universe] = node.add_universe(universe).add_channel(1, len(part))
                channels[universe].set_values(part)
            for universe in channels:
                node[universe].send_data()

        yield send


@asynccontextmanager
async def ddp_console(host: str, port: int, offset: int, rgbw: bool) -> AsyncIterator[Send]:
    """Yield a function that sends a frame as DDP, starting at byte `offset`."""
    frames = itertools.count()
    with _socket(host) as sock:

        def send(levels: bytes) -> None:
            for packet in ddp.build_frame(levels, offset, next(frames), 4 if rgbw else 3):
                sock.sendto(packet, (host, port))

        yield send


def _socket(host: str | None) -> socket.socket:
    return socket.socket(socket.AF_INET6 if host and ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
