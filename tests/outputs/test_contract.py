"""What every driver promises: it opens, writes, closes, fails with a cause, recovers, and leaks nothing."""

import ctypes
import errno
import fcntl
import os
import pty
import socket

import pytest

from bridge.config.outputs import DRIVERS
from bridge.outputs import link
from bridge.outputs.base import OutputError
from tests.support import kms, pio, spidev
from tests.support.configs import plan, strip
from tests.support.ws281x import Library


def open_files():
    """One that an earlier test left open may be collected at any moment, so only new ones tell of a leak."""
    return set(os.listdir("/proc/self/fd"))


def gone(*_, **__):
    raise OSError(errno.ENODEV, "No such device")


def gone_in_c(*_):
    ctypes.set_errno(errno.ENODEV)
    return -1


@pytest.fixture
def device(driver, tmp_path, monkeypatch):
    """The driver's settings, a count of what has reached the device, and the calls to break it by."""
    if driver in ("spi", "pio"):
        seen = spidev.record_ioctls(monkeypatch) if driver == "spi" else pio.Kernel(monkeypatch).transfers
        yield {"device": str(spidev.device(tmp_path))}, seen.__len__, [(fcntl, "ioctl", gone)]
    elif driver == "dpi":
        kernel = kms.Kernel(monkeypatch, tmp_path)
        yield (
            {"device": str(kernel.path), "allow_console": True},
            kernel.scanned.__len__,
            [(fcntl, "ioctl", gone)],
        )
    elif driver == "ws281x":
        library = Library(monkeypatch)
        yield (
            {},
            library.calls.__len__,
            [(library, name, lambda _: -10) for name in ("ws2811_init", "ws2811_wait")],
        )
    elif driver == "serial":
        far, near = pty.openpty()
        yield (
            {"device": os.ttyname(near)},
            lambda: len(os.read(far, 99)),
            [(os, "open", gone), (os, "write", gone)],
        )
        os.close(far), os.close(near)
    else:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
            node.bind(("127.0.0.1", 0))
            node.settimeout(10)
            breaks = [(socket, "getaddrinfo", gone), (link, "sendmmsg", gone_in_c)]
            yield {"host": "127.0.0.1", "port": node.getsockname()[1]}, lambda: len(node.recv(999)), breaks


@pytest.mark.parametrize("driver", [name for name in DRIVERS if name != "virtual"])
def test_the_contract(driver, device):
    settings, reached, breaks = device
    before = open_files()
    board = "pi4" if driver == "dpi" else "auto"
    output = plan(strip(output={"driver": driver, **settings}), board=board).devices[0].output
    assert open_files() <= before
    assert output.blocking == (driver not in ("ddp", "sacn", "artnet")) and output.budget.frame_seconds > 0
    output.close()
    for _ in range(2):
        output.open()
        output.write([b"\1" * 6])
        assert reached()
        with pytest.MonkeyPatch.context() as broken:
            for target in breaks:
                broken.setattr(*target)
            with pytest.raises(OutputError):
                output.write([b"\1" * 6])
            output.close()
            with pytest.raises(OutputError):
                output.open()
        assert open_files() <= before
        output.close()
