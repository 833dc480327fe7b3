"""A strip as a desk's fixture, and the trigger, on the made-up clock."""

import asyncio
from itertools import count, pairwise

import pytest

from bridge.config.errors import ConfigError
from bridge.config.looks import KeptLook
from bridge.sequences.packer import Packer
from tests.looks.test_looks import rgb
from tests.sequences.test_playing import Card
from tests.support import fseq
from tests.support import packets as p
from tests.support.cli import cli, saved
from tests.support.configs import plan
from tests.support.rig import Rig

# Each channel's place, from 1. They never change.
PLACES = {"dimmer": 1, "red": 2, "green": 3, "blue": 4, "white": 5, "strobe": 6, "back_blue": 9, "effect": 11}
PLACES |= {"speed": 12, "size": 13, "phase": 14, "mix": 15}
CHASE, WAVE = 16, 40
BLOCK = {"mode": 15, "sacn_universe": 9, "artnet_universe": 8, "channel": 3}
NUMBERS = count()


def levels(**channels):
    block = [0] * 15
    for name, level in ({"dimmer": 255} | channels).items():
        block[PLACES[name] - 1] = level
    return [0, 0, *block]


def desk(rig, seconds=0, **channels):
    """Once, or at 44 Hz for so long."""
    for _ in range(round(seconds * 44) or 1):
        rig.send(p.sacn(9, levels(**channels), next(NUMBERS) % 256), then=1 / 44 if seconds else 0.001)


def reds(rig, name="a"):
    return list(rig.wire(name)[::3])


@pytest.mark.parametrize(("mode", "pixel"), [(4, [100, 50, 0]), (6, [110, 60, 10]), (15, [110, 60, 10])])
def test_each_mode_is_the_start_of_the_next_on_either_protocol(mode, pixel):
    sent = levels(dimmer=51, red=250)
    for packet in (p.sacn(9, sent), p.artdmx(8, sent)):
        rig = Rig(rgb(fixture=BLOCK | {"mode": mode}))
        rig.send(packet, then=0.001)
        assert list(rig.wire()) == [50, 0, 0] * 2
    rig = Rig(rgb(fixture=BLOCK | {"mode": mode}))
    desk(rig, red=100, green=50, white=10)
    assert list(rig.wire()) == pixel * 2 and rig.plan.strips[0].spans == {}


def test_with_speed_0_the_phase_is_the_position():
    rig = Rig(rgb(pixels=12, fixture=BLOCK))
    desk(rig, red=255, back_blue=9, effect=CHASE + 7, phase=64)
    assert reds(rig) == [0] * 3 + [255] * 4 + [0] * 5 and rig.wire()[:3] == b"\0\0\x09"
    desk(rig, red=255, effect=200, phase=64)
    assert reds(rig) == [255] * 12


@pytest.mark.parametrize(("speed", "lit"), [(127, [3, 4, 5, 6]), (255, [0, 9, 10, 11]), (128, [0, 1, 2, 3])])
def test_an_effect_runs_on_between_the_desks_repeats(speed, lit):
    """At the fastest it goes round four times a second, so a quarter of the way in a sixteenth."""
    rig = Rig(rgb(pixels=12, fixture=BLOCK))
    rig.wait(101 - 1 / 16 - rig.now)
    desk(rig, red=255, effect=CHASE, speed=speed)
    rig.wait(1 / 16 + 1)
    assert [n for n, level in enumerate(reds(rig)) if level > 128] == lit


def test_a_streaming_desk_adds_no_writes_and_strips_on_one_block_stay_in_step():
    rig = Rig(rgb(pixels=30, fixture=BLOCK), rgb("b", 30, fixture=BLOCK))
    desk(rig, 2, red=255, effect=WAVE, speed=90)
    assert rig.counts().output == pytest.approx(80, abs=2)
    for speed in range(60, 120):
        desk(rig, 1 / 44, red=255, effect=WAVE, speed=speed)
    assert (
        rig.output().writes == rig.output("b").writes and len({wire for _, wire in rig.output().writes}) > 100
    )


def test_the_dimmer_and_the_mix_act_at_once_on_a_pixel_map_from_another_sender():
    rig = Rig(rgb(fixture=BLOCK, patch={"ddp_offset": 0}))
    rig.send(p.ddp(0, [0, 200, 0, 0, 0, 100]), then=0.001)
    assert list(rig.wire()) == [0, 200, 0, 0, 0, 100]
    for channels, wire in (
        ({"mix": 0}, [100, 0, 0] * 2),
        ({"mix": 51}, [80, 40, 0, 80, 0, 20]),
        ({"mix": 255}, [0, 200, 0, 0, 0, 100]),
        ({"mix": 255, "dimmer": 51}, [0, 40, 0, 0, 0, 20]),
    ):
        desk(rig, red=100, **channels)
        assert list(rig.wire()) == wire
    rig.send(p.ddp(0, [250] * 6), then=0.001)
    assert list(rig.wire()) == [50] * 6


def test_with_no_mix_channel_the_pixel_map_has_the_strip_while_it_has_a_source():
    rig = Rig(rgb(fixture=BLOCK | {"mode": 4}, patch={"ddp_offset": 0}))
    desk(rig, dimmer=51, red=100)
    rig.send(p.ddp(0, [250] * 6), then=0.001)
    assert list(rig.wire()) == [50] * 6
    desk(rig, 3, dimmer=51, red=100)
    assert list(rig.wire()) == [20, 0, 0] * 2 and not rig.counts().losses


@pytest.mark.parametrize(
    ("level", "clock", "hz"),
    [(9, {}, 0), (10, {}, 1), (249, {}, 20), (249, {"max_fps": 16}, 8), (250, {}, 0)],
)
@pytest.mark.parametrize("effect", [0, WAVE])
def test_the_strobe_flashes_evenly(level, clock, hz, effect):
    rig = Rig(rgb(pixels=30, fixture=BLOCK, clock=clock))
    desk(rig, 5, red=255, strobe=level, effect=effect, speed=50)
    writes = rig.output().writes
    flashes = [at for (_, before), (at, wire) in pairwise(writes) if any(wire) and not any(before)]
    assert len(flashes) == pytest.approx(5 * hz or 1, abs=1)
    assert all(
        later - earlier == pytest.approx(1 / hz, abs=0.003) for earlier, later in pairwise(flashes[1:])
    )


def test_priority_and_merge_are_as_for_any_patch():
    rig = Rig(rgb(fixture=BLOCK))
    for number in range(3):
        rig.send(
            p.sacn(9, levels(red=10), number), p.sacn(9, levels(green=20), number, cid=b"B" * 16), then=0.025
        )
    assert list(rig.wire()[:3]) == [10, 20, 0]
    rig.send(p.sacn(9, levels(blue=30), priority=150, cid=b"C" * 16), then=0.025)
    (status,) = rig.status()["strips"]
    assert list(rig.wire()[:3]) == [0, 0, 30] and (len(status["sources"]), len(status["ignored"])) == (1, 2)


@pytest.mark.parametrize(("action", "red", "reason"), [("hold", 99, None), ("blackout", 0, "signal_lost")])
def test_signal_loss_is_as_for_any_patch(action, red, reason):
    rig = Rig(rgb(fixture=BLOCK, on_loss={"action": action}))
    desk(rig, red=99)
    rig.wait(3)
    (status,) = rig.status()["strips"]
    assert (reds(rig), rig.counts().losses, (status["dark"] or {}).get("kind")) == ([red] * 2, 1, reason)
    desk(rig, red=5)
    assert reds(rig) == [5, 5]


def test_a_dark_fixture_says_why():
    def reason():
        return rig.status()["strips"][0]["dark"]["text"]

    rig = Rig(rgb(fixture=BLOCK, patch={"ddp_offset": 0}))
    assert reason().startswith("No console")
    for channels, text in (
        ({"dimmer": 0, "red": 9}, "dimmer is at 0"),
        ({}, "colours are at 0"),
        ({"red": 9, "mix": 255}, "pixel map"),
    ):
        desk(rig, **channels)
        assert text in reason()


def test_a_recording_holds_what_was_shown():
    rig = Rig(rgb(pixels=12, fixture=BLOCK))
    desk(rig, dimmer=51, red=255, effect=CHASE)
    asyncio.run(rig.recorder.start("take", Packer(rig.plan)))
    rig.wait(0.2)
    asyncio.run(rig.recorder.stop())
    assert set(fseq.read(rig.library.path("take").read_bytes())[2]) == {b"\x33\0\0" * 4 + bytes(24)}


@pytest.mark.parametrize(
    ("own", "console", "red"), [(None, None, 7), ("#090000", None, 9), ("#090000", 250, 250)]
)
def test_a_recording_holds_the_schedules_look_under_a_strips_own_and_a_console(own, console, red):
    rig = Rig(rgb())
    rig.schedule(None, KeptLook(color="#070000"))
    rig.show.looks.show({"a": KeptLook(color=own) if own else None}, rig.now)
    if console:
        rig.stream(0.2, lambda seq: p.sacn(1, [console, 0, 0] * 2, seq))
    asyncio.run(rig.recorder.start("take", Packer(rig.plan)))
    rig.wait(0.2)
    asyncio.run(rig.recorder.stop())
    assert set(fseq.read(rig.library.path("take").read_bytes())[2]) == {bytes([red, 0, 0] * 2)}


def test_a_poll_is_told_of_the_blocks_universes():
    rig = Rig(rgb(fixture=BLOCK), trigger={"artnet_universe": 9, "slots": ["one"]})
    rig.send(p.artpoll(), then=0.01)
    assert [reply[190] for reply in rig.replies] == [8, 9]  # SwOut


def triggered(monkeypatch):
    Card(monkeypatch)
    rig, started = (
        Rig(rgb(), trigger={"sacn_universe": 9, "channel": 2, "slots": ["one", "two", "three"]}),
        [],
    )
    play = rig.playback.play
    rig.playback.play = lambda name, loop: (started.append(name), play(name, loop))

    def hold(level, seconds):
        for _ in range(round(seconds * 40)):
            rig.send(p.sacn(9, [0, level], next(NUMBERS) % 256), then=0.025)
        return rig.playback.played.run and rig.playback.played.run.name

    return rig, hold, started


def test_the_trigger_starts_and_stops_by_its_band(monkeypatch):
    _, hold, started = triggered(monkeypatch)
    assert [hold(level, 1) for level in (7, 8, 15, 16, 0, 31, 32)] == [
        None,
        "one",
        "one",
        "two",
        None,
        "three",
        None,
    ]
    assert started == ["one", "two", "three"]


@pytest.mark.parametrize("seconds", [1, 10, 30])
def test_a_fade_through_its_bands_starts_nothing(monkeypatch, seconds):
    _, hold, started = triggered(monkeypatch)
    for frame in range(40 * seconds):
        hold(255 - 255 * frame // (40 * seconds), 0.025)
    assert started == []


def test_it_leaves_alone_what_was_started_or_stopped_by_hand(monkeypatch):
    rig, hold, _ = triggered(monkeypatch)
    hold(8, 1)
    rig.playback.stop()
    assert hold(9, 1) is None
    rig.playback.play("by hand", True)
    assert hold(0, 1) == "by hand"


@pytest.mark.parametrize(
    ("fixture", "text"),
    [
        ({"mode": 5, "sacn_universe": 1}, "4, 6 or 15"),
        ({"mode": 4}, "names no universe"),
        (BLOCK | {"channel": 499}, "at most 498"),
    ],
)
def test_a_block_that_cannot_work_is_refused(fixture, text):
    with pytest.raises(ConfigError, match=text):
        plan(rgb(fixture=fixture))


def test_check_and_the_patch_sheet_show_the_blocks_and_what_they_overlap(tmp_path):
    at = {"mode": 4, "sacn_universe": 1}
    strips = [
        rgb(),
        *(rgb(name, fixture=at | {"channel": n}) for name, n in (("b", 6), ("c", 20), ("d", 20), ("e", 23))),
    ]
    config = saved(tmp_path, *strips, trigger={"sacn_universe": 1, "channel": 1, "slots": ["one"]})
    printed = cli("check", config, "--full").stdout
    assert "fixture: sACN 1/20 to 1/23" in printed and "The trigger is on sACN 1/1." in printed
    assert [
        line.removesuffix(". Move one of them") for line in printed.splitlines() if "overlaps" in line
    ] == [
        "note: a: the trigger overlaps the pixels of 'a' at sACN 1/1",
        "note: b: the fixture of 'b' overlaps the pixels of 'a' at sACN 1/6",
        "note: e: the fixture of 'e' overlaps the fixture of 'c' at sACN 1/23",
    ]
    rows = cli("export", "csv", config).stdout.splitlines()
    assert "c,,,sACN,1,20,23,,fixture,fixture," in rows and ",,,sACN,1,1,1,,trigger,trigger," in rows
