"""What the benchmarks share."""

import subprocess
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from tests.support import packets
from tests.support.process import Process
from tests.support.spidev import build_shim

_FOLDER = tempfile.TemporaryDirectory(prefix="pixelbridge-bench-")
OFFSETS = {"sacn": (111, 126), "artnet": (12, 18), "ddp": (1, 10)}  # of the sequence number and the levels


def scratch():
    return Path(tempfile.mkdtemp(dir=_FOLDER.name))


@cache
def program(name):
    binary = scratch() / name
    subprocess.run(["cc", "-O2", "-o", binary, Path(__file__).with_name(f"{name}.c")], check=True)
    return binary


@cache
def shim():
    return build_shim(scratch())


def frame_packets(protocol, universes):
    """As many channels as fill `universes` universes of 170 pixels."""
    if protocol == "ddp":
        size = universes * 510
        return [
            packets.ddp(at, bytes(min(1440, size - at)), at + 1440 >= size) for at in range(0, size, 1440)
        ]
    build, first = (packets.sacn, 1) if protocol == "sacn" else (packets.artdmx, 0)
    return [build(first + n, bytes(512)) for n in range(universes)]


def blast(protocol, port, universes, fps, frames):
    """Sends to loopback. Returns the time at which each frame's last packet was sent."""
    template = scratch() / "frame"
    template.write_bytes(
        b"".join(len(p).to_bytes(2, "little") + p for p in frame_packets(protocol, universes))
    )
    command = [program("blast"), template, "127.0.0.1", port, *OFFSETS[protocol], fps, frames]
    output = subprocess.check_output([str(each) for each in command], timeout=frames / fps * 5 + 30)
    return [int(line) / 1e9 for line in output.split()]


@contextmanager
def running(config, **options):
    bridge = Process(config, scratch(), **options)
    try:
        yield bridge
    finally:
        bridge.stop()
