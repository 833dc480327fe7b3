"""Scenes in the config: saving them, editing them, and the schedule's."""

import signal

from tests.support.process import eventually

RIG = """\
  - {name: Porch, chip: WS2811, color_order: RGB, pixels: 2}
  - {name: porch, chip: WS2811, color_order: RGB, pixels: 1}
  - {name: tree, chip: WS2811, color_order: RGB, pixels: 1}
zones:
  - {name: By the door, parts: [{strip: Porch, from: 2}]}  # the lamp
"""
ZONE = "/api/zones/By%20the%20door"


def wires(bridge):
    return [bridge.wire(name).hex() for name in ("Porch", "porch", "tree")]


def becomes(bridge, *wanted):
    eventually(lambda: wires(bridge) == list(wanted))


def test_a_saved_scene_brings_back_what_was_lit_in_its_order_and_at_its_levels(fork):
    bridge = fork(RIG)
    assert "no look is lit" in bridge.ask("POST", "/api/config/scenes", {"name": "Evening"}, 409)["error"]
    bridge.ask("PUT", f"{ZONE}/look", {"color": "blue"})
    bridge.ask("PUT", "/api/strips/porch/look", {"color": "red"})
    bridge.ask("POST", "/api/config/scenes", {"name": "Evening", "fade_s": 0.1})
    bridge.ask("PUT", "/api/strips/Porch/look", {"color": "#00c800"})
    bridge.ask("PUT", f"{ZONE}/look", {"level": 0.2})
    bridge.ask("PUT", "/api/strips/porch/level", {"on": False})
    saved = bridge.ask("POST", "/api/config/scenes", {"name": "Evening"})
    assert saved["looks"] == ["porch", "Porch", "By the door"] and bridge.status()["scenes"] == ["Evening"]
    bridge.ask("PUT", "/api/look", {"color": "white", "level": 1})
    answer = bridge.ask("PUT", "/api/scene", {"name": "Evening"})
    assert (answer["strips"], answer["zones"]) == (["porch", "Porch"], ["By the door"])
    becomes(bridge, "00c800000033", "000000", "ffffff")
    bridge.stop()
    bridge.launch()
    assert wires(bridge) == ["00c800000033", "000000", "ffffff"]
    assert "# the lamp" in bridge.path.read_text() and "fade_s: 0.1" in bridge.path.read_text()


def test_the_schedule_lights_the_porch_and_leaves_the_tree_and_an_off_outlives_a_power_cut(fork):
    bridge = fork(
        f"{RIG}scenes: [{{name: dusk, looks: {{Porch: {{color: red}}}}}}]\nschedule: [{{scene: dusk}}]\n"
    )
    becomes(bridge, "ff0000" * 2, "000000", "000000")
    assert [each["showing"] for each in bridge.status()["strips"]] == ["schedule", "loss", "loss"]
    bridge.ask("PUT", f"{ZONE}/level", {"on": False})
    bridge.kill_control()
    bridge.stop()
    bridge.launch()
    becomes(bridge, "ff0000000000", "000000", "000000")
    bridge.path.write_text(bridge.path.read_text().replace("red", "blue"))
    bridge.send_signal(signal.SIGHUP)
    becomes(bridge, "0000ff000000", "000000", "000000")
    assert bridge.ask("GET", f"{ZONE}/level") == {"level": 1, "on": False}
    bridge.ask("DELETE", "/api/level")
    becomes(bridge, "0000ff" * 2, "000000", "000000")


def test_shortening_a_strip_names_the_part_or_mends_it_and_removing_one_says_what_uses_it(fork):
    bridge, route = fork(RIG.replace("from: 2", "from: 2, to: 1")), "/api/config/strips/Porch"
    assert bridge.ask("PATCH", route, {"pixels": 1}, 400)["problems"][0]["key"] == "zones[0].parts[0].from"
    assert bridge.ask("PATCH", f"{route}?ask", {"pixels": 1}, 409)["about"] == "zones"
    bridge.ask("PATCH", f"{route}?mend", {"pixels": 1})
    assert bridge.status()["zones"][0]["parts"] == [{"strip": "Porch", "from": 1, "to": 1}]
    assert "is used by the zone 'By the door'" in bridge.ask("DELETE", route, status=400)["error"]
