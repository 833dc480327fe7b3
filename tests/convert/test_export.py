import csv
import os
import pty
import subprocess
import xml.etree.ElementTree as ET

from tests.support.cli import cli, saved
from tests.support.configs import plan_text, strip
from tests.support.process import COMMAND


def test_the_csv_has_a_row_for_each_universe_and_no_formula(tmp_path):
    path = saved(
        tmp_path, strip('=1+"1",', 171, patch={"sacn_universe": 4, "start_channel": 4}, dimmer={"channel": 1})
    )
    rows = list(csv.DictReader(cli("export", "csv", path).stdout.splitlines()))
    assert [
        [row[k] for k in ("universe", "start_channel", "end_channel", "first_pixel", "last_pixel")]
        for row in rows
    ] == [
        ["4", "4", "510", "1", "169"],
        ["5", "1", "6", "170", "171"],
        ["4", "1", "1", "dimmer", "dimmer"],
    ]
    assert rows[0]["strip"] == '\'=1+"1",'


def test_mirrors_share_fixtures_and_a_straddling_pixel_is_reported(tmp_path):
    first = strip("<a&b>", 172, patch={"sacn_universe": 1, "universe_size": 512})
    result = cli("export", "qlcplus", saved(tmp_path, first, strip("copy", 10, mirror="<a&b>")))
    engine = ET.fromstring(result.stdout).find("{*}Engine")
    fixtures = [
        [f.findtext(f"{{*}}{key}") for key in ("Universe", "Address", "Channels")]
        for f in engine.findall("{*}Fixture")
    ]
    assert fixtures == [["0", "0", "510"], ["1", "1", "3"]]
    assert [
        (g.findtext("{*}Name"), len(g.findall("{*}Head"))) for g in engine.findall("{*}FixtureGroup")
    ] == [("Whole rig", 171), ("<a&b>", 171), ("copy", 10)]
    assert "pixel 171 is left out" in result.stderr


def test_init_takes_flags_and_its_commented_lines_are_valid(tmp_path):
    path = tmp_path / "new.yaml"
    assert (
        cli(
            "init", path, "--chip", "tx1818a", "--pixels", 50, "--driver", "spi", "--name", "no: #1"
        ).exit_code
        == 0
    )
    (made,) = plan_text(path.read_text().replace("\n    # ", "\n    ")).strips
    assert (made.name, made.chip.name, made.settings.pixels, made.settings.output.driver) == (
        "no: #1",
        "TX1818A",
        50,
        "spi",
    )
    assert cli("init", path).exit_code == 2
    assert "Did you mean" in cli("init", tmp_path / "other.yaml", "--chip", "TX1818").stderr


def test_init_asks_at_a_terminal_and_asks_again_after_a_mistake(tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"bar\nTX1812\nTX1812ZM\nmany\n12\n\n5\nnone\n")
    subprocess.run([*COMMAND, "init"], stdin=terminal, cwd=tmp_path, check=True, timeout=60)
    os.close(keyboard), os.close(terminal)
    (made,) = plan_text((tmp_path / "pixelbridge.yaml").read_text()).strips
    assert (made.name, made.chip.name, made.settings.pixels, made.patch.artnet_universe) == (
        "bar",
        "TX1812ZM",
        12,
        4,
    )
