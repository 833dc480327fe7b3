"""The groups, functions and buttons of an exported workspace. tests/interop has QLC+ itself play one."""

import xml.etree.ElementTree as ET

from tests.support.cli import cli, saved
from tests.support.configs import strip

SQUARE = {"matrix": {"width": 2, "height": 2, "serpentine": True}}


def exported(folder, *strips, **top):
    """The workspace and its notes."""
    result = cli("export", "qlcplus", saved(folder, *strips, **top), "-o", folder / "rig.qxw")
    assert result.exit_code == 0, result.stderr
    notes = [line for line in result.stderr.splitlines() if line.startswith("note: ")]
    return ET.parse(folder / "rig.qxw").getroot(), notes


def fixture_names(root):
    return {each.findtext("{*}ID"): each.findtext("{*}Name") for each in root.findall(".//{*}Fixture")}


def picture(root, name):
    """A group's rows. A head is its fixture's first letter and its number from 1, and a gap is a dash."""
    names = fixture_names(root)
    (group,) = (each for each in root.findall(".//{*}FixtureGroup[@ID]") if each.findtext("{*}Name") == name)
    size = group.find("{*}Size")
    rows = [["-"] * int(size.get("X")) for _ in range(int(size.get("Y")))]
    for head in group.findall("{*}Head"):
        rows[int(head.get("Y"))][int(head.get("X"))] = f"{names[head.get('Fixture')][0]}{int(head.text) + 1}"
    return [" ".join(row) for row in rows]


def part(name, start, stop):
    return {"strip": name, "from": start, "to": stop}


def test_the_rig_and_its_zones_are_laid_out_as_they_are(tmp_path):
    zones = [
        {"name": "ends", "parts": [part("a", 3, 2), part("p", 3, 4), part("b", 1, 1)], "across": 2},
        {"name": "wall", "parts": ["p", part("q", 4, 1)]},
    ]
    root, notes = exported(
        tmp_path,
        strip("a", 3),
        strip("copy", 3, mirror="a"),
        strip("p", 4, layout=SQUARE),
        strip("b", 2, segments=[{"pixels": 1}, {"pixels": 1}]),
        strip("q", 4, layout=SQUARE),
        strip("f", 9, fixture={"mode": 4, "sacn_universe": 9}),
        zones=zones,
    )
    assert picture(root, "Whole rig") == ["a1 a2 a3 -", "p1 p2 q4 q3", "p3 p4 q2 q1", "b1 b2 - -", "f1 - - -"]
    assert picture(root, "wall") == ["p1 p2 q4 q3", "p3 p4 q2 q1"]
    assert picture(root, "ends") == ["a3 a2 p3 p4", "b1 - - -"]
    assert (picture(root, "b 2"), notes) == (["b2"], [])


def test_each_of_many_strips_is_a_row_and_each_zone_has_a_button_of_its_own(tmp_path):
    names = [f'<{n}> & "é"' for n in range(200)]
    zones = [{"name": f"]]> {name}", "parts": [name]} for name in names[:100]]
    root, _ = exported(tmp_path, *(strip(name, 3) for name in names), zones=zones)
    assert picture(root, "Whole rig") == ["<1 <2 <3"] * 200
    groups = {each.get("ID"): each.findtext("{*}Name") for each in root.findall(".//{*}FixtureGroup[@ID]")}
    plays = {
        each.get("ID"): each.findtext("{*}FixtureGroup") for each in root.findall("{*}Engine/{*}Function")
    }
    _, *buttons = root.findall(".//{*}Button")
    captions = [each.get("Caption") for each in buttons]
    assert captions == ["Whole rig", *(zone["name"] for zone in zones)]
    assert [groups[plays[each.find("{*}Function").get("ID")]] for each in buttons] == captions
    places = {(int(each[0].get("X")), int(each[0].get("Y"))) for each in buttons}
    assert len(places) == 101
    assert max(y for _, y in places) < int(root.find(".//{*}Properties/{*}Size").get("Height"))


def test_whatever_is_left_out_is_said(tmp_path):
    root, notes = exported(
        tmp_path,
        strip("a", patch={"sacn_universe": 1}),
        strip("copy", mirror="a"),
        strip("askew", patch={"sacn_universe": 1, "start_channel": 5}),
        strip("dim", patch={"sacn_universe": 2}, dimmer={"sacn_universe": 1, "channel": 1}),
        strip("far", patch={"ddp_offset": 0}),
        strip("f", fixture={"mode": 4, "sacn_universe": 9}),
        zones=[
            {"name": "gone", "parts": ["far"]},
            {"name": "twice", "parts": ["a", "copy"]},
            {"name": "half", "parts": [part("f", 1, 1)]},
        ],
        scenes=[{"name": "evening", "looks": {"a": {"color": "red"}}}],
        trigger={"artnet_universe": 3, "slots": ["show"]},
    )
    wanted = [
        "askew: pixel 1 is left out, as a has the same channels",
        "far is left out",
        "dim dimmer is left out: it overlaps a",
        "trigger is left out",
        "the zone gone is left out",
        "in the zone twice, pixels that share channels",
        "lights as one: f",
        "Left out: evening",
    ]
    for words, note in zip(wanted, notes, strict=True):
        assert words in note
    assert picture(root, "twice") == ["a1 a2 - -"]
    assert not {"gone", "show"} & {each.get("Caption") for each in root.findall(".//{*}Button")}
