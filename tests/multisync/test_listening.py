"""A running bridge, and a real master's packets, on a private network."""

import socket
import struct
import threading
import time
from bisect import bisect_right
from itertools import pairwise

import pytest

from bridge import __version__
from tests.faults.test_control_process import replace_control
from tests.support import packets as p
from tests.support.card import keep, numbered, which
from tests.support.configs import strip
from tests.support.pcap import datagrams
from tests.support.process import eventually
from tests.support.timing import priority, receive, stamp_arrivals  # noqa: F401

GROUP, PORT = "239.70.80.80", 32320
CAPTURE = [(at, data) for at, source, _, data in datagrams("fpp-multisync.pcap") if source == "10.77.0.1"]
MARKS, STEPS_S = {b"Short One.fseq": 1, b"show.fseq": 2}, {1: 0.05, 2: 0.025}


@pytest.fixture
def stage(network, start):
    """Makes a bridge, and a master's socket. The test is on the bridge's host, as is its strip's node."""
    node, desk = network.host(), network.host()
    with desk.inside():
        master = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    master.bind((desk.address, PORT))
    master.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(desk.address))
    master.settimeout(10)

    def make(**inputs):
        output = {"driver": "ddp", "host": "127.0.0.1", "port": 4050}
        config = {
            "name": "Porch",
            "http": {"listen": "127.0.0.1:8480"},
            "inputs": {"multisync": True, **inputs},
            "strips": [
                strip(patch={"sacn_universe": 1}, color_order="RGB", clock={"refresh_s": 0}, output=output)
            ],
        }
        bridge = start(config)
        keep("Short One", numbered(1, 60, 50, "zstd", block_frames=16), bridge.state)
        keep("show", numbered(2, 400, 25, "zstd", block_frames=50), bridge.state)
        eventually(lambda: bridge.status()["multisync"])
        return bridge, master

    with master, node.inside():
        yield make


def send(master, *packets):
    for packet in packets:
        master.sendto(packet, (GROUP, PORT))


@pytest.mark.usefixtures("priority")
def test_the_capture_plays_the_right_frames(stage):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as wire:
        stamp_arrivals(wire)
        wire.bind(("127.0.0.1", 4050))
        bridge, master = stage()
        shown, sent, delayed = [], [], set()

        def watch():
            at, _, data = receive(wire)
            while data != b"end":
                shown.append((at, *which(data[10:])))
                at, _, data = receive(wire)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        offset = time.time() - CAPTURE[0][0]
        for at, data in CAPTURE:
            time.sleep(max(at + offset - time.time(), 0))
            sent.append((time.time(), data))
            send(master, data)
            if time.time() > at + offset + STEPS_S[2] / 2:  # its frame is no longer the master's
                delayed.add(sent[-1])
        eventually(lambda: shown[-1][1] == 0)
        wire.sendto(b"end", wire.getsockname())
        watcher.join()

    errors = []  # in frames, half a step after each sync that the master has not gone back on by then
    for (at, data), (next_at, _) in pairwise(sent):
        if data[4] == 1 and data[7] == 2 and next_at - at > 0.05 and (at, data) not in delayed:
            mark, frame = MARKS[data[17:-1]], struct.unpack_from("<I", data, 9)[0]
            _, own_mark, own_frame = shown[bisect_right(shown, (at + STEPS_S[mark] / 2,)) - 1]
            errors.append(abs(own_frame - frame) if own_mark == mark else 999)
    # One is the first after a pause that the master kept to itself. The rest allow for a machine that stalls.
    assert (len(errors) > 50, sum(error > 1 for error in errors) <= 6) == (True, True), errors

    runs = [[]]  # between the dark frames
    for _, mark, frame in shown:
        runs[-1].append((mark, frame)) if mark else runs.append([])
    playlist, paused, resumed, late = filter(None, runs)
    assert ({mark for mark, _ in playlist}, 110 < len(playlist) <= 120) == ({1}, True)
    for run, last in ((paused, 101), (resumed, 183), (late, 241)):
        assert (run[-1][0], abs(run[-1][1] - last) <= 4) == (2, True)
    assert not [frame for _, frame in resumed if frame < 103]
    assert bridge.status()["multisync"] == {"master": "192.0.2.2"}


@pytest.mark.parametrize("bind", ["0.0.0.0", "192.0.2.1"])
def test_it_answers_a_discover_as_another_makers_remote(stage, bind):
    _, master = stage(bind=bind)
    send(master, next(data for _, data in CAPTURE if data[4] == 4 and data[8] == 1))
    ping = master.recv(999)
    assert (len(ping), ping[:10], ping[14:19]) == (301, b"FPPD\4\x26\1\3\0\xc0", bytes([8, 192, 0, 2, 1]))
    texts = [ping[at:].partition(b"\0")[0].decode() for at in (19, 84, 125, 166)]
    assert texts == ["Porch", __version__, "pixelbridge", "0-5"]


def test_a_file_that_is_lacking_is_named_and_a_path_is_never_opened(stage):
    bridge, master = stage()
    (bridge.state / "outside.fseq").write_bytes(numbered(7, 400))
    send(
        master,
        p.multisync(0, "../outside.fseq"),
        p.multisync(0, "<b>Carol\x1b.fseq"),
        p.multisync(0, "Carol.fseq"),
    )
    text = eventually(lambda: [h["text"] for h in bridge.status()["hints"] if "'Carol'" in h["text"]])[0]
    assert ("cannot have a path" in text, "\x1b" in text + bridge.log, bridge.wire()) == (
        True,
        False,
        bytes(6),
    )
    bridge.call("PUT", "/api/sequences/Carol", numbered(3, 400))
    eventually(lambda: send(master, p.multisync(2, "Carol.fseq", 40, 1)) or bridge.wire()[0] == 3)
    eventually(lambda: "'Carol'" not in bridge.status()["hints"][0]["text"])
    bridge.call("PATCH", "/api/config/settings", {"inputs": {"multisync": None}})
    eventually(lambda: bridge.wire() == bytes(6) and bridge.status()["multisync"] is None)


def test_a_stop_by_hand_outlives_the_control_process(stage):
    bridge, master = stage()
    keep("long", numbered(3, 4000), bridge.state)
    send(master, p.multisync(0, "long.fseq"))
    began = time.monotonic()
    eventually(lambda: bridge.wire()[0] == 3)
    bridge.call("DELETE", "/api/playback")
    replace_control(bridge)
    eventually(lambda: bridge.status().get("multisync"))
    send(master, p.multisync(2, "long.fseq", 0, time.monotonic() - began))
    eventually(lambda: bridge.status()["multisync"]["master"])
    assert bridge.status()["playback"] is None


def test_a_master_outside_the_allow_list_is_neither_followed_nor_answered(stage):
    bridge, master = stage(allow="192.0.2.99")
    assert bridge.status()["strips"][0]["dark"]["kind"] == "waiting_for_master"
    send(master, *(data for _, data in CAPTURE[:6]))
    eventually(
        lambda: "192.0.2.2, which is not in inputs.allow" in bridge.status()["strips"][0]["dark"]["text"]
    )
    master.setblocking(False)
    with pytest.raises(BlockingIOError):
        master.recv(999)
    assert bridge.metric("frames_received_total") == 0
