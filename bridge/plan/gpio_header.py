"""A Pi's 40-pin header: which pins could take one more strip, and why the others could not."""

import importlib.util
from collections.abc import Collection, Sequence
from typing import NamedTuple

from bridge.config.outputs import DpiOutput, PinOutput, Ws281xOutput
from bridge.outputs import ws281x, ws281x_boards
from bridge.outputs.dpi import FIRST_PIN
from bridge.plan.machine_hazards import strip_buses
from bridge.plan.strips import StripPlan
from bridge.system.boot import Boot
from bridge.system.host import Board, Host
from bridge.system.pins import peripherals

_HEADER = """
    3V3 5V   2 5V    3 GND   4 14    GND 15  17 18   27 GND  22 23   3V3 24  10 GND
    9 25     11 8    GND 7   0 1     5 GND   6 12    13 GND  19 16   26 20   GND 21
"""
_SPI_DATA = 10
_SPI_PINS = (9, 10, 11)


class Pin(NamedTuple):
    number: int  # on the header, from 1
    label: str
    gpio: int | None = None
    drivers: tuple[str, ...] = ()  # the drivers that could put a strip on this pin, the best first
    taken_by: str | None = None


class MissingDrivers(NamedTuple):
    """The drivers that cannot work on a board."""

    drivers: tuple[str, ...]
    advice: str | None = None  # what to do if a strip is wired to pin 12, as the manual says


def missing_drivers(host: Host, board: Board) -> MissingDrivers:
    """Return the GPIO output drivers that cannot work here. `board` is as configured, not detected."""
    if board.key == "pi5":
        return MissingDrivers(("ws281x", "dpi"))
    revision = host.revision()
    if revision is not None and not ws281x_boards.is_known(revision):
        cause = f"rpi-ws281x does not know this board's revision, {revision:x}"
    elif host.board() and not importlib.util.find_spec("_rpi_ws281x"):
        cause = "rpi-ws281x is not installed"
    else:
        return MissingDrivers(("pio",))
    advice = f"The ws281x driver cannot be used, as {cause}. A wire on pin 12 must move to pin 19 (GPIO 10)."
    return MissingDrivers(("pio", "ws281x"), advice)


def header(host: Host, board: Board, strips: Sequence[StripPlan], without: Collection[str] = ()) -> list[Pin]:
    """Return a Pi's 40 GPIO header pins, each with the drivers that could run a new strip on it, or its use.

    Drivers that are in `without` are left out.
    """
    by_strips = {pin: bus.why for bus in strip_buses(strips, board) for pin in bus.pins}
    for strip in strips:
        if isinstance(strip.settings.output, PinOutput):
            by_strips[strip.settings.output.gpio] = f"strip '{strip.name}'"
    by_kernel = dict.fromkeys((0, 1), "a HAT's EEPROM")
    by_kernel |= {pin: each.name for each in peripherals(host, Boot(host)) for pin in each.pins}
    owners = by_kernel | by_strips
    has_dpi = any(isinstance(strip.settings.output, DpiOutput) for strip in strips)

    def drivers(gpio: int) -> tuple[str, ...]:
        """Return the output drivers that could run a new LED strip on this GPIO pin.

        The dpi (parallel display) driver takes the whole GPIO header, so it cannot be used with any other.
        """
        is_free = gpio not in owners
        if has_dpi:
            return ("dpi",) if is_free and gpio >= FIRST_PIN else ()
        found = _own_drivers(gpio, board, strips) if is_free else []
        if gpio == _SPI_DATA and by_strips.keys().isdisjoint(_SPI_PINS):
            found.append("spi")
        if is_free and gpio >= FIRST_PIN and board.crystal_hz and not by_strips:
            found.append("dpi")
        return tuple(driver for driver in found if driver not in without)

    def pin(number: int, label: str) -> Pin:
        if not label.isdigit():
            return Pin(number, label)
        gpio = int(label)
        able = drivers(gpio)
        return Pin(number, f"GPIO {gpio}", gpio, able, None if able else owners.get(gpio))

    return [pin(number, label) for number, label in enumerate(_HEADER.split(), 1)]


def _own_drivers(gpio: int, board: Board, strips: Sequence[StripPlan]) -> list[str]:
    """Return the board's native driver, pio or ws281x, in a list, if it could drive a strip on this GPIO.

    A second ws281x strip must use the other PWM channel, as PCM would need a DMA channel of its own.
    """
    if board.key == "pi5":
        return ["pio"]
    outputs = (strip.settings.output for strip in strips)
    used = {ws281x.pin(output) for output in outputs if isinstance(output, Ws281xOutput)}
    wanted = ws281x.PINS.get(gpio)
    is_free = wanted and wanted not in used and all(kind == wanted[0] for kind, _ in used)
    return ["ws281x"] if is_free else []
