"""Frames never tear. Every channel of frame n has the level n, so a torn frame has two levels in it."""

import itertools
import random

import pytest

from tests.support import packets
from tests.support.configs import strip
from tests.support.rig import Rig

COUNTERS = {
    "per frame": lambda frame, count: frame % 255 + 1,
    "shared": lambda frame, count: count % 255 + 1,
    "constant": lambda frame, count: 0,
}


def rig_of(universes, **top):
    return Rig(strip(pixels=universes, patch={"artnet_universe": 0, "universe_size": 3}), **top)


def play(rig, frames, period, spread=0.0, counter="per frame", first=1):
    """Send `frames`, each a list of universes. None stands for a packet that does not arrive."""
    count = itertools.count()
    for number, order in enumerate(frames, first):
        end = rig.now + period
        for universe in order:
            packet = packets.artdmx(universe or 0, [number] * 3, COUNTERS[counter](number, next(count)))
            rig.send(*[packet] * (universe is not None), then=spread * period / len(order) * 0.99)
        rig.wait(max(end - rig.now, 0))


def shown(rig):
    """Return the level of each frame that was shown, or all its levels if it is torn."""
    return [frame[0] if len(set(frame)) == 1 else tuple(frame[::3]) for _, frame in rig.frames["a"]]


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_a_frame_goes_out_with_its_last_universe_in_any_order(order, counter):
    rig = rig_of(3)
    play(rig, [order] * 5, 0.025, counter=counter)
    assert shown(rig) == [1, 2, 3, 4, 5]
    is_plain = order == (0, 1, 2) or counter == "per frame"
    assert rig.counts().latency_sum_s <= (0 if is_plain else 5 * 0.0031)


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("spread", [0, 0.5, 1])
@pytest.mark.parametrize("fps", [20, 40, 200])
@pytest.mark.parametrize(("universes", "missed"), [(2, 0), (2, 1), (4, 0), (4, 1), (4, 3), (7, 2)])
def test_no_tear_when_the_bridge_starts_in_mid_frame(universes, missed, fps, spread, counter):
    rig, whole = rig_of(universes), list(range(universes))
    play(rig, [[None] * missed + whole[missed:]] + [whole] * 19, 1 / fps, spread, counter)
    assert shown(rig) in (list(range(1, 21)), list(range(2, 21)))


@pytest.mark.parametrize(
    ("spread", "counter"), [(0, "per frame"), (0, "constant"), (0, "shared"), (1, "per frame")]
)
@pytest.mark.parametrize("seed", range(20))
def test_no_tear_when_the_order_changes_with_every_frame(seed, spread, counter):
    rig, chance = rig_of(4), random.Random(seed)
    frames = [chance.sample(range(4), 4) for _ in range(30)]
    frames[0][: seed % 4] = [None] * (seed % 4)
    play(rig, frames, 0.025, spread, counter)
    assert shown(rig) in [list(range(first, 31)) for first in (1, 2, 3, 4)]


@pytest.mark.parametrize("counter", COUNTERS)
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize("lost", range(4))
def test_a_lost_packet_costs_one_frame_and_not_the_phase(lost, spread, counter):
    rig, frames = rig_of(4), [list(range(4)) for _ in range(12)]
    frames[5][lost] = None
    play(rig, frames, 0.025, spread, counter)
    assert shown(rig)[:5] == [1, 2, 3, 4, 5]
    assert shown(rig)[-6:] == [7, 8, 9, 10, 11, 12]


def test_a_stall_inside_a_spread_frame_does_not_move_the_boundary():
    rig = rig_of(4)
    for number in range(1, 11):
        for universe in range(4):
            stall = (number, universe) == (6, 1)
            rig.send(packets.artdmx(universe, [number] * 3), then=0.025 if stall else 0.003)
    assert shown(rig) == list(range(1, 11))


def test_a_sender_may_space_its_packets_as_far_as_the_wait():
    rig = rig_of(2, inputs={"frame_wait_ms": 60})
    play(rig, [[0, 1]] * 12, 0.1, spread=1)
    assert shown(rig)[-10:] == list(range(3, 13))


@pytest.mark.parametrize(("inputs", "wait_s"), [({}, 0.030), ({"frame_wait_ms": 80}, 0.080)])
def test_a_partial_frame_waits_a_bounded_time(inputs, wait_s):
    rig = rig_of(2, inputs=inputs)
    sent = rig.now
    rig.send(packets.artdmx(0, [9] * 3), then=1)
    assert rig.frames["a"] == [(pytest.approx(sent + wait_s), bytes([9, 9, 9, 0, 0, 0]))]


@pytest.mark.parametrize("fps", [10, 60])
@pytest.mark.parametrize("sent", [[0, 1], [1, 2], [2]])
def test_an_absent_universe_stops_being_waited_for(sent, fps):
    rig = rig_of(3)
    play(rig, [sent] * 7, 1 / fps)
    rig.send(*(packets.artdmx(universe, [99] * 3, 8) for universe in sent))
    assert rig.levels() == [99 * (channel // 3 in sent) for channel in range(9)]


@pytest.mark.parametrize("sent", [[0, 1], [1, 2]])
def test_a_universe_that_comes_back_is_waited_for_again(sent):
    rig = rig_of(3)
    play(rig, [sent] * 10 + [[0, 1, 2]] * 10, 0.025)
    assert shown(rig)[-9:] == list(range(12, 21))


def test_an_idle_universe_and_its_keep_alive_delay_a_frame_by_one_pause_at_most():
    rig = rig_of(2)
    play(rig, [[0, 1]] + [[0]] * 9, 0.025)
    before = rig.counts().latency_sum_s
    for number in range(11, 100):
        rig.send(
            *[packets.artdmx(1, [1] * 3)] * (number % 40 == 0), packets.artdmx(0, [number] * 3), then=0.025
        )
    assert rig.counts().latency_sum_s - before < 89 * 0.0031
    assert rig.levels() == [99, 99, 99, 1, 1, 1]


def test_slots_past_a_short_packet_stay():
    rig = Rig(strip(pixels=2))
    rig.send(packets.artdmx(0, [1, 2, 3, 4, 5, 6]), packets.artdmx(0, [9]))
    assert rig.levels() == [9, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("push", [True, False])
@pytest.mark.parametrize("missed", [0, 1, 2])
def test_ddp_frames_of_several_packets_never_tear(push, missed):
    rig = Rig(strip(pixels=3))
    for number in range(1, 10):
        frame = [packets.ddp(3 * n, [number] * 3, push and n == 2) for n in range(3)]
        rig.send(*frame[missed if number == 1 else 0 :], then=0.025)
    assert shown(rig) == list(range(2 if missed else 1, 10))
