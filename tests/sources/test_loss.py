"""A frame is shown whole or not at all.

Here (10, 9, 10) is one shown frame whose three universes come from those frames of the console.
"""

import pytest

from tests.support import packets as p
from tests.support.process import total
from tests.support.senders import HABITS, Console, Habit, stamp, stamps
from tests.support.weather import bank_of

NUMBERED = [name for name, habit in HABITS.items() if habit.numbered]


def play(rig, console, frames, universes, change=lambda frame, sent: sent, period=0.025):
    for frame in frames:
        end = rig.now + period
        rig.send(*(packet for _, packet in change(frame, console.frame([frame] * universes))))
        rig.wait(end - rig.now)


def without(*lost):
    """Return a filter that drops these packets. Each is (frame, universe), and a sync's universe is None."""
    return lambda frame, sent: [each for each in sent if (frame, each[0]) not in lost]


def shown(rig, name="0"):
    return [look[0] if len(set(look)) == 1 else look for look in (stamps(f) for _, f in rig.frames[name])]


def metric(rig, name, **labels):
    return total(rig.metrics(), name, **labels)


@pytest.mark.parametrize("universe", range(4))
@pytest.mark.parametrize("sender", HABITS)
def test_a_frame_that_lost_a_packet_is_withheld_and_counted_and_the_next_is_on_time(sender, universe):
    rig = bank_of(4)
    play(rig, Console(sender, 4), range(1, 21), 4, without((10, universe)))
    assert shown(rig) == [*range(1, 10), *range(11, 21)]
    assert rig.counts("0").latency_sum_s < 1e-6
    rig.wait(1)
    assert metric(rig, "packets_lost_total", protocol=HABITS[sender].protocol) == HABITS[sender].numbered
    assert (
        metric(rig, "frames_dropped_total", reason="incomplete"),
        metric(rig, "frames_partial_total"),
    ) == (1, 0)
    assert metric(rig, "frames_received_total") == 20 == metric(rig, "frames_output_total") + 1


@pytest.mark.parametrize("universe", range(6))
@pytest.mark.parametrize("sender", HABITS)
def test_its_neighbours_on_the_bank_go_on_in_one_transfer(sender, universe):
    rig, console = bank_of(2, 2, 2), Console(sender, 6)
    play(rig, console, range(1, 10), 6)
    before = len(rig.output("0").transfers)
    play(rig, console, range(10, 13), 6, without((10, universe)))
    hurt = [[9 if n == universe // 2 else 10 for n in range(3)], [11] * 3, [12] * 3]
    transfers = rig.output("0").transfers[before:]
    assert [[wire[2] for wire in wires] for _, wires in transfers] == hurt
    assert transfers[2][0] - transfers[1][0] == pytest.approx(0.025)
    assert transfers[1][0] - transfers[0][0] > (0.02 if universe < 4 else 0.01)


@pytest.mark.parametrize("sender", ["sacn", "FPP sACN", "xLights DDP"])
def test_showing_what_came_is_an_option(sender):
    rig = bank_of(4, inputs={"on_incomplete": "show"})
    play(rig, Console(sender, 4), range(1, 13), 4, without((10, 1)))
    assert shown(rig)[8:] == [9, (10, 9, 10, 10), 11, 12]
    assert (rig.counts("0").partial, rig.counts("0").dropped["incomplete"]) == (1, 0)


@pytest.mark.parametrize("universe", range(4))
@pytest.mark.parametrize("sender", HABITS)
def test_a_last_frame_that_lost_a_packet_is_not_stuck(sender, universe):
    rig, console = bank_of(4), Console(sender, 4)
    play(rig, console, range(1, 10), 4)
    play(rig, console, [10], 4, without((10, universe)), period=0.1)
    assert shown(rig)[-1] == 9
    rig.wait(0.015)
    assert shown(rig)[-1] == tuple(9 if n == universe else 10 for n in range(4))
    assert rig.counts("0").partial == 1


@pytest.mark.parametrize("sender", HABITS)
def test_a_universe_that_stops_holds_the_strip_once(sender):
    rig = bank_of(3)
    play(rig, Console(sender, 3), range(1, 41), 3, without(*((frame, 1) for frame in range(10, 41))))
    times = [at for at, _ in rig.frames["0"]]
    assert 0.07 < times[9] - times[8] < 0.14
    assert shown(rig)[-24:] == [(frame, 9, frame) for frame in range(17, 41)]


@pytest.mark.parametrize("sender", ["FPP sACN", "FPP Art-Net", "xLights DDP", "xLights DDP, broadcast push"])
@pytest.mark.parametrize("sizes", [(4,), (2, 2)])
def test_a_sync_that_overtakes_the_last_packet_still_shows_that_frame_at_once(sender, sizes):
    rig = bank_of(*sizes)
    play(
        rig,
        Console(sender, 4),
        range(1, 13),
        4,
        lambda f, sent: [*sent[:-2], *sent[:-3:-1]] if f == 10 else sent,
    )
    for name in rig.frames:
        assert shown(rig, name) == list(range(1, 13))
        assert rig.frames[name][9][0] - rig.frames[name][8][0] == pytest.approx(0.025, abs=0.001)


@pytest.mark.parametrize("sender", ["FPP sACN", "FPP Art-Net"])
def test_a_sync_that_is_delayed_into_the_next_frame_shows_the_newest_whole_one(sender):
    rig, console = bank_of(4), Console(sender, 4)
    play(rig, console, range(1, 10), 4)
    (*tenth, late), eleventh = ([packet for _, packet in console.frame([f] * 4)] for f in (10, 11))
    rig.send(*tenth, then=0.025)
    rig.send(*eleventh[:2], late)
    assert shown(rig)[-2:] == [9, 10]
    rig.send(*eleventh[2:])
    assert shown(rig)[-2:] == [10, 11]


def test_a_repeat_of_the_last_sync_is_ignored():
    rig, console = bank_of(2), Console("FPP sACN", 2)
    play(rig, console, range(1, 10), 2)
    first, second, sync = (packet for _, packet in console.frame([10] * 2))
    rig.send(first, p.sacn_sync(7, 8), second, then=0.005)
    assert (shown(rig)[-1], rig.drops()) == (9, {"out_of_order": 1})
    rig.send(sync)
    assert shown(rig)[-1] == 10


def test_one_lost_sync_is_made_up_for_but_syncs_that_stop_are_waited_for():
    rig = bank_of(2)
    lost = [(50, None), *((frame, None) for frame in range(60, 70))]
    play(rig, Console("FPP sACN", 2), range(1, 70), 2, without(*lost))
    assert shown(rig) == list(range(1, 61))


@pytest.mark.parametrize("after", range(1, 4))
@pytest.mark.parametrize("sender", HABITS)
def test_a_stall_of_60_ms_in_mid_frame_tears_nothing(sender, after):
    rig, console = bank_of(4), Console(sender, 4)
    play(rig, console, range(1, 10), 4)
    bunch = [packet for frame in (10, 11, 12) for _, packet in console.frame([frame] * 4)]
    rig.send(*bunch[:after], then=0.06)
    rig.send(*bunch[after:], then=0.015)
    play(rig, console, range(13, 17), 4)
    assert [each for each in shown(rig) if each != 10] == [*range(1, 10), *range(11, 17)]
    assert 10 in shown(rig) or sender not in NUMBERED
    rig.wait(2)
    assert metric(rig, "packets_lost_total") == 0


def test_universes_whose_numbers_are_out_of_line_still_make_whole_frames():
    """QLC+ starts its first four sACN universes at 1, and the others at 0."""
    for missed in range(6):
        rig = bank_of(6)
        for frame in range(1, 30):
            sent = [p.sacn(u + 1, stamp(frame), frame - (u >= 4)) for u in range(6)]
            rig.send(*sent[missed if frame == 1 else 0 :][: 5 if frame == 20 else 6], then=0.025)
        assert shown(rig) == [frame for frame in range(2 if missed else 1, 30) if frame != 20]


@pytest.mark.parametrize("universes", [20, 100, 250])
def test_a_counter_that_is_shared_with_other_nodes_universes_counts_only_ours(universes):
    rig = bank_of(2)
    habit = Habit("artnet", lambda f, u, n: (f * universes + n % 2) % 256)
    play(rig, Console(habit, 2), range(1, 101), 2, without((50, 1)))
    assert shown(rig)[-90:] == [*range(10, 50), *range(51, 101)]
    assert metric(rig, "packets_lost_total") == 1


def test_an_outage_is_counted_and_a_restart_is_not():
    rig, console = bank_of(2), Console("sacn", 2)
    play(rig, console, range(1, 151), 2, lambda frame, sent: [] if 60 <= frame < 120 else sent)
    assert metric(rig, "packets_lost_total") == 120
    play(rig, Console("sacn", 2, start=20), range(151, 200), 2)
    assert (shown(rig)[-1], metric(rig, "packets_lost_total")) == (199, 120)
