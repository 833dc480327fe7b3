"""Checks that each output's device is there, and may be used."""

import importlib.util
import os
import re
import sys
from collections.abc import Iterator

from bridge.config.outputs import DpiOutput, PioOutput, SerialOutput, SpiOutput, Ws281xOutput
from bridge.outputs.pio import UDEV_RULE
from bridge.outputs.spi import DEFAULT_BUFSIZ, Spi
from bridge.plan.rig import Plan
from bridge.plan.sound import SoundChecks
from bridge.system import service
from bridge.system.boot import Boot
from bridge.system.display import bus_fault, dpi_card
from bridge.system.finding import BootSetting, Finding, KernelArgument
from bridge.system.host import Host


class DeviceChecks:
    def __init__(self, host: Host, boot: Boot, for_service: bool) -> None:
        """Set up the device checks for a host.

        `for_service` means that the service runs this config, so the present user's permissions do not
        matter.
        """
        self._host = host
        self._boot = boot
        self._board = host.board()
        self._for_service = for_service
        self._container = host.is_container()

    def run(self, plan: Plan) -> Iterator[Finding]:
        """Yield a finding for each output or sound device that is missing or cannot be used.

        A driver that the board does not have at all is skipped, as that has been reported already.
        """
        board = self._board
        for strip, output in plan.outputs():
            settings = strip.settings.output
            if isinstance(settings, SpiOutput) and isinstance(output, Spi):
                yield from self._spi(settings, output)
            elif isinstance(settings, Ws281xOutput) and (not board or board.crystal_hz):
                yield from self._ws281x()
            elif isinstance(settings, PioOutput) and (not board or board.key == "pi5"):
                yield from self._pio(settings)
            elif isinstance(settings, DpiOutput):
                yield from self._dpi(settings, has_hazards=any(plan.hazards.values()))
            elif isinstance(settings, SerialOutput):
                yield from self._serial(settings)
        yield from self._sound(plan)

    def _sound(self, plan: Plan) -> Iterator[Finding]:
        if not (audio := plan.config.audio):
            return
        if self._for_service and audio.device.startswith(("pulse", "pipewire")):
            cause = "the service cannot reach a desktop's sound server"
            yield Finding(cause, "set audio.device to a name that starts with alsa/")
        if card := SoundChecks(audio, self._host, plan.board, plan.strips).card:
            path = f"/dev/snd/controlC{card.number}"
            if self._container and not self._host.real(path).exists():
                yield Finding(
                    f"the sound card '{card.id}' is not in this container", "start it with audio.yaml"
                )
            else:
                yield from self._device(path, Finding("the sound card has no device", "reboot"), "audio")

    def _device(self, path: str, missing: Finding, group: str, first: str = "") -> Iterator[Finding]:
        """Yield a finding if a device file is missing, or if this user may not read and write it.

        `group` is the group that gives access, and `first` is a command to run before joining it.
        """
        if not self._host.real(path).exists():
            if self._container:
                yield Finding(f"{path} is not in this container", f"start the container with --device {path}")
            else:
                yield missing._replace(cause=f"{path} is missing: {missing.cause}")
        elif not self._for_service and not os.access(self._host.real(path), os.R_OK | os.W_OK):
            join = f"{first + ' && ' if first else ''}sudo usermod -aG {group} $USER, then reboot"
            in_container = f"start the container with --group-add {self._host.real(path).stat().st_gid}"
            yield Finding(f"this user may not write to {path}", in_container if self._container else join)

    def _lacks(self, cause: str, setting: BootSetting) -> Finding:
        """Return a finding whose fix is to add this line to the boot settings."""
        fix = f"add {setting} under [all] in {self._boot.config}, and reboot"
        return Finding(cause, fix, changes=(setting,))

    def _spi(self, settings: SpiOutput, output: Spi) -> Iterator[Finding]:
        switch = BootSetting("spi", "on", is_dtparam=True)
        is_pi5 = self._board and self._board.key == "pi5"
        if bus := re.fullmatch(r"/dev/spidev([1-9])\.([0-2])", settings.device):
            model = "-pi5" if is_pi5 and bus[1] != "1" else ""
            switch = BootSetting("dtoverlay", f"spi{bus[1]}-{int(bus[2]) + 1}cs{model}")
        yield from self._device(settings.device, self._lacks("SPI is off", switch), "spi")
        yield from self._bufsiz(output.bufsiz_needed)
        if output.waveform and self._board and not is_pi5 and not self._boot.readable:
            cause = "the core clock may not be pinned, and SPI pulses would then stretch when the Pi is idle"
            yield Finding(cause, "run doctor on the host", certain=False)

    def _bufsiz(self, needed: int) -> Iterator[Finding]:
        """Yield a finding if spidev's buffer is too small. With SPI off, the boot settings give its size."""
        bufsiz = self._host.spi_bufsiz()
        if not bufsiz and self._boot.arguments:
            given = re.findall(r"spidev\.bufsiz=(\d+)", " ".join(self._boot.arguments))
            bufsiz = int(given[-1]) if given else DEFAULT_BUFSIZ
        if needed > (bufsiz or DEFAULT_BUFSIZ):
            yield Finding(
                f"SPI needs a bufsiz of {needed}, and it is {bufsiz or 'not known'}",
                f"add spidev.bufsiz=65536 to the line in {self._boot.cmdline}, and reboot",
                certain=bool(bufsiz),
                changes=(KernelArgument("spidev.bufsiz=65536", r"spidev\.bufsiz=.*"),),
            )

    def _pio(self, settings: PioOutput) -> Iterator[Finding]:
        update = "sudo apt full-upgrade && sudo rpi-eeprom-update -a && sudo reboot"
        rule = f"echo '{UDEV_RULE}' | sudo tee /etc/udev/rules.d/99-pio.rules"
        return self._device(
            settings.device, Finding("it needs a Pi 5 with recent firmware", update), "gpio", rule
        )

    def _dpi(self, settings: DpiOutput, has_hazards: bool) -> Iterator[Finding]:
        """Yield each problem with the device of the Pi's parallel display (DPI) output, which drives strips.

        `has_hazards` means that a strip has a warning already. A missing connector is then not reported, as a
        wrong boot setting explains it.
        """
        if device := settings.device or dpi_card(self._host):
            yield from self._device(
                device, Finding("no display has that name", "leave output.device out"), "video"
            )
            if not has_hazards and (fault := bus_fault(self._host, device)):
                yield fault
        elif not has_hazards:
            fix = "reboot. If that does not help, run doctor on the host, and look for vc4 in dmesg"
            yield Finding("the kernel has no DPI connector", fix)

    def _serial(self, settings: SerialOutput) -> Iterator[Finding]:
        fix = "plug it in, and set output.device to its name in: ls /dev/serial/by-id"
        missing = Finding("it is unplugged or has another name", fix)
        is_pi5 = self._board and self._board.key == "pi5"
        if settings.device == "/dev/serial0":
            missing = self._lacks("the UART is off", BootSetting("enable_uart", "1"))
        elif settings.device == "/dev/ttyAMA0" and is_pi5:
            missing = self._lacks("the UART is off", BootSetting("uart0", "on", is_dtparam=True))
        elif settings.device == "/dev/ttyAMA0" and self._board:
            missing = Finding("Bluetooth has that UART, or it is off", "set output.device to /dev/serial0")
        return self._device(settings.device, missing, "dialout")

    def _ws281x(self) -> Iterator[Finding]:
        host = self._host
        if not importlib.util.find_spec("_rpi_ws281x"):
            compiler = "sudo apt update && sudo apt install gcc python3-dev"
            fix = f"{compiler} && sudo {sys.executable} -m pip install rpi-ws281x==5.0.0"
            yield Finding("rpi-ws281x is not installed", fix)
        if not self._board and not self._container:
            yield Finding(
                "ws281x works only on a Pi Zero to Pi 4, and this is not one", "use driver: spi or serial"
            )
            return
        if self._container and host.read("/proc/device-tree/model") is None:
            fix = "start the container with --security-opt systempaths=unconfined"
            yield Finding("the device tree is masked, so rpi-ws281x cannot tell the board", fix)
        for path in ("/dev/mem", "/dev/vcio"):
            if not host.path(path).exists():
                yield from self._device(path, Finding("rpi-ws281x needs it", "use driver: spi"), "root")
        if self._for_service:
            if not host.real(service.ROOT_DROP_IN).exists():
                yield Finding("ws281x needs root, which the service lacks", "sudo pixelbridge setup")
        elif os.geteuid():
            in_container = "start the container with --user 0 --cap-add SYS_RAWIO"
            fix = in_container if self._container else "run it with sudo"
            yield Finding("ws281x needs root, for /dev/mem", f"{fix}, or use driver: spi")
