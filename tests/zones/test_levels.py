"""A level belongs to what it dimmed."""

import pytest

from bridge.config.looks import KeptLook
from tests.support import fseq
from tests.support import packets as p
from tests.support.card import keep
from tests.support.configs import strip
from tests.support.hand import Hand
from tests.support.rig import Rig

ZONES = [{"name": "left", "parts": [{"strip": "a", "to": 1}]}]


@pytest.fixture
def rig():
    keep("show", fseq.fseq([bytes([100] * 6)] * 9))
    return Rig(strip(on_loss={"after_s": 0.5}), zones=ZONES)


def shown(rig):
    rig.wait(0.1)
    return rig.wire()[0], rig.wire()[3]


def reported(rig, kind="strips"):
    return rig.status()[kind][0]["level"], rig.status()[kind][0]["on"]


def test_tonights_show_is_dimmed_and_switched_off_and_what_starts_afterwards_is_at_full(rig):
    hand = Hand(rig)
    rig.schedule("show", None)
    rig.wait(0.1)
    hand.level(None, 0.5)
    assert (shown(rig), reported(rig), rig.status()["strips"][0]["playing"]) == (
        (50, 50),
        (0.5, True),
        "show",
    )
    hand.level(None, on=False)
    assert (shown(rig), reported(rig)) == ((0, 0), (0.5, False))
    assert (rig.status()["strips"][0]["dark"]["kind"], rig.status()["strips"][0]["severity"]) == (
        "switched_off",
        0,
    )
    rig.playback.play("show", loop=True)
    assert (shown(rig), reported(rig)) == ((100, 100), (1, True))
    rig.playback.stop()
    assert shown(rig) == (0, 0)
    hand.look("left", color="#080808")
    assert shown(rig) == (8, 0)
    hand.level("a", on=True)
    assert shown(rig) == (8, 100)


def test_playback_that_starts_again_and_a_console_that_comes_back_are_at_full(rig):
    hand = Hand(rig)
    rig.stream(0.1, lambda n: p.sacn(1, [200] * 6, n))
    rig.playback.play("show", loop=True)
    rig.wait(0.1)
    hand.level("a", 0.5)
    assert shown(rig) == (50, 50)
    rig.playback.play("show", loop=True)
    assert shown(rig) == (100, 100)
    rig.playback.stop()
    assert shown(rig) == (100, 100)
    rig.wait(1)
    assert (shown(rig), rig.status()["strips"][0]["showing"]) == ((100, 100), "loss")
    rig.stream(0.1, lambda n: p.sacn(1, [200] * 6, n))
    assert shown(rig) == (200, 200)


def test_on_a_look_it_is_the_looks_own_level_and_off_does_not_forget_that(rig):
    hand = Hand(rig)
    hand.look("a", color="#c8c8c8")
    hand.level("a", 0.1)
    assert (shown(rig), hand.state.looks["a"].level, hand.state.dimmings) == ((20, 20), 0.1, {})
    hand.level("a", on=False)
    assert (shown(rig), reported(rig)) == ((0, 0), (0.1, False))
    hand.level("a", on=True)
    assert shown(rig) == (20, 20)
    hand.level("a", on=False)
    hand.look("a", color="#646464")
    assert shown(rig) == (10, 10)


def test_the_level_set_last_wins_where_a_zone_and_its_strip_overlap(rig):
    hand = Hand(rig)
    rig.schedule(None, KeptLook(color="#c8c8c8"))
    hand.level("left", 0.5)
    assert (shown(rig), reported(rig, "zones")) == ((100, 200), (0.5, True))
    hand.level("a", on=False)
    assert (shown(rig), reported(rig, "zones")[1]) == ((0, 0), False)
    hand.level("left", 0.25, on=True)
    assert (shown(rig), reported(rig)[1]) == ((50, 0), True)


@pytest.mark.parametrize(("heard_after_s", "level"), [(5, 100), (60, 200)])
def test_after_a_power_cut_only_a_console_that_is_still_there_stays_dimmed(heard_after_s, level, rig):
    hand = Hand(rig)
    rig.stream(0.1, lambda n: p.sacn(1, [200] * 6, n))
    hand.level("a", 0.5)
    after = Rig(strip())
    after.show.dimmings.resume(hand.state.dimmings, after.now)
    after.wait(heard_after_s)
    after.stream(0.1, lambda n: p.sacn(1, [200] * 6, n))
    assert shown(after) == (level, level)


def test_a_recording_has_the_zones_looks_but_no_level(rig):
    hand = Hand(rig)
    hand.look("a", color="#c80000")
    hand.look("left", color="#0000c8")
    hand.level("a", 0.5)
    assert rig.show.compositor.recorded_levels({"a"}, rig.now).channels == {"a": b"\0\0\xc8\xc8\0\0"}
    assert rig.reporter.channels(["a"]) == {"a": b"\0\0\x64\x64\0\0"}


def test_a_zone_that_holds_a_consoles_frame_is_lit_though_the_rest_has_a_look():
    rig = Rig(strip(), zones=[*ZONES, {"name": "right", "parts": [{"strip": "a", "from": 2}]}])
    Hand(rig).look("left", color="red")
    assert not rig.reporter.zones(["right"])["right"].light.is_lit
    rig.send(p.sacn(1, [9] * 6), then=5)
    assert rig.reporter.zones(["right"])["right"].light.is_lit


@pytest.mark.parametrize("zone", ["left", "right"])
def test_off_and_on_keep_a_zones_level_and_a_level_keeps_a_zones_off(zone):
    rig = Rig(strip(), zones=[*ZONES, {"name": "right", "parts": [{"strip": "a", "from": 2}]}])
    hand, order = Hand(rig), 1 if zone == "left" else -1
    hand.look("a", color="#646464")
    hand.level(zone, 0.4)
    for on in (True, False, True):
        hand.level(None, on=on)
        assert shown(rig)[::order] == (40 * on, 100 * on)
    hand.level(zone, on=False)
    hand.level("a", 0.5)
    assert shown(rig)[::order] == (0, 50)


def test_a_level_for_everything_reaches_a_zones_own_look(rig):
    hand = Hand(rig)
    hand.look("a", color="#646464")
    hand.look("left", color="#c8c8c8", level=0.2)
    for level in (1, 0.5, 0, 0.1):
        hand.level(None, level)
        assert shown(rig) == (200 * level, 100 * level)
