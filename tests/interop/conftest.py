import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.process import eventually


@pytest.fixture
def desk(network):
    """The console's host, 192.0.2.1. The test itself runs there."""
    with network.host().inside() as host:
        yield host


@pytest.fixture
def node(network, desk):
    """The bridge's host, 192.0.2.2."""
    return network.host()


@pytest.fixture
def bridge_on(start):
    def bridge_on(host, *strips, **top):
        config = {"http": {"listen": "0.0.0.0:8480"}, "strips": list(strips), **top}
        return start(config, prefix=host.prefix, url=f"http://{host.address}:8480")

    return bridge_on


@pytest.fixture
def udp(desk):
    """A socket on the desk that can multicast and broadcast."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(desk.address))
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        sock.settimeout(10)
        yield sock


@pytest.fixture
def qlcplus(desk, needs, tmp_path):
    needs("qlcplus")

    def qlcplus(workspace):
        (tmp_path / "rig.qxw").write_text(workspace)
        home = {"HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
        return desk.spawn(
            "qlcplus", "--nowm", "--operate", "--open", tmp_path / "rig.qxw", env=os.environ | home
        )

    return qlcplus


@pytest.fixture
def olad(needs):
    """Starts OLA on a host, with one plugin at its default settings. That plugin's device is number 1."""
    needs("olad")
    folders = []
    others = (
        "artnet dummy e131 espnet ftdidmx gpio karate kinet milinst opendmx openpixelcontrol osc pathport"
    )
    others += " renard sandnet shownet spi stageprofi uartdmx usbdmx usbserial"

    def olad(host, plugin):
        folders.append(Path(tempfile.mkdtemp()))
        shutil.chown(folders[-1], "olad")
        for name in set(others.split()) - {plugin}:
            (folders[-1] / f"ola-{name}.conf").write_text("enabled = false\n")
        user = ["setpriv", "--reuid", "olad", "--regid", "nogroup", "--clear-groups"]
        daemon = host.spawn(*user, "olad", "-c", folders[-1], "--no-http", "--no-register-with-dns-sd")
        eventually(
            lambda: b"Device 1" in subprocess.run([*host.prefix, "ola_dev_info"], capture_output=True).stdout
        )
        return daemon

    yield olad
    for folder in folders:
        shutil.rmtree(folder)
