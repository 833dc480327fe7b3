import os
import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.ola import start_olad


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
    """Starts OLA on a host, with one plugin at its default settings."""
    needs("olad")
    with ExitStack() as ends:

        def olad(host, plugin):
            daemon = start_olad(Path(ends.enter_context(tempfile.TemporaryDirectory())), plugin, host.prefix)
            ends.callback(daemon.wait)
            ends.callback(daemon.kill)
            return daemon

        yield olad
