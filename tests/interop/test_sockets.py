"""Sockets that are shared, replugged or not heard, on a private network."""

import itertools
import signal
import socket
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import packets as p
from tests.support import spidev
from tests.support.configs import strip
from tests.support.process import eventually
from tests.support.timing import repeating

PORTS = {"sacn": 5568, "artnet": 6454, "ddp": 4048}
BUILD = {
    "sacn": lambda v, n: p.sacn(1, v, n),
    "artnet": lambda v, n: p.artdmx(0, v, n),
    "ddp": lambda v, n: p.ddp(0, v),
}


@pytest.mark.parametrize("binds", ["0.0.0.0", "127.0.0.1"])
@pytest.mark.parametrize("first", ["console", "bridge"])
def test_a_console_on_the_same_machine_gets_through(first, binds, desk, start):
    patches = [{"sacn_universe": 1}, {"artnet_universe": 0}, {"ddp_offset": 0}]
    config = {"strips": [strip(name, 1, patch=patch) for name, patch in zip(PORTS, patches, strict=True)]}
    consoles = {name: socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for name in PORTS}
    bridge = start(config, url="http://127.0.0.1:8480") if first == "bridge" else None
    for name, console in consoles.items():
        console.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        console.bind((binds, PORTS[name]))
    bridge = bridge or start(config, url="http://127.0.0.1:8480")
    for name, console in consoles.items():
        with console:
            for number, address in enumerate(["127.0.0.1", desk.address], 1):
                console.sendto(BUILD[name]([number] * 3, number), (address, PORTS[name]))
                eventually(
                    lambda name=name, number=number: (
                        bridge.metric("packets_received_total", protocol=name) == number
                    )
                )
            eventually(lambda name=name: any(bridge.wire(name)))


def test_with_bind_set_multicast_and_broadcast_return_after_a_replug(network, desk, node, bridge_on, udp):
    strips = [strip(pixels=1, patch={"sacn_universe": 1}), strip("b", 1, patch={"artnet_universe": 0})]
    bridge, numbers = bridge_on(node, *strips, inputs={"bind": node.address}), itertools.count(1)

    def shows(level):
        number = next(numbers) % 255 + 1
        udp.sendto(p.sacn(1, [level] * 3, number), ("239.255.0.1", 5568))
        udp.sendto(p.artdmx(0, [level] * 3, number), ("192.0.2.255", 6454))
        return bridge.wire() == bridge.wire("b") == bytes([level] * 3)

    eventually(lambda: shows(1))
    node.ip("link delete eth0")
    desk.ip("neigh flush all")
    network.plug(node)
    eventually(lambda: bridge.get("/healthz")[0] == 200)
    eventually(lambda: shows(2))


def test_a_silent_universe_is_joined_again_and_a_live_one_is_left_alone(desk, node, bridge_on, udp):
    bridge, numbers = bridge_on(node, strip(pixels=171)), itertools.count()
    with ExitStack() as ends:
        ends.enter_context(
            repeating(lambda: udp.sendto(p.sacn(1, b"x", next(numbers) % 256), ("239.255.0.1", 5568)))
        )
        eventually(lambda: bridge.status()["sources"])  # until then, both universes may be joined again
        time.sleep(2.5)  # the kernel's two reports of a join are over within a second or so
        switch = ends.enter_context(socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_IGMP))
        reports_group = socket.inet_aton("224.0.0.22") + socket.inet_aton(desk.address)
        switch.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, reports_group)
        switch.setblocking(False)
        joins = []

        def has_joined_again():
            try:
                report = switch.recv(999)[24:]
            except BlockingIOError:
                return False
            # IGMPv3 (RFC 3376, 4.2): after 8 bytes come records of a type and a group. 4 is a join.
            joins.extend(
                socket.inet_ntoa(report[at + 4 : at + 8])
                for at in range(8, len(report), 8)
                if report[at] == 4
            )
            return joins.count("239.255.0.2") >= 3  # so a whole round has passed with the other one live

        eventually(has_joined_again, 30)
    assert joins[-1:] == ["239.255.0.2"] and "239.255.0.1" not in joins[-2:]


def test_unicast_data_and_a_broadcast_sync_keep_their_order_through_a_pause(node, start, udp, shim, tmp_path):
    device = spidev.device(tmp_path)
    patch, output = {"artnet_universe": 0, "universe_size": 3}, {"driver": "spi", "device": str(device)}
    config = {"inputs": {"bind": node.address}, "strips": [strip(patch=patch, output=output)]}
    bridge = start(config, prefix=node.prefix, url=f"http://{node.address}:8480", env=shim)

    def send(level, *parts):
        for part in parts:
            packet = p.ARTSYNC if part == "sync" else p.artdmx(part, [level] * 3, level)
            udp.sendto(packet, ("192.0.2.255" if part == "sync" else node.address, 6454))

    send(1, 0, 1, "sync")
    eventually(lambda: b"\1" * 6 in spidev.shown(device))
    bridge.process.send_signal(signal.SIGSTOP)
    held_until = time.monotonic() + 4  # Art-Net waits no longer for the next sync
    send(2, 0, 1, "sync")
    send(3, 0, 1)
    time.sleep(0.025)
    bridge.process.send_signal(signal.SIGCONT)
    eventually(lambda: bridge.metric("packets_received_total") == 8 and bridge.wire() != b"\1" * 6)
    eventually(lambda: spidev.shown(device)[-1] != b"\1" * 6)  # the device has a thread of its own
    writes = zip(spidev.shown(device), spidev.transfers(device), strict=False)
    assert {levels for levels, transfer in writes if transfer.at < held_until} == {
        bytes(6),
        b"\1" * 6,
        b"\2" * 6,
    }


def test_a_node_that_is_not_there_holds_up_no_other_and_takes_no_thread(desk, node, bridge_on, udp):
    def to(host):
        return {"output": {"driver": "ddp", "host": host, "wires": 100}}

    gone = strip("gone", 30_000, patch={"ddp_offset": 0}, **to("192.0.2.99"))
    there = strip(pixels=1, patch={"ddp_offset": 0}, **to(desk.address))
    bridge = bridge_on(node, gone, there, http={"listen": "0.0.0.0:8480", "announce": False})  # mDNS has one
    udp.bind((desk.address, 4048))
    for level in range(1, 101):
        udp.sendto(p.ddp(0, [level] * 3), (node.address, 4048))
        eventually(lambda level=level: udp.recv(99)[10:] == bytes([level] * 3))
    names = [path.read_text() for path in Path(f"/proc/{bridge.process.pid}/task").glob("*/comm")]
    assert len(names) <= 2  # the loop, and one of NumPy's
