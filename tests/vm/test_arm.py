"""The wheel on a real ARM kernel. The bus is bit-banged, so this proves the bytes but not their timing."""

import json
import random

import numpy as np
import pytest

from tests.support import chain, packets
from tests.support.configs import strip
from tests.support.process import eventually
from tests.vm import arm, pins
from tests.vm.guest import get

RIG = """
strips:
  - name: a
    chip: WS2812B
    pixels: {pixels}
    output: {{driver: spi}}
    clock: {{refresh_s: 0}}
"""
# The rate that the kernel holds for the device: SPI_IOC_RD_MAX_SPEED_HZ.
SPEED = (
    'python3 -S -c "import fcntl; '
    "print(int.from_bytes(fcntl.ioctl(open('/dev/spidev0.0'), 0x80046B04, bytes(4)), 'little'))\""
)
DRIVER = "/sys/bus/spi/drivers/spidev"


@pytest.fixture(scope="module", params=[arm.ARM64, arm.ARMHF], ids=lambda each: each.architecture)
def guest(request, tmp_path_factory):
    with arm.boot(request.param, tmp_path_factory.mktemp(request.param.architecture)) as guest:
        guest.write("/rig.yaml", RIG.format(pixels=4))
        guest.sh("(python3 -m bridge run /rig.yaml & echo $! >/pid; wait $! && echo 0 >/status) >/log 2>&1 &")
        guest.wait_for(get("/healthz"))
        guest.tick_ns = 1e9 / int(guest.sh(SPEED))
        yield guest


def shown(guest):
    """Every frame so far. Each must be one transfer, with its reset gaps and every pulse in its window."""
    sheet = chain.SHEETS["WS2812B"]
    return [
        chain.latched(levels, guest.tick_ns, sheet) for levels in pins.transfers(guest.folder / "pins.log")
    ]


def test_each_protocol_reaches_the_pin(guest):
    looks = [bytes(range(first, first + 12)) for first in (0x11, 0x55, 0xC3)]  # each outshines the last
    sent = [
        (5568, packets.sacn(1, looks[0])),
        (6454, packets.artdmx(0, looks[1])),
        (4048, packets.ddp(0, looks[2])),
    ]
    for look, (port, packet) in zip(looks, sent, strict=True):
        guest.send(port, packet)
        eventually(lambda look=look: shown(guest)[-1] == packets.grb(look), 60)
    assert list(dict.fromkeys(shown(guest))) == [bytes(12), *map(packets.grb, looks)]


def test_a_device_that_vanishes_is_named_and_comes_back(guest):
    guest.sh(f"echo spi0.0 > {DRIVER}/unbind")
    guest.send(4048, packets.ddp(0, b"\xf0" * 12))
    guest.wait_for(f"{get('/api/status')} | grep 'output_down.*spidev0.0'")
    guest.sh(f"echo spi0.0 > {DRIVER}/bind")
    eventually(lambda: shown(guest)[-1] == b"\xf0" * 12, 60)


def test_a_frame_too_long_for_the_kernel_is_refused_with_the_fix(guest):
    guest.write("/rig.yaml", RIG.format(pixels=1000))
    status, output = guest.run("python3 -m bridge doctor /rig.yaml")
    assert (status, "spidev.bufsiz=65536" in output, "Raspberry Pi 4" in output) == (1, True, True), output


def test_a_stop_leaves_the_strip_dark(guest):
    guest.send(4048, packets.ddp(0, b"\xff" * 12))
    eventually(lambda: shown(guest)[-1] == b"\xff" * 12, 60)
    guest.sh("kill $(cat /pid)")
    guest.wait_for("cat /log /status")
    assert shown(guest)[-1] == bytes(12)


# The guest's GPIO block is a PL061, whose word at 0x3FC has every pin's level. The data line is pin 1.
SAMPLE = """
import mmap, os, numpy
from bridge.cli.selftest.sampler import Sampler
block = mmap.mmap(os.open("/dev/mem", os.O_RDONLY | os.O_SYNC), 4096, prot=mmap.PROT_READ, offset=0x9030000)
sampler, spi = Sampler(numpy.frombuffer(block, numpy.uint32, 1, 0x3FC)), os.open("/dev/spidev0.0", os.O_RDWR)
for last_bit in (1, 0):
    levels = sampler.capture(3, lambda: os.write(spi, bytes([last_bit]))).levels >> 1 & 1
    print(levels[0], levels[-1])
"""


def test_the_sampler_follows_a_pin_through_a_devices_own_register(guest):
    guest.write("/sample.py", SAMPLE)
    assert guest.sh("python3 /sample.py").split() == ["0", "1", "1", "0"]


def test_the_selftest_does_not_pass_a_bus_that_is_bit_banged(guest):
    guest.write("/rig.yaml", RIG.format(pixels=4))
    status, output = guest.run("python3 -m bridge selftest /rig.yaml --yes --json")
    (result,) = json.loads(output)["strips"]
    assert (status, result["verdict"], result["seen_on"]) == (1, "wrong", None)
    assert result["transfer_ratio"] > 2


PIXELS = {4: 100, 11: 37, 12: 1, 27: 170}  # by pin
FBDEV = "/sys/module/drm_kms_helper/parameters/fbdev_emulation"


def start_on_the_display(guest, **more):
    """As a user who is not root."""
    output = {"driver": "dpi", "device": "/dev/dri/card0", **more}
    strips = [
        strip(str(pin), count, "WS2812B", output=output | {"gpio": pin}) for pin, count in PIXELS.items()
    ]
    guest.write("/rig.yaml", json.dumps({"strips": strips}))
    guest.sh("chmod 666 /dev/dri/card0; chmod 777 /tmp; echo pi:x:1000:1000::/tmp:/bin/busybox >/etc/passwd")
    command = ["/usr/bin/python3", "-m", "bridge", "run", "/rig.yaml"]
    run = f"import os; os.setuid(1000); os.execv('{command[0]}', {command})"
    guest.sh(f'(HOME=/tmp python3 -c "{run}" & echo $! >/pid; wait $!; rm /pid) >/log 2>&1 &')
    guest.wait_for(get("/api/status"))


def stop(guest):
    guest.sh("kill $(cat /pid)")
    guest.wait_for("[ ! -e /pid ]")


def on_the_screen(guest):
    """Each pin's frame. The screendump lacks the blanking: a pixel after each line, and some lines."""
    guest.monitor("screendump screen.ppm")
    _, size, _, data = (guest.folder / "screen.ppm").read_bytes().split(b"\n", 3)
    width, height = map(int, size.split())
    rows = np.frombuffer(data, np.uint8).reshape(height, -1)[:, : 3 * width]  # QEMU 7 pads them
    red, green, blue = rows.reshape(height, width, 3).astype(int).transpose(2, 0, 1)
    scan = np.pad(red << 16 | green << 8 | blue, ((4, 4), (0, 1))).reshape(-1)
    pins = {pin: "".join(map(str, scan >> pin - 4 & 1)) for pin in range(4, 28)}
    sheet = chain.SHEETS["WS2812B"]
    return {pin: chain.latched(levels, 1e9 / 6e6, sheet) for pin, levels in pins.items() if "1" in levels}


def test_the_display_is_not_used_while_the_console_could_take_it(guest):
    guest.sh("/add-display")
    guest.wait_for("ls /dev/fb0")
    start_on_the_display(guest)
    guest.wait_for(f"{get('/api/status')} | grep 'text console could take'")
    stop(guest)


def test_a_display_that_does_not_keep_its_modes_rate_is_taken_down(guest):
    """QEMU's flips at once."""
    guest.sh(
        f"echo 0 > {FBDEV}; cd /sys/bus/virtio/drivers/virtio_gpu; echo virtio0 >unbind; echo virtio0 >bind"
    )
    guest.wait_for("ls /dev/dri/card0")
    start_on_the_display(guest)
    guest.wait_for(f"{get('/api/status')} | grep 'than the 6 MHz'")
    stop(guest)


def test_the_strips_pixels_are_on_the_screen(guest):
    start_on_the_display(guest, allow_out_of_spec=True)
    guest.wait_for(get("/healthz"))
    assert on_the_screen(guest) == {pin: bytes(3 * count) for pin, count in PIXELS.items()}
    looks = {pin: random.Random(pin).randbytes(3 * count) for pin, count in PIXELS.items()}
    guest.send(4048, packets.ddp(0, b"".join(looks.values())))
    eventually(lambda: on_the_screen(guest) == {pin: packets.grb(look) for pin, look in looks.items()}, 60)
    stop(guest)
