from itertools import pairwise

import pytest

from bridge.frames.wire.due_times import Pacer
from bridge.outputs.base import Budget
from tests.support import packets
from tests.support.configs import strip
from tests.support.rig import Rig


def feed(rig, frames, fps, universes=1):
    for number in range(1, frames + 1):
        end = rig.now + 1 / fps
        rig.send(*(packets.sacn(u + 1, [number % 256] * 510, number % 256) for u in range(universes)))
        rig.wait(end - rig.now)


def gaps(rig, name="a"):
    return [b[0] - a[0] for a, b in pairwise(rig.output(name).writes)]


def test_1024_pixels_fed_at_60_fps():
    rig = Rig(strip(pixels=1024))
    feed(rig, 240, 60, universes=7)
    rig.wait(0.1)
    counts = rig.counts()
    assert counts.output / 4 >= 38
    assert counts.received == 240 == counts.output + counts.dropped["superseded"]
    assert all(len(set(wire)) == 1 for _, wire in rig.output().writes)
    assert rig.wire() == bytes([240]) * 3072
    assert min(gaps(rig)) >= 1024 * 24 / 1_100_000 + 80e-6  # the sheet's top bit rate, and its reset


def test_a_slow_strip_does_not_hold_back_another():
    rig = Rig(strip(pixels=10), strip("slow", 2000))
    feed(rig, 100, 100, universes=13)
    assert rig.counts().output == 100
    assert rig.counts("slow").output < 30


def test_max_fps_caps_the_rate_and_the_last_frame_is_still_shown():
    rig = Rig(strip(clock={"max_fps": 10}))
    feed(rig, 95, 100)
    rig.wait(0.2)
    assert min(gaps(rig)) == pytest.approx(0.1)
    assert rig.wire() == bytes([95]) * 6


def test_a_held_frame_is_refreshed_and_counted_apart():
    rig = Rig(strip())
    feed(rig, 1, 1 / 2.1)
    assert gaps(rig)[1:] == pytest.approx([0.5] * 4)
    assert [wire for _, wire in rig.output().writes] == [bytes(6)] + [b"\1" * 6] * 5
    assert (rig.counts().output, rig.counts().repeated) == (1, 5)


def test_a_fixed_clock_ticks_whatever_comes_in():
    rig = Rig(strip(clock={"mode": "fixed", "fps": 40}))
    feed(rig, 30, 33)
    rig.wait(1)
    assert gaps(rig) == pytest.approx([0.025] * len(gaps(rig)))
    assert rig.counts().output == 30


def test_a_fixed_clock_does_not_drift_or_catch_up():
    pacer, start = Pacer(Budget(0.001), 0.5, fixed_fps=40), 0.0
    for _ in range(144_000):
        pacer.wrote(start, start)
        start = pacer.repeat_at + 0.0007  # every wake-up is late
    assert start == pytest.approx(3600.0007, abs=1e-6)
    pacer.wrote(3610.024, 3610.024)
    assert pacer.repeat_at == pytest.approx(3610.05)


def test_a_write_that_only_starts_the_wire_is_waited_out_from_its_end():
    pacer = Pacer(Budget(0.010, settle_seconds=0.010), 0.5)
    pacer.wrote(1.0, 1.003)
    assert pacer.fresh_at == pytest.approx(1.013)


def test_frames_lost_to_a_broken_output_are_counted_and_the_newest_is_shown_after():
    rig = Rig(strip())
    rig.output().broken = True
    feed(rig, 20, 20)
    assert rig.show.faults(rig.now) == {"a": "unplugged"}
    rig.output().broken = False
    rig.wait(2)
    assert (rig.counts().received, rig.counts().dropped["output_error"]) == (20, 20)
    assert (rig.wire(), rig.show.faults(rig.now)) == (bytes([20]) * 6, {})
