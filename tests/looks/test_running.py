"""Looks and fixtures in a running bridge: by route and by command, and across reloads and kills."""

import json
import signal
import time

from tests.looks.test_fixture import BLOCK, WAVE, levels
from tests.looks.test_looks import rgb
from tests.support import packets as p
from tests.support.cli import cli
from tests.support.configs import loopback
from tests.support.process import eventually, http
from tests.support.stored import writes


def shows(bridge, pixel, name="a"):
    eventually(lambda: bridge.wire(name) == bytes(pixel) * 2)


def test_the_routes_and_the_command(start, monkeypatch):
    bridge = start(loopback(rgb(), rgb("b")))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    assert bridge.get("/api/strips/a/look")[0] == 404
    assert http(f"{bridge.url}/api/look", "PUT", {"color": "#ffffff"})[0] == 401
    assert cli("look", "orange", "--url", bridge.url).stdout == "look: a, b\n"
    assert bridge.call("PUT", "/api/strips/b/look", {"level": 0.5})[0] == 200
    shows(bridge, [255, 128, 0])
    shows(bridge, [128, 64, 0], "b")
    assert (
        json.loads(bridge.get("/api/strips/b/look")[1]).items() >= {"color": "#ff8000", "level": 0.5}.items()
    )
    for bad in ({"effect": "disco"}, {"level": 2}, {"colour": "#ffffff"}, {"color": "reddish"}):
        assert bridge.call("PUT", "/api/look", bad)[0] == 400
    assert bridge.call("PUT", "/api/strips/c/look", {})[0] == 404
    assert cli("look", "--clear", "--strip", "a", "--url", bridge.url).exit_code == 0
    shows(bridge, [0, 0, 0])
    assert cli("look", "--url", bridge.url).exit_code == 2 and any(bridge.wire("b"))


def test_a_look_outlives_a_reload_a_kill_and_a_stop_in_mid_drag(start):
    bridge = start(loopback(rgb()))
    bridge.call("PUT", "/api/look", {"color": "#102030"})
    assert bridge.call("PATCH", "/api/config/strips/a", {"color_order": "BGR"})[0] == 200
    shows(bridge, [48, 32, 16])
    bridge.stop(signal.SIGKILL)
    bridge.launch()
    shows(bridge, [48, 32, 16])
    written, times = set(), [time.monotonic()] * 2
    for level in range(1, 31):
        bridge.call("PUT", "/api/look", {"color": f"#0000{level:02x}"})
        written.add(writes(bridge.state))
        times.append(time.monotonic())
    # On a busy machine the drag may rest for 1.5 s, which is stored, as is the move after that.
    rests = sum(later - earlier >= 1.5 for earlier, later in zip(times, times[2:], strict=False))
    routine_writes = (times[-1] - times[0]) // 10
    assert len(written) <= 3 + 2 * rests + routine_writes and bridge.stop() == 0
    bridge.launch()
    shows(bridge, [30, 0, 0])


def test_making_a_test_pattern_the_idle_look_keeps_what_is_lit_and_clears_the_look(start):
    bridge = start(loopback(rgb(gamma=2, layout={"reverse": True})))
    bridge.call("PUT", "/api/look", {"color": "#0000ff"})
    bridge.call("PUT", "/api/test", {"pattern": "pixel", "pixel": 1, "color": "#ff0000", "level": 0.25})
    eventually(lambda: bridge.wire() == b"\x40" + bytes(5))
    assert bridge.call("POST", "/api/config/idle-look")[0] == bridge.call("DELETE", "/api/test")[0] == 200
    eventually(
        lambda: bridge.status()["strips"][0]["playing"] == "look 1" and bridge.wire() == b"\x40" + bytes(5)
    )
    assert bridge.get("/api/strips/a/look")[0] == 404


def test_a_clone_on_a_running_block_is_in_step(start):
    bridge = start(loopback(rgb(pixels=30, fixture=BLOCK, on_loss={"after_s": 60})))
    bridge.send("artnet", p.artdmx(8, levels(red=255, effect=WAVE, speed=100), 1))
    eventually(lambda: bridge.metric("frames_output_total") > 10)
    assert bridge.call("POST", "/api/config/strips/a/clones", {"count": 1})[0] == 200
    bridge.send("artnet", p.artdmx(8, levels(red=255, effect=WAVE, speed=0), 2))
    eventually(lambda: any(bridge.wire("a 2")) and bridge.wire() == bridge.wire("a 2"))
    assert bridge.call("PUT", "/api/test", {"pattern": "ruler"})[0] == 200 and "Traceback" not in bridge.log
