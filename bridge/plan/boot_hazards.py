"""Checks the Pi's boot settings: the core clock for SPI, and what the display output needs to be safe."""

import os
import re
from collections.abc import Iterator, Sequence

from bridge.system import pins
from bridge.system.boot import Boot
from bridge.system.display import NO_CONSOLE, OVERLAY
from bridge.system.finding import BootSetting, Finding, KernelArgument
from bridge.system.host import Board, Host

_KMS = "vc4-kms-v3d"
_NO_DESKTOP = "systemd.unit=multi-user.target"
_SWITCHES = {  # the dtparam keys that turn each peripheral on
    "SPI0": ("spi",),
    "I2C1": ("i2c_arm", "i2c", "i2c1"),
    "I2C0": ("i2c_vc", "i2c0"),
    "I2S": ("i2s",),
    "the UART": ("uart0", "uart0_console"),
}
_SERIAL_CONSOLE = r"console=(serial0|ttyAMA0|ttyS0)(,.*)?"

_DEFAULT_MHZ = {"pi1": (250, 250), "pi3": (250, 400), "pi4": (200, 500)}  # idle, and busy
_4KP60_MHZ = 550


def core_clock_hazards(boot: Boot, board: Board, source_hz: int | None) -> Iterator[Finding]:
    """Yield a finding if the Pi's core clock is not pinned to a rate that the SPI waveform was solved for.

    Before the Pi 5, the SPI clock is divided from the core clock, which the firmware changes with the load.
    """
    solved_for = (source_hz,) if source_hz else board.spi_source_hz
    idle, busy = _range_mhz(boot, board)
    if idle != busy:
        mhz = solved_for[0] // 10**6
        wanted = {"core_freq": str(mhz), "core_freq_min": str(mhz)}
        if _has_4kp60(boot, board) and mhz < _4KP60_MHZ:
            wanted["hdmi_enable_4kp60"] = "0"
        lines = " and ".join(f"{key}={value}" for key, value in wanted.items())
        yield Finding(
            f"the core clock moves between {idle} and {busy} MHz, so SPI pulses stretch when the Pi is idle",
            f"add {lines} under [{boot.section}] in {boot.config}, and reboot",
            changes=tuple(BootSetting(key, value, for_this_model=True) for key, value in wanted.items()),
        )
    elif busy * 10**6 not in solved_for:
        cause = f"the core clock is pinned to {busy} MHz, which the waveform was not solved for"
        yield Finding(cause, f"set source_hz: {busy * 10**6} in the strip's output")


def _range_mhz(boot: Boot, board: Board) -> tuple[int, int]:
    """Return the core clock's rate in MHz when idle and when busy, under these boot settings."""

    def mhz(key: str, default: int) -> int:
        given = boot.get(f"core_{key}") or boot.get(f"gpu_{key}") or ""
        return int(given) if given.isdecimal() else default

    idle, busy = _DEFAULT_MHZ[board.key]
    busy = mhz("freq", busy)
    if _has_4kp60(boot, board):
        busy = max(busy, _4KP60_MHZ)
    if boot.is_on("force_turbo") or boot.is_on("core_freq_fixed"):
        return busy, busy
    return min(mhz("freq_min", idle), busy), busy


def _has_4kp60(boot: Boot, board: Board) -> bool:
    return board.key == "pi4" and boot.is_on("hdmi_enable_4kp60")


def display_hazards(host: Host, boot: Boot, on_other_pins: Sequence[str]) -> Iterator[Finding]:
    """Yield each reason why the display output (DPI) could not drive strips safely on this machine.

    `on_other_pins` names the strips that use the GPIO header with another driver.
    """
    for name in on_other_pins:
        cause = f"the display output takes GPIO 0 to 27, so strip '{name}' cannot have its pin"
        yield Finding(cause, "give that strip driver: dpi too")
    if boot.readable:
        yield from _console(boot)
        yield from _desktop(host, boot)
        if not on_other_pins:  # or else these fixes would undo those that the other strips need
            yield from _overlay(boot)
            yield from _pins(host, boot)


def _console(boot: Boot) -> Iterator[Finding]:
    if NO_CONSOLE not in boot.arguments:
        yield Finding(
            "the text console would draw on the display output, and light the strips at full white",
            f"add {NO_CONSOLE} to the line in {boot.cmdline}, and reboot. HDMI then has no console: use ssh",
            changes=(KernelArgument(NO_CONSOLE, r"drm_kms_helper\.fbdev_emulation=.*"),),
        )
    if "splash" in boot.arguments:
        fix = f"remove splash from {boot.cmdline}, and reboot"
        yield Finding(
            "the splash screen would draw on the strips", fix, changes=(KernelArgument("", "splash"),)
        )


def _desktop(host: Host, boot: Boot) -> Iterator[Finding]:
    units = "/etc/systemd/system"
    is_off = host.real(f"{units}/default.target").name == "multi-user.target" or _NO_DESKTOP in boot.arguments
    if os.path.lexists(host.entry(f"{units}/display-manager.service")) and not is_off:
        yield Finding(
            "the desktop would take the display output, and draw on the strips",
            f"add {_NO_DESKTOP} to the line in {boot.cmdline}, and reboot",
            changes=(KernelArgument(_NO_DESKTOP, r"systemd\.unit=.*"),),
        )


def _overlay(boot: Boot) -> Iterator[Finding]:
    overlays = {overlay.partition(",")[0]: overlay for overlay in boot.overlays}
    rival = next((name for name in overlays if re.search("fkms|dpi|vga666", name) and name != OVERLAY), None)
    if rival:
        cause = f"dtoverlay={rival} keeps the display output from the strips"
        yield Finding(cause, f"remove it from {boot.config}, and run doctor again")
        return
    if OVERLAY in overlays and "rgb888" not in overlays[OVERLAY] and not boot.is_on("rgb888"):
        fix = f"change its line in {boot.config} to dtoverlay={OVERLAY},rgb888, and reboot"
        yield Finding("the display output has fewer than 24 bits, so the pins would be mixed up", fix)
    lacking = [] if any(name.startswith(_KMS) for name in overlays) else [BootSetting("dtoverlay", _KMS)]
    if OVERLAY not in overlays:
        lacking.append(BootSetting("dtoverlay", f"{OVERLAY},rgb888"))
    if lacking:
        fix = (
            f"with the strips' supply off, add {' and '.join(map(str, lacking))} to {boot.config}, and reboot"
        )
        yield Finding("the display output is off", fix, changes=tuple(lacking))


def _pins(host: Host, boot: Boot) -> Iterator[Finding]:
    """Yield a finding for each peripheral, and any serial console, that holds a pin of the display output.

    The DPI overlay claims every pin, and fails as a whole if one is taken.
    """
    for other in pins.configured(host, boot):
        cause = f"{other.name} has pins that the display output needs, for {other.why}"
        if other.why.startswith("dtoverlay"):
            yield Finding(cause, f"remove that line from {boot.config}, and reboot")
            continue
        changes = [
            BootSetting(key, "off", is_dtparam=True) for key in _SWITCHES[other.name] if boot.is_on(key)
        ]
        if other.name == "the UART":
            changes.append(BootSetting("enable_uart", "0"))
        fix = f"set {' and '.join(map(str, changes))} in {boot.config}, and reboot"
        yield Finding(cause, fix, changes=tuple(changes))
    if word := next((each for each in boot.arguments if re.fullmatch(_SERIAL_CONSOLE, each)), None):
        yield Finding(
            "the serial console is on GPIO 14, so its text could reach that strip",
            f"remove {word} from {boot.cmdline}, and reboot",
            changes=(KernelArgument("", _SERIAL_CONSOLE),),
        )
