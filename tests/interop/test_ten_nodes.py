"""Ten bridges, each on a host of its own, under a real Prometheus with the shipped rules."""

import hashlib
import json
import signal
import socket
import statistics
import sys
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from tests.support import netns
from tests.support.card import keep, numbered
from tests.support.cli import cli
from tests.support.configs import ROOT, strip
from tests.support.dashboard import ALL_LIT, NOT_LIT, Dashboard, not_lit, skip_without_the_tools
from tests.support.process import Process, eventually, http
from tests.support.timing import receive, stamp_arrivals

PROMETHEUS = "127.0.0.1:9090"
TOKEN = "one for the fleet"
SONGS = ["one", "two", "three", "four"]
SHOW = {"play": "show"}  # all day
# The machine that runs the tests may have no time server, which each node would rightly call a fault.
WITH_A_SET_CLOCK = """
import bridge.system.clock
bridge.system.clock.is_synchronised = lambda: True
from bridge.cli.main import main
main()
"""


def config_text(number, entry, **settings):
    """Return a node's config, with this one entry in its schedule and these settings on its strip."""
    config = {
        "name": f"node{number}",
        "http": {"listen": "0.0.0.0:8480", "announce": False},
        "timezone": "UTC",
        "playlists": [{"name": "songs", "sequences": SONGS, "shuffle": True}],
        "schedule": [entry],
        "strips": [strip(color_order="RGB", **settings)],
    }
    return json.dumps(config, indent=1)


def out_of_hours():
    now = datetime.now(UTC)
    return SHOW | {"from": f"{now + timedelta(hours=6):%H:%M}", "until": f"{now + timedelta(hours=7):%H:%M}"}


def instance(node):
    return node.url.removeprefix("http://")


def reconfigure(nodes, entry, settings=None):
    """Have every node run this schedule entry. `settings` has those of some nodes' strips, by number."""
    digests = []
    for number, node in enumerate(nodes):
        node.path.write_text(config_text(number, entry, **(settings or {}).get(number, {})))
        node.process.send_signal(signal.SIGHUP)
        digests.append(hashlib.sha256(node.path.read_bytes()).hexdigest())
    for node, digest in zip(nodes, digests, strict=True):
        eventually(lambda n=node, d=digest: f'config_info{{hash="{d}"}} 1' in n.get("/metrics")[1], 60)


@pytest.fixture(scope="module")
def switch():
    """The private network, and its first host, on which the module's tests run."""
    if not netns.available():
        pytest.skip("needs root and iproute2, to make a private network")
    network = netns.Network()
    try:
        with network.host().inside() as office:
            yield network, office
    finally:
        network.remove()


@pytest.fixture(scope="module")
def nodes(switch, tmp_path_factory):
    """Ten running bridges that have the sequence `show`. A test first gives them its own `reconfigure`."""
    network, _ = switch
    with ExitStack() as ends:
        nodes = []
        for number in range(10):
            host = network.host()
            folder = tmp_path_factory.mktemp(f"node{number}")
            keep("show", numbered(1, 1200), folder / "state")
            for mark, name in enumerate(SONGS, 2):
                keep(name, numbered(mark, 30 + mark), folder / "state")
            node = Process(
                None,
                folder,
                env={"PIXELBRIDGE_TOKEN": TOKEN},
                prefix=host.prefix,
                command=[sys.executable, "-c", WITH_A_SET_CLOCK],
                wait=False,
                url=f"http://{host.address}:8480",
                text=config_text(number, out_of_hours()),
            )
            node.host = host
            ends.callback(node.stop)
            nodes.append(node)
        for node in nodes:
            eventually(lambda node=node: node.get("/healthz")[0] == 200, 180)
        yield nodes


@pytest.fixture(scope="module")
def dashboard(switch, nodes, tmp_path_factory):
    """Prometheus has the shipped config, but for its targets, and for looking every 2 s."""
    skip_without_the_tools()
    _, office = switch
    folder = tmp_path_factory.mktemp("prometheus")
    shipped = ROOT / "deploy/prometheus"
    config = (shipped / "prometheus.yml").read_text().replace("5s", "2s")
    targets = json.dumps([instance(node) for node in nodes])
    (folder / "prometheus.yml").write_text(config.replace('["127.0.0.1:8480"]', targets))
    (folder / "alerts.yml").write_text((shipped / "alerts.yml").read_text())
    paths = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    office.spawn("prometheus", *paths, f"--web.listen-address={PROMETHEUS}", cwd=folder)
    eventually(lambda: http(f"http://{PROMETHEUS}/-/ready")[0] == 200, 60)
    return Dashboard(f"http://{PROMETHEUS}")


def firing(dashboard):
    """Return the node, the strip and the reason of each critical alert. A busy machine may raise warnings."""
    found = dashboard.query('ALERTS{severity="critical", alertstate="firing"}')
    return {tuple(each["metric"].get(key) for key in ("instance", "strip", "reason")) for each in found}


def await_all(dashboard, expression):
    """Wait until Prometheus has a series of this for each of the ten nodes."""
    eventually(lambda: time.sleep(0.2) or len(dashboard.query(expression)) == 10, 60)


def shown_with_all_up(dashboard):
    """Return what the dashboard shows, looking again if a busy machine has made a scrape time out."""

    def look():
        began = time.monotonic()
        shown = dashboard.shown()
        # A scrape is dated by its start, so one that timed out is still the latest until it is 4 s old.
        missed = dashboard.query(f"min_over_time(up[{int(time.monotonic() - began) + 6}s]) == 0")
        return None if missed else shown

    return eventually(look, 60)


def assert_green(dashboard):
    shown = shown_with_all_up(dashboard)
    assert (shown[ALL_LIT], shown[NOT_LIT]) == ("Yes, green", [])
    for title in ("Nodes down", "Outputs down", "Console lost", "Nodes overridden", "Nodes with a fault"):
        assert shown[title] == "0, green", title
    eventually(lambda: not firing(dashboard))


def test_green_when_rightly_off_and_when_lit_and_the_two_that_are_dark_are_named(nodes, dashboard):
    reconfigure(nodes, out_of_hours())
    await_all(dashboard, 'pixelbridge_strip_dark{reason="scheduled"}')
    assert_green(dashboard)

    reconfigure(
        nodes, SHOW, {3: {"brightness": 0}, 7: {"patch": {"sacn_universe": 1, "sequence_channel": 601}}}
    )
    dark = {(instance(nodes[3]), "a", "dimmed"), (instance(nodes[7]), "a", "outside_sequence")}
    eventually(lambda: time.sleep(0.2) or firing(dashboard) == dark, 150)
    assert [number for number, node in enumerate(nodes) if not any(node.wire())] == [3, 7]
    shown = shown_with_all_up(dashboard)
    assert (shown[ALL_LIT], not_lit(shown)) == ("No, red", dark)
    assert [http(row["Page"])[0] for row in shown[NOT_LIT]] == [200, 200]
    assert {row["Node"]: row["Config"] for row in shown["What each node runs"]} == {
        instance(node): hashlib.sha256(node.path.read_bytes()).hexdigest() for node in nodes
    }

    for entry, metric in ((SHOW, "sequence_playing"), ({"look": {"color": "ff8000"}}, "look_active")):
        reconfigure(nodes, entry)
        await_all(dashboard, f"pixelbridge_{metric} == 1 unless ignoring (reason) pixelbridge_strip_dark")
        assert all(any(node.wire()) for node in nodes)
        assert_green(dashboard)


def gaps_to_the_steady(sock, steady, restarted, since):
    """Hear 100 frames of the restarted node, which have three songs or parts of them.

    For each that the steady node sent too, return the time between them. A shuffle may soon repeat a song, so
    the nearest in time is taken.
    """
    own, others = [], {}
    while len(own) < 100:
        at, address, packet = receive(sock)
        assert at < since + 90, "the restarted node sends too little"
        if at > since and address == restarted.host.address:
            own.append((at, packet[10:]))
        elif address == steady.host.address:
            others.setdefault(packet[10:], []).append(at)
    return [min(abs(at - other) for other in others[frame]) for at, frame in own if frame in others]


def test_a_node_restarts_into_step_after_a_power_cut(nodes):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.settimeout(30)
        stamp_arrivals(sock)
        sock.bind(("192.0.2.1", 4048))
        to_the_office = {"output": {"driver": "ddp", "host": "192.0.2.1"}}
        reconfigure(nodes, {"play": "songs"}, dict.fromkeys((0, 4), to_the_office))
        nodes[4].stop(signal.SIGKILL)
        eventually(lambda: not nodes[4].get("/healthz")[0])  # its control process dies a moment later
        nodes[4].launch()
        eventually(lambda: any(nodes[4].wire()))

        def are_in_step():
            gaps = gaps_to_the_steady(sock, nodes[0], nodes[4], since=time.time())
            return len(gaps) > 80 and statistics.median(gaps) < 0.025

        eventually(are_in_step, 60)


def test_a_roll_out_with_one_bad_node_changes_none_and_a_good_one_changes_all(nodes, tmp_path, monkeypatch):
    monkeypatch.setenv("PIXELBRIDGE_TOKEN", TOKEN)
    reconfigure(nodes, out_of_hours())
    eventually(lambda: not any(any(node.wire()) for node in nodes))  # a schedule follows its config later
    before = [node.path.read_text() for node in nodes]
    shared = json.loads(config_text(0, SHOW)) | {"inputs": {"sacn": {"port": 5600}}}
    (tmp_path / "all.yaml").write_text(json.dumps(shared, indent=1))
    urls = [word for node in nodes for word in ("--url", node.url)]
    with nodes[6].host.inside():
        squatter = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    with squatter:
        squatter.bind(("0.0.0.0", 5600))
        refused = cli("config", "put", tmp_path / "all.yaml", *urls)
    assert (refused.exit_code, refused.stdout.count("would take it")) == (1, 9)
    assert f"{nodes[6].url}: failed" in refused.stdout
    assert [node.path.read_text() for node in nodes] == before
    assert not any(any(node.wire()) for node in nodes)

    assert cli("config", "put", tmp_path / "all.yaml", *urls).stdout.count("applied") == 10
    eventually(lambda: all(any(node.wire()) for node in nodes))
    listed = json.loads(cli("nodes", "--json", *urls).stdout)
    assert [(each["name"], each["strips"]) for each in listed] == [(f"node{n}", []) for n in range(10)]
