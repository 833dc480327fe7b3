"""`look`, `level`, `scene` and `test`, on zones and with fades."""

import pytest

from tests.support import packets as p
from tests.support.cli import cli, saved
from tests.support.configs import loopback, strip
from tests.support.process import eventually

ZONES = [{"name": "Far end/2", "parts": [{"strip": "a", "from": 3, "to": 2}]}]
SCENES = [{"name": "Late Night", "looks": {"Far end/2": {"color": "blue"}}, "fade_s": 0.05}]
RED, BLUE, DARK = b"\xff\0\0", b"\0\0\xff", bytes(3)


@pytest.fixture
def sent(monkeypatch):
    """The requests that a command makes of a bridge whose answers name no zones."""
    requests = []

    def call(url, path, method="GET", body=None):
        requests.append((method, path, body))
        return {"strips": ["a"]}

    monkeypatch.setattr("bridge.cli.client.call", call)
    return requests


@pytest.mark.parametrize(
    ("typed", "request_"),
    [
        ("look red", ("PUT", "/api/look", {"color": "ff0000"})),
        ("look --clear", ("DELETE", "/api/look", None)),
        ("look --clear --fade 2", ("DELETE", "/api/look", {"fade_s": 2})),
        ("look --kelvin 2700 --zone z --fade 0", ("PUT", "/api/zones/z/look", {"kelvin": 2700, "fade_s": 0})),
        ("level 50%", ("PUT", "/api/level", {"level": 0.5, "on": True})),
        ("level 0,5%", ("PUT", "/api/level", {"level": 0.005, "on": True})),
        ("level 1 --fade 3", ("PUT", "/api/level", {"level": 0.01, "on": True, "fade_s": 3})),
        ("level OFF --strip a --fade 1", ("PUT", "/api/strips/a/level", {"on": False, "fade_s": 1})),
        ("scene x", ("PUT", "/api/scene", {"name": "x"})),
        ("scene x --fade 0", ("PUT", "/api/scene", {"name": "x", "fade_s": 0})),
    ],
)
def test_only_what_was_given_is_sent(typed, request_, sent):
    assert cli(*typed.split()).exit_code == 0
    assert sent == [request_]


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("level 0.5", "Write 50, or 0.5%"),
        ("level 1.0", "Write 100, or 1%"),
        ("level 101", "from 0 to 100"),
        ("level nan", "from 0 to 100"),
        ("level on --strip a --zone z", "not both"),
        ("level off --zone=", "needs a zone's name"),
        ("look red --kelvin 2700", "not both"),
        ("look --fade 2", "give a colour"),
        ("scene --save", "give the scene's name"),
    ],
)
def test_a_mistake_gets_advice_and_sends_nothing(typed, advice, sent):
    result = cli(*typed.split())
    assert (result.exit_code, sent) == (2, [])
    assert advice in result.stderr


def test_check_lists_zones_and_scenes(tmp_path):
    strips = [strip(f"s{n}", 4, layout={"matrix": {"width": 2, "height": 2}}) for n in range(8)]
    wall = {"name": "wall", "parts": [each["name"] for each in strips], "across": 4}
    path = saved(tmp_path, strip(pixels=3), *strips, zones=[*ZONES, wall], scenes=SCENES)
    text = " ".join(cli("check", path).stdout.split())
    assert "Far end/2 2 a 3-2 wall 8 x 4 s0 1-4, " in text
    assert "s5 1-4 and 2 more" in text
    assert "Late Night 0.05 s Far end/2" in text


def test_the_commands_on_a_running_bridge(start, monkeypatch):
    trigger = {"sacn_universe": 9, "slots": ["Late Night"]}
    bridge = start(loopback(strip(pixels=3, color_order="RGB"), zones=ZONES, scenes=SCENES, trigger=trigger))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))

    def shows(wire, *arguments):
        result = cli(*arguments, "--url", bridge.url)
        assert result.exit_code == 0, result.stderr
        eventually(lambda: bridge.wire() == wire)
        return result.stdout

    def monitor():
        return cli("monitor", bridge.url).stdout

    assert shows(DARK + RED * 2, "look", "red", "--zone", "Far end/2") == "look: Far end/2\n"
    assert "a zone's look" in monitor()
    dimmed = DARK + b"\x33\0\0" * 2
    shows(dimmed, "level", "20", "--strip", "a", "--fade", 0.05)
    assert "virtual at 20%" in monitor()
    assert shows(dimmed, "scene", "Dim Red", "--save") == "saved 'Dim Red': Far end/2\n"
    shows(DARK * 3, "level", "off")
    assert "dark: switched_off" in monitor()
    shows(DARK + BLUE * 2, "scene", "Late Night")
    shows(dimmed, "scene", "Dim Red")
    assert shows(dimmed, "scene") == "Late Night\nDim Red\n"
    shows(DARK + BLUE * 2, "test", "solid", "--color", "blue", "--zone", "Far end/2")
    shows(dimmed, "test", "off")

    bridge.send("sacn", p.sacn(9, [8]))
    eventually(lambda: bridge.wire() == DARK + BLUE * 2)
    assert "the trigger's scene" in monitor()
    assert "the scene 'Late Night'" in shows(DARK + BLUE * 2, "play")
    shows(dimmed, "play", "--stop")
