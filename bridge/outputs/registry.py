"""From a strip's `output` settings to its driver."""

import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from bridge.config.outputs import AnyOutput, SpiOutput, Ws281xOutput
from bridge.host import Board
from bridge.outputs.base import Load, Output
from bridge.outputs.spi import Spi
from bridge.outputs.virtual import Virtual
from bridge.outputs.ws281x import Ws281x, pin


class Seat(NamedTuple):
    device: str | None = None  # strips that name the same one are written together
    claims: tuple[str, ...] = ()  # what no other strip may use
    device_claims: tuple[str, ...] = ()  # what no other device may use


def seat(settings: AnyOutput) -> Seat:
    if isinstance(settings, SpiOutput):
        path = os.path.realpath(settings.device)
        bus = re.fullmatch(r"/dev/spidev(\d+)\.\d+", path)  # strips have no chip select
        return Seat(claims=(f"SPI bus {bus[1]} (/dev/spidev{bus[1]}.*)" if bus else path,))
    if isinstance(settings, Ws281xOutput):
        peripheral, channel = pin(settings)
        claims = (f"{peripheral} channel {channel}", f"GPIO {settings.gpio}")
        return Seat(peripheral, claims, (f"DMA channel {settings.dma}",))
    return Seat()


def make(strips: Sequence[tuple[Any, Load]], board: Board | None) -> Output:
    """The driver for the strips of one device."""
    settings, load = strips[0]
    if isinstance(settings, SpiOutput):
        return Spi(settings, load, board)
    if isinstance(settings, Ws281xOutput):
        return Ws281x(strips, board)
    return Virtual(load)
