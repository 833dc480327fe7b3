"""Running bridges that lead, on a private network."""

import contextlib
import socket
import statistics
import threading
import time
from collections import defaultdict
from itertools import groupby
from operator import itemgetter
from types import SimpleNamespace

import pytest

from bridge.control.integrations.multisync.peers import Peers
from bridge.protocols import multisync
from tests.faults.test_control_process import replace_control
from tests.multisync.remotes import BLANK, OPEN, START, STOP, SYNC, read
from tests.multisync.test_listening import CAPTURE, GROUP, PORT
from tests.support.card import keep, numbered, which
from tests.support.configs import plan, strip
from tests.support.process import eventually
from tests.support.timing import priority, receive, stamp_arrivals  # noqa: F401

LOSS = """
table ip lossy {
    chain in {
        type filter hook input priority 0
        udp dport 32320 numgen random mod 5 == 0 counter drop
    }
}
"""
SLOW_NAMES = """
import socket, time
import bridge.network.local_names as names
def look_up(host, *arguments, real=socket.getaddrinfo, **options):
    if host == "slow.test":
        time.sleep(100)
    if host == "gone.test":
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
    return real("192.0.2.1" if host == "desk.test" else host, *arguments, **options)
socket.getaddrinfo = names._system_getaddrinfo = look_up
"""


@pytest.fixture
def desk(network):
    """The test's own host. `listen` gives a list that fills with each time, source and datagram."""
    host = network.host()
    done = threading.Event()
    threads = []

    def listen(port):
        sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        sock.bind(("0.0.0.0", port))
        stamp_arrivals(sock)
        membership = socket.inet_aton(GROUP) + socket.inet_aton(host.address)
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        sock.settimeout(0.1)
        heard = []

        def hear():
            with sock:
                while not done.is_set():
                    with contextlib.suppress(TimeoutError):
                        heard.append(receive(sock))

        threads.append(threading.Thread(target=hear))
        threads[-1].start()
        return heard

    with host.inside():
        yield SimpleNamespace(address=host.address, listen=listen)
    done.set()
    for thread in threads:
        thread.join()


@pytest.fixture
def node(network, start, desk):
    """Makes a bridge on a host of its own, whose strip is sent to the desk."""

    def make(options=(), **top):
        host = network.host()
        output = {"driver": "ddp", "host": desk.address, "port": 4050}
        config = {
            "name": "Porch",
            "http": {"listen": "0.0.0.0:8480", "announce": False},
            "strips": [strip(color_order="RGB", clock={"refresh_s": 0}, output=output)],
            **top,
        }
        bridge = start(config, prefix=host.prefix, url=f"http://{host.address}:8480", **dict(options))
        bridge.host = host
        keep("long", numbered(1, 4000), bridge.state)
        keep("two", numbered(2, 80), bridge.state)
        eventually(lambda: bridge.status()["multisync"] or bridge.status()["multisync_master"])
        return bridge

    return make


def actions(heard, source=None):
    return [read(data)[0] for _, sender, data in list(heard) if data[4] != 4 and source in (None, sender)]


def await_sole_leader(heard, syncs, among):
    """Wait until one of these bridges has sent so many syncs in a row, and no other has sent anything.

    Return the actions of that stretch. A bridge rightly takes over from a leader that a busy machine holds up
    at a song's end, so the count then starts again.
    """
    heard.clear()

    def stretch():
        packets = [(source, read(data)[0]) for _, source, data in list(heard) if data[4] != 4]
        for source, own in groupby(packets, key=itemgetter(0)):
            sent = [action for _, action in own]
            if sent.count(SYNC) >= syncs and source in [bridge.host.address for bridge in among]:
                return sent[sent.index(SYNC) :]
        return None

    return eventually(stretch, 60)


def lead_by_hand(bridge, heard):
    """Play a song by hand until the bridge has led it. Another leader's next start may first undo that."""

    def play():
        bridge.ask("PUT", "/api/playback", {"sequence": "two", "loop": True})

    def has_led():
        if SYNC in actions(heard, bridge.host.address):
            return True
        playback = bridge.status()["playback"]
        if not playback or playback["following"]:
            play()
        return False

    play()
    heard.clear()
    eventually(has_led, 30)


@pytest.mark.usefixtures("priority")
def test_two_bridges_stay_within_a_frame_behind_loss(node, desk, needs):
    needs("nft")
    wires = desk.listen(4050)
    leader = node(multisync_master=True, inputs={"multisync": True})
    remote = node(inputs={"multisync": True})
    remote.host.run("nft", "-f", "-", input=LOSS, text=True)

    def shown(bridge):
        return [(at, which(data[10:])) for at, source, data in list(wires) if source == bridge.host.address]

    def stays_within_a_frame(mark, frames):
        """Judge all the frames of a sequence so far, once there are so many.

        A tenth are allowed for the start by hand, which cannot be told ahead, and for a machine that stalls.
        A long stall takes more frames to make up for, but a fault that recurs never is.
        """
        time.sleep(0.25)
        led = [(at, frame) for at, frame in shown(leader) if frame[0] == mark]
        if len(led) <= frames:
            return False
        followed = defaultdict(list)
        for at, frame in shown(remote):
            followed[frame].append(at)
        gaps = [min((when - at for when in followed[frame]), key=abs, default=9) for at, frame in led]
        within = sum(abs(gap) < 0.025 for gap in gaps) / len(gaps)
        print(f"{within:.1%} of {len(gaps)} within a frame; median {statistics.median(gaps) * 1000:.1f} ms")
        return within > 0.9 and abs(statistics.median(gaps)) < 0.008

    leader.ask("PUT", "/api/playback", {"sequence": "two", "loop": True})
    eventually(lambda: stays_within_a_frame(2, 200), 60)
    leader.ask("PUT", "/api/playback", {"sequence": "long"})
    eventually(lambda: stays_within_a_frame(1, 160), 60)
    status = leader.status()
    assert (status["multisync"], status["multisync_master"]["sequence"]) == ({"master": None}, "long")
    leader.call("DELETE", "/api/playback")
    eventually(lambda: shown(remote)[-1][1] == (0, 0))
    assert (
        "packets 0 " not in remote.host.run("nft", "list", "ruleset", capture_output=True, text=True).stdout
    )


def test_hosts_are_led_through_slow_names_a_new_control_process_and_a_shutdown(node, desk, patched):
    heard = desk.listen(PORT)
    hosts = ["slow.test", "gone.test", "192.0.2.99", "198.51.100.1", "desk.test"]
    leader = node({"command": patched(SLOW_NAMES)}, multisync_master={"hosts": hosts})
    eventually(lambda: leader.status()["multisync_master"]["unreachable"] == ["gone.test", "198.51.100.1"])
    assert "gone.test, as its name cannot be found" in leader.status()["hints"][0]["text"]
    assert leader.status()["multisync"] is None
    leader.ask("PUT", "/api/playback", {"sequence": "long"})
    eventually(lambda: actions(heard).count(SYNC) > 3)
    ping = next(data for *_, data in heard if data[4] == 4)
    assert (len(ping), ping[8:10], ping[14:25]) == (301, b"\1\xc0", bytes([6, 192, 0, 2, 2]) + b"Porch\0")

    leader.ask("PATCH", "/api/config/settings", {"multisync_master": {"hosts": [desk.address]}})
    eventually(lambda: STOP in actions(heard) and actions(heard)[-1] == SYNC)
    heard.clear()
    replace_control(leader)
    before = len(actions(heard))
    eventually(lambda: len(actions(heard)) > before + 3)
    assert set(actions(heard)) == {SYNC}
    assert leader.stop() == 0
    eventually(lambda: actions(heard)[-8:] == [STOP, BLANK] * 4)
    assert "Traceback" not in leader.log


@pytest.mark.usefixtures("priority")
def test_of_two_that_both_lead_and_follow_one_leads_and_keeps_the_lead(node, desk):
    heard = desk.listen(PORT)
    bridges = [node(multisync_master=True, inputs={"multisync": True}) for _ in range(2)]
    for bridge in reversed(bridges):
        bridge.ask("PATCH", "/api/config/settings", {"schedule": [{"play": "two"}]})
    # A round has about 15 syncs, so the lead is kept through two ends of the song.
    assert set(await_sole_leader(heard, 35, among=bridges)) <= {STOP, OPEN, START, SYNC}

    for bridge in bridges:  # now both have a song of their own
        lead_by_hand(bridge, heard)
    eventually(lambda: (bridges[1].status()["playback"] or {}).get("following"))
    await_sole_leader(heard, 16, among=bridges[:1])
    assert bridges[0].status()["playback"]["following"] is False


def test_a_remote_pings_unasked_and_a_leader_answers_a_discover(node, desk):
    heard = desk.listen(PORT)
    node(inputs={"multisync": True})
    eventually(lambda: [data for *_, data in heard if (data[4], data[8], data[14]) == (4, 0, 8)])
    leader = node(multisync_master=True)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        discover = next(data for _, data in CAPTURE if data[4] == 4 and data[8] == 1)
        sock.sendto(discover, (leader.host.address, PORT))
    eventually(lambda: [data for *_, data in heard if data[4] == 4 and (data[8], data[14]) == (0, 6)])
    leader.ask("PATCH", "/api/config/settings", {"multisync_master": False})
    eventually(lambda: leader.status()["multisync_master"] is None)


def test_it_pings_when_it_gets_an_address_and_hourly():
    pinged = []
    port = SimpleNamespace(addresses=[], broadcast=lambda *_: pinged.append(now))
    peers = Peers(SimpleNamespace(plan=plan(strip(), inputs={"multisync": True})), port)
    for now in range(0, 7400, 2):
        port.addresses = ["192.0.2.1"] if now >= 10 else []
        peers.announce(now)
    assert pinged == [10, 12, 14, 3614, 7214]


def test_only_a_player_that_could_follow_is_not_given_way_to():
    def ping_of(**top):
        sent = []
        port = SimpleNamespace(addresses=["192.0.2.9"], broadcast=lambda data, _: sent.append(data))
        Peers(SimpleNamespace(plan=plan(strip(), multisync_master=True, **top)), port).announce(0)
        return sent[0]

    falcon_master = next(data for _, data in CAPTURE if data[4] == 4)
    pings = {"falcon": falcon_master, "leads": ping_of(), "both": ping_of(inputs={"multisync": True})}
    peers = Peers(None, SimpleNamespace(address_towards=lambda _: None))
    for name, data in pings.items():
        peers.hear(multisync.parse(data), name, 0)
    assert [peers.never_follows(name) for name in pings] == [True, True, False]
    assert [data[14] for data in pings.values()] == [6, 6, 6]
