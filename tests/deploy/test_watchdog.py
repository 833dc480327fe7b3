import os
import socket
from contextlib import suppress

import pytest

from tests.support import spidev
from tests.support.configs import loopback, strip
from tests.support.process import ANSWER_S, eventually


def test_the_watchdog_is_fed_only_while_frames_can_go_out(start, shim, tmp_path):
    device = spidev.device(tmp_path)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"pixelbridge-watchdog-{os.getpid()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(ANSWER_S)
        environment = shim | {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "200000"}
        bridge = start(loopback(strip(output={"driver": "spi", "device": str(device)})), env=environment)
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        device.with_suffix(".hang").touch()
        eventually(lambda: (reply := bridge.get("/healthz"))[0] == 503 and "has not answered" in reply[1])
        systemd.setblocking(False)
        with suppress(BlockingIOError):
            while True:  # what was sent before the hang was noticed
                systemd.recv(99)
        systemd.settimeout(0.5)
        with pytest.raises(TimeoutError):
            systemd.recv(99)
        device.with_suffix(".hang").unlink()
        systemd.settimeout(ANSWER_S)
        assert systemd.recv(99) == b"WATCHDOG=1"
