"""Stand-ins for the spidev system calls: one inside the test's process, one preloaded into another."""

import ctypes
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

from tests.support import chain


class Transfer(NamedTuple):
    at: float
    speed_hz: int
    data: bytes

    def symbol_ns(self, source_hz=None):
        """As a Pi's driver sets it: the source over the next even divider."""
        if not source_hz:
            return 1e9 / self.speed_hz
        divider = -(-source_hz // self.speed_hz)
        return (divider + divider % 2) * 1e9 / source_hz


def build_shim(folder):
    library = folder / "spidev_shim.so"
    source = Path(__file__).with_name("spidev_shim.c")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return {"LD_PRELOAD": str(library)}


def device(folder, name="spidev"):
    path = folder / name
    path.touch()
    return path


def transfers(path):
    data, at, found = path.read_bytes(), 0, []
    while at + 16 <= len(data):
        ns, speed, length = struct.unpack_from("=QII", data, at)
        if at + 16 + length <= len(data):
            found.append(Transfer(ns / 1e9, speed, data[at + 16 : at + 16 + length]))
        at += 16 + length
    return found


def record_ioctls(monkeypatch):
    """Returns the list that transfers go to."""
    found = []

    def ioctl(fd, request, argument):
        assert request in (0x40016B01, 0x40016B03, 0x40046B04, 0x40206B00)
        assert len(argument) == request >> 16 & 0x3FFF
        if request == 0x40206B00:
            tx, rx, length, speed, delay, bits = struct.unpack_from("=QQIIHB", argument)
            assert (rx, delay, bits) == (0, 0, 8)
            found.append(Transfer(0, speed, ctypes.string_at(tx, length)))

    monkeypatch.setattr("fcntl.ioctl", ioctl)
    return found


def shown(path):
    """The pixel bytes of each transfer to a TX1812ZM strip."""
    sheet = chain.SHEETS["TX1812ZM"]
    return [chain.latched(chain.levels_of(t.data), t.symbol_ns(), sheet) for t in transfers(path)]
