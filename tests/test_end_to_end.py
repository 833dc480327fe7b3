"""Other people's senders, over real sockets, to the frame route."""

import asyncio
import json
import random
import socket

import pytest
import sacn
from pyartnet import ArtNetNode

from tests.support import packets
from tests.support.configs import loopback, strip
from tests.support.live import live
from tests.support.packets import grb
from tests.support.pcap import datagrams

LEVELS = random.Random(1).randbytes(1020)


async def test_the_sacn_package_lights_two_universes():
    # The package always sends to port 5568, so take a loopback address of our own.
    config = loopback(strip(pixels=340), inputs={"bind": "127.0.55.68", "sacn": {"port": 5568}})
    async with live(config) as bridge:
        sender = sacn.sACNsender(bind_address="127.0.0.1", bind_port=0, universeDiscovery=False)
        for universe in (1, 2):
            sender.activate_output(universe)
            sender[universe].destination = "127.0.55.68"
            sender[universe].dmx_data = tuple(LEVELS[510 * (universe - 1) : 510 * universe])
        sender.start()
        try:
            await bridge.shows(grb(LEVELS))
        finally:
            sender.stop()


async def test_pyartnet_lights_rgbw_pixels_from_a_start_channel():
    patch = {"artnet_universe": "1:2:3", "start_channel": 509}
    config = loopback(strip(chip="tx1812cll", pixels=2, patch=patch))
    async with (
        live(config) as bridge,
        ArtNetNode.create("127.0.0.1", bridge.inputs["artnet"]["port"]) as node,
    ):
        node.add_universe(0x123).add_channel(509, 4).set_values([1, 2, 3, 4])
        node.add_universe(0x124).add_channel(1, 4).set_values([5, 6, 7, 8])
        await bridge.shows(bytes([2, 1, 3, 4, 6, 5, 7, 8]))


@pytest.mark.parametrize(("protocol", "port"), [("artnet", 6454), ("sacn", 5568)])
async def test_a_qlcplus_capture_replays(protocol, port):
    first, second = bytearray(510), bytearray(510)
    first[0] = first[4] = first[8] = 255
    first[507:510], second[0:3], second[12:15] = (1, 2, 3), (10, 20, 30), (40, 50, 60)
    async with live(loopback(strip(pixels=340), strip("chase", 4))) as bridge:
        seen, previous = set(), None
        for at, _, to, payload in datagrams(f"qlcplus-{protocol}.pcap"):
            if previous and at - previous > 0.005:
                await asyncio.sleep(0.004)
                seen.add(await bridge.wire("chase"))
            previous = at
            if to == port:
                bridge.send(protocol, payload)
        await bridge.shows(grb(first + second))
        assert seen - {bytes(12)} == {bytes(3 * n + 1) + b"\xff" + bytes(10 - 3 * n) for n in range(4)}
        await bridge.reaches(lambda: bridge.metric("frames_received_total", strip="chase"), 76)
        for reason in ("malformed", "out_of_order"):
            assert await bridge.metric("packets_dropped_total", reason=reason) == 0


async def test_ddp_written_out_from_the_spec():
    async with live(loopback(strip(pixels=2), strip("b", 1, color_order="BGR"))) as bridge:
        bridge.send("ddp", bytes.fromhex("40 01 0b 01 00000000 0004 01020304"))
        bridge.send("ddp", bytes.fromhex("41 02 0b 01 00000004 0005 0506070809"))
        await bridge.shows(bytes([2, 1, 3, 5, 4, 6]))
        await bridge.shows(bytes([9, 8, 7]), "b")


async def test_all_three_protocols_at_once():
    patches = {"a": {"sacn_universe": 7}, "b": {"artnet_universe": 7}, "c": {"ddp_offset": 7}}
    async with live(loopback(*(strip(name, 1, patch=patch) for name, patch in patches.items()))) as bridge:

        def send():
            bridge.send("sacn", packets.sacn(7, [1, 2, 3]))
            bridge.send("artnet", packets.artdmx(7, [4, 5, 6]))
            bridge.send("ddp", packets.ddp(7, [7, 8, 9]))

        async def protocols():
            send()  # again, as a silent source is soon forgotten
            status = json.loads((await bridge.get("/api/status"))[1])
            return {source["protocol"] for source in status["sources"]}

        send()
        for name, wire in {"a": [2, 1, 3], "b": [5, 4, 6], "c": [8, 7, 9]}.items():
            await bridge.shows(bytes(wire), name)
        assert await bridge.metric("frame_latency_seconds_count") == 3
        await bridge.reaches(protocols, {"sacn", "artnet", "ddp"})


async def test_the_contracts_metrics_exist_at_zero_and_a_silent_console_is_healthy():
    async with live(loopback(strip())) as bridge:
        assert await bridge.get("/healthz") == (200, "ok\n")
        for reason in (
            "malformed",
            "out_of_order",
            "unpatched",
            "preview",
            "low_priority",
            "socket_overflow",
        ):
            assert await bridge.metric("packets_dropped_total", protocol="ddp", reason=reason) == 0
        for name in ("frames_received_total", "frames_output_total", "frames_dropped_total", "source_active"):
            assert await bridge.metric(name, strip="a") == 0
        assert await bridge.metric("output_up", strip="a") == 1
        assert (await bridge.get("/api/strips/b/frame"))[0] == 404


async def test_bad_packets_are_counted_and_the_show_goes_on():
    async with live(loopback(strip(pixels=1))) as bridge:
        for protocol in ("sacn", "artnet", "ddp"):
            bridge.send(protocol, b"", b"\xff" * 9000)
        bridge.send("sacn", packets.sacn(9, [1]), packets.sacn(1, [1, 2, 3]))
        await bridge.shows(b"\2\1\3")
        assert await bridge.metric("packets_dropped_total", reason="malformed") == 6
        assert await bridge.metric("packets_dropped_total", reason="unpatched") == 1
        assert await bridge.metric("packets_received_total") == 8


async def test_what_the_kernel_drops_is_counted():
    async with live(loopback(strip())) as bridge:
        bridge.send("artnet", *[packets.artdmx(0, bytes(512))] * 3000)  # the loop gets no turn meanwhile

        async def accounted():
            lost = await bridge.metric("packets_dropped_total", reason="socket_overflow")
            return lost > 0 and lost + await bridge.metric("packets_received_total")

        await bridge.reaches(accounted, 3000)


async def test_a_console_on_the_same_host_can_share_the_port():
    config = loopback(strip())
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as console:
        console.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        console.bind(("127.0.0.1", config["inputs"]["artnet"]["port"]))
        async with live(config) as bridge:
            bridge.send("artnet", packets.artdmx(0, [1, 2, 3, 4, 5, 6]))
            await bridge.shows(bytes([2, 1, 3, 5, 4, 6]))


async def test_a_capped_receive_buffer_gives_the_sysctl(monkeypatch, caplog):
    real = socket.socket.setsockopt

    def capped(sock, level, option, value):
        if (level, option) == (socket.SOL_SOCKET, 33):
            raise PermissionError
        real(
            sock, level, option, 212992 if (level, option) == (socket.SOL_SOCKET, socket.SO_RCVBUF) else value
        )

    monkeypatch.setattr(socket.socket, "setsockopt", capped)
    async with live(loopback(strip(pixels=170 * 256, patch={"sacn_universe": 1}))):
        assert "sysctl -w net.core.rmem_max=1048576" in caplog.text
