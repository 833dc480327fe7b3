"""The routes behind the page's forms."""

import json

import pytest

from bridge.config.errors import Refusal
from bridge.config.load import load_text
from bridge.plan.copies import clones
from bridge.plan.gpio_header import header
from bridge.plan.rig import make_plan
from bridge.system.host import Host
from tests.support import packets as p
from tests.support.configs import as_yaml, free_port, loopback, strip
from tests.support.machines import CONFIG, machine
from tests.support.process import eventually

THREE = "".join(f"  - {{name: {name}, chip: WS2812B, pixels: 300}}  # {name}\n" for name in "abc")


@pytest.fixture
def bridge(start):
    config = loopback()
    return start(config, text=as_yaml(config, THREE))


def starts(bridge):
    """Each strip's first sACN universe, Art-Net universe and DDP offset."""
    return {
        each["name"]: tuple(
            spans[0].get("universe", spans[0].get("offset")) for spans in each["patch"].values()
        )
        for each in bridge.status()["strips"]
    }


def test_one_typed_universe_changes_only_that_and_asks_before_others_move(bridge):
    before, typed = bridge.path.read_text(), {"patch": {"sacn_universe": 10}}
    status, body, _ = bridge.call("PATCH", "/api/config/strips/a?ask", typed)
    assert (status, bridge.path.read_text()) == (409, before)
    assert json.loads(body)["warnings"] == ["'b' would move from sACN universe 3 to 12, and 1 more with it."]
    assert bridge.call("PATCH", "/api/config/strips/a?ask&keep", typed)[0] == 200
    assert starts(bridge) == {"a": (10, 0, 0), "b": (3, 2, 900), "c": (5, 4, 1800)}


def test_it_asks_before_an_overlap_and_before_a_removal_moves_a_strip(bridge):
    body = bridge.call("PATCH", "/api/config/strips/a?ask&keep", {"pixels": 400})[1]
    assert json.loads(body)["warnings"] == ["'b' would overlap 'a' in sACN universe 3."]
    assert bridge.call("DELETE", "/api/config/strips/b?ask")[0] == 409
    assert bridge.call("DELETE", "/api/config/strips/b?ask&keep")[0] == 200
    assert starts(bridge) == {"a": (1, 0, 0), "c": (5, 4, 1800)}


def test_a_new_section_goes_above_the_strips(bridge):
    bridge.call("PATCH", "/api/config/settings", {"supplies": [{"name": "psu", "limit_ma": 5000}]})
    assert bridge.path.read_text().index("supplies") < bridge.path.read_text().index("strips:")


def test_a_rig_can_be_emptied_and_filled_again(bridge):
    for name in "cba":
        assert bridge.call("DELETE", f"/api/config/strips/{name}")[0] == 200
    bridge.stop()
    bridge.launch()
    assert [bridge.call("GET", path)[0] for path in ("/healthz", "/metrics", "/api/system")] == [200] * 3
    assert bridge.call("PUT", "/api/test", {"pattern": "solid"})[0] == 200
    assert bridge.call("POST", "/api/config/strips", strip())[0] == 200
    eventually(lambda: bridge.send("sacn", p.sacn(1, [1, 2, 3])) or bridge.wire()[:3] == b"\2\1\3")


def test_a_device_that_will_not_open_can_be_saved_anyway(start, tmp_path):
    output = {"driver": "serial", "device": str(tmp_path / "absent")}
    bridge = start(loopback(strip(output=output)))
    status, body, _ = bridge.call("PATCH", "/api/config/strips/a", {"pixels": 5})
    assert (status, json.loads(body)["device"]) == (400, True)
    assert bridge.call("PATCH", "/api/config/strips/a?anyway", {"pixels": 5})[0] == 200
    eventually(lambda: "Plug it in" in bridge.status()["strips"][0]["dark"]["text"])
    assert len(bridge.wire()) == 15


def test_counting_lights_past_the_end_moves_nothing_and_saves_nothing(bridge):
    before = bridge.path.read_text(), starts(bridge)
    for pixel in (500, 20):
        assert bridge.call("PUT", "/api/strips/a/count", {"pixel": pixel})[0] == 200
        eventually(lambda n=pixel: len(bridge.wire().rstrip(b"\0")) == 3 * n)
        assert len(bridge.wire()) == 1500
    assert (bridge.path.read_text(), starts(bridge)) == before
    bridge.call("DELETE", "/api/strips/a/count")
    eventually(lambda: bridge.wire() == bytes(900))
    assert bridge.metric("config_reloads_total") == 0


def test_clones_of_a_network_strip_follow_on_at_both_ends(start):
    output = {"driver": "ddp", "host": "127.0.0.1", "port": free_port()}
    bridge = start(
        loopback(strip("bar-09", 300, output=output), strip("bar-11", patch={"sacn_universe": 20}))
    )
    assert bridge.call("POST", "/api/config/strips/bar-09/clones?ask", {"count": 2})[0] == 200
    assert list(starts(bridge).items())[2:] == [("bar-10", (21, 2, 900)), ("bar-12", (23, 4, 1800))]
    assert json.loads(bridge.call("GET", "/api/config/strips/bar-12")[1])["output"]["offset"] == "1800"


def planned(tmp_path, pi, boot, *outputs):
    host = Host(machine(tmp_path, pi, {CONFIG: boot}))
    strips = [strip(str(n), chip="WS2812B", output=output) for n, output in enumerate(outputs)]
    return host, make_plan(load_text(json.dumps({"strips": strips})), host)


@pytest.mark.parametrize(
    ("pi", "boot", "outputs", "free"),
    [
        (4, "", [], {12: "ws281x", 19: "spi", 32: "ws281x", 33: "ws281x", 35: "ws281x", 40: "ws281x"}),
        (4, "", [{"driver": "ws281x"}, {"driver": "spi"}], {33: "ws281x", 35: "ws281x"}),
        (4, "dtparam=i2s=on", [], {19: "spi", 32: "ws281x", 33: "ws281x"}),
    ],
)
def test_the_free_pins_by_their_numbers_on_the_header(pi, boot, outputs, free, tmp_path):
    host, plan = planned(tmp_path, pi, boot, *outputs)
    assert {
        pin.number: pin.drivers[0]
        for pin in header(host, plan.board, plan.strips)
        if set(pin.drivers) - {"dpi"}
    } == free


@pytest.mark.parametrize(
    ("outputs", "free"),
    [([], range(4, 28)), ([{"driver": "dpi", "gpio": 4}], range(5, 28)), ([{"driver": "spi"}], [])],
)
def test_the_display_output_has_the_header_to_itself(outputs, free, tmp_path):
    host, plan = planned(tmp_path, 4, "", *outputs)
    pins = header(host, plan.board, plan.strips)
    assert sorted(pin.gpio for pin in pins if "dpi" in pin.drivers) == list(free)
    if free and outputs:
        assert {pin.drivers for pin in pins} == {(), ("dpi",)}
        assert [each["output"]["gpio"] for each in clones(plan, host, plan.strips[0], {}, 23)] == list(free)


def test_clones_skip_pins_that_are_taken_and_run_out_with_a_reason(tmp_path):
    host, plan = planned(
        tmp_path, 5, "dtparam=spi=on", {"driver": "pio", "gpio": 5}, {"driver": "pio", "gpio": 12}
    )
    assert [each["output"]["gpio"] for each in clones(plan, host, plan.strips[0], {}, 3)] == [6, 13, 14]
    with pytest.raises(Refusal, match="only 19 more"):
        clones(plan, host, plan.strips[0], {}, 20)
