"""The master, against everything that could light an LED."""

import json

import pytest

from bridge.config.patterns import PatternRequest
from bridge.frames.layers.overlays import pattern_for
from bridge.state.master import Master
from tests.support import packets as p
from tests.support.configs import loopback, strip
from tests.support.process import eventually, http
from tests.support.rig import Rig

LOOK = [200, 100, 50, 255, 7, 0]
KINDS = [
    {},
    {"gamma": 2.2, "brightness": 0.8},
    {"gamma": [2, 2.2, 2.4], "layout": {"reverse": True}},
    {"chip": "SK6812-RGBW", "input": "RGB", "white": "extract"},
    {"chip": "WS2816"},
    {"power": {"limit_ma": 12}},
]


def pattern(rig, name, **more):
    request = PatternRequest(pattern=name, **more)
    rig.show.patterns.show({"a": pattern_for(request, rig.show.plans["a"], rig.now)})
    rig.wait(0.05)


def set_master(rig, **master):
    rig.show.set_master(Master(**master))
    rig.wait(0.01)


@pytest.mark.parametrize("settings", KINDS, ids=str)
def test_the_level_multiplies_brightness_at_once_on_a_held_frame(settings):
    dimmed = Rig(strip(**settings))
    reference = Rig(strip(**settings | {"brightness": settings.get("brightness", 1) * 0.3}))
    for rig in (dimmed, reference):
        rig.send(p.sacn(1, LOOK), then=0.1)
    full = dimmed.wire()
    set_master(dimmed, level=0.3)
    assert dimmed.wire() != full
    for rig in (dimmed, reference):
        rig.wait(2)  # a power limit lets go slowly
    assert dimmed.wire() == reference.wire()
    set_master(dimmed)
    assert dimmed.wire() == full


def test_worked_levels():
    rig = Rig(strip(), strip("b"))
    set_master(rig, level=0.5)
    rig.send(p.sacn(1, LOOK), p.sacn(2, LOOK), then=0.1)
    assert rig.wire() == rig.wire("b") == p.grb([100, 50, 25, 128, 4, 0])
    pattern(rig, "solid", color="#ff0080", level=0.5)
    assert rig.wire() == p.grb([64, 0, 32] * 2)


@pytest.mark.parametrize(
    "settings",
    [{"dither": True}, {"on_loss": {"action": "color", "color": "#ffffff"}}, {"on_loss": {"action": "fade"}}],
    ids=str,
)
def test_nothing_lights_under_blackout(settings):
    rig = Rig(strip(**settings))
    rig.send(p.sacn(1, LOOK), then=0.1)
    set_master(rig, blackout=True)
    start = len(rig.output().writes) - 1
    pattern(rig, "identify", seconds=1)
    rig.stream(2, lambda seq: p.sacn(1, LOOK, seq))
    rig.wait(6)
    assert {wire for _, wire in rig.output().writes[start:]} == {bytes(6)}
    assert rig.status()["strips"][0]["dark"]["kind"] == "master"


def test_the_layout_pattern_goes_through_the_layout():
    matrix = {"width": 3, "height": 3, "serpentine": True, "start": "bottom_left"}
    rig = Rig(strip(pixels=9, color_order="RGB", layout={"matrix": matrix, "null_end": 1}))
    pattern(rig, "layout")
    colors = {"w": b"\xff\xff\xff", "r": b"\xff\0\0", "g": b"\0\xff\0", "b": b"\0\0\xff", ".": bytes(3)}
    assert rig.wire() == b"".join(colors[each] for each in "g.b" + ".bg" + "wrr" + ".")


def test_a_new_strip_is_dark_too(start):
    bridge = start(loopback(strip()))
    bridge.call("PUT", "/api/master", {"blackout": True})
    assert bridge.call("POST", "/api/config/strips", strip("b"))[0] == 200
    bridge.send("sacn", p.sacn(2, LOOK))
    eventually(lambda: bridge.metric("frames_output_total", strip="b"))
    eventually(lambda: bridge.status()["strips"][1]["dark"]["kind"] == "master")
    assert bridge.wire("b") == bytes(6)


def test_the_route_outlives_a_kill_and_rewrites_no_config(start):
    bridge = start(loopback(strip(on_loss={"action": "color", "color": "#ffffff", "after_s": 0.05})))
    before = bridge.path.stat().st_mtime_ns
    assert http(f"{bridge.url}/api/master", "PUT", {"level": 0})[0] == 401
    for bad in ({"level": 50}, {"level": "1"}, {"level": True}, {"blackout": "no"}, {"levle": 1}, "[]"):
        assert bridge.call("PUT", "/api/master", bad)[0] == 400
    assert json.loads(bridge.call("PUT", "/api/master", {"level": 0.2})[1]) == {
        "level": 0.2,
        "blackout": False,
    }
    bridge.call("PUT", "/api/master", {"blackout": True})
    bridge.stop(9)
    bridge.launch()
    assert json.loads(bridge.get("/api/master")[1]) == {"level": 0.2, "blackout": True}
    assert (bridge.metric("master_level_ratio"), bridge.metric("master_blackout")) == (0.2, 1)
    bridge.send("sacn", p.sacn(1, LOOK))
    bridge.call("PUT", "/api/master", {"blackout": False})
    eventually(lambda: bridge.wire() == bytes([51] * 6))
    assert bridge.path.stat().st_mtime_ns == before


def test_a_damaged_file_is_named_and_the_show_goes_on(start):
    bridge = start(loopback(strip()))
    bridge.stop()
    (bridge.state / "master.json").write_text('{"level": 7')
    bridge.launch()
    assert (bridge.status()["master"]["level"], "master.json is damaged" in bridge.log) == (1, True)
