"""The `send` command."""

import math
from enum import StrEnum
from typing import Annotated

import typer
from typer import Option

from bridge.cli.common import FAILED, fail, parse_color, parse_protocol
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import SLOTS, Protocol


class Pattern(StrEnum):
    SOLID = "solid"
    CHASE = "chase"
    RAINBOW = "rainbow"


def send(
    host: Annotated[
        str, typer.Argument(help="Send to this name or address, or for sACN to 'multicast'.")
    ] = "127.0.0.1",
    protocol: Annotated[
        Protocol, Option(parser=parse_protocol, metavar="NAME", help="Use sacn, artnet or ddp.")
    ] = Protocol.SACN,
    pattern: Annotated[
        Pattern | None, Option(help="The default is solid with --color, and else rainbow.")
    ] = None,
    color: Annotated[
        str | None, Option(help="Give a name or rrggbb, or rrggbbww to send RGBW pixels.")
    ] = None,
    pixels: Annotated[int, Option(min=1, max=1_000_000, help="Send this many pixels.")] = 170,
    universe: Annotated[
        int | None, Option(min=0, help="Start here, instead of at sACN 1 or Art-Net 0.")
    ] = None,
    offset: Annotated[int, Option(min=0, max=ddp.MAX_OFFSET // 2, help="Start at this byte of DDP.")] = 0,
    port: Annotated[
        int | None, Option(min=1, max=65535, help="Use this port instead of the protocol's.")
    ] = None,
    priority: Annotated[int, Option(min=0, max=sacn.MAX_PRIORITY, help="Give sACN this priority.")] = 100,
    fps: Annotated[float, Option(min=0.5, max=1000, help="Send this many frames a second.")] = 40,
    seconds: Annotated[
        float | None, Option(min=0, help="Stop after this long, instead of at Ctrl-C.")
    ] = None,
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
            chosen = pattern or (Pattern.SOLID if color else Pattern.RAINBOW)
            await console.play(transmit, chosen, levels, pixels, fps, seconds)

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
