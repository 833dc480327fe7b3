"""Which of a Pi's GPIO pins the kernel has given to a peripheral."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bridge.system.boot import Boot
from bridge.system.host import Host
from bridge.system.sound import sound_cards

# Each bus's pins, with the function number that connects each on a Pi 5. A chip select is a plain GPIO.
_GPIO = 5
_SPI = {
    0: {9: 0, 10: 0, 11: 0, 8: _GPIO, 7: _GPIO},
    1: {19: 0, 20: 0, 21: 0, 18: _GPIO, 17: _GPIO, 16: _GPIO},
    2: {1: 8, 2: 8, 3: 8, 0: _GPIO, 24: _GPIO},
    3: {5: 8, 6: 8, 7: 8, 4: _GPIO, 25: _GPIO},
    4: {9: 8, 10: 8, 11: 8, 8: _GPIO, 7: _GPIO},
    5: {13: 8, 14: 8, 15: 8, 12: _GPIO, 26: _GPIO},
    6: {19: 8, 20: 8, 21: 8, 18: _GPIO, 27: _GPIO},
}
_PI4_SPI = {2: None, 3: 2, 4: 3}  # a Pi 4 numbers these otherwise, and its SPI2 is not on the header
_I2C_FIRST_PIN = {0: 0, 1: 2, 2: 4, 3: 6}
_PI4_I2C_FIRST_PIN = {0: 0, 1: 2, 3: 4, 4: 8, 5: 12, 6: 22}
I2S = dict.fromkeys((18, 19, 20, 21), 2)
_SOUND_CARDS = re.compile(
    r"i2s|dac|hifiberry|iqaudio|justboom|allo-|audioinjector|voicehat|max98357|wm8\d{3}|respeaker|seeed|"
    r"adau|pisound|rpi-(codec|digiamp|proto)|fe-pi-audio|merus-amp"
)


class Peripheral(NamedTuple):
    name: str
    why: str  # what turned it on
    pins: dict[int, int]


def spi_bus(number: int, why: str, is_pi5: bool, selects: int = 1) -> Peripheral:
    layout = number if is_pi5 else _PI4_SPI.get(number, number)
    pins = _SPI.get(layout, {}) if layout is not None else {}
    return Peripheral(f"SPI{number}", why, dict(list(pins.items())[: 3 + selects]))


def header_uart(why: str) -> Peripheral:
    return Peripheral("the UART", why, {14: 4, 15: 4})


def peripherals(host: Host, boot: Boot) -> Iterator[Peripheral]:
    """Yield the peripherals that take GPIO pins: those in the boot settings, and then those in use now.

    A container can see the latter too.
    """
    yield from configured(host, boot)
    board = host.board()
    for number in _SPI:
        if board and any(host.path("/sys/bus/spi/devices").glob(f"spi{number}.*")):
            yield spi_bus(number, f"/sys/bus/spi/devices/spi{number}.*", board.key == "pi5")
    for card in sound_cards(host):
        if card.is_i2s:  # a HAT needs no line in the boot settings
            yield Peripheral("I2S", f"the sound card '{card.id}'", I2S)


def configured(host: Host, boot: Boot) -> Iterator[Peripheral]:
    """Yield the peripherals that the boot settings will turn on at the next boot."""
    board = host.board()
    is_pi5 = board is not None and board.key == "pi5"
    for overlay in boot.overlays:
        yield from _of_overlay(overlay, is_pi5)
    if boot.is_on("spi") and not any(overlay.startswith("spi0-") for overlay in boot.overlays):
        yield spi_bus(0, "dtparam=spi=on", is_pi5, selects=2)
    if boot.is_on("i2c_arm", "i2c", "i2c1"):
        yield Peripheral("I2C1", "dtparam=i2c_arm=on", {2: 3, 3: 3})
    if boot.is_on("i2c_vc", "i2c0"):
        yield Peripheral("I2C0", "dtparam=i2c_vc=on", {0: 3, 1: 3})
    if boot.is_on("i2s"):
        yield Peripheral("I2S", "dtparam=i2s=on", I2S)
    for key in ("uart0", "uart0_console", "enable_uart"):
        if boot.is_on(key):
            yield header_uart("enable_uart=1" if key == "enable_uart" else f"dtparam={key}")
    if board and not is_pi5 and boot.readable and not boot.last("enable_uart") and _has_full_uart(host, boot):
        yield header_uart("this board's default of enable_uart=1")


def _has_full_uart(host: Host, boot: Boot) -> bool:
    """True if the Pi's full UART is on the GPIO header, where the firmware turns it on by default.

    On a board with a radio, Bluetooth has that UART unless an overlay frees it.
    """
    is_freed = any(re.match(r"(pi3-)?(disable|miniuart)-bt\b", overlay) for overlay in boot.overlays)
    return is_freed or not re.search(r"Pi [34]|Zero (2|W)|Module [04]", host.model() or "")


def _of_overlay(overlay: str, is_pi5: bool) -> Iterator[Peripheral]:
    name = overlay.partition(",")[0].removesuffix("-pi5")
    why = f"dtoverlay={overlay}"

    def pin(key: str, default: int) -> int:
        given = re.search(rf",{key}(\d+)", overlay)
        return int(given[1]) if given else default

    if bus := re.fullmatch(r"spi(\d)-(\d)cs", name):
        yield spi_bus(int(bus[1]), why, is_pi5, selects=int(bus[2]))
    elif bus := re.fullmatch(r"i2c(\d)", name):
        first = pin("pins_", (_I2C_FIRST_PIN if is_pi5 else _PI4_I2C_FIRST_PIN).get(int(bus[1]), -2))
        yield Peripheral(f"I2C{bus[1]}", why, {first: 3, first + 1: 3})
    elif port := re.fullmatch(r"uart(\d)", name):
        first = 4 * (int(port[1]) - (1 if is_pi5 else 2))
        yield Peripheral(f"UART{port[1]}", why, {first: 2, first + 1: 2}) if first >= 0 else header_uart(why)
    elif name in ("pwm", "pwm-2chan", "pwm-ir-tx"):
        used = [pin("(?:gpio_)?pin=", 18)] + ([pin("pin2=", 19)] if name == "pwm-2chan" else [])
        yield Peripheral("PWM", why, {each: 0 if each < 16 else 3 for each in used})
    elif name.startswith("w1-gpio"):
        yield Peripheral("1-Wire", why, {pin("gpiopin=", 4): _GPIO})
    elif _SOUND_CARDS.search(name):
        yield Peripheral("I2S", why, I2S)
