"""Renames that can be told, the references that follow them, and the line that says what an edit did."""

import json

import pytest

from bridge.config.load import load_text
from bridge.config.references import ItemKind, find_renames, follow_renames, references_to_sequence
from bridge.config.summary import differences, in_one_line
from tests.support.configs import strip

RIG = """\
supplies: [{name: psu, limit_ma: 5000}]
trigger: {sacn_universe: 9, slots: [opener, xmas]}  # the desk's
playlists:
  - {name: xmas, sequences: [opener, xmas]}
schedule:
  - play: xmas
strips:
  - {name: left, chip: WS2811, pixels: 9, power: {supply: psu}}
  - {name: right, chip: WS2811, pixels: 9, mirror: left}
"""
SPI = {"driver": "spi", "device": "/dev/spidev0.0"}


def config(*strips):
    return load_text(json.dumps({"strips": strips})).config


def test_every_reference_follows_and_a_sequence_of_a_playlists_name_does_not():
    typed = (
        RIG.replace("name: psu", "name: big").replace("name: xmas", "name: yule").replace("e: left", "e: l")
    )
    before, after = load_text(RIG).config, load_text(typed)
    wanted = RIG.replace("psu", "big").replace("left", "l").replace("xmas", "yule")
    followed = follow_renames(after, find_renames(before, after.config))
    assert followed.text == wanted.replace("sequences: [opener, yule]", "sequences: [opener, xmas]")


def test_what_uses_a_sequence():
    users = {
        name: references_to_sequence(load_text(RIG).config, name) for name in ("opener", "xmas", "other")
    }
    assert {name: [each.user for each in uses] for name, uses in users.items()} == {
        "opener": ["the playlist 'xmas'", "the desk's trigger"],
        "xmas": ["the playlist 'xmas'"],
        "other": [],
    }


@pytest.mark.parametrize(
    ("before", "after", "renames"),
    [
        ([strip("a", 1), strip("b", 2)], [strip("b", 2), strip("x", 1)], {"a": "x"}),
        ([strip("a", 1), strip("b", 2)], [strip("y", 2), strip("x", 1)], {"a": "x", "b": "y"}),
        ([strip("a"), strip("b")], [strip("x"), strip("y")], {"a": "x", "b": "y"}),
        ([strip("a", 1)], [strip("x", 5)], {"a": "x"}),
        ([strip("a", 1)], [strip("x", 5, "WS2811")], {}),
        ([strip("a", 1, output=SPI)], [strip("n", 3), strip("x", 5, "WS2811", output=SPI)], {"a": "x"}),
        ([strip("a", 1), strip("b", 2)], [strip("b", 2), strip("x", 3)], {}),
        (
            [strip("a", layout={"map": "1 0"}), strip("b", layout={"map": "2 0"})],
            [strip("y", layout={"map": "2 0"}), strip("x", layout={"map": "1 0"})],
            {"a": "x", "b": "y"},
        ),
    ],
    ids=["moved", "swapped", "twins", "lengthened", "replaced", "same pin", "removed and added", "by a map"],
)
def test_which_strips_were_renamed(before, after, renames):
    assert find_renames(config(*before), config(*after))[ItemKind.STRIP] == renames


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("9, power", "12, power", "Changed pixels of the strip 'left' from 9 to 12"),
        ("pixels: 9", "pixels: 12, gamma: 2", "Changed pixels, gamma of 2 strips"),
        ("left", "porch", "Renamed the strip 'left' to 'porch'"),
        ("name: xmas", "name: yule", "Renamed the playlist 'xmas' to 'yule'"),
        ("strips:", "strips:\n  - {name: new, chip: WS2811, pixels: 1}", "Added the strip 'new'"),
        ("play: xmas", "play: opener\nname: stage", "Changed the bridge's name; changed the schedule"),
        ("the desk's", "Sam's", "Changed only how the config is written"),
    ],
)
def test_the_line_in_the_history(old, new, line):
    before, after = load_text(RIG), load_text(RIG.replace(old, new))
    renames = find_renames(before.config, after.config)
    assert (
        in_one_line(differences(*(follow_renames(each, renames).config for each in (before, after)), renames))
        == line
    )
