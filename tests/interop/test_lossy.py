"""Real consoles and real sockets, behind a firewall that drops one packet in fifty.

A witness in front of the firewall loses nothing, and says which looks were sent.
"""

import asyncio
import itertools
import re
import socket
import threading
import time
from collections import defaultdict
from contextlib import contextmanager

import pytest
import sacn
from pyartnet import ArtNetNode

from tests.support import spidev
from tests.support.configs import strip
from tests.support.ola import client, patch_output
from tests.support.pcap import DATA
from tests.support.process import eventually
from tests.support.timing import receive, repeating, stamp_arrivals

UNIVERSES, LOSSES = 3, 30
RULES = """
table ip lossy {
    counter lost {}
    chain losing {
        type filter hook input priority 0
        udp dport { 5568, 6454 } udp length > 500 numgen random mod 50 == 0 counter name "lost" drop
    }
}
"""
FADE = """
<Function ID="0" Type="Scene" Name="Up">{up}</Function>
<Function ID="1" Type="Scene" Name="Down">{down}</Function>
<Function ID="2" Type="Chaser" Name="Fade">
 <Speed FadeIn="2000" FadeOut="0" Duration="2000"/><Direction>Forward</Direction><RunOrder>Loop</RunOrder>
 <SpeedModes FadeIn="Common" FadeOut="Common" Duration="Common"/>
 <Step Number="0">0</Step><Step Number="1">1</Step>
</Function>
</Engine>
"""


@contextmanager
def witness(host, protocol):
    """Gives a function for the looks so far: those that had one number, and those that a burst left."""
    with host.inside():
        tap = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(0x0800))  # all IPv4
    heard, done = [], threading.Event()
    port = (5568 if protocol == "sacn" else 6454).to_bytes(2)
    number_at, universe_at, levels_at = (111, 114, 126) if protocol == "sacn" else (12, 14, 18)

    def listen():
        while not done.is_set():
            try:
                at, _, ip = receive(tap)
            except TimeoutError:
                continue
            if ip[9] == socket.IPPROTO_UDP and ip[22:24] == port and len(packet := ip[28:]) > 500:
                universe = packet[universe_at] - (protocol == "sacn")
                heard.append((at, universe, packet[number_at], packet[levels_at]))

    def looks():
        settled_at = time.time() + 0.3  # by when later packets have shown the bridge each of its losses
        eventually(lambda: heard[-1][0] > settled_at)
        found, look, numbered, packets = set(), [0] * UNIVERSES, defaultdict(dict), list(heard)
        for (at, universe, number, level), (next_at, *_) in zip(
            packets, [*packets[1:], (1e99,)], strict=True
        ):
            look[universe] = numbered[number][universe] = level
            found.add(tuple(numbered[number].get(each) for each in range(UNIVERSES)))
            if next_at - at > 0.003:
                found.add(tuple(look))
        return found

    with tap:
        stamp_arrivals(tap)
        tap.settimeout(0.1)
        (thread := threading.Thread(target=listen)).start()
        try:
            yield looks
        finally:
            done.set()
            thread.join()


def now_and_then(check, seconds):
    """Wait as `eventually` does, but seldom look: that holds up the consoles which run in this process."""
    eventually(lambda: time.sleep(0.5) or check(), seconds)


@pytest.fixture
def holds_up(node, start, shim, needs, tmp_path):
    """Takes a console, as a context in which it sends."""
    needs("nft")
    device = spidev.device(tmp_path)
    patch = {"sacn_universe": 1, "artnet_universe": 0, "universe_size": 3}
    output = {"driver": "spi", "device": str(device)}
    config = {
        "http": {"listen": "0.0.0.0:8480"},
        "strips": [strip(pixels=UNIVERSES, patch=patch, output=output, clock={"refresh_s": 0})],
    }
    bridge = start(config, prefix=node.prefix, url=f"http://{node.address}:8480", env=shim)

    def dropped():
        return int(
            re.search(
                r"packets (\d+)", node.run("nft", "list", "ruleset", capture_output=True, text=True).stdout
            )[1]
        )

    def holds_up(protocol, console):
        with witness(node, protocol) as looks, console:
            now_and_then(lambda: bridge.metric("frames_output_total") > 50, 60)
            partial = bridge.metric("frames_partial_total")  # first, so that it has none of those judged
            first = len(spidev.transfers(device))
            node.run("nft", "-f", "-", input=RULES, text=True)
            now_and_then(lambda: dropped() >= LOSSES, 90)
            # A console that a busy machine holds up skips universes, and for 5 s nothing is withheld from it.
            now_and_then(lambda: bridge.metric("frames_dropped_total", reason="incomplete") > 0, 90)
            node.run("nft", "flush", "chain", "ip", "lossy", "losing")  # which leaves the counter
            lost = dropped()
            eventually(lambda: bridge.metric("packets_lost_total") == pytest.approx(lost, rel=0.2))
            writes = [tuple(frame[1::3]) for frame in spidev.shown(device)[first:]]
            sent = looks() | {(level,) * UNIVERSES for level in range(256)}  # every console fades all alike
            torn = [look for look in writes if look not in sent]
            assert len(torn) <= bridge.metric("frames_partial_total") - partial, torn
        assert len(set(writes)) > 50
        assert bridge.metric("packets_lost_total") == pytest.approx(lost, rel=0.2)

    return holds_up


@pytest.mark.parametrize(("protocol", "plugin"), [("sacn", "E1.31"), ("artnet", "ArtNet")])
def test_qlcplus(protocol, plugin, holds_up, qlcplus):
    def scene(level):
        return "".join(f'<FixtureVal ID="{n}">0,{level}</FixtureVal>' for n in range(UNIVERSES))

    workspace = (DATA / "qlcplus-rig.qxw").read_text()
    workspace = re.sub(
        r'<Output Plugin="ArtNet".*\n.*', f'<Output Plugin="{plugin}" UID="192.0.2.1" Line="1"/>', workspace
    )
    workspace = re.sub(
        r'(?s)<Function ID="0".*</Engine>', FADE.format(up=scene(255), down=scene(1)), workspace
    )

    @contextmanager
    def console():
        yield qlcplus(workspace)

    holds_up(protocol, console())


def fading(send, period_s=0.025):
    """Return a context in which `send` is called with each frame's level, on a thread."""
    levels = itertools.cycle(range(1, 256))
    return repeating(lambda: send(next(levels)), period_s)


@pytest.mark.parametrize("syncs", [False, True])
def test_the_sacn_package(syncs, holds_up, desk):
    sender = sacn.sACNsender(desk.address, bind_port=0, fps=40, universeDiscovery=False)
    sender.manual_flush = syncs
    for universe in range(1, UNIVERSES + 1):
        sender.activate_output(universe)
        sender[universe].multicast = True

    def send(level):
        for universe in range(1, UNIVERSES + 1):
            sender[universe].dmx_data = (level,)
        if syncs:
            sender.flush()

    sender.start()
    try:
        holds_up("sacn", fading(send, 0.025 if syncs else 0.01))
    finally:
        sender.stop()


async def test_pyartnet(holds_up, node):
    """It has one count for all its universes."""
    async with ArtNetNode.create(node.address, 6454, max_fps=40) as console:
        channels = [console.add_universe(universe).add_channel(1, 512) for universe in range(UNIVERSES)]
        loop = asyncio.get_running_loop()

        def set_all(level):
            for channel in channels:
                channel.set_values([level] * 512)

        sending = fading(lambda level: loop.call_soon_threadsafe(set_all, level), 0.01)
        await asyncio.to_thread(holds_up, "artnet", sending)


@pytest.mark.parametrize(("protocol", "plugin", "first"), [("sacn", "e131", 1), ("artnet", "artnet", 0)])
def test_ola(protocol, plugin, first, holds_up, desk, olad):
    """It has no frames: each universe leaves when its client has written it."""
    olad(desk, plugin)
    for n in range(UNIVERSES):
        patch_output(desk, first + n, n)
    clients = [client(desk, first + n) for n in range(UNIVERSES)]

    def send(level):
        for each in clients:
            each(str(level) + ",0" * 511)

    holds_up(protocol, fading(send))
