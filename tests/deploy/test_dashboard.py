"""What each tile and table shows, for scrapes of bridges on the made-up clock, in a real Prometheus."""

import hashlib
import json
import re
import socket
import subprocess
from contextlib import ExitStack

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bridge.control.telemetry.dark import IS_A_FAULT, is_a_fault
from bridge.control.telemetry.snapshot import Report
from bridge.state.master import Master
from tests.deploy.test_alerts import SCRAPE_S, console, watch
from tests.deploy.test_monitoring import RULES
from tests.support import fseq
from tests.support import packets as p
from tests.support.card import Instant, keep
from tests.support.configs import ROOT, free_port, strip
from tests.support.dashboard import (
    ALL_LIT,
    DASHBOARD,
    LIBRARY,
    NOT_LIT,
    Dashboard,
    not_lit,
    skip_without_the_tools,
)
from tests.support.process import eventually, http
from tests.support.rig import Rig

START = 1_700_000_000
SECONDS = 70
SCRAPES = SECONDS // SCRAPE_S
ALERTS = {rule["alert"].removeprefix("Pixelbridge"): rule["expr"] for rule in RULES}
WELL = {
    ALL_LIT: "Yes, green",
    "Nodes down": "0, green",
    "Outputs down": "0, green",
    "Console lost": "0, green",
    "Dropping frames": "0, green",
    "Nodes overridden": "0, green",
    "Nodes with a fault": "0, green",
    "Hottest Pi": "No data, grey",
    "Under-voltage": "No data, grey",
    "Control restarts": "0, green",
}
UNKNOWN = dict.fromkeys(WELL, "No data, grey") | {ALL_LIT: "Unknown, grey"}


@pytest.fixture
def dashboard_of(needs, tmp_path, monkeypatch):
    """Starts Prometheus on each node's scrapes, where one that failed is None, and looks at the last."""
    skip_without_the_tools()
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)

    def dashboard_of(nodes, job="pixelbridge"):
        lines = []
        for n in range(SCRAPES):
            at = START + n * SCRAPE_S
            lines += recorded(None, {"job": "another", "instance": "printer"}, at)
            for node, scrapes in nodes.items():
                lines += recorded(scrapes[n], {"job": job, "instance": node}, at)
        (tmp_path / "scrapes").write_text("\n".join([*lines, "# EOF\n"]))
        (tmp_path / "empty.yml").touch()
        backfill = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "scrapes", "data"]
        subprocess.run(backfill, cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
        address = f"127.0.0.1:{free_port(socket.SOCK_STREAM)}"
        # A backfill cannot mark a series as ended, as a scrape does. So no query looks back past one scrape.
        options = ["--config.file=empty.yml", "--query.lookback-delta=4s", f"--web.listen-address={address}"]
        options.append("--storage.tsdb.path=data")
        server = subprocess.Popen(["prometheus", *options], cwd=tmp_path, stderr=subprocess.DEVNULL)
        ends.callback(server.wait)
        ends.callback(server.kill)
        eventually(lambda: http(f"http://{address}/-/ready")[0] == 200, 60)
        return Dashboard(f"http://{address}", at=START + SECONDS - SCRAPE_S)

    with ExitStack() as ends:
        yield dashboard_of


def recorded(scrape, target, at):
    """Return a scrape as lines for a backfill, without the histogram, which no tile reads."""
    samples = [("up", {}, int(scrape is not None))]
    for family in text_string_to_metric_families(scrape or ""):
        if family.type != "histogram":
            samples += [(each.name, each.labels, each.value) for each in family.samples]
    lines = []
    for name, labels, value in samples:
        pairs = ",".join(f"{key}={json.dumps(text)}" for key, text in (labels | target).items())
        lines.append(f"{name}{{{pairs}}} {value} {at}")
    return lines


def tiles(shown):
    return {title: words for title, words in shown.items() if isinstance(words, str)}


def at_rest(rig):
    return [rig.metrics()] * SCRAPES


def playing(levels, **settings):
    """Return a rig whose schedule loops a sequence that has each of these levels for one scrape."""
    name = "show" + bytes(levels).hex()
    keep(name, fseq.fseq([bytes([level] * 6) for level in levels for _ in range(20)], step_ms=250))
    rig = Rig(strip(**settings))
    rig.schedule(name)
    rig.wait(1)
    return rig


def on_a_pi(celsius, **faults):
    rig = playing([200])
    rig.reports["board"] = Report({"temperature_celsius": celsius}, faults)
    return rig


def test_the_library_is_of_the_release_that_compose_runs(needs):
    skip_without_the_tools()
    version = json.loads((LIBRARY / "@grafana/data/package.json").read_text())["version"]
    assert f"grafana/grafana:{version}\n" in (ROOT / "deploy/compose/monitoring.yaml").read_text()


def test_a_healthy_fleet(dashboard_of):
    pi = on_a_pi(51.5)
    shown = dashboard_of(
        {
            "pi": at_rest(pi),
            "slow clock": watch(Rig(strip(clock={"max_fps": 10})), SECONDS, console),
            "dark frames": watch(playing([200, 0, 0]), SECONDS),
            "faint frames": watch(playing([200, 1, 1, 1, 1], brightness=0.1), SECONDS),
            "one faint frame": watch(playing([0] * (SCRAPES - 2) + [1, 0, 0, 0], brightness=0.1), SECONDS),
        }
    ).shown()
    assert tiles(shown) == WELL | {"Hottest Pi": "51.5 °C, green", "Under-voltage": "0, green"}
    assert shown[NOT_LIT] == []
    hashes = {row["Node"]: row["Config"] for row in shown["What each node runs"]}
    assert (len(hashes), hashes["pi"]) == (5, hashlib.sha256(pi.plan.loaded.text.encode()).hexdigest())


def test_an_idle_fleet(dashboard_of):
    closed = Rig(strip())
    closed.reports["schedule"] = Report(
        {"showing": None}, awaited=("scheduled", "It is scheduled from 17:42.")
    )
    after_a_show = Rig(strip(on_loss={"action": "blackout"}))
    after_a_show.stream(1, console)
    after_a_show.wait(5)
    rigs = {"closed": closed, "no console": Rig(strip()), "after a show": after_a_show}
    shown = dashboard_of({node: at_rest(rig) for node, rig in rigs.items()}).shown()
    assert (tiles(shown), shown[NOT_LIT]) == (WELL, [])


def test_a_faulty_fleet(dashboard_of):
    unplugged = Rig(strip())
    unplugged.output().broken = True
    unplugged.stream(1, console)
    unplugged.wait(5)
    blacked_out = Rig(strip())
    blacked_out.show.set_master(Master(blackout=True))
    blacked_out.reporter.count_control_restart()
    deserted = Rig(strip())
    too_long = Rig(strip(pixels=1200, chip="WS2812B", patch={"ddp_offset": 0}))
    parts = [lambda n, at=at: p.ddp(at, [n] * 1200, at == 2400) for at in (0, 1200, 2400)]
    dashboard = dashboard_of(
        {
            "down:8480": [None] * SCRAPES,
            "unplugged:9000": at_rest(unplugged),
            "kubernetes-node": watch(playing([200, 0, 0], brightness=0), SECONDS),
            "[2001:db8::1]:8480": at_rest(playing([200], patch={"ddp_offset": 600})),
            "blacked out": at_rest(blacked_out),
            "deserted": watch(deserted, 10, console) + watch(deserted, SECONDS - 10),
            "too long": watch(too_long, SECONDS, *parts),
            "hot": at_rest(on_a_pi(83.0, too_hot="", under_voltage="")),
        }
    )
    shown = dashboard.shown()
    assert tiles(shown) == {
        ALL_LIT: "No, red",
        "Nodes down": "1, red",
        "Outputs down": "1, red",
        "Console lost": "1, orange",
        "Dropping frames": "1, orange",
        "Nodes overridden": "1, orange",
        "Nodes with a fault": "1, orange",
        "Hottest Pi": "83 °C, red",
        "Under-voltage": "1, red",
        "Control restarts": "1, orange",
    }
    assert {tuple(row) for row in shown[NOT_LIT]} == {("Node", "Strip", "Reason", "Page")}
    assert {tuple(row.values()) for row in shown[NOT_LIT]} == {
        ("down:8480", "", "node_down", "http://down:8480/"),
        ("unplugged:9000", "a", "output_down", "http://unplugged:9000/"),
        ("kubernetes-node", "a", "dimmed", "http://kubernetes-node:8480/"),
        ("[2001:db8::1]:8480", "a", "outside_sequence", "http://[2001:db8::1]:8480/"),
    }
    assert dashboard.shown(node="hot")[ALL_LIT] == "Yes, green"


def test_an_absent_fleet(dashboard_of):
    shown = dashboard_of({}).shown()
    assert (tiles(shown), shown[NOT_LIT]) == (UNKNOWN, [])


@pytest.mark.parametrize("job", ["pixelbridge", "lights"])
def test_a_node_that_is_down_is_never_green_whatever_its_job_is_called(dashboard_of, job):
    well = at_rest(playing([200]))
    dashboard = dashboard_of({"well": well, "gone": [*well[:-1], None], "never": [None] * SCRAPES}, job)
    assert tiles(dashboard.shown(node="well")) == WELL
    assert tiles(dashboard.shown(node="gone")) == UNKNOWN | {ALL_LIT: "No, red", "Nodes down": "1, red"}
    assert not_lit(dashboard.shown()) == {("gone", "", "node_down"), ("never", "", "node_down")}
    assert {each["metric"]["instance"] for each in dashboard.query(ALERTS["NodeDown"])} == {"gone", "never"}
    choices = next(each["query"] for each in DASHBOARD["templating"]["list"] if each["name"] == "node")
    offered = dashboard.query(re.fullmatch(r"query_result\((.*)\)", choices)[1])
    assert {each["metric"]["instance"] for each in offered} == {"well", "gone", "never"}


def test_the_tile_the_table_and_the_alerts_agree_with_the_bridge_on_every_reason(dashboard_of):
    def dark_for(reason):
        text = Rig(strip()).metrics().replace('reason="no_source"', f'reason="{reason}"')
        if reason == "output_down":
            text = text.replace('output_up{strip="a"} 1', 'output_up{strip="a"} 0')
        return [text] * SCRAPES

    reasons = [*IS_A_FAULT, "of_a_later_release"]
    faults = set(filter(is_a_fault, reasons))
    assert "of_a_later_release" in faults
    dashboard = dashboard_of({reason: dark_for(reason) for reason in reasons})
    assert not_lit(dashboard.shown()) == {(reason, "a", reason) for reason in faults}
    alerted = dashboard.query(ALERTS["StripDark"]) + dashboard.query(ALERTS["OutputDown"])
    assert sorted(each["metric"]["instance"] for each in alerted) == sorted(faults)
    tile = DASHBOARD["panels"][0]["targets"][0]["expr"]
    assert {reason for reason in reasons if dashboard.query(tile, reason)[0]["value"][1] == "1"} == faults
