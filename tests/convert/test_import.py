"""Expected pixels are worked out from how FPP's and WLED's own source maps these files."""

import json
import os
import subprocess
import sys

import pytest
from ruamel.yaml import YAML

from tests.support import packets as p
from tests.support.cli import cli
from tests.support.pcap import DATA
from tests.support.rig import Rig

FPP = [DATA / "co-pixelStrings.json", DATA / "ci-universes.json"]
WLED = DATA / "wled-cfg.json"


def imported(*arguments):
    result = cli("import", *arguments)
    assert result.exit_code == 0, result.stderr
    config = YAML(typ="safe").load(result.stdout)
    return Rig(*config.pop("strips"), **config), result.stderr


def wled_with(tmp_path, **dmx):
    cfg = json.loads(WLED.read_text())
    cfg["if"]["live"]["dmx"] |= dmx
    (tmp_path / "cfg.json").write_text(json.dumps(cfg))
    return tmp_path / "cfg.json"


@pytest.mark.parametrize("protocol", ["sacn", "ddp"])
def test_fpp(protocol):
    rig, notes = imported("fpp", *FPP)
    show = [2 * (channel % 100) for channel in range(600)]
    rig.send(
        *([p.ddp(0, show)] if protocol == "ddp" else [p.sacn(10, show[:510]), p.sacn(11, show[510:])]),
        then=0.1,
    )
    reversed_grb = [34, 32, 36, 28, 26, 30, 22, 20, 24, 16, 14, 18]
    assert list(rig.wire("Façade")) == [0, 0, 0, *reversed_grb, 0, 1, 2, 0, 1, 2, 3, 4, 5, 3, 4, 5, 0, 0, 0]
    assert [(red - 60) // 6 for red in rig.wire("port 2")[::3]] == [0, 1, 2, 5, 4, 3, 6, 7, 8, 9, 10]
    assert "smart receivers" in notes


def test_wled_matrix_orders_and_whole_pixels():
    rig, notes = imported("wled", WLED)
    rig.send(
        p.sacn(3, [0] * 491 + [n // 3 + 1 for n in range(18)] + [30, 20, 10]), p.sacn(4, [7, 8, 9]), then=0.1
    )
    assert list(rig.wire("output 1")[::3]) == [0, 4, 5, 6, 3, 2, 1]
    assert list(rig.wire("output 2")) == [0, 1, 7, 2, 20, 10, 10, 0]  # R G W B, white extracted, reversed
    assert rig.plan.strips[0].settings.layout.matrix.start == "bottom_left"
    assert (rig.plan.config.name, rig.plan.config.supplies[0].limit_ma) == ("Café bar", 850)
    assert "LED type 41" in notes


def test_wled_ledmap_and_dimmer(tmp_path):
    rig, _ = imported("wled", wled_with(tmp_path, addr=1, mode=5), DATA / "wled-ledmap.json")
    rig.send(p.sacn(3, [51] + [5 * (n // 3 + 1) for n in range(24)]), then=0.1)
    assert list(rig.wire("output 1")[::3]) == [0, 6, 5, 4, 3, 0, 1]


@pytest.mark.parametrize("kind", ["fpp", "wled"])
@pytest.mark.parametrize(
    "text",
    ["", "[]", "{}", "null", '{"hw": 1, "channelOutputs": 1}', "[" * 100_000, "{\u201ca\u201d: 1}"],
    ids=range(7),
)
def test_the_wrong_file_is_named(kind, text, tmp_path):
    (tmp_path / "x.json").write_text(text)
    result = cli("import", kind, tmp_path / "x.json")
    assert (result.exit_code, "x.json" in result.stderr) == (2, True)


def test_a_bad_value_is_named_and_no_file_is_replaced_unasked(tmp_path):
    assert (
        "if.live.dmx.uni: must be a number, not 'one'"
        in cli("import", "wled", wled_with(tmp_path, uni="one")).stderr
    )
    (tmp_path / "rig.yaml").write_text("mine")
    assert cli("import", "wled", WLED, "-o", tmp_path / "rig.yaml").exit_code == 2
    assert (tmp_path / "rig.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{"a": [1', "cut short"),
        ('{"a": 1,}', "comma"),
        ("// x\n{}", "comment"),
        ("```", "fence"),
    ],
)
def test_broken_json_is_named(text, cause, tmp_path):
    (tmp_path / "cfg.json").write_text(text)
    assert cause in cli("import", "wled", tmp_path / "cfg.json").stderr


def test_names_survive_an_ascii_locale(tmp_path):
    def run(*arguments):
        ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
        return subprocess.check_output([sys.executable, "-m", "bridge", *arguments], env=ascii_only)

    (tmp_path / "rig.yaml").write_bytes(run("import", "fpp", DATA / "co-pixelStrings.json"))
    assert "name: Façade" in (tmp_path / "rig.yaml").read_text("utf-8")
    assert rb"Fa\xe7ade" in run("check", tmp_path / "rig.yaml")
