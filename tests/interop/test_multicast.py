import itertools
import json
import socket

import pytest

from tests.support import packets
from tests.support.configs import strip
from tests.support.process import eventually


def group(universe):
    return f"239.255.{universe // 256}.{universe % 256}", 5568


def joined(host):
    return host.run("ip", "maddr", "show", capture_output=True, text=True).stdout


def lights(bridge, send):
    """Keeps sending a new level until it shows."""
    level, numbers = (bridge.wire()[0] + 1) % 256, itertools.count(bridge.wire()[0] * 50)
    eventually(lambda: send([level] * 3, next(numbers) % 256) and bridge.wire() == bytes([level] * 3))


def test_1024_groups_on_stock_sysctls_each_read_once(node, bridge_on, udp):
    assert node.run("cat", "/proc/sys/net/ipv4/igmp_max_memberships", capture_output=True).stdout == b"20\n"
    bridge = bridge_on(node, strip(pixels=1024, patch={"sacn_universe": 1, "universe_size": 3}))
    for universe in range(1, 1026):
        udp.sendto(packets.sacn(universe, [7] * 3), group(universe))
    eventually(lambda: bridge.wire() == b"\7" * 3072)
    assert bridge.metric("packets_received_total") == 1024


def test_the_sync_group_is_joined_on_demand(node, bridge_on, udp):
    bridge = bridge_on(node, strip(pixels=1))
    assert "239.255.249.255" not in joined(node)

    def synced():
        udp.sendto(packets.sacn(1, [1] * 3, sync=63999), group(1))
        udp.sendto(packets.sacn_sync(63999), group(63999))
        return any(source["synced"] for source in bridge.status()["sources"])

    eventually(synced)


def test_ipv6(node, bridge_on):
    bridge = bridge_on(node, strip(pixels=1))
    with socket.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, socket.if_nametoindex("eth0"))
        for address in ("ff18::8300:1", "2001:db8::2"):
            lights(bridge, lambda *data, a=address: sock.sendto(packets.sacn(1, *data), (a, 5568)))


def test_the_network_comes_up_late_flaps_and_is_replaced(network, desk, udp, start):
    node = network.host(plugged=False)
    config = {"http": {"listen": "0.0.0.0:8480"}, "strips": [strip(pixels=1)]}
    with node.inside():
        bridge = start(config, url="http://127.0.0.1:8480")
    bridge.url = f"http://{node.address}:8480"
    for change in ("plug", "flap", "replace"):
        if change == "flap":
            node.ip("link set eth0 down")
            node.ip("link set eth0 up")
        else:
            if change == "replace":
                node.ip("link delete eth0")
                desk.ip("neigh flush all")
            network.plug(node)
        eventually(lambda: bridge.get("/healthz")[0] == 200)
        lights(bridge, lambda *data: udp.sendto(packets.sacn(1, *data), group(1)))


@pytest.mark.parametrize(
    "inputs", [{"bind": "192.0.2.2"}, {"sacn": {"interface": "eth0"}}, {"sacn": {"interface": "192.0.2.2"}}]
)
def test_the_choice_of_interface(inputs, node, bridge_on, udp):
    bridge = bridge_on(node, strip(pixels=1), inputs=inputs)
    lights(bridge, lambda *data: udp.sendto(packets.sacn(1, *data), group(1)))
    assert joined(node).count("239.255.0.1") == 1


def test_xlights_finds_the_bridge_by_a_ddp_broadcast(node, bridge_on, udp):
    bridge_on(node, strip())
    udp.bind(("192.0.2.1", 0))
    udp.sendto(bytes.fromhex("420000FB000000000000"), ("255.255.255.255", 4048))
    reply, sender = udp.recvfrom(1500)
    assert (sender, json.loads(reply[10:].partition(b"\0")[0])["status"]["man"]) == (
        (node.address, 4048),
        "pixelbridge",
    )
