"""The rules behind the Strips tab, with no browser: room, addresses, samples, mends and choices."""

import json
from importlib.resources import files

import pytest

from bridge.config.edit import change_strips
from bridge.config.load import load_text
from bridge.config.outputs import DRIVERS
from bridge.config.samples import placeholder_config, samples_to_replace
from bridge.control.web.choices import choices
from bridge.plan.addresses import StartAddress, readdressed
from bridge.plan.rig import make_plan
from bridge.plan.room import as_changes, moves_for_room
from tests.support import packets as p
from tests.support.configs import NO_BOARD, plan, strip
from tests.support.rig import Rig


def with_room(strips, changes):
    """Return the moves, as (strip, key, new value), and the plan that they lead to."""
    before = plan(*strips).loaded
    after = change_strips(before, changes)
    moves = moves_for_room(before.config, after.config)
    result = make_plan(change_strips(after, as_changes(moves)), NO_BOARD)
    return [(move.strip, move.key, move.new) for move in moves], result


def on(*universes):
    return [
        strip(name, 100, patch={"sacn_universe": each}) for name, each in zip("abcd", universes, strict=False)
    ]


@pytest.mark.parametrize(
    ("universes", "changes", "moved"),
    [
        ((1, 2, 3, 9), {"a": {"pixels": 171}}, {"b": 3, "c": 4}),  # 170 RGB pixels fill a universe
        ((1, 2, 3, 9), {"a": {"pixels": 170}}, {}),
        ((1, 2, 3, 9), {"b": {"pixels": 341}}, {"c": 5}),
        ((3, 2, 1), {"c": {"pixels": 200}}, {"b": 3, "a": 4}),  # by address, and not by the file's order
        ((1, 2, 3), {name: {"pixels": 200} for name in "abc"}, {"b": 3, "c": 5}),
        ((1, 2, 2), {"a": {"pixels": 200}}, {"b": 3, "c": 3}),  # two that were meant to overlap still do
        ((1, 1), {"a": {"pixels": 200}}, {}),
        ((1, 2), {"a": {"pixels": 101, "patch": {"sacn_universe": 2}}}, {}),
    ],
)
def test_the_strips_after_a_longer_one_move_no_further_than_they_must(universes, changes, moved):
    moves, _ = with_room(on(*universes), changes)
    assert {name: new for name, _, new in moves} == moved


def test_a_strip_that_follows_is_not_given_a_patch_but_pushes_the_next():
    strips = [strip("a", 100), strip("b", 100), strip("c", 100, patch={"sacn_universe": 3})]
    moves, result = with_room(strips, {"a": {"pixels": 200}})
    assert (moves, result.overlaps) == ([("c", "sacn_universe", 4)], {})


@pytest.mark.parametrize(
    ("driver", "key", "starts", "moved"),
    [("ddp", "offset", (0, 300, 600), [600, 900]), ("artnet", "universe", (0, 1, 2), [2, 3])],
)
def test_outputs_to_one_node_move_along_too(driver, key, starts, moved):
    node = {"driver": driver, "host": "127.0.0.1"}
    strips = [strip(name, 100, output=node | {key: each}) for name, each in zip("abc", starts, strict=True)]
    moves, _ = with_room(strips, {"a": {"pixels": 200}})
    assert moves == [("b", key, moved[0]), ("c", key, moved[1])]


@pytest.mark.parametrize(
    ("before", "protocol", "typed", "after"),
    [
        ((7, 0), "sacn", 2, (2, 0)),
        ((1, 0), "sacn", 9, (9, 8)),
        ((1, 0), "sacn", 40_000, (40_000, 0)),  # Art-Net ends at 32767
        ((4, 4), "artnet", 0, (4, 0)),  # sACN has no universe 0
        ((1, 9), "artnet", 2, (1, 2)),
    ],
)
def test_the_other_protocol_moves_only_if_it_was_in_step_and_can(before, protocol, typed, after):
    strips = plan(strip(patch={"sacn_universe": before[0], "artnet_universe": before[1]})).strips
    patch = readdressed(strips, StartAddress(protocol=protocol, universe=typed))["a"]["patch"]
    assert (patch["sacn_universe"], patch["artnet_universe"]) == after


def test_only_strips_that_are_as_the_product_wrote_them_are_replaced():
    def replaced(text):
        return samples_to_replace(load_text(text).config.strips)

    assert replaced(files("bridge.config").joinpath("built-in.yaml").read_text()) == ["truss", "floor"]
    assert replaced(files("bridge.config").joinpath("demo.yaml").read_text()) == []
    assert replaced(placeholder_config("spi")) == ["not set up yet"]
    assert replaced(placeholder_config("spi") + "    color_order: RGB\n") == []
    for own in (strip("strip", 60, "WS2812B"), strip("truss", 170, brightness=0.5)):
        assert replaced(json.dumps({"strips": [own]})) == []


def test_each_strip_of_a_rig_that_is_sent_further_along_is_offered_its_own_universe():
    rig = Rig(strip("a", 170), strip("b", 170), strip("copy", 170, mirror="a"))
    rig.send(p.artdmx(5, b"\1\1"), p.artdmx(6, b"\1\1"))
    mends = [each["hints"][0].get("mend", {}).get("changes") for each in rig.status()["strips"]]
    assert mends == [{"patch": {"artnet_universe": 5}}, {"patch": {"artnet_universe": 6}}, None]


def test_the_choices_have_every_driver_with_the_defaults_of_the_reference():
    offered = json.loads(json.dumps(choices(plan(strip()))))
    drivers = {each["name"]: each["keys"] for each in offered["drivers"]}
    assert sorted(drivers) == sorted(DRIVERS)
    assert [drivers[name]["port"]["default"] for name in ("ddp", "sacn", "artnet")] == [4048, 5568, 6454]
    assert [value for value, _ in drivers["serial"]["protocol"]["options"]] == ["adalight", "tpm2", "awa"]
    assert offered["strip_keys"]["on_loss.after_s"] == {"kind": "number", "default": 2.5}
