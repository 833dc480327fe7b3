"""`send`."""

import math
from enum import StrEnum
from typing import Annotated

import typer
from typer import Option

from bridge.cli.common import FAILED, fail, parse_color
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import SLOTS, Protocol


class Pattern(StrEnum):
    SOLID = "solid"
    CHASE = "chase"
    RAINBOW = "rainbow"


def send(
    host: Annotated[str, typer.Argument(help="A name or address, or 'multicast' for sACN.")] = "127.0.0.1",
    protocol: Annotated[Protocol, Option(case_sensitive=False)] = Protocol.SACN,
    pattern: Annotated[Pattern | None, Option(help="Default: solid with --color, else rainbow.")] = None,
    color: Annotated[str | None, Option(help="rrggbb, or rrggbbww to send RGBW pixels.")] = None,
    pixels: Annotated[int, Option(min=1, max=1_000_000)] = 170,
    universe: Annotated[int | None, Option(min=0, help="The first. Default: sACN 1, Art-Net 0.")] = None,
    offset: Annotated[int, Option(min=0, max=ddp.MAX_OFFSET // 2, help="DDP's first byte.")] = 0,
    port: Annotated[int | None, Option(min=1, max=65535, help="Default: the protocol's.")] = None,
    priority: Annotated[int, Option(min=0, max=sacn.MAX_PRIORITY, help="For sACN.")] = 100,
    fps: Annotated[float, Option(min=0.5, max=1000)] = 40,
    seconds: Annotated[float | None, Option(min=0, help="Default: until Ctrl-C.")] = None,
) -> None:
    """Be a small console: send a pattern or a colour to HOST."""
    import asyncio
    import socket

    from bridge.cli import console

    levels = parse_color(color or "ffffff")
    size = SLOTS - SLOTS % len(levels)
    least, most = (1, sacn.MAX_UNIVERSE) if protocol is Protocol.SACN else (0, artnet.MAX_UNIVERSE)
    first = least if universe is None else universe
    if not least <= first <= most + 1 - math.ceil(pixels * len(levels) / size):
        fail(f"{protocol.label} universes run from {least} to {most}. Change --universe or --pixels")
    if math.isnan(fps + (seconds or 0)):
        fail("--fps and --seconds must be numbers")
    multicast = host == "multicast" and protocol is Protocol.SACN

    async def play() -> None:
        address = host if multicast else resolve(host)
        if protocol is Protocol.SACN:
            target = None if multicast else address
            desk = console.sacn_console(target, port or sacn.PORT, first, size, priority, "pixelbridge send")
        elif protocol is Protocol.ARTNET:
            desk = console.artnet_console(address, port or artnet.PORT, first, size)
        else:
            desk = console.ddp_console(address, port or ddp.PORT, offset, len(levels) == 4)
        async with desk as transmit:
            print(f"sending {pixels} pixels over {protocol.label} to {address}", flush=True)
            look = pattern or (Pattern.SOLID if color else Pattern.RAINBOW)
            await console.play(transmit, look, levels, pixels, fps, seconds)

    def resolve(name: str) -> str:
        return str(min(socket.getaddrinfo(name, None, type=socket.SOCK_DGRAM))[4][0])  # IPv4 first

    try:
        asyncio.run(play())
    except KeyboardInterrupt:
        return
    except ModuleNotFoundError:
        fail("sending Art-Net needs pyartnet. Install pixelbridge with its artnet-console extra", FAILED)
    except (OSError, UnicodeError) as error:
        fail(f"cannot send to {host}: {error}", FAILED)
