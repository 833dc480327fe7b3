"""Importing again, after the owner has set the config up and the show has been edited."""

import json

import pytest

from bridge.config import edit
from bridge.config.load import load_file
from tests.convert.test_xlights import model, show
from tests.support.cli import cli
from tests.support.pcap import DATA

SET_UP = """\
# Fuses are in the shed.
supplies: [{name: shed, limit_ma: 9000}]
playlists: [{name: evening, sequences: [carol]}]
schedule: [{from: "17:00", until: "22:00", play: evening}]
zones:
  - name: front  # seen from the street
    parts: [Arch, {strip: Roof + Star, from: 8, to: 14}]
  - {name: path, parts: [Tree]}
scenes:
  - {name: calm, looks: {Arch: {color: red}, path: {color: blue}}}
"""
SHOW = {"Roof": (1, 10), "Star": (1, 4), "Arch": (2, 6), "Tree": (3, 8)}  # each model's port and nodes


class Owner:
    def __init__(self, folder):
        self.folder = folder
        self.path = folder / "rig.yaml"

    def draws(self, models):
        drawn = []
        start = 1
        for name, (port, nodes, *more) in models.items():
            drawn.append(model(name, start, nodes, f'Port="{port}" Protocol="ws2811" {" ".join(more)}'))
            start += 3 * nodes
        return show(self.folder, *drawn)

    def sets(self, **changes):
        self.path.write_text(edit.change_strips(load_file(self.path), changes).text)

    def replaces(self, old, new):
        assert old in self.path.read_text()
        self.path.write_text(self.path.read_text().replace(old, new, 1))

    def imports(self, models, *options):
        """Return what was printed. A second run must change nothing."""
        command = ["import", "xlights", self.draws(models), "--update", self.path]
        result = cli(*command, *options)
        assert result.exit_code == 0, result.stderr
        text = self.path.read_text()
        assert (cli(*command).stdout, self.path.read_text()) == ("no strip has changed\n", text)
        return result.stdout + result.stderr

    @property
    def config(self):
        return load_file(self.path).config

    @property
    def strips(self):
        return {strip.name: strip for strip in self.config.strips}

    @property
    def wiring(self):
        return {
            name: (getattr(strip.output, "gpio", None), strip.power.limit_ma or strip.power.supply)
            for name, strip in self.strips.items()
        }


def pin(number):
    return {"driver": "pio", "gpio": number}


def without(*names):
    return {name: own for name, own in SHOW.items() if name not in names}


@pytest.fixture
def owner(tmp_path):
    owner = Owner(tmp_path)
    cli("import", "xlights", owner.draws(SHOW), "-o", owner.path, "--chip", "WS2812B")
    owner.replaces("version: 1\n", f"version: 1\nboard: pi5\n{SET_UP}")
    owner.replaces("  - name: Arch\n", "  # By the gate.\n  - name: Arch\n")
    owner.sets(
        **{"Roof + Star": {"output": pin(4), "power": {"limit_ma": 2000}}},
        Arch={"output": pin(5), "power": {"supply": "shed"}, "color_order": "GRB", "brightness": 0.3},
        Tree={"output": pin(6), "power": {"limit_ma": 700}, "layout": {"reverse": True}},
    )
    return owner


WIRING = {"Roof + Star": (4, 2000), "Arch": (5, "shed"), "Tree": (6, 700)}


def test_an_unchanged_show_leaves_the_file_alone(owner):
    owner.sets(Tree={"pixels": 7, "patch": {"ddp_offset": 900}})
    text = owner.path.read_text()
    assert owner.imports(SHOW) == "no strip has changed\n"
    assert (owner.path.read_text(), list(owner.folder.glob("*.bak"))) == (text, [])


def test_a_longer_model_moves_the_rest_and_all_that_was_set_stays(owner):
    before = owner.config
    said = owner.imports(SHOW | {"Roof": (1, 12)})
    assert "resized 'Roof + Star' from 14 to 16 pixels" in said
    assert "moved 'Arch' from channel 43 (DDP offset 42) to channel 49 (DDP offset 48)" in said
    assert "The zone 'front' counts pixels of 'Roof + Star'" in said
    assert [key for key, value in owner.config if value != getattr(before, key)] == ["strips", "imported"]
    arch, tree = owner.config.strips[1:]
    assert (arch.chip, arch.color_order, arch.brightness, tree.layout.reverse) == (
        "WS2812B",
        "GRB",
        0.3,
        True,
    )
    assert (owner.wiring, tree.patch.sequence_channel) == (WIRING, 67)
    for comment in ("# Fuses are in the shed.\nsupplies", "front  # seen from", "gate.\n  - name: Arch"):
        assert comment in owner.path.read_text()


def test_a_renamed_model_is_followed_by_zones_and_scenes(owner):
    said = owner.imports({name.replace("Arch", "Gate"): own for name, own in SHOW.items()})
    assert said.startswith("renamed 'Arch' to 'Gate'\n")
    assert owner.wiring["Gate"] == (5, "shed")
    assert (owner.config.zones[0].parts[0].strip, list(owner.config.scenes[0].looks)) == (
        "Gate",
        ["Gate", "path"],
    )
    assert "#   - port 2: Gate\n" in owner.path.read_text()


def test_the_owners_names_and_strips_stay(owner):
    owner.replaces("[Tree]", "[fir]")
    owner.sets(Tree={"name": "fir"})
    own = {"name": "Bush", "chip": "WS2812B", "pixels": 5, "output": pin(7)}
    owner.path.write_text(edit.replace_strips(load_file(owner.path), [], [own]).text)
    said = owner.imports(without("Tree") | {"Spruce": (3, 9), "Bush": (4, 3)})
    assert (owner.wiring["fir"], owner.strips["fir"].pixels) == ((6, 700), 9)
    assert (owner.strips["Bush"].pixels, owner.strips["Bush (2)"].pixels) == (5, 3)
    assert "moved 'Bush', which has no patch" in said
    assert "'Bush (2)' is new, and has no power limit" in said
    assert "'Bush (2)' has no output yet" in said


def test_a_model_on_a_new_port_keeps_its_wire(owner):
    assert "moved 'Tree' from port 3 to port 8" in owner.imports(SHOW | {"Tree": (8, 8)})
    assert owner.wiring == WIRING


def test_models_that_swap_ports_swap_wires_and_keep_the_rest(owner):
    said = owner.imports(SHOW | {"Arch": (3, 6), "Tree": (2, 8)})
    assert owner.wiring == WIRING | {"Arch": (6, 700), "Tree": (5, "shed")}
    assert (owner.strips["Arch"].color_order, owner.strips["Tree"].layout.reverse) == ("GRB", True)
    assert "'Tree' had a power limit of 700 mA. It now has the power limit of 9000 mA" in said


def test_a_split_port_limits_both_parts_and_cuts_the_zone(owner):
    said = owner.imports(SHOW | {"Star": (4, 4)})
    assert (owner.wiring["Roof"], owner.wiring["Star"]) == ((4, 2000), (None, 2000))
    assert "'Roof + Star' is split over 'Roof' and 'Star'" in said
    part = owner.config.zones[0].parts[1]
    assert (part.strip, part.from_, part.to, owner.strips["Star"].chip) == ("Roof", 8, 10, "WS2812B")


def test_a_model_that_joins_an_unlimited_port_is_not_quietly_freed(owner):
    owner.sets(Arch={"power": None})
    said = owner.imports(SHOW | {"Tree": (2, 8)})
    assert owner.wiring == {"Roof + Star": (4, 2000), "Arch + Tree": (5, None)}
    assert "'Tree' had a power limit of 700 mA. 'Arch + Tree', which has LEDs of it, now has no power" in said
    assert "your own layout" not in said


def test_a_removed_model_leaves_zones_and_scenes_and_its_limit_is_named(owner):
    said = owner.imports(without("Tree"))
    assert "removed 'Tree', whose output was pio gpio 6" in said
    assert "'Tree' is gone, and with it a power limit of 700 mA" in said
    assert ([zone.name for zone in owner.config.zones], list(owner.config.scenes[0].looks)) == (
        ["front"],
        ["Arch"],
    )


def test_strips_that_a_scene_cannot_do_without_stay_unwired(owner):
    assert "because the scene 'calm' has nothing else" in owner.imports(without("Tree", "Arch"))
    assert owner.wiring == WIRING | {"Arch": (None, "shed"), "Tree": (None, 700)}


def test_a_segments_own_setting_follows_its_model(owner):
    owner.replaces("      - pixels: 4\n", "      - pixels: 4\n        gamma: 2.4\n")
    owner.imports({"Eave": (1, 2), **SHOW})
    segments = owner.strips["Eave + Roof + Star"].segments
    assert [(each.pixels, each.gamma and each.gamma[0]) for each in segments] == [
        (2, None),
        (10, None),
        (4, 2.4),
    ]


def test_the_show_changes_a_setting_unless_the_owner_has(owner):
    said = owner.imports(SHOW | {"Arch": (2, 6, 'brightness="80"'), "Tree": (3, 8, 'brightness="80"')})
    assert (owner.strips["Arch"].brightness, owner.strips["Tree"].brightness) == (0.3, 0.8)
    assert "changed brightness of 'Tree'" in said


def test_an_owners_layout_that_cannot_stay_is_named(owner):
    assert "replaced your own layout of 'Tree'" in owner.imports(SHOW | {"Top": (3, 1)})


def test_a_result_that_would_not_run_is_not_saved(owner):
    text = owner.path.read_text()
    result = cli("import", "xlights", owner.draws(SHOW | {"Tree": (3, 3000)}), "--update", owner.path)
    assert (result.exit_code, owner.path.read_text()) == (2, text)
    assert "power.limit_ma: must be more than" in result.stderr


@pytest.mark.parametrize("has_ports", [True, False])
def test_a_config_with_no_record(owner, has_ports):
    """Release 0.3 wrote none, and its command listed the ports in a comment."""
    heading = "The strips, in their order, were these ports:" if has_ports else "Ports:"
    owner.replaces("The ports have these models:", heading)
    owner.path.write_text(owner.path.read_text().partition("imported:")[0])
    said = owner.imports(without("Tree") | {"Roof": (1, 12)})
    assert (owner.wiring["Roof + Star"], owner.strips["Roof + Star"].pixels) == ((4, 2000), 16)
    assert (owner.strips["Arch"].brightness, owner.strips["Arch"].patch.ddp_offset) == (0.3, 48)
    assert ("removed 'Tree'" if has_ports else "'Tree' is not in the files, and stays") in said


def test_force_names_the_limits_and_the_schedule_that_it_drops(owner):
    said = cli("import", "xlights", owner.draws(without("Tree")), "-o", owner.path, "--force").stderr
    for words in (
        "2000 mA. It now has no power limit",
        "9000 mA",
        "with it a power limit of 700",
        "the schedule",
    ):
        assert words in said


def test_force_over_a_config_that_does_not_load_still_warns(owner):
    owner.replaces("board: pi5", "board: abacus")
    assert "has power limits" in cli("import", "xlights", owner.folder, "-o", owner.path, "--force").stderr


def test_wled_cannot_take_a_limit_away(tmp_path):
    path, cfg = tmp_path / "rig.yaml", tmp_path / "cfg.json"
    leds = {"maxpwr": 2000, "ins": [{"start": 0, "len": 30, "pin": [2], "type": 22}]}
    cfg.write_text(json.dumps({"hw": {"led": leds}}))
    cli("import", "wled", cfg, "-o", path)
    leds["maxpwr"] = 0
    leds["ins"][0]["len"] = 40
    cfg.write_text(json.dumps({"hw": {"led": leds}}))
    assert cli("import", "wled", cfg, "--update", path).stdout == "resized 'output 1' from 30 to 40 pixels\n"
    config = load_file(path).config
    assert (config.strips[0].power.supply, config.supplies[0].limit_ma) == ("supply", 2000)


@pytest.mark.parametrize("has_record", [True, False])
def test_another_controller_is_added_beside_the_first_and_each_is_updated_alone(owner, has_record):
    if not has_record:
        owner.path.write_text(owner.path.read_text().partition("imported:")[0])
    strings = DATA / "co-pixelStrings.json"
    assert "added 'Façade'" in cli("import", "fpp", strings, "--update", owner.path).stdout
    assert cli("import", "fpp", strings, "--update", owner.path).stdout == "no strip has changed\n"
    assert (WIRING.items() <= owner.wiring.items(), "port 3: Tree" in owner.path.read_text()) == (True, True)
    owner.imports(without("Tree"))
    assert list(owner.strips) == ["Roof + Star", "Arch", "Façade", "port 2"]
