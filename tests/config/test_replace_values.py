"""A value is replaced where it is written, and no other byte changes."""

import json

import pytest

from bridge.config.edit import change_strip, replace_values
from bridge.config.errors import ConfigError
from bridge.config.load import load_text

RIG = """\
# Façade 🎄
Name:    {block}   # the bridge
strips:
    -   {{chip: WS2812B,   name: {flow} , pixels: 010}}
"""


@pytest.mark.parametrize(
    ("name", "block", "flow"),
    [
        ("porch", "porch", "porch"),
        ("no", "no", "no"),
        ("Dveře 🎄", "Dveře 🎄", "Dveře 🎄"),
        ("a, b", "a, b", '"a, b"'),
        ("a[1]", "a[1]", '"a[1]"'),
        ("null", '"null"', '"null"'),
        ("010", '"010"', '"010"'),
        ("True", '"True"', '"True"'),
        ("2026-13-45", '"2026-13-45"', '"2026-13-45"'),
        ("#1", '"#1"', '"#1"'),
        ("é #1", '"é #1"', '"é #1"'),
        ("a: b", '"a: b"', '"a: b"'),
        ("*a", '"*a"', '"*a"'),
        ('"a"', r'"\"a\""', r'"\"a\""'),
        ("\u201ca\u201d", '"\u201ca\u201d"', '"\u201ca\u201d"'),
    ],
)
def test_a_value_is_quoted_only_where_it_must_be(name, block, flow):
    before = load_text(RIG.format(block="'old'", flow="old"))
    after = replace_values(before, {("strips", 0, "name"): name, ("name",): name})
    assert after.text == RIG.format(block=block, flow=flow)
    edited = change_strip(after, name, {"pixels": 5})
    assert (edited.config.name, edited.config.strips[0].name) == (name, name)


def test_json_stays_json():
    def rig(name):
        return json.dumps({"strips": [{"name": name, "chip": "WS2812B", "pixels": 1}]}, indent=1)

    assert replace_values(load_text(rig("a")), {("strips", 0, "name"): "b"}).text == rig("b")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("name: >-\n  old\n\n", "name: new\n\n"),
        ("name: very\n  old # note\n", "name: new # note\n"),
        ('name: "old"# note\n', 'name: "new"# note\n'),
        ("name: &n # note\n  'old'\n", "name: &n # note\n  new\n"),
    ],
)
def test_values_in_other_styles(old, new):
    assert replace_values(load_text(f"{old}strips: []\n"), {("name",): "new"}).text == f"{new}strips: []\n"


SHARED = """\
strips: []
playlists:
  - {name: p, sequences: &list [&first one, two]}
  - {name: q, sequences: *list}
schedule:
  - &entry {play: three}
  - {<<: *entry, from: "18:00"}
  - {<<: *entry, play: four}
  - play: *first
"""


@pytest.mark.parametrize(
    ("paths", "old", "new"),
    [
        ([("playlists", 0, "sequences", 0)], "&first one", "&first new"),
        ([("schedule", 3, "play")], "*first", "new"),
        ([("playlists", 1, "sequences", 1)], "two", "new"),
        ([("schedule", 1, "play")], "three", "new"),
        ([("schedule", 0, "play"), ("schedule", 1, "play")], "three", "new"),
        ([("schedule", 2, "play")], "four", "new"),
    ],
)
def test_anchors_aliases_and_merge_keys(paths, old, new):
    assert replace_values(load_text(SHARED), dict.fromkeys(paths, "new")).text == SHARED.replace(old, new)


def test_one_place_cannot_take_two_values():
    with pytest.raises(ConfigError, match="anchor"):
        replace_values(load_text(SHARED), {("schedule", 0, "play"): "x", ("schedule", 1, "play"): "y"})
