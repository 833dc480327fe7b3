"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from tests.support import packets
from tests.support.configs import strip
from tests.support.process import Process
from tests.support.spidev import build_shim

_FOLDER = tempfile.TemporaryDirectory(prefix="pixelbridge-bench-")
RIVALS = Path(__file__).with_name("rivals.py")
PORTS = {"sacn": 5568, "artnet": 6454, "ddp": 4048}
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


def blast_command(protocol, universes, fps, frames, first=0, step=1):
    template = scratch() / "frame"
    template.write_bytes(
        b"".join(len(p).to_bytes(2, "little") + p for p in frame_packets(protocol, universes))
    )
    return [program("blast"), template, PORTS[protocol], *OFFSETS[protocol], fps, frames, first, step]


def blast(protocol, universes, fps, frames, **options):
    """Sends to loopback. Returns the time at which each frame's last packet was sent."""
    command = map(str, blast_command(protocol, universes, fps, frames, **options))
    output = subprocess.check_output(list(command), timeout=frames / fps * 5 + 30)
    return [int(line) / 1e9 for line in output.split()]


def rig(universes, **more):
    """Strips of four universes, with gamma on, on the usual ports: the benchmark has its own network."""
    strips = [strip(str(n), 680, **{"gamma": 2.2} | more) for n in range(universes // 4)]
    inputs = {"bind": "127.0.0.1", "sacn": {"multicast": False}}
    return {"http": {"listen": "127.0.0.1:8480"}, "inputs": inputs, "strips": strips}


@contextmanager
def running(config, **options):
    bridge = Process(config, scratch(), command=[Path(sys.executable).with_name("pixelbridge")], **options)
    try:
        yield bridge
    finally:
        bridge.stop()


@contextmanager
def spawned(*command, stdout=subprocess.DEVNULL):
    with subprocess.Popen(list(map(str, command)), stdout=stdout) as process:
        try:
            yield process
        finally:
            process.kill()


def cpu_seconds(pid):
    """User and system time of all its threads, from the process's CPU clock."""
    return time.clock_gettime(~pid << 3 | 2)


def resident_mb(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
