import asyncio
import json
import re
import signal
import socket

import aiohttp
import pytest

from bridge.control.actions.all import Commands
from bridge.control.web.routes import make_app
from bridge.system.access import ensure_token
from tests.support import packets as p
from tests.support.cli import cli
from tests.support.configs import ROOT, loopback, strip
from tests.support.live import live
from tests.support.process import eventually, http

VIEWS = {
    "/metrics",
    "/api/lights/effects",
    "/api/master",
    "/api/sequences",
    "/api/status",
    "/api/strips/{name}/frame",
    "/api/strips/{name}/level",
    "/api/strips/{name}/look",
    "/api/zones/{name}/level",
    "/api/zones/{name}/look",
    "/api/universes/{protocol}/{number}",
}
OPEN = {"/", "/page/{file}", "/healthz", "/api/live", "/api/pair", "/api/unlock", "/api/backup-links/{link}"}
THE_PAGES_OWN = re.compile(
    r"/|/page/.*|/api/((config|import|export)/(?!scenes|check).*|backup-links.*|.*/count|board|chips|system|live"
    r"|pair|unlock|history|replaced|sound/.*|lights/.*)"
)


def routes():
    found = make_app(Commands(*[None] * len(Commands._fields))).router.routes()
    return {(route.method, route.resource.canonical) for route in found if route.method != "HEAD"}


def test_the_docs_list_every_route_that_is_not_the_pages_own():
    rows = re.findall(r"(?m)^\| ([A-Z, ]+) \| `(/.*?)`", (ROOT / "docs/http.md").read_text())
    public = {(method, path) for method, path in routes() if not THE_PAGES_OWN.fullmatch(path)}
    assert {(method, path) for methods, path in rows for method in methods.split(", ")} == public


@pytest.mark.parametrize("private", [False, True])
def test_what_needs_the_token(private, start):
    config = loopback(strip())
    config["http"]["private"] = private
    bridge = start(config)
    for method, path in routes():
        url = bridge.url + path.format(
            name="a", kind="wled", link="x", file="main.js", protocol="sacn", number=1
        )
        for headers in ({}, {"Authorization": "Bearer wrong\xe9"}, {"Authorization": "Bearer "}):
            status, _, replied = http(url, method, headers=headers)
            assert (status == 401) == (
                path not in OPEN and (private or method != "GET" or path not in VIEWS)
            ), path
            assert "default-src 'none'" in replied["Content-Security-Policy"]
    assert bridge.call("GET", "/metrics")[0] == 200
    assert bridge.get("/page/..%2Froutes.py")[0] == 404


def test_the_token_is_private_lasts_and_stays_out_of_the_log(start, monkeypatch):
    bridge = start(loopback(strip()))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    token = cli("token").stdout.strip()
    assert (bridge.state / "token").stat().st_mode & 0o777 == 0o600
    with socket.create_connection(("127.0.0.1", int(bridge.url.rpartition(":")[2]))) as raw:
        raw.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {token}\r\n\r\n".encode())
        assert b" 400 " in raw.recv(99)
    bridge.stop()
    bridge.launch()
    assert http(f"{bridge.url}/api/config", headers={"Authorization": f"Bearer {token}"})[0] == 200
    assert http(f"{bridge.url}/api/config?token={token}")[0] == 401
    assert token not in bridge.log


def test_patterns_from_the_command_line(start, monkeypatch):
    bridge = start(loopback(strip(pixels=20, patch={"sacn_universe": 1, "start_channel": 502}), strip("b/c")))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))

    def shows(wire, *arguments):
        assert cli("test", *arguments, "--url", bridge.url).exit_code == 0
        eventually(lambda: bridge.wire() == wire)

    bridge.send("sacn", p.sacn(1, [5] * 510), p.sacn(2, [5] * 51))
    shows(bytes(3) + b"\2\1\3" + bytes(54), "pixel", "--pixel", 2, "--color", "010203", "--strip", "a")
    marks = {0: b"\0\xff\0", 3: b"\0\xff\0", 9: b"\xff\0\0", 19: b"\xff\0\0"}
    shows(b"".join(marks.get(n, b"\0\0\x30") for n in range(20)), "ruler")
    shows(bytes(60), "blackout")
    assert [s["test"] for s in bridge.status()["strips"]] == [
        {"pattern": "blackout", "seconds_left": None}
    ] * 2
    shows(b"\5" * 60, "solid", "--seconds", 0.2)
    shows(b"\5" * 60, "off", "--strip", "b/c")
    for mistake in (
        ["sold"],
        ["pixel"],
        ["pixel", "--pixel", 21],
        ["solid", "--strip", "x"],
        ["solid", "--color", "reddish"],
    ):
        assert cli("test", *mistake, "--url", bridge.url).exit_code == 2


def test_bad_and_large_bodies(start):
    bridge = start(loopback(strip()))
    for body in (
        b"",
        b"[]",
        b"\xff",
        b"[" * 100_000,
        b'{"pattern": {}}',
        b'{"pattern": "solid", "seconds": NaN}',
    ):
        assert bridge.call("PUT", "/api/strips/a/test", body)[0] == 400
    assert bridge.call("PUT", "/api/config", b"#" * (2**21 + 1))[0] == 413
    assert "Traceback" not in bridge.log


def test_idle_connections_cannot_lock_out_a_health_check(start):
    bridge = start(loopback(strip()))
    address = ("127.0.0.1", int(bridge.url.rpartition(":")[2]))
    idle = [socket.create_connection(address, 15) for _ in range(90)]
    assert bridge.get("/healthz")[0] == 200
    bridge.process.send_signal(signal.SIGSTOP)  # so that the rest are accepted together
    idle += [socket.create_connection(address, 15) for _ in range(90)]
    bridge.process.send_signal(signal.SIGCONT)
    assert bridge.get("/healthz")[0] == 200
    assert idle[0].recv(1) == b""
    for each in idle:
        each.close()


async def test_the_preview_checks_origin_and_token_and_limits_clients():
    config, question = loopback(strip(pixels=1)), {"strips": ["a", "none"]}
    config["http"]["private"] = True
    async with live(config) as bridge:
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            await bridge.session.ws_connect("/api/live", origin="http://elsewhere.invalid")
        async with bridge.session.ws_connect("/api/live") as stranger:
            await stranger.send_json(question)
            assert (await stranger.receive()).data == 1008
        await asyncio.sleep(0.05)
        sockets = [
            await bridge.session.ws_connect("/api/live", origin=f"http://{config['http']['listen']}")
            for _ in range(64)
        ]
        await sockets[0].send_json(question | {"token": ensure_token()})
        assert await sockets[0].receive_bytes() == bytes.fromhex("00000004 00000000 00000000")
        with pytest.raises(aiohttp.WSServerHandshakeError, match="503"):
            await bridge.session.ws_connect("/api/live")


async def test_a_stalled_browser_costs_no_frame_and_nobody_watching_costs_nothing(monkeypatch):
    pictures = []
    monkeypatch.setattr("bridge.control.web.live.picture", lambda *_: pictures.append(1) or bytes(1 << 20))
    monkeypatch.setattr("bridge.control.web.live.BYTES_PER_S", 1e12)
    async with live(loopback(strip(pixels=1))) as bridge:

        async def frames_show():
            for level in range(1, 30):
                bridge.send("ddp", p.ddp(0, [level] * 3))
                await bridge.shows(bytes([level] * 3))

        await frames_show()
        assert pictures == []
        stalled = await bridge.session.ws_connect("/api/live", max_msg_size=0)
        for _ in range(500):
            await stalled.send_str(json.dumps({"strips": ["a"] * 8}))
        await frames_show()
        await asyncio.sleep(0.5)
        assert 0 < len(pictures) <= 40  # what fits in the socket, and no queue behind it
        assert await bridge.metric("frames_output_total") == 58
