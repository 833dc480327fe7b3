import ctypes
import errno
import math
import socket
import threading
from collections import defaultdict

import pytest

from bridge.config.errors import ConfigError
from bridge.outputs import link
from tests.support import packets as p
from tests.support.configs import loopback, plan, strip
from tests.support.live import live
from tests.support.rig import Rig

LEVELS = bytes(n % 251 for n in range(513))


def datagrams(count, **settings):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.bind(("127.0.0.1", 0))
        node.settimeout(10)
        (device,) = plan(
            strip(pixels=171, output={"host": "localhost", "port": node.getsockname()[1], **settings})
        ).devices
        device.output.open()
        device.output.write(device.strips[0].renderer.render([LEVELS]))
        device.output.close()
        return [node.recv(2000) for _ in range(count)]


def test_ddp_and_art_net_are_as_the_specifications_say_and_in_rgb():
    assert datagrams(1, driver="ddp", offset=30) == [p.ddp(30, LEVELS, seq=1)]
    expected = [p.artdmx(255, LEVELS[:510], 1), p.artdmx(256, LEVELS[510:] + b"\0", 1), p.ARTSYNC]
    assert datagrams(3, driver="artnet", universe=255) == expected


def test_sacn_syncs_and_terminates():
    sent = datagrams(9, driver="sacn", universe=7, priority=120)
    same = {"cid": sent[0][22:38], "name": b"pixelbridge", "priority": 120, "sync": 7, "options": 0x20}
    assert sent[:3] == [
        p.sacn(7, LEVELS[:510], **same),
        p.sacn(8, LEVELS[510:], **same),
        p.sacn_sync(7, 0, same["cid"]),
    ]
    assert [(packet[111], packet[112]) for packet in sent[3:]] == [(n, 0x40) for n in (1, 1, 2, 2, 3, 3)]
    assert [packet[126:] for packet in sent[3:]] == [LEVELS[:510], LEVELS[510:]] * 3  # WLED shows them


@pytest.mark.parametrize(("chip", "kind"), [("WS2812B", 0x0B), ("SK6812-RGBW", 0x1B), ("WS2805", 0x03)])
def test_ddp_claims_only_the_type_that_it_sends(chip, kind):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.bind(("127.0.0.1", 0))
        settings = {"driver": "ddp", "host": "127.0.0.1", "port": node.getsockname()[1]}
        (device,) = plan(strip(chip=chip, output=settings)).devices
        device.output.open()
        device.output.write([bytes(device.strips[0].load.wire_bytes)])
        device.output.close()
        assert node.recv(99)[2] == kind
    assert bool(device.output.notes) == (chip == "WS2805")


@pytest.mark.parametrize("driver", ["ddp", "sacn", "artnet"])
async def test_the_bridge_never_takes_its_own_output(driver):
    config = loopback(strip(pixels=1, clock={"refresh_s": 0.02}))
    config["strips"][0]["output"] = {
        "driver": driver,
        "host": "127.0.0.1",
        "port": config["inputs"][driver]["port"],
    }
    async with live(config) as bridge:

        async def looped():
            return await bridge.metric("packets_dropped_total", reason="own_output") > 3

        await bridge.reaches(looped, True)
        assert await bridge.metric("frames_received_total") == 0


async def test_a_name_that_does_not_resolve_holds_nothing_else_up(monkeypatch):
    answered, real = threading.Event(), socket.getaddrinfo

    def slow(host, *more, **options):
        if host != "node.invalid":
            return real(host, *more, **options)
        answered.wait(30)
        raise socket.gaierror(-2, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", slow)
    async with live(
        loopback(strip(pixels=1), strip("far", output={"driver": "ddp", "host": "node.invalid"}))
    ) as bridge:
        bridge.send("sacn", p.sacn(1, [1, 2, 3]))
        await bridge.shows(b"\2\1\3")
        answered.set()

        async def says_why():
            return "Name or service not known" in (await bridge.get("/healthz"))[1]

        await bridge.reaches(says_why, True)


def test_a_node_with_several_wires_is_paced_as_one_of_them():
    def frame_seconds(pixels, **more):
        output = {"driver": "ddp", "host": "node", **more}
        return plan(strip(pixels=pixels, output=output)).devices[0].output.budget.frame_seconds

    assert frame_seconds(8 * 680, wires=8) == frame_seconds(680) < frame_seconds(8 * 680) / 7


def test_two_strips_cannot_send_the_same_universe_to_one_node():
    output = {"driver": "artnet", "host": "node"}
    with pytest.raises(ConfigError, match=r"already sends universe 0 to 1 there. Use 2 or more"):
        plan(strip(pixels=171, output=output), strip("b", output=output | {"universe": 1}))


class Kernel:
    """Stands in for sendmmsg, with room for a set number of packets on each socket's link."""

    def __init__(self, monkeypatch):
        self.calls, self.room = [], defaultdict(lambda: math.inf)
        monkeypatch.setattr(link, "sendmmsg", self.sendmmsg)

    def sendmmsg(self, fd, messages, count, flags):
        if not (taken := min(count, self.room[fd])):
            ctypes.set_errno(errno.EAGAIN)
            return -1
        self.room[fd] -= taken
        self.calls.append((fd, taken))
        return taken


def two_nodes(monkeypatch):
    """Strips 0 to 2 are on one node, and 3 is on another. Each has two packets."""
    kernel = Kernel(monkeypatch)
    outputs = [
        {"driver": "ddp", "host": f"127.0.0.{1 + n // 3}", "port": 9, "offset": 9000 * n} for n in range(4)
    ]
    strips = [strip(str(n), 500, output=each, patch={"ddp_offset": 0}) for n, each in enumerate(outputs)]
    return kernel, Rig(*strips, real_outputs=True)


def test_the_strips_of_a_node_leave_in_one_call(monkeypatch):
    kernel, rig = two_nodes(monkeypatch)
    kernel.calls.clear()
    rig.send(p.ddp(0, bytes(1500)))
    assert [count for _, count in kernel.calls] == [6, 2]
    rig.close()


def test_a_busy_link_gets_the_rest_later_and_a_full_one_is_told_and_holds_up_no_other(monkeypatch):
    kernel, rig = two_nodes(monkeypatch)
    busy = kernel.calls[0][0]
    kernel.room[busy] = 3
    rig.send(p.ddp(0, b"\1" * 1500))
    assert [rig.wire(name)[0] for name in "0123"] == [1, 0, 0, 1]
    kernel.room[busy] = 4
    rig.wait(0.025)
    assert ([rig.counts(name).output for name in "0123"], rig.show.faults(rig.now)) == ([1] * 4, {})
    rig.stream(2, lambda number: p.ddp(0, bytes([number]) * 1500))
    assert (rig.wire("3")[0], list(rig.show.faults(rig.now))) == (80, ["0", "1", "2"])
    assert "link is full" in rig.show.faults(rig.now)["0"]
    kernel.room[busy] = math.inf
    rig.wait(0.3)
    assert ([rig.wire(name)[0] for name in "0123"], rig.show.faults(rig.now)) == ([80] * 4, {})
    assert rig.counts("0").received == rig.counts("0").output + sum(rig.counts("0").dropped.values()) == 81
    rig.close()


@pytest.mark.parametrize("chip", ["TX1812ZM", "TM1829", "WS2816"])
def test_a_node_gets_rgb_whatever_the_chip_and_the_frame_route_has_the_chips_order(chip):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.bind(("127.0.0.1", 0))
        node.settimeout(10)
        output = {"driver": "ddp", "host": "127.0.0.1", "port": node.getsockname()[1]}
        remote, local = (
            Rig(strip(pixels=1, chip=chip, output=output), real_outputs=True),
            Rig(strip(pixels=1, chip=chip)),
        )
        for rig in (remote, local):
            rig.send(p.ddp(0, [1, 2, 3]))
        assert [node.recv(99)[10:] for _ in range(2)] == [bytes(3), b"\1\2\3"]
    assert remote.show.plans["a"].in_chip_order(remote.wire()) == local.wire()
    remote.close()
