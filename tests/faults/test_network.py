import itertools
import logging
import random
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from bridge.system.logs import RepeatFilter
from tests.support import packets as p
from tests.support import spidev
from tests.support.configs import loopback, strip
from tests.support.process import eventually
from tests.support.rig import Rig


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_lost_doubled_and_reordered_packets(protocol, start, shim, tmp_path):
    device, chance = spidev.device(tmp_path), random.Random(4)
    patch = {"sacn_universe": 1, "artnet_universe": 1, "universe_size": 3}
    config = loopback(strip(pixels=3, patch=patch, output={"driver": "spi", "device": str(device)}))
    bridge, late = start(config, env=shim), []
    for level in range(1, 161):
        frame = [(p.sacn if protocol == "sacn" else p.artdmx)(u, [level] * 3, level) for u in (1, 2, 3)]
        held, fate = [], chance.randrange(6) if 5 < level < 150 else None
        if fate in (0, 1):
            held = [frame.pop(chance.randrange(3))][:fate]
        elif fate == 2:
            frame.insert(chance.randrange(4), chance.choice(frame))
        bridge.send(protocol, *frame, *late)
        late = held
        time.sleep(0.005)
    eventually(lambda: bridge.wire() == bytes([160] * 9))
    shown = spidev.shown(device)
    for universe in range(3):  # no universe ever goes back in time
        levels = [frame[3 * universe] for frame in shown]
        assert levels == sorted(levels)
    assert bridge.metric("packets_dropped_total", reason="out_of_order") > 20
    assert bridge.metric("frames_received_total") == bridge.metric("frames_output_total") + bridge.metric(
        "frames_dropped_total"
    )


def test_the_interface_changes_its_address(network, start):
    desk, node = network.host(), network.host()
    with desk.inside(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        bridge = start(
            {"http": {"listen": "0.0.0.0:8480"}, "strips": [strip()]},
            prefix=node.prefix,
            url="http://192.0.2.2:8480",
        )
        udp.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(desk.address))
        udp.settimeout(10)
        for command in (
            "link set eth0 down",
            "addr flush dev eth0",
            "addr add 192.0.2.77/24 dev eth0",
            "link set eth0 up",
        ):
            node.ip(command)
        bridge.url = "http://192.0.2.77:8480"
        eventually(lambda: bridge.get("/healthz")[0] == 200)
        eventually(
            lambda: udp.sendto(p.sacn(1, [7] * 6), ("239.255.0.1", 5568)) and bridge.wire() == b"\7" * 6
        )
        udp.sendto(p.artpoll(), ("192.0.2.77", 6454))
        assert socket.inet_ntoa(udp.recv(999)[10:14]) == "192.0.2.77"


def junk(chance):
    """One of each kind, for each port."""
    cid, number = chance.randbytes(16), chance.randrange(3, 30_000)
    yield from ((protocol, chance.randbytes(40)) for protocol in ("sacn", "artnet", "ddp"))
    yield "sacn", p.sacn(1, b"x", priority=1, cid=cid, name=chance.randbytes(64), sync=number)
    yield "sacn", p.sacn(number, bytes(512), cid=cid)
    yield "sacn", p.sacn_sync(number, cid=cid)
    yield "sacn", p.sacn(2, b"on and off", cid=bytes(16))
    yield "sacn", p.sacn(2, b"", 1, cid=bytes(16), options=0x40)
    yield "artnet", p.artdmx(number, bytes(512), physical=number & 255)
    yield "artnet", p.artpoll()
    yield "ddp", p.ddp(number * 99, b"x")


def test_a_flood_grows_nothing_evicts_nobody_and_starves_nothing(network, start, shim, tmp_path):
    device, chance = spidev.device(tmp_path), random.Random(1)
    clocked = strip(output={"driver": "spi", "device": str(device)}, clock={"mode": "fixed", "fps": 40})

    served, numbers = threading.Event(), itertools.count()

    def desk():
        return p.sacn(1, [5] * 6, next(numbers) % 256)

    def flood(rounds):
        with host.inside(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            for n in range(rounds):
                if n > 20_000 and served.is_set():
                    break
                for protocol, packet in junk(chance):
                    udp.sendto(packet, ("127.0.0.1", bridge.config["inputs"][protocol]["port"]))
                if n % 20 == 0:
                    udp.sendto(desk(), ("127.0.0.1", bridge.config["inputs"]["sacn"]["port"]))

    def sizes():
        pages = int(Path(f"/proc/{bridge.process.pid}/statm").read_text().split()[1])
        lines = bridge.get("/metrics")[1].splitlines()
        dark = sum(line.startswith("pixelbridge_strip_dark{") for line in lines)
        assert dark <= 2  # a strip has this series only while it is dark, and the junk may light one
        return pages * 4096 / 1e6, len(lines) - dark

    with network.host().inside() as host:  # the answers to the polls go to port 6454
        bridge = start(loopback(clocked, strip("b")), env=shim)
        bridge.send("sacn", desk())
        flood(8000)
        with ThreadPoolExecutor() as pool:  # the desk goes on meanwhile, or its source could time out
            measured = pool.submit(lambda: bridge.status() and sizes())
            eventually(lambda: bridge.send("sacn", desk()) or measured.done(), 60)
        (megabytes, series), writes = measured.result(), len(spidev.transfers(device))
        (thread := threading.Thread(target=flood, args=[400_000])).start()
        try:
            for _ in range(5):
                assert (bridge.get("/healthz")[0], bridge.wire()) == (200, b"\5" * 6)
            eventually(lambda: len(spidev.transfers(device)) > writes + 40)
            assert thread.is_alive()
        finally:
            served.set()
            thread.join()
        assert set(spidev.shown(device)[writes:]) == {b"\5" * 6}
        assert bridge.metric("packets_received_total") > 20_000
        assert (sizes()[0] < megabytes + 4, sizes()[1], bridge.log.count("\n") < 40) == (True, series, True)


def test_a_sender_that_keeps_changing_its_sync_address_is_bounded():
    rig = Rig(strip())
    for address in range(1, 5000):
        rig.send(p.sacn(1, b"x", address % 256, sync=address), p.sacn_sync(address))
    assert len(rig.receiver.patchbay.syncs) <= 1024


def test_the_log_quietens_one_subject_and_keeps_lines_whole():
    now = [0.0]
    quieten = RepeatFilter(lambda: now[0])

    def said(subject):
        record = logging.LogRecord("bridge", logging.INFO, "", 0, "%s: lost", (subject,), None)
        return quieten.filter(record) and record.getMessage()

    assert sum(bool(said("a")) for _ in range(1000)) == 10
    assert said("b\n\x1b") == "b\ufffd\ufffd: lost"
    now[0] += 60
    assert [bool(said("a")), bool(said("a"))] == [True, False]
