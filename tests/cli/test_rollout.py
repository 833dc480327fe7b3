"""`config get` and `config put`, on three bridges; and `--url` on the other commands."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import typer.main
from ruamel.yaml import YAML

from bridge.cli import rollout
from bridge.cli.main import app
from tests.support import netns
from tests.support.cli import cli
from tests.support.forks import Forked, Forker

TOKEN = "of-the-fleet"
OLD = "  - {name: old, chip: WS2812B, pixels: 2}\n"
NEW = """# Für alle
strips:
  - {name: new, chip: WS2812B, pixels: 3}
  - {name: b, chip: WS2812B, pixels: 1}
"""


@pytest.fixture
def fleet(network, forker, tmp_path, monkeypatch):
    """Three nodes on one loopback, each with its own name and address, and all on the same ports."""
    monkeypatch.setenv("PIXELBRIDGE_TOKEN", TOKEN)
    bridges = []
    for number in (1, 2, 3):
        address, folder = f"127.0.0.{number}", tmp_path / str(number)
        (folder / "state").mkdir(parents=True)
        (folder / "state/token").write_text(TOKEN)
        config = {"http": {"listen": f"{address}:8480"}}
        text = f"name: n{number}\nhttp: {config['http']}\ninputs: {{bind: {address}}}\nstrips:\n{OLD}"
        bridges.append(Forked(forker, config, folder, text=text))
    yield bridges
    for bridge in bridges:
        bridge.stop()
        assert "Traceback" not in bridge.log


@pytest.fixture(scope="module")
def network():
    """One private network for all these tests, and for the process that forks their bridges."""
    if not netns.available():
        pytest.skip("needs root and iproute2, to make a private network")
    made = netns.Network()
    with made.host(plugged=False).inside():
        yield made
    made.remove()


@pytest.fixture(scope="module")
def forker(network):
    forker = Forker()
    yield forker
    forker.close()


@pytest.fixture
def put(tmp_path):
    def put(text, *nodes, encoding="utf-8"):
        (tmp_path / "fleet.yaml").write_text(text, encoding)
        urls = [getattr(each, "url", each) for each in nodes]
        return cli("config", "put", tmp_path / "fleet.yaml", *(f"--url={url}" for url in urls))

    return put


def strips(bridge):
    return [each["name"] for each in bridge.status()["strips"]]


def as_it_is(bridges):
    return [(each.path.read_text(), strips(each), each.ask("GET", "/api/history")) for each in bridges]


def test_one_file_serves_all_and_each_keeps_its_name_and_addresses(fleet, put):
    first = cli("config", "get", "--url", fleet[0].url).stdout
    assert first == fleet[0].path.read_text()
    for text in (first.replace(f"strips:\n{OLD}", NEW), NEW):
        result = put(text, *fleet, encoding="utf-16")
        assert result.stdout.splitlines() == [f"http://127.0.0.{n}:8480 (n{n}): applied" for n in (1, 2, 3)]
        assert result.exit_code == 0
        for number, bridge in enumerate(fleet, 1):
            saved = YAML(typ="safe").load(bridge.path)
            own = [saved["name"], saved["http"]["listen"], saved["inputs"]["bind"]]
            assert own == [f"n{number}", f"127.0.0.{number}:8480", f"127.0.0.{number}"]
            assert strips(bridge) == ["new", "b"] and "# Für alle" in bridge.path.read_text()
    assert put(f"name: '007'\n{NEW}", fleet[0]).exit_code == 0
    assert put(NEW, fleet[0]).exit_code == 0
    assert fleet[0].status()["name"] == "007"


class OldBridge(BaseHTTPRequestHandler):
    """It has release 0.3's routes, which take no notice of a query."""

    def do_PUT(self):
        self.server.changes.append(self.path)
        self.send_error(500)

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_error(404)


def test_one_bad_node_changes_none(fleet, put):
    before, bad = as_it_is(fleet), fleet[2]

    def refused(text, *nodes):
        result = put(text, *fleet[:2], *nodes)
        assert "(n1): would take it" in result.stdout and "failed on 1 of 3, so nothing" in result.stderr
        assert as_it_is(fleet) == before
        return result.exit_code, result.stdout.splitlines()[-1]

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other_program:
        other_program.bind(("127.0.0.3", 7000))
        status, line = refused("inputs: {sacn: {port: 7000}}\n" + NEW, bad)
        assert status == 1 and "cannot listen for sACN on 127.0.0.3:7000" in line
    bad.path.chmod(0o444)
    assert "is read-only" in refused(NEW, bad)[1]
    bad.path.chmod(0o644)
    assert "no bridge answers" in refused(NEW, "127.0.0.4")[1]
    with HTTPServer(("127.0.0.5", 8480), OldBridge) as old:
        old.changes = []
        threading.Thread(target=old.handle_request, daemon=True).start()
        assert "as new as this command" in refused(NEW, "127.0.0.5")[1]
        assert not old.changes

    missing = NEW + "  - {name: c, chip: WS2812B, pixels: 1, output: {driver: spi, device: /dev/spidev9.9}}\n"
    result = put(missing, *fleet)
    assert (result.exit_code, result.stdout.count("fleet.yaml:5: strips[2].output")) == (2, 3)
    assert as_it_is(fleet) == before

    bad.stop()
    (bad.state / "token").write_text("another\n")
    bad.launch()
    bad._env["PIXELBRIDGE_TOKEN"] = "another"  # for this test's own calls
    status, line = refused(NEW, bad)
    assert status == 1 and "The one in PIXELBRIDGE_TOKEN is not this bridge's" in line


def before_applying_to(bridge, action, monkeypatch):
    apply = rollout._apply

    def late(node):
        if node.url == bridge.url:
            action()
        return apply(node)

    monkeypatch.setattr(rollout, "_apply", late)


def test_an_edit_after_the_check_is_kept_and_the_others_go_back(fleet, put, monkeypatch):
    fleet[0].ask("PUT", "/api/strips/old/look", {"color": "#102030"})
    text, look = fleet[0].path.read_text(), fleet[0].ask("GET", "/api/strips/old/look")
    edit = {"name": "edited"}
    before_applying_to(fleet[1], lambda: fleet[1].ask("PATCH", "/api/config/settings", edit), monkeypatch)
    result = put(NEW, *fleet)
    assert result.exit_code == 1 and "every node has its old config" in result.stderr
    assert "(n2): not changed: the config has changed" in result.stdout
    assert "(n1): put back as it was" in result.stdout and "(n3): not changed" in result.stdout
    assert [strips(each) for each in fleet] == [["old"]] * 3 and fleet[1].status()["name"] == "edited"
    assert (fleet[0].path.read_text(), fleet[0].ask("GET", "/api/strips/old/look")) == (text, look)


def test_going_back_undoes_nothing_but_the_roll_out(fleet, put, monkeypatch):
    assert put(NEW, *fleet[:2]).exit_code == 0  # so the next one changes nothing on these

    def meanwhile():
        fleet[1].ask("PATCH", "/api/config/settings", {"name": "edited"})
        fleet[2].stop()

    before_applying_to(fleet[2], meanwhile, monkeypatch)
    result = put(NEW, *fleet)
    assert result.exit_code == 1 and "the nodes may now differ" in result.stderr
    assert "(n2): NOT PUT BACK" in result.stdout and "(n3): MAY HAVE THE NEW CONFIG" in result.stdout
    assert strips(fleet[0]) == ["new", "b"] and fleet[1].status()["name"] == "edited"


def test_reload_and_monitor_take_a_url(fleet, monkeypatch):
    bridge = fleet[1]
    good = bridge.path.read_text()
    bridge.path.write_text(good.replace("pixels", "pixles"))
    result = cli("reload", "--url", bridge.url)
    assert result.exit_code == 2 and "pixles" in result.stderr
    bridge.path.write_text(good.replace("old", "new"))
    assert cli("reload", "--url", bridge.url).stdout == "reloaded\n"
    for address in (["--url", bridge.url], [bridge.url]):
        assert json.loads(cli("monitor", "--json", *address).stdout)["strips"][0]["name"] == "new"


def test_every_command_that_calls_a_bridge_takes_a_url():
    def without_url(group, path=()):
        for name, command in group.commands.items():
            if hasattr(command, "commands"):
                yield from without_url(command, (*path, name))
            elif not any("--url" in each.opts for each in command.params):
                yield (*path, name)[0]

    alone = "run demo check chips send init setup doctor selftest waveform token export import"
    assert set(without_url(typer.main.get_command(app))) <= set(alone.split())
