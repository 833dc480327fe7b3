"""Each setting that changes what an LED shows, against WLED's and FPP's own source."""

import json

import pytest
from ruamel.yaml import YAML

from tests.support import packets as p
from tests.support.cli import cli
from tests.support.rig import Rig

PANEL = {"matrix": {"mpc": 1, "panels": [{"w": 2, "h": 2}]}}


@pytest.fixture
def run(tmp_path):
    def run(kind, *files):
        for number, content in enumerate(files):
            (tmp_path / str(number)).write_text(json.dumps(content))
        return cli("import", kind, *(tmp_path / str(number) for number in range(len(files))))

    return run


def lit(result, levels):
    assert result.exit_code == 0, result.stderr
    config = YAML(typ="safe").load(result.stdout)
    rig = Rig(*config.pop("strips"), **config)
    rig.send(p.ddp(0, levels), then=0.2)
    return list(rig.wire(rig.plan.strips[0].name))


def wled(bus=None, led=None, live=None, **top):
    own = {"len": 1, "pin": [2], "type": 22, "order": 1} | (bus or {})
    return {
        "hw": {"led": {"ins": [own]} | (led or {})},
        "def": {"bri": 255},
        "if": {"live": live or {}},
    } | top


def fpp(kind="RPIWS281X", port=None, **string):
    own = {"startChannel": 0, "pixelCount": 1, "colorOrder": "RGB"} | string
    return {"channelOutputs": [{"type": kind, "outputs": [{"virtualStrings": [own]} | (port or {})]}]}


@pytest.mark.parametrize(
    ("files", "shown"),
    [
        ([wled({"len": 5}), {"map": [0, 1, 4, 3]}], [1, 2, 0, 4, 3]),
        ([wled({"len": 3}, PANEL), [-1, 1, 1, 1]], [2, 3, 4]),
        ([wled({"len": 4}, PANEL), [1, 0, 1, 1]], [1, 0, 3, 4]),
        ([wled({"len": 4}, PANEL), [-1, 1]], [1, 2, 3, 4]),
        ([wled({"len": 3}, {"rev": True})], [3, 2, 1]),
        ([wled({"len": 2}, live={"dmx": {"addr": 600}})], [1, 2]),
    ],
)
def test_wled_maps(run, files, shown):
    assert lit(run("wled", *files), [n // 3 + 1 for n in range(15)])[::3] == shown


@pytest.mark.parametrize(
    ("bus", "led", "least", "most"),
    [
        ({"ledma": 12}, {"maxpwr": 1500}, 255, 255),
        ({}, {"maxpwr": 850, "ledma": 0}, 255, 255),
        ({}, {"maxpwr": 100, "ledma": 55}, 255, 255),
        ({"ledma": 0}, {"maxpwr": 850}, 255, 255),
        ({"ledma": 30}, {"maxpwr": 1720}, 126, 128),  # 1,500 of 3,000 mA is left for light
        ({"ledma": 30, "maxpwr": 1720}, {"maxpwr": 0}, 126, 128),
        ({"ledma": 30}, {"maxpwr": 200}, 1, 1),
    ],
)
def test_wled_limits_at_full_white(run, bus, led, least, most):
    assert least <= lit(run("wled", wled({"len": 100} | bus, led)), [255] * 300)[0] <= most


def limited(run, led, *buses):
    ins = [{"start": 300 * n, "len": 300 - 200 * n, "pin": [n]} | bus for n, bus in enumerate(buses)]
    result = run("wled", wled(led=led | {"ins": ins}))
    config = YAML(typ="safe").load(result.stdout)
    supplies = [supply["limit_ma"] for supply in config.get("supplies", [])]
    return supplies, [strip.get("power", {}).get("limit_ma") for strip in config["strips"]], result.stderr


@pytest.mark.parametrize(
    ("led", "own", "supplies", "limits"),
    [
        ({"maxpwr": 0, "ledma": 0}, (3000, 1500), [], [3000, 1500]),  # 0.15, for each output
        ({"maxpwr": 0, "ledma": 0}, (0, 1500), [], [None, 1500]),
        ({"maxpwr": 4000, "ledma": 0}, (3000, 1000), [4000], [None, None]),  # its page shares by length
        ({"maxpwr": 4000, "ledma": 0}, (3000, 500), [4000], [None, 500]),
        ({"maxpwr": 0}, (3000, 1500), [], [3000, 1500]),  # 16
        ({"maxpwr": 4000}, (3000, 500), [4000], [None, None]),
    ],
)
def test_wled_limits_of_each_release(run, led, own, supplies, limits):
    assert limited(run, led, *({"maxpwr": ma, "ledma": 55} for ma in own))[:2] == (supplies, limits)


def test_wled_outputs_left_without_a_limit_are_named_first(run):
    _, limits, notes = limited(run, {"maxpwr": 0, "ledma": 0}, {"maxpwr": 3000}, {"maxpwr": 900, "ledma": 0})
    assert limits == [3000, None]
    assert "Check the current:\n  - output 2: no current limit" in notes


@pytest.mark.parametrize(
    ("kind", "order", "wire"),
    [
        (51, 0, [3, 2, 1]),
        (51, 1, [3, 1, 2]),
        (25, 0, [3, 1, 2]),
        (50, 0, [1, 3, 2]),
        (27, 2, [3, 1, 2]),
        (31, 0x30, [1, 0, 2, 3]),
    ],
)
def test_wled_orders_go_through_its_library(run, kind, order, wire):
    assert lit(run("wled", wled({"type": kind, "order": order})), [1, 2, 3]) == wire


def test_wled_corrects_its_brightness_too(run):
    cfg = wled(light={"gc": {"bri": 2, "col": 2, "val": 2}}) | {"def": {"bri": 51}}
    assert lit(run("wled", cfg), [255, 100, 0]) == [10, 4, 0]


@pytest.mark.parametrize(
    ("protocol", "wire"), [("apa102", [3, 2, 1]), ("lpd8806", [3, 1, 2]), ("ws2801", [1, 2, 3])]
)
def test_fpp_orders_go_through_spixels(run, protocol, wire):
    assert lit(run("fpp", fpp("spixels", {"protocol": protocol})), [1, 2, 3]) == wire


def test_fpp_universes_of_mixed_sizes(run):
    sizes = [(5, 1, 4), (6, 5, 20), (9, 25, 6)]
    entries = [{"active": 1, "id": u, "startChannel": first, "channelCount": n} for u, first, n in sizes]
    result = run(
        "fpp",
        fpp(pixelCount=10),
        {"channelInputs": [{"type": "universes", "enabled": 1, "universes": entries}]},
    )
    rig = Rig(*YAML(typ="safe").load(result.stdout)["strips"])
    rig.send(*(p.sacn(u, range(first, first + n)) for u, first, n in sizes), then=0.1)
    assert list(rig.wire("port 1")) == list(range(1, 31))


@pytest.mark.parametrize(
    ("kind", "file", "note"),
    [
        ("wled", wled({"type": 30, "rgbwm": 4}), "white mode 'Max'"),
        ("wled", wled({"type": 30, "rgbwm": 9}), "white mode 9"),
        ("wled", wled({"type": 30, "rgbwm": 2}, live={"dmx": {"mode": 6}}), "making white"),
        ("wled", wled({"order": 7}), "colour order 7"),
        ("wled", wled({"order": 0x11}), "white swap 1"),
        ("wled", wled(led={"cct": True}), "white balance"),
        ("wled", wled(live={"mso": True}), "main segment"),
        ("wled", wled(live={"dmx": {"mode": 99}}), "DMX mode"),
        ("wled", wled(live={"dmx": {"uni": 0}}), "universe 0"),
        ("wled", wled(led=PANEL, live={"rlm": False}), "set not to use"),
        ("fpp", fpp(colorOrder="RGX"), "'RGX'"),
        ("fpp", fpp(colorOrder="WRGB"), "input: WRGB"),
        ("fpp", fpp(gamma="9"), "gamma of 9"),
        ("fpp", fpp(pixelCount=8, zigZag=2, nullNodes=1), "zigzag of older"),
        ("fpp", fpp(port={"differentialType": 2}), "smart receivers"),
        ("fpp", fpp(port={"protocol": "lpd6803"}), "'lpd6803'"),
    ],
)
def test_what_is_not_carried_over_is_named(run, kind, file, note):
    result = run(kind, file)
    assert (result.exit_code, note in result.stderr) == (0, True), result.stderr


def test_fpp_with_its_only_output_disabled(run):
    file = fpp("DPIPixels")
    file["channelOutputs"][0]["enabled"] = 0
    assert "its only output, DPIPixels, is disabled" in run("fpp", file).stderr


UNIVERSE = {"active": 1, "id": 7, "startChannel": 1, "channelCount": 510}
INPUTS = {"channelInputs": [{"type": "universes", "enabled": 1, "universes": [UNIVERSE]}]}


@pytest.mark.parametrize("area", ["pixel_strings", "bbb_strings"])
@pytest.mark.parametrize(
    ("inputs", "universe"), [(None, None), ({"universe_inputs": [INPUTS]}, 7), (INPUTS, 7), ([], None)]
)
def test_an_fpp_backup(run, area, inputs, universe):
    outputs = {"pixel_strings": [None], "bbb_strings": [False], area: [fpp(startChannel=6, pixelCount=5)]}
    result = run("fpp", {"channelOutputs": outputs, "channelInputs": inputs, "fpp_backup_version": 5})
    (strip,) = YAML(typ="safe").load(result.stdout)["strips"]
    assert (strip["pixels"], strip["patch"]["ddp_offset"], strip["patch"].get("sacn_universe")) == (
        5,
        6,
        universe,
    )


def test_an_fpp_backup_without_strings_is_called_one(run):
    result = run("fpp", {"settings": {}, "fpp_backup_version": 5})
    assert (result.exit_code, "This is a backup" in result.stderr) == (2, True)


@pytest.mark.parametrize("strings", [None, False, [], [False], [{"channelOutputs": []}]])
def test_an_fpp_backup_of_all_areas_is_not_asked_for_again(run, strings):
    result = run("fpp", {"channelOutputs": {"pixel_strings": strings}, "fpp_backup_version": 5})
    assert (result.exit_code, "it has no pixel strings" in result.stderr) == (2, True)
    assert "all areas" not in result.stderr
