"""Looks, on the made-up clock."""

import pytest

from bridge.config.looks import KeptLook
from bridge.state.master import Master
from tests.sequences.test_playing import Card
from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig


def rgb(name="a", pixels=2, **more):
    return strip(name, pixels, **{"color_order": "RGB", "clock": {"refresh_s": 0}} | more)


def give(rig, name="a", **look):
    rig.show.looks.show({name: KeptLook(**look) if look else None}, rig.now)
    rig.wait(0.002)


@pytest.mark.parametrize(
    ("settings", "look", "pixel"),
    [
        ({}, {"color": "#ff8000", "level": 0.5}, [128, 64, 0]),
        ({"gamma": 2, "brightness": 0.5}, {"color": "#ff8000"}, [128, 32, 0]),
        ({"input": "BGR", "color_order": "GRB"}, {"color": "#010203"}, [2, 1, 3]),
        ({"input_bits": 16, "dimmer": {"channel": 512}}, {"color": "#ff8000"}, [255, 128, 0]),
        ({}, {"color": "#40000020"}, [96, 32, 32]),
        ({"white": "off"}, {"color": "#40000020"}, [64, 0, 0]),
        ({"chip": "SK6812-RGBW", "color_order": "RGBW"}, {"color": "#40000020"}, [64, 0, 0, 32]),
    ],
)
def test_it_goes_the_way_of_a_consoles_levels(settings, look, pixel):
    rig = Rig(rgb(**settings))
    give(rig, **look)
    assert list(rig.wire()) == pixel * 2


def test_the_layout_the_master_and_the_power_limit_apply():
    matrix = {"matrix": {"width": 12, "height": 2, "serpentine": True}}
    rig = Rig(rgb(pixels=24, layout=matrix), rgb("b", 100, power={"limit_ma": 500}))
    rig.show.set_master(Master(0.5))
    give(rig, color="#ff0000", effect="chase", speed=0)
    give(rig, "b", color="#ffffff")
    assert list(rig.wire()[::3]) == [128] * 4 + [0] * 16 + [128] * 4
    assert 400 < rig.current_ma("b") <= 500


def test_a_still_look_is_written_once_and_a_moving_one_at_40_fps():
    rig = Rig(rgb(), rgb("b", 12), rgb("slow", 12, clock={"max_fps": 10}))
    give(rig, color="#ff0000")
    for name in ("b", "slow"):
        give(rig, name, effect="wave")
    rig.wait(2)
    assert [rig.counts(name).output for name in ("a", "b", "slow")] == pytest.approx([1, 80, 20], abs=1)
    assert not any(rig.counts("slow").dropped.values())


def test_a_new_speed_makes_no_jump():
    rig = Rig(rgb(pixels=30))
    give(rig, effect="wave", speed=0.3)
    rig.wait(100.01)
    before = rig.wire()
    give(rig, effect="wave", speed=0.9)
    assert list(rig.wire()) == pytest.approx(list(before), abs=3)


@pytest.mark.parametrize("effect", ["solid", "wave"])
def test_a_console_takes_the_strip_with_its_first_frame_and_the_look_returns(effect):
    rig = Rig(rgb(on_loss={"action": "blackout"}))
    give(rig, color="#ff0000", background="#ff0000", effect=effect)
    rig.send(p.sacn(1, [7] * 6), then=0.001)
    writes = len(rig.output().writes)
    rig.wait(2)
    assert (rig.wire(), len(rig.output().writes)) == (b"\7" * 6, writes)
    rig.wait(1)
    assert {wire for _, wire in rig.output().writes[writes:]} == {b"\xff\0\0" * 2}
    assert rig.status()["strips"][0]["shows_look"]
    give(rig)
    assert rig.wire() == bytes(6)


def test_it_is_over_the_idle_loop(monkeypatch):
    Card(monkeypatch)
    rig = Rig(rgb(), idle={"sequence": "calm"})
    give(rig, color="#646464")
    rig.wait(0.3)
    assert rig.wire()[0] == 100
    give(rig)
    assert 1 <= rig.wire()[0] <= 10


def test_it_is_under_playback(monkeypatch):
    Card(monkeypatch)
    rig = Rig(rgb())
    give(rig, color="#646464")
    rig.playback.play("show", loop=False)
    rig.wait(0.5)
    assert [wire[0] for _, wire in rig.output().writes] == [0, 100, *range(1, 11), 100]


def test_a_dark_look_is_the_reason():
    rig = Rig(rgb())
    give(rig, level=0)
    assert rig.status()["strips"][0]["dark"] == {"kind": "look", "text": "Its look's level is 0."}
