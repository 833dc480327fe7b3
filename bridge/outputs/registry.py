"""Builds the driver for a strip's `output` settings, and says which hardware the driver needs to itself."""

import os
import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, assert_never

from bridge.chips.model import Chip
from bridge.config.outputs import AnyOutput, DpiOutput, PioOutput, SerialOutput, SpiOutput, Ws281xOutput
from bridge.config.strips import Clock
from bridge.outputs.base import Output, StripLoad
from bridge.outputs.dpi import Dpi
from bridge.outputs.pio import Pio
from bridge.outputs.serial_port import SerialPort
from bridge.outputs.spi import Spi
from bridge.outputs.udp import ArtNet, Ddp, Sacn
from bridge.outputs.virtual import Virtual
from bridge.outputs.ws281x import Ws281x, pin
from bridge.system.host import Board


class Claims(NamedTuple):
    strip: tuple[str, ...] = ()  # what no other strip may use
    device: tuple[str, ...] = ()  # what no other device may use


def shared_device(settings: AnyOutput, chip: Chip, clock: Clock) -> Hashable | None:
    """Return a key that is equal for strips that are written as one device, or None if never shared."""
    if isinstance(settings, Ws281xOutput):
        return pin(settings)[0]
    if isinstance(settings, PioOutput):
        return settings.device, settings.bank, chip.timing, clock
    if isinstance(settings, DpiOutput):
        return "dpi"
    return None


def claims(settings: AnyOutput, siblings: Sequence[Any]) -> Claims:
    """Return the pins, buses and channels that a strip's output needs for its exclusive use.

    `siblings` are the output settings of the other strips on the same device.
    """
    if isinstance(settings, SpiOutput | SerialOutput):
        path = os.path.realpath(settings.device)
        if bus := re.fullmatch(r"/dev/spidev(\d+)\.\d+", path):  # strips have no chip select
            return Claims(("SPI bus 0", "GPIO 10") if bus[1] == "0" else (f"SPI bus {bus[1]}",))
        return Claims((path,))
    if isinstance(settings, Ws281xOutput):
        peripheral, channel = pin(settings)
        return Claims(
            (f"{peripheral} channel {channel}", f"GPIO {settings.gpio}"), (f"DMA channel {settings.dma}",)
        )
    if isinstance(settings, PioOutput):  # a state machine writes every pin from its first to its last
        pins = [each.gpio for each in (*siblings, settings)]
        return Claims(
            (f"GPIO {settings.gpio}",),
            tuple(f"the PIO lane of GPIO {n}" for n in range(min(pins), max(pins) + 1)),
        )
    if isinstance(settings, DpiOutput):
        return Claims((f"GPIO {settings.gpio}",))
    return Claims()


def make(strips: Sequence[tuple[Any, StripLoad]], board: Board | None) -> Output:
    """Build the driver for the strips of one device, without opening it."""
    settings: AnyOutput = strips[0][0]
    load = strips[0][1]
    match settings.driver:
        case "virtual":
            return Virtual(load)
        case "spi":
            return Spi(settings, load, board)
        case "ws281x":
            return Ws281x(strips, board)
        case "pio":
            return Pio(strips, board)
        case "dpi":
            return Dpi(strips, board)
        case "serial":
            return SerialPort(settings, load)
        case "ddp":
            return Ddp(settings, load)
        case "sacn":
            return Sacn(settings, load)
        case "artnet":
            return ArtNet(settings, load)
    assert_never(settings)
