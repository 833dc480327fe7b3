"""What the benchmarks share."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from tests.support import packets
from tests.support.configs import strip
from tests.support.process import Process
from tests.support.spidev import build_shim

_FOLDER = tempfile.TemporaryDirectory(prefix="pixelbridge-bench-")
BARE = Path(__file__).with_name("bare.py")
PORTS = {"sacn": 5568, "artnet": 6454, "ddp": 4048}
OFFSETS = {"sacn": (111, 126), "artnet": (12, 18), "ddp": (1, 10)}  # of the sequence number and the levels


def on_core(number):
    """A console is another machine. Unpinned, its receiver is woken on the core where it spins."""
    return (
        []
        if os.environ.get("UNPINNED")
        else ["taskset", "--cpu-list", str(sorted(os.sched_getaffinity(0))[number])]
    )


def scratch():
    return Path(tempfile.mkdtemp(dir=_FOLDER.name))


@cache
def program(name):
    binary = scratch() / name
    subprocess.run(["cc", "-O2", "-o", binary, Path(__file__).with_name(f"{name}.c"), "-lm"], check=True)
    return binary


@cache
def shim():
    return build_shim(scratch())


@dataclass(frozen=True)
class Traffic:
    """A console on loopback, which changes every level in every frame."""

    protocol: str = "sacn"
    universes: int = 96  # of 170 pixels, or as many channels
    apart_us: float = 6  # as on a gigabit link. 0: as fast as it can
    loss: float = 0
    backup: bool = False  # a second console sends the same universes, at a lower priority

    @property
    def burst_s(self):
        return len(self._packets()) * self.apart_us / 1e6

    @contextmanager
    def sending(self, fps, frames, first=0):
        """Gives a function that waits for the end, and returns when each frame's last packet was sent."""
        template = scratch() / "frame"
        template.write_bytes(b"".join(len(p).to_bytes(2, "little") + p for p in self._packets()))
        options = (fps, frames, first, round(self.apart_us * 1000), self.loss)
        where = (PORTS[self.protocol], *OFFSETS[self.protocol])
        with spawned(
            *on_core(0), program("blast"), template, *where, *options, stdout=subprocess.PIPE
        ) as console:
            patience_s = frames / fps * 5 + 30
            yield lambda: [int(line) / 1e9 for line in console.communicate(timeout=patience_s)[0].split()]

    def send(self, fps, frames):
        with self.sending(fps, frames) as sent_times:
            return sent_times()

    def _packets(self):
        if self.protocol == "ddp":
            size = self.universes * 510
            starts = range(0, size, 1440)
            return [packets.ddp(at, bytes(min(1440, size - at)), at == starts[-1]) for at in starts]
        if self.protocol == "artnet":
            return [packets.artdmx(n, bytes(512)) for n in range(self.universes)]
        consoles = [{"priority": 50, "cid": b"backup".ljust(16)}, {}] if self.backup else [{}]
        return [packets.sacn(n + 1, bytes(512), **each) for n in range(self.universes) for each in consoles]


def rig(universes, **more):
    """Strips of four universes, with gamma on, on the usual ports: the benchmark has its own network."""
    strips = [strip(str(n), 680, **{"gamma": 2.2} | more) for n in range(universes // 4)]
    inputs = {"bind": "127.0.0.1", "sacn": {"multicast": False}}
    return {"http": {"listen": "127.0.0.1:8480"}, "inputs": inputs, "strips": strips}


@contextmanager
def running(config, **options):
    command = [*on_core(1), Path(sys.executable).with_name("pixelbridge")]
    bridge = Process(config, scratch(), command=command, **options)
    try:
        yield bridge
    finally:
        bridge.stop()


@contextmanager
def spawned(*command, stdout=subprocess.DEVNULL, env=None):
    with subprocess.Popen(list(map(str, command)), stdout=stdout, env=os.environ | (env or {})) as process:
        try:
            yield process
        finally:
            process.kill()


def family(pid):
    """It and its children."""
    return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def cpu_seconds(pid):
    """User and system time of all the family's threads, from their CPU clocks."""
    return sum(time.clock_gettime(~each << 3 | 2) for each in family(pid))


def resident_mb(pid):
    """The family's proportional set size."""
    rollups = (Path(f"/proc/{each}/smaps_rollup").read_text() for each in family(pid))
    return sum(int(re.search(r"Pss:\s+(\d+)", rollup)[1]) for rollup in rollups) * 1024 / 1e6
