"""Made-up /boot, /dev, /proc and /sys trees of Pis on which all is right."""

CONFIG, CMDLINE = "boot/firmware/config.txt", "boot/firmware/cmdline.txt"
BUFSIZ, MODEL = "sys/module/spidev/parameters/bufsiz", "proc/device-tree/model"
COMMON = {
    "dev/spidev0.0": "",
    "dev/mem": "",
    "dev/vcio": "",
    BUFSIZ: "65536\n",
    CMDLINE: "console=tty1 root=PARTUUID=4e639091-02 rootwait\n",
    "proc/sys/net/core/rmem_max": "4194304\n",
}
MACHINES = {
    3: COMMON | {MODEL: "Raspberry Pi 3 Model B Rev 1.2\0", CONFIG: "dtparam=spi=on\ncore_freq=250\n"},
    4: COMMON
    | {MODEL: "Raspberry Pi 4 Model B Rev 1.4\0", CONFIG: "[pi4]\ncore_freq=500\ncore_freq_min=500\n"},
    5: COMMON | {MODEL: "Raspberry Pi 5 Model B Rev 1.0\0", CONFIG: "dtparam=audio=on\n", "dev/pio0": ""},
}

# A display output that is scanning. The formats are from media-bus-format.h, and DPI_C from vc4_dpi.c.
BUS_FORMAT, DPI_REGISTERS = "proc/device-tree/panel/bus-format", "sys/kernel/debug/dri/1/dpi_regs"
WIDE_BUS = {
    "proc/device-tree/panel/compatible": "panel-dpi\0",
    BUS_FORMAT: "\0\0\x10\x0a",
    "sys/class/drm/card1-DPI-1/enabled": "enabled\n",
    "sys/class/drm/card1-DPI-1/modes": "800x480\n",
    DPI_REGISTERS: "DPI_C = 0x0001300d\nDPI_ID = 0x00647069\n",
}
NARROW_BUSES = {
    "no rgb888": {BUS_FORMAT: "\0\0\x10\x09"},
    "bgr888": {BUS_FORMAT: "\0\0\x10\x13"},
    "another order": {"proc/device-tree/soc/dpi@7e208000/rgb_order": "grb\0"},
    "never probed": {"sys/class/drm/card1-DPI-1/modes": "", DPI_REGISTERS: None},
    "probed too late": {DPI_REGISTERS: "DPI_C = 0x0001200d\n"},
}


def machine(folder, pi, changes=None):
    """Returns its root. A change to None leaves the file out."""
    root = folder / "root"
    for name, text in (MACHINES[pi] | (changes or {})).items():
        if text is not None:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(text.encode("latin-1"))
    return root
