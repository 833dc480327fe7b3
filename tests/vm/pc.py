"""A Debian PC with a real systemd, a real spidev on its parallel port, a USB socket and a display."""

import shutil

from tests.support import debian
from tests.vm import parts
from tests.vm.guest import SHELL, Guest
from tests.vm.parts import run

PACKAGES = [
    "systemd",
    "systemd-sysv",
    "udev",
    "dbus",
    "sudo",
    "kmod",
    "curl",
    "busybox-static",
]
PYTHON = {"bookworm": "3.11", "trixie": "3.13"}[debian.RELEASE]
TO_BOOT = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4"]
ON_DEMAND = [
    "parport_pc",
    "spi-butterfly",
    "spidev",
    "xhci-pci",
    "ftdi_sio",
    "cdc_acm",
    "overlay",
    "virtio-gpu",
]
INIT = """#!/busybox sh
/busybox mkdir -p /dev /new
/busybox mount -t devtmpfs dev /dev
for module in {modules}; do /busybox insmod $module; done
/busybox mount -t ext4 /dev/vda /new
exec /busybox switch_root /new /sbin/init
"""
CONSOLE = f"""
[Unit]
After=multi-user.target
[Service]
ExecStart=/bin/sh -c '{SHELL}'
Environment=HOME=/root
StandardInput=tty
TTYPath=/dev/ttyS0
"""
ADD_SPI = """
modprobe parport_pc; modprobe spi-butterfly; modprobe spidev
echo spidev > /sys/bus/spi/devices/spi42.1/driver_override
echo spi42.1 > /sys/bus/spi/drivers/spidev/bind
udevadm settle
"""
SPI_BYTES = "cat /sys/bus/spi/devices/spi42.1/statistics/bytes_tx"


def system(folder, name="systemd", packages=("python3-venv",), offered=()):
    """A copy to add files to. Its apt can install those that are `offered`.

    A cached file must be replaced and not rewritten, as it is a hard link.
    """
    made = parts.cached(
        f"{name}-{debian.RELEASE}",
        lambda to: _make_system(to / "root", [*PACKAGES, *packages], offered),
        (packages, offered),
    )
    root = folder / "root"
    same_disk = made.stat().st_dev == folder.stat().st_dev
    run("cp", "-al" if same_disk else "-a", made / "root", root)
    return root


def boot(root, folder):
    kernel, early = _kernel(), folder / "early"
    modules = kernel.copy_modules(TO_BOOT, early)
    shutil.copy(root / "bin/busybox", early)
    parts.script(early / "init", INIT.format(modules=" ".join(modules)))
    (folder / "initrd").write_bytes(parts.cpio(early))
    run("mke2fs", "-q", "-t", "ext4", "-d", root, folder / "disk", "4G")
    shutil.rmtree(root)
    return Guest(
        folder,
        *("qemu-system-x86_64", "-m", "2048", "-cpu", "Nehalem"),  # the least that NumPy runs on
        *("-icount", "shift=1"),  # the guest's clock counts instructions, so a busy host trips no watchdog
        *(
            "-kernel",
            kernel.image,
            "-initrd",
            "initrd",
            "-drive",
            "file=disk,format=raw,if=virtio,cache=unsafe",
        ),
        *("-append", "console=ttyS0 loglevel=1 cryptomgr.notests panic=-1 systemd.show_status=0"),
        *("-parallel", "null", "-device", "qemu-xhci", "-chardev", "file,id=adapter,path=adapter.bin"),
        *("-vga", "none", "-device", "virtio-gpu-pci"),
    )


def _kernel():
    return parts.Kernel("linux-image-amd64", "amd64")


def _make_system(root, packages, offered):
    debian.bootstrap(root, "apt", packages)
    _kernel().copy_modules(ON_DEMAND, root)
    run("depmod", "-b", root, _kernel().version)
    units = root / "etc/systemd/system"
    (units / "console.service").write_text(CONSOLE)
    (units / "multi-user.target.wants/console.service").symlink_to("../console.service")
    (units / "serial-getty@ttyS0.service").symlink_to("/dev/null")
    (root / "etc/hostname").write_text("guest\n")
    (root / "etc/hosts").write_text("127.0.0.1 localhost guest\n")
    run("chroot", root, "useradd", "--create-home", "pi")
    (root / "etc/sudoers.d/pi").write_text("pi ALL=(ALL) NOPASSWD: ALL\n")
    if offered:
        debian.offer(offered, root)
    wheels = [f"--python-version={PYTHON}", "--only-binary=:all:", *parts.DEPENDENCIES]
    parts.pip("download", "--dest", root / "wheels", *wheels)
