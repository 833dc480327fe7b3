"""Finds the hazards to strips that come from this machine and its boot settings."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from bridge.config.audio import Audio
from bridge.config.outputs import DpiOutput, PioOutput, SerialOutput, SpiOutput, Ws281xOutput
from bridge.outputs import ws281x, ws281x_boards
from bridge.outputs.base import Output
from bridge.outputs.pio import Pio
from bridge.plan.boot_hazards import core_clock_hazards, display_hazards
from bridge.plan.sound import SoundChecks
from bridge.plan.strips import StripPlan
from bridge.system import pins
from bridge.system.boot import Boot
from bridge.system.finding import Blacklist, BootChange, BootSetting, Finding, KernelArgument
from bridge.system.host import Board, Host

_USE_SPI = "use driver: spi, with the strip on GPIO 10"
_OLDER_HEADER_UARTS = ("/dev/serial0", "/dev/ttyS0")


def strip_buses(strips: Sequence[StripPlan], board: Board | None) -> Iterator[pins.Peripheral]:
    """Yield the SPI buses and header UARTs that these strips use."""
    for strip in strips:
        device = getattr(strip.settings.output, "device", None) or ""
        why = f"strip '{strip.name}'"
        if bus := re.fullmatch(r"/dev/spidev(\d)\.\d+", device):
            yield pins.spi_bus(int(bus[1]), why, is_pi5=not board or board.key == "pi5")
        elif device == "/dev/ttyAMA0" or (board and board.key != "pi5" and device in _OLDER_HEADER_UARTS):
            yield pins.header_uart(why)


class MachineChecks:
    def __init__(
        self, host: Host, board: Board | None, strips: Sequence[StripPlan], audio: Audio | None
    ) -> None:
        """Prepare to check that this machine can drive the strips. `board` is as configured, not detected."""
        self._host = host
        self._board = board
        self._strips = strips
        self._sound = SoundChecks(audio, host, board, strips) if audio else None

    def hazards(self, strip: StripPlan, output: Output) -> Iterator[Finding]:
        settings = strip.settings.output
        if isinstance(settings, SpiOutput):
            if output.waveform and self._board and self._board.key != "pi5":
                yield from self._one_wire_spi(settings, self._board)
        elif isinstance(settings, Ws281xOutput):
            yield from self._ws281x(settings)
        elif isinstance(settings, PioOutput) and isinstance(output, Pio):
            yield from self._pin_clash(settings.gpio)
            yield from self._pio_kernel(output)
        elif isinstance(settings, DpiOutput):
            yield from self._display(strip)
        elif isinstance(settings, SerialOutput):
            yield from self._debug_socket(settings.device)
            yield from self._serial_console(settings.device)

    @cached_property
    def _boot(self) -> Boot:
        return Boot(self._host)

    @cached_property
    def _peripherals(self) -> list[pins.Peripheral]:
        return [*strip_buses(self._strips, self._board), *pins.peripherals(self._host, self._boot)]

    def _pin_clash(self, gpio: int, block: str = "") -> Iterator[Finding]:
        """Yield a finding if another peripheral uses this GPIO, or if the peripheral named `block` is on."""
        for other in self._peripherals:
            if other.name == "I2S" and self._sound and self._sound.uses_i2s:
                continue  # the sound's own hazard has a fix that keeps the music
            if other.name == block:
                cause = f"the kernel's {block} driver has the hardware that this strip needs"
                yield Finding(f"{cause}, for {other.why}", f"remove that, or {_USE_SPI}")
                return
            if gpio in other.pins:
                cause = f"GPIO {gpio} also belongs to {other.name}, for {other.why}"
                yield Finding(cause, f"move the strip to another pin, or turn {other.name} off")
                return

    def _one_wire_spi(self, settings: SpiOutput, board: Board) -> Iterator[Finding]:
        if settings.device.startswith("/dev/spidev1."):
            cause = "SPI1 has no DMA on this board, and garbles one-wire data"
            yield Finding(cause, "use device: /dev/spidev0.0")
        if self._boot.readable and board == self._host.board():
            yield from core_clock_hazards(self._boot, board, settings.source_hz)

    def _ws281x(self, settings: Ws281xOutput) -> Iterator[Finding]:
        revision = self._host.revision()
        is_pwm = ws281x.pin(settings)[0] == "PWM"
        if revision and not ws281x_boards.is_known(revision):
            yield Finding(f"rpi-ws281x does not know this board's revision, {revision:x}", _USE_SPI)
        may_have_26_pins = revision is None and (not self._board or self._board.key == "pi1")
        if not may_have_26_pins and settings.gpio not in (usable := ws281x_boards.usable_pins(revision)):
            cause = f"ws281x cannot reach GPIO {settings.gpio} on this board"
            yield Finding(cause, f"use one of GPIO {', '.join(map(str, usable))}")
        if settings.dma != 10:
            cause = (
                f"the kernel or the firmware may be using DMA channel {settings.dma}, which can corrupt data"
            )
            yield Finding(cause, f"use dma: 10. If another strip has that, {_USE_SPI}")
        yield from self._pin_clash(settings.gpio, "PWM" if is_pwm else "I2S")
        if is_pwm:
            yield from self._audio()

    def _audio(self) -> Iterator[Finding]:
        """Yield a finding if onboard audio is on, as it uses the same PWM as a ws281x strip.

        The fix has both the boot setting and the module blacklist, so that one reboot is enough.
        """
        if not self._boot.is_on("audio") and not self._host.path("/sys/module/snd_bcm2835").exists():
            return
        if self._sound and self._sound.may_use_the_jack:
            yield self._sound.jack_clash()
            return
        changes: tuple[BootChange, ...] = (Blacklist("snd_bcm2835"),)
        if self._boot.is_on("audio"):
            changes += (BootSetting("audio", "off", is_dtparam=True),)
        yield Finding(
            "onboard audio uses the same PWM, and will garble the strip",
            f"set dtparam=audio=off in {self._boot.config}, put 'blacklist snd_bcm2835' in "
            "/etc/modprobe.d/no-audio.conf, and reboot",
            changes=changes,
        )

    def _pio_kernel(self, output: Pio) -> Iterator[Finding]:
        release = self._host.read("/proc/sys/kernel/osrelease") or ""
        if output.has_long_transfers and re.match(r"6\.12\.1[89]\b", release):
            cause = f"kernel {release} times out on a transfer as long as this bank's"
            yield Finding(cause, "sudo apt full-upgrade, and reboot")

    def _display(self, strip: StripPlan) -> Iterator[Finding]:
        """Yield the problems with driving strips from the Pi's parallel display output (DPI).

        They are yielded only for the first strip on that output, so that they appear once.
        """
        if strip is next(each for each in self._strips if isinstance(each.settings.output, DpiOutput)):
            others = [
                each.name
                for each in self._strips
                if isinstance(each.settings.output, Ws281xOutput) or any(strip_buses([each], self._board))
            ]
            for hazard in display_hazards(self._host, self._boot, others):
                takes_pins = any(isinstance(change, BootSetting) for change in hazard.changes)
                ends_music = takes_pins and self._sound and self._sound.uses_i2s
                yield hazard._replace(changes=()) if ends_music else hazard

    def _debug_socket(self, device: str) -> Iterator[Finding]:
        if device == "/dev/serial0" and self._host.real(device).name == "ttyAMA10":
            yield Finding(
                "on this Pi 5, /dev/serial0 is the three-pin debug socket, and not the header",
                "for GPIO 14, set output.device to /dev/ttyAMA0, and run doctor again. For the debug socket, "
                "set it to /dev/ttyAMA10",
            )

    def _serial_console(self, device: str) -> Iterator[Finding]:
        names = {device.rpartition("/")[2], self._host.real(device).name}
        names |= {each for each in ("serial0", "serial1") if self._host.real(f"/dev/{each}").name in names}
        pattern = rf"console=({'|'.join(map(re.escape, sorted(names)))})(,.*)?"
        arguments = self._boot.arguments + (self._host.read("/proc/cmdline") or "").split()
        if word := next((each for each in arguments if re.fullmatch(pattern, each)), None):
            yield Finding(
                f"{device} is also the system's console, whose text would reach the strip",
                f"remove {word} from {self._boot.cmdline}, and reboot",
                changes=(KernelArgument("", pattern),),
            )
