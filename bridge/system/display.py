"""What /sys and the device tree say about the display output."""

import re
from pathlib import Path

from bridge.system.finding import Finding
from bridge.system.host import Host

NO_CONSOLE = "drm_kms_helper.fbdev_emulation=0"
OVERLAY = "vc4-kms-dpi-generic"
_RGB888 = 0x100A  # MEDIA_BUS_FMT_RGB888_1X24
# Bit fields of the register DPI_C.
_FORMAT_AND_ORDER = 0x1F << 11
_PLAIN_24_BITS = 6 << 11


def dpi_card(host: Host) -> str | None:
    """Return the path of the DRM device that has a DPI connector, or None. Its number varies."""
    connector = min(host.path("/sys/class/drm").glob("card*-DPI-*"), default=None)
    return f"/dev/dri/{connector.name.partition('-')[0]}" if connector else None


def console_may_use(host: Host, device: str) -> bool:
    """True if the text console may take this display device over when the last program closes it.

    If that is unknown, the answer is True.
    """
    folder = host.path(f"/sys/class/drm/{host.real(device).name}/device")
    return not folder.is_dir() or any(folder.glob("graphics/fb*"))


def bus_fault(host: Host, device: str) -> Finding | None:
    """Return a finding if the kernel shows that the DPI bus is not 24 bits in RGB order, or else None.

    Root can check more than other users can.
    """
    card = host.real(device).name
    cause = "the display's bus is not 24 bits in the usual order"
    tree = host.path("/proc/device-tree")
    panels = [each for each in tree.glob("panel*") if b"panel-dpi" in _content(each / "compatible")]
    is_narrow = any(int.from_bytes(_content(each / "bus-format")) != _RGB888 for each in panels)
    is_reordered = any(_content(each).strip(b"\0") != b"rgb" for each in tree.glob("soc/dpi@*/rgb_order"))
    if is_narrow or is_reordered:
        fix = f"see that config.txt has dtoverlay={OVERLAY},rgb888 with no other format or order, and reboot"
        return Finding(f"{cause}, so the pins would be mixed up", fix)
    for connector in host.path("/sys/class/drm").glob(f"{card}-DPI-*"):
        if _content(connector / "enabled").strip() != b"enabled":
            continue
        registers = host.read(f"/sys/kernel/debug/dri/{card.removeprefix('card')}/dpi_regs") or ""
        control = re.search(r"DPI_C = 0x([0-9a-f]+)", registers)
        is_set_otherwise = control and int(control[1], 16) & _FORMAT_AND_ORDER != _PLAIN_24_BITS
        if is_set_otherwise or not _content(connector / "modes"):
            fix = "restart the bridge. If that does not help, reboot"
            return Finding(f"{cause}, so the pins are mixed up: the scan began before it was probed", fix)
    return None


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""
