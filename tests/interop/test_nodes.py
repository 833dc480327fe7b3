"""`nodes`, by real mDNS."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.cli import cli
from tests.support.configs import strip
from tests.support.neighbour import announce
from tests.support.process import eventually

TOKEN = "of-the-fleet"
OLD_STATUS = {"name": "old\x1b[2J[bold]", "version": "0.3.0", "health": {"ok": True}, "strips": []}


class WebServer(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.tokens.append(self.headers["Authorization"])
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(self.server.answer).encode())


def web_server(host, port, answer):
    """Return a server that gives this answer, and lists what each request had for a token."""
    with host.inside():
        server = ThreadingHTTPServer((host.address, port), WebServer, bind_and_activate=False)
        server.socket.bind((host.address, port))
        server.server_activate()
    server.answer, server.tokens = answer, []
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    return server


def unless_held_up(*arguments):
    """Return the result of `nodes`, or None if a bridge rightly says that this machine has held it up."""
    result = cli("nodes", *arguments)
    return None if re.search(r"\b(stood|slow)\b", result.stdout) else result


def test_it_finds_the_bridges_and_says_how_each_is(network, desk, bridge_on, monkeypatch, request):
    assert (cli("nodes", "--url", "127.0.0.1").exit_code, cli("nodes", "--url", "http://[").exit_code) == (
        1,
        1,
    )
    monkeypatch.setenv("PIXELBRIDGE_TOKEN", TOKEN)
    well = bridge_on(network.host(), strip(), strip("off"), name="Well")
    dim = bridge_on(network.host(), strip("lit"), strip("eave", brightness=0), name="dim")
    private = bridge_on(network.host(), strip(), name="private", http={"private": True})
    for bridge in (well, dim, private):
        bridge.ask("PUT", "/api/look", {"color": "#ffffff"})
    well.ask("PUT", "/api/strips/off/level", {"on": False})

    other, servers = network.host(), {}
    for port, name, server, answer in (
        (80, "Printer", "brn001122.local", {}),
        (81, "old", "old.local", OLD_STATUS),
        (82, "lookalike", "lookalike.local", {"name": "a camera"}),
    ):
        servers[name] = web_server(other, port, answer)
        request.addfinalizer(servers[name].server_close)
        request.addfinalizer(servers[name].shutdown)
        announce(other, name, server, port, '{"path": "/"}')
    announce(other, "gone", "gone.local", 83, '{"path": "/", "product": "pixelbridge"}')
    eventually(lambda: all("announced as" in each.log for each in (well, dim, private)), 30)

    def all_have_answered():
        """The search lasts 3 s, which a busy machine may not give to each host."""
        for server in servers.values():
            server.tokens.clear()
        result = unless_held_up("--json")
        return result and len(json.loads(result.stdout)) >= 5 and servers["lookalike"].tokens and result

    result = eventually(all_have_answered, 60)
    nodes = {each["name"]: each for each in json.loads(result.stdout)}
    assert result.exit_code == 1
    assert {name: (each["url"], each["health"]) for name, each in nodes.items()} == {
        "Well": (well.url, "ok"),
        "dim": (dim.url, "attention"),
        "private": (private.url, "private"),
        "gone": (f"http://{other.address}:83", "down"),
        OLD_STATUS["name"]: (f"http://{other.address}:81", "ok"),
    }
    assert [(each["name"], each["dark"]["kind"]) for each in nodes["dim"]["strips"]] == [("eave", "dimmed")]
    assert {name: each.tokens for name, each in servers.items()} == {
        "Printer": [],
        "old": [None],
        "lookalike": [None],
    }

    urls = ("--url", well.url, "--url", private.url, "--url", f"{other.address}:81")
    result = eventually(lambda: unless_held_up(*urls), 60)
    assert result.exit_code == 0 and "Well: 3 of 3" in result.stdout
    assert "off: dark, as asked: It is switched off" in result.stdout
    assert "old\ufffd[2J[bold]" in result.stdout
    assert "eave: DARK: Its look has levels" in cli("nodes", "--url", dim.url).stdout

    monkeypatch.delenv("PIXELBRIDGE_TOKEN")
    result = cli("look", "red", "--url", well.url)
    assert result.exit_code == 1 and "PIXELBRIDGE_TOKEN=THE-TOKEN" in result.stderr
