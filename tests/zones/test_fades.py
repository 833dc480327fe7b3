"""Fades on the made-up clock. What a write should have is worked out from its time."""

from itertools import pairwise

import numpy as np
import pytest

from bridge.config.looks import KeptLook
from bridge.state.master import Master
from tests.support import fseq
from tests.support import packets as p
from tests.support.card import keep
from tests.support.configs import strip
from tests.support.hand import Hand
from tests.support.rig import Rig


def rig_and_hand(top=None, **settings):
    rig = Rig(strip("a", 2, "WS2811", color_order="RGB") | settings, **top or {})
    return rig, Hand(rig)


def reds(rig, seconds):
    """Wait, and return the time of each write since now, with its first level."""
    began = rig.now
    rig.wait(seconds)
    return [(at - began, wire[0]) for at, wire in rig.output().writes if at > began]


def assert_follows(writes, curve, least_writes):
    assert len(writes) >= least_writes
    assert [(at, level) for at, level in writes if abs(level - curve(at)) > 0.51] == []


def ramp(first, last, seconds):
    return lambda at: first + (last - first) * min(at / seconds, 1)


def test_a_look_fades_in_a_straight_line_forty_times_a_second_and_then_rests():
    rig, hand = rig_and_hand(clock={"refresh_s": 0})
    hand.look("a", color="#c80000")
    rig.wait(0.1)
    hand.look("a", 2, color="#2800ff")
    assert_follows(reds(rig, 2.1), ramp(200, 40, 2), 80)
    assert rig.wire() == b"\x28\0\xff" * 2 and reds(rig, 5) == []


@pytest.mark.parametrize("cuts", [1, 12])
def test_a_fade_that_is_cut_short_starts_from_where_it_was(cuts):
    rig, hand = rig_and_hand()
    level = 0
    for cut in range(cuts):
        aim = 250 - 37 * (cut % 7)
        hand.look("a", 1, color=f"#{aim:02x}00{cut:02x}")
        assert_follows(reds(rig, 0.3), ramp(level, aim, 1), 11)
        level += (aim - level) * 0.3
    hand.look("a", 1)
    assert_follows(reds(rig, 1.1), ramp(level, 0, 1), 40)


def test_both_ends_move():
    def wires(*looks):
        rig, hand = rig_and_hand(pixels=12)
        for fade_s, look in enumerate(looks):
            hand.look("a", 2 * fade_s, **look)
        rig.wait(1)
        return np.frombuffer(rig.wire(), np.uint8).astype(int)

    chase, wave = {"effect": "chase", "color": "red"}, {"effect": "wave", "color": "blue", "speed": -0.6}
    halfway = wires(chase, wave)
    assert abs(halfway - (wires(chase) + wires(wave)) / 2).max() <= 4 and len(set(halfway)) > 8


@pytest.mark.parametrize("under", ["schedule", "idle", "leaving schedule"])
def test_a_sequence_plays_on_while_it_fades_out_and_loses_no_frames(under):
    keep("rise", fseq.fseq([bytes([n] * 6) for n in range(240)], step_ms=25))
    rig, hand = rig_and_hand({"idle": {"sequence": "rise"}} if under == "idle" else {})
    if under != "idle":
        rig.schedule("rise", None)
    rig.wait(2)
    first = rig.wire()[0]
    if under == "leaving schedule":
        rig.schedule(None, None, fade_s=2)
    else:
        hand.look("a", 2, color="black")
    writes = reds(rig, 2.1)
    assert all(abs(level - (first + 40 * at) * max(1 - at / 2, 0)) < 1.6 for at, level in writes)
    assert len(writes) >= 80 and not any(rig.counts().dropped.values())


def test_the_schedule_fades_from_a_look_to_a_sequence_that_is_opened_meanwhile():
    keep("flat", fseq.fseq([bytes([20] * 6)] * 9))
    rig, _ = rig_and_hand()
    rig.schedule(None, KeptLook(color="#dcdcdc"))
    rig.wait(0.1)
    rig.schedule("flat", None, fade_s=1)
    rig.status()  # which makes the compositor decide before the file has given a frame
    assert_follows(reds(rig, 0.5), ramp(220, 20, 1), 20)
    rig.schedule("flat", None, fade_s=1)  # as a new control process does
    assert_follows(reds(rig, 1), ramp(120, 20, 0.5), 20)


@pytest.mark.parametrize(("settings", "steps"), [({"chip": "UCS8903"}, 80), ({"dither": True}, 30)])
def test_a_low_fade_goes_between_the_steps_of_eight_bits_where_the_strip_can(settings, steps):
    rig, hand = rig_and_hand(**settings)
    hand.look("a", 2, color="#020202")
    levels = []
    for _ in range(80):
        began = rig.now
        rig.wait(0.025)
        wires = [wire for at, wire in rig.output().writes if at > began]
        levels.append(
            np.mean([np.frombuffer(wire, ">u2" if len(wire) > 6 else "u1").mean() for wire in wires])
        )
    assert len(set(levels)) >= steps and np.corrcoef(levels, range(80))[0, 1] > 0.99


def test_a_fade_is_ahead_of_the_gamma_and_is_rounded_once():
    rig, hand = rig_and_hand(gamma=2.2, brightness=0.3)
    hand.look("a", 4, color="white")
    assert_follows(reds(rig, 4), lambda at: 0.3 * 255 * (at / 4) ** 2.2, 159)


def test_a_fade_passes_through_the_power_limit():
    rig, hand = rig_and_hand(pixels=100, power={"limit_ma": 1000})
    hand.look("a", 1, color="white")
    rig.wait(1.1)
    currents = [rig.plan.strips[0].power.current_ma(wire) for _, wire in rig.output().writes]
    assert 900 < max(currents) <= 1000 and rig.counts().limited > 10


def test_blackout_never_waits_and_the_fade_goes_on_under_it():
    rig, hand = rig_and_hand()
    hand.look("a", 2, color="#c80000")
    rig.show.set_master(Master(0.5), fade_s=2)
    rig.wait(0.5)
    rig.show.set_master(Master(0.5, blackout=True), fade_s=9)
    rig.wait(0.002)
    assert rig.wire() == bytes(6)
    assert {level for _, level in reds(rig, 0.498)} <= {0}
    rig.show.set_master(Master(0.5))
    writes = reds(rig, 1.1)[1:]
    assert all(abs(level - ramp(100, 200, 1)(at) * ramp(0.75, 0.5, 1)(at)) < 1 for at, level in writes)


def test_the_master_fades_to_nothing_and_only_then_is_a_blackout():
    rig, hand = rig_and_hand()
    hand.look("a", color="#c80000")
    rig.wait(0.1)
    rig.show.set_master(Master(0), fade_s=1)
    assert_follows(reds(rig, 0.5), ramp(200, 0, 1), 19)
    assert rig.status()["strips"][0]["showing"] == "look"
    rig.wait(0.6)
    assert rig.status()["strips"][0]["dark"]["kind"] == "master"


def test_a_console_is_never_faded_in_or_between_its_frames_but_its_level_is():
    rig, hand = rig_and_hand()
    hand.look("a", 10, color="#c80000")
    rig.wait(1)
    for number, level in enumerate((77, 200, 3, 200), 1):
        hand.look("a", 10, color=f"#0{number}0000")
        rig.send(p.sacn(1, [level] * 6, number), then=0.025)
        assert rig.wire()[0] == level
    hand.level("a", 0.25, fade_s=1)
    writes = reds(rig, 1.1)
    assert_follows(writes, ramp(200, 50, 1), 40)
    assert all(a >= b for (_, a), (_, b) in pairwise(writes))


def test_the_triggers_scene_fades_in_over_the_console_under_the_desks_dimmer():
    scenes = [{"name": "warm", "fade_s": 1, "looks": {"a": {"color": "#c80000"}}}]
    trigger = {"sacn_universe": 1, "channel": 5, "slots": ["warm"]}
    rig, _ = rig_and_hand({"scenes": scenes, "trigger": trigger}, fixture={"mode": 4, "sacn_universe": 1})

    def desk(seconds, dimmer, band):
        rig.stream(seconds, lambda n: p.sacn(1, [dimmer, 40, 0, 0, band], n))
        return rig.wire()[0], rig.status()["strips"][0]["showing"]

    assert desk(0.5, 255, 0) == (40, "console")
    assert desk(0.7, 255, 8) == (pytest.approx(120, abs=5), "playback")
    assert desk(0.6, 255, 8) == (200, "playback")
    assert desk(0.1, 51, 8) == (40, "playback")
    assert desk(0.1, 0, 8) == (0, "playback") and rig.status()["strips"][0]["dark"]["kind"] == "fixture"
    assert desk(0.25, 255, 0) == (40, "console")
