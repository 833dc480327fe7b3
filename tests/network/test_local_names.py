"""`.local` names, on a host that has no resolver for them."""

import contextlib
import socket

import pytest

from bridge.network.local_names import needs_query
from bridge.system.host import Host
from tests.support import packets
from tests.support.neighbour import NAME, Neighbour
from tests.support.process import eventually

PLAIN = "hosts: files dns # mdns"
WITH_AVAHI = "hosts: files mdns4_minimal [NOTFOUND=return] dns"  # as libnss-mdns writes it


@pytest.mark.parametrize(
    ("name", "nsswitch", "is_asked"),
    [
        ("porch.local", PLAIN, True),
        ("Porch.LOCAL.", PLAIN, True),
        ("porch.local", WITH_AVAHI, False),
        ("listed.local", PLAIN, False),
        ("broker.default.svc.cluster.local", PLAIN, False),
        ("porch.localhost", PLAIN, False),
    ],
)
def test_only_what_the_system_cannot_answer_is_asked_by_mdns(name, nsswitch, is_asked, tmp_path):
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/nsswitch.conf").write_text(f"passwd: files\n{nsswitch}\n")
    (tmp_path / "etc/hosts").write_text("192.0.2.9 Listed.local\n# 192.0.2.8 porch.local\n")
    assert needs_query(name, Host(tmp_path)) == is_asked


def test_a_ddp_node_and_a_broker_are_reached_by_name_though_port_5353_is_taken(
    needs, network, start, tmp_path
):
    needs("mosquitto", "openssl")
    if not needs_query(NAME, Host()):
        pytest.skip("needs a system without nss-mdns")
    with (
        network.host().inside(),
        contextlib.closing(Neighbour(network.host(), tmp_path)) as porch,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp,
    ):
        udp.bind(("", 5353))  # as an Avahi with disallow-other-stacks has it
        config = porch.config | {"http": {"listen": "127.0.0.1:8480"}}
        start(config, env={"SSL_CERT_FILE": str(tmp_path / "ca.crt")})
        udp.sendto(packets.sacn(1, [1, 2, 3]), ("127.0.0.1", 5568))
        eventually(lambda: porch.ddp.recv(99)[10:] == bytes([1, 2, 3]))
        eventually(porch.broker.is_online)
