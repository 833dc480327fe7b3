"""An ARM guest that calls itself a Pi 4, with a real spidev on bit-banged pins, and a display."""

import shutil
import subprocess
import sys
from typing import NamedTuple

from tests.support import debian
from tests.vm import parts
from tests.vm.guest import SHELL, Guest
from tests.vm.parts import run

SITE = "usr/local/lib/python3.11/dist-packages"
TREE = """
/ { model = "Raspberry Pi 4 Model B Rev 1.4";
    aliases { spi0 = "/spi"; };
    spi { compatible = "spi-gpio"; #address-cells = <1>; #size-cells = <0>; num-chipselects = <1>;
        sck-gpios = <&{/pl061@9030000} 0 0>;
        mosi-gpios = <&{/pl061@9030000} 1 0>;
        cs-gpios = <&{/pl061@9030000} 2 1>;
        strip@0 { compatible = "rohm,dh2228fv"; reg = <0>; spi-max-frequency = <125000000>; }; }; };
"""
INIT = """#!/bin/busybox sh
/bin/busybox mkdir -p /proc /sys /dev /tmp /root /applets
/bin/busybox --install -s /applets
export HOME=/root PATH=/usr/local/bin:/usr/bin:/bin:/applets
export LD_LIBRARY_PATH=/usr/lib/arm-linux-gnueabihf/blas:/usr/lib/arm-linux-gnueabihf/lapack
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
for module in {modules}; do insmod $module; done
ip link set lo up
{shell}
"""
ADD_DISPLAY = """#!/bin/busybox sh
for module in {modules}; do insmod $module; done
"""


class Arm(NamedTuple):
    architecture: str
    kernel: str
    qemu: tuple
    wheel_tag: str
    lacks_wheels: bool  # PyPI has no NumPy or zstandard for 32 bits


ARM64 = Arm("arm64", "linux-image-arm64", ("qemu-system-aarch64", "-cpu", "cortex-a72"), "aarch64", False)
ARMHF = Arm("armhf", "linux-image-armmp", ("qemu-system-arm", "-cpu", "cortex-a15"), "armv7l", True)


def boot(arm, folder):
    kernel = parts.Kernel(arm.kernel, arm.architecture)
    system = parts.cached(arm.architecture, lambda to: _make_system(arm, to))
    own = folder / "root"
    parts.pip("install", "--no-deps", "--target", own / SITE, parts.wheel(folder))
    modules = kernel.copy_modules(["spi-gpio", "spidev"], own)
    display = kernel.copy_modules(["virtio_mmio", "virtio-gpu"], own)
    parts.script(own / "add-display", ADD_DISPLAY.format(modules=" ".join(display)))
    parts.script(own / "init", INIT.format(modules=" ".join(modules), shell=SHELL))
    (folder / "initrd").write_bytes((system / "cpio").read_bytes() + parts.cpio(own))
    machine = [*arm.qemu, "-m", "1536", "-M", "virt,highmem=off"]
    run(*machine, "-nic", "none", "-display", "none", "-M", f"dumpdtb={folder}/virt.dtb")
    tree = subprocess.check_output(["dtc", "-q", "-O", "dts", folder / "virt.dtb"], text=True)
    run("dtc", "-q", "-I", "dts", "-o", folder / "pi.dtb", input=tree + TREE, text=True)
    return Guest(
        folder,
        *machine,
        *("-kernel", kernel.image, "-initrd", "initrd", "-dtb", "pi.dtb"),
        *("-append", "console=ttyAMA0 loglevel=1 cryptomgr.notests panic=-1 iomem=relaxed"),
        *("-global", "virtio-mmio.force-legacy=false", "-device", "virtio-gpu-device"),
        *("-trace", "pl061_set_output", "-D", "pins.log"),
    )


def _make_system(arm, folder):
    root = folder / "root"
    packages = ["python3", "busybox", "libstdc++6", "libatomic1"]
    wheels = parts.DEPENDENCIES
    if arm.lacks_wheels:
        packages += ["python3-numpy", "python3-zstandard"]
        wheels = [each for each in wheels if not each.startswith(("numpy", "zstandard"))]
    debian.bootstrap(root, "extract", packages, arm.architecture)
    kinds = ("manylinux2014", "manylinux_2_28", "manylinux_2_31")
    platforms = [f"--platform={kind}_{arm.wheel_tag}" for kind in kinds]
    parts.pip(
        "install", "--python-version=3.11", "--only-binary=:all:", *platforms, "-t", root / SITE, *wheels
    )
    run(sys.executable, "-m", "compileall", "-qq", "-j0", root / "usr/lib/python3.11")  # slow when emulated
    (folder / "cpio").write_bytes(parts.cpio(root))
    shutil.rmtree(root)
