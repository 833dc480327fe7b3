import socket

import pytest

from tests.support import spidev
from tests.support.configs import loopback, strip
from tests.support.process import eventually


def test_the_watchdog_is_fed_only_while_frames_can_go_out(start, shim, tmp_path):
    device = spidev.device(tmp_path)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}")
        systemd.settimeout(15)
        environment = shim | {"NOTIFY_SOCKET": f"@{tmp_path.name}", "WATCHDOG_USEC": "200000"}
        bridge = start(loopback(strip(output={"driver": "spi", "device": str(device)})), env=environment)
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        device.with_suffix(".hang").touch()
        eventually(lambda: bridge.get("/healthz")[0] == 503)
        systemd.settimeout(0.5)
        with pytest.raises(TimeoutError):
            for _ in range(200):  # more than were sent before the hang was noticed
                systemd.recv(99)
        device.with_suffix(".hang").unlink()
        systemd.settimeout(15)
        assert systemd.recv(99) == b"WATCHDOG=1"
