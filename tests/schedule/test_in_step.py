"""What the schedule shows follows from the clock, so bridges agree whenever each of them started."""

import io
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from bridge.config.look_names import EFFECT_NAMES
from bridge.config.looks import KeptLook
from bridge.config.schedule import Playlist
from bridge.plan.timetable import Timetable
from bridge.sequences.header import read_header
from bridge.sequences.library import Library
from bridge.sequences.timeline import Timeline
from bridge.system.access import state_folder
from tests.sequences.test_playing import rgb
from tests.support.card import Instant, keep, numbered, which
from tests.support.configs import plan, strip
from tests.support.rig import Rig

SINCE = 100.0  # the made-up clock's start


@pytest.fixture(autouse=True)
def _card(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    keep("a", numbered(1, 80, step_ms=25))  # 2 s
    keep("b", numbered(2, 60, step_ms=50))  # 3 s
    keep("c", numbered(3, 250, step_ms=20))  # 5 s


def node(at, *sequences, play="show", since=SINCE, seed=0, **more):
    """A bridge that has started at this time."""
    rig = Rig(rgb(), playlists=[{"name": "show", "sequences": sequences or ("a", "b", "c"), **more}])
    rig.now = rig._tick_at = at
    rig.schedule(play, since=since, seed=seed)
    return rig


def seen(rig, at):
    rig.wait(at - rig.now)
    return which(rig.wire())


@pytest.mark.parametrize(
    ("after_s", "expected"),
    [(0.3, (1, 12)), (2.0, (2, 0)), (4.5, (2, 50)), (9.98, (3, 249)), (10.0, (1, 0)), (3607.0, (3, 100))],
)
def test_a_bridge_that_starts_in_mid_show_is_where_the_clock_says(after_s, expected):
    rig = node(SINCE + after_s + 0.001)
    assert seen(rig, rig.now + 0.004) == expected
    assert rig.playback.late_frames == 0


@pytest.mark.parametrize("since", [SINCE, SINCE - 1_700_000_000])
def test_a_single_sequence_is_too_and_loops_on_from_there(since):
    rig = node(SINCE + 601.51, play="a", since=since)
    assert [seen(rig, SINCE + at) for at in (601.515, 601.99, 602.01)] == [(1, 60), (1, 79), (1, 0)]


@pytest.mark.parametrize("shuffle", [False, True])
def test_a_late_bridge_writes_the_same_frames_at_the_same_times(shuffle):
    early, late = (node(SINCE + at, shuffle=shuffle) for at in (0.2, 23.456))
    for rig in (early, late):
        rig.wait(SINCE + 70.001 - rig.now)
    first, second = (
        [(round(at, 4), wire) for at, wire in rig.output().writes if at > SINCE + 23.5]
        for rig in (early, late)
    )
    assert (first == second, len(first) > 1700) == (True, True)


@pytest.mark.parametrize("names", ["ab", "abc"])
def test_a_shuffle_plays_each_once_a_round_and_none_twice_running(names):
    def order(seed):
        playlist = Playlist(name="show", sequences=tuple(names), shuffle=True)
        timeline, slots, at_ms = Timeline.read(playlist, Library(state_folder() / "sequences"), seed), [], 0
        for _ in range(60 * len(names)):
            slots.append(timeline.slot_at(at_ms))
            at_ms = slots[-1].end_ms
        assert all(one.end_ms == other.start_ms for one, other in pairwise(slots))
        return "".join(slot.sequence for slot in slots)

    played = order(1)
    rounds = {played[at : at + len(names)] for at in range(0, len(played), len(names))}
    assert {"".join(sorted(each)) for each in rounds} == {names}
    assert all(one != other for one, other in pairwise(played))
    if len(names) > 2:
        assert (len(rounds), order(2) != played) == (6, True)


def test_an_edit_rolled_out_node_by_node_leaves_them_in_step():
    nodes = [node(SINCE + 0.2), node(SINCE + 0.2)]
    for rig, at in zip(nodes, (13, 21.3), strict=True):
        rig.wait(SINCE + at - rig.now)
        edited = Playlist(name="show", sequences=("c", "a"))
        rig.playback.schedule(Timeline.read(edited, rig.library, 0), SINCE, rig.now)
    assert [seen(rig, SINCE + 21.41) for rig in nodes] == [(3, 20)] * 2


def test_an_edit_that_leaves_the_song_in_its_place_does_not_open_it_again():
    rig = node(SINCE + 0.2)
    rig.wait(2.5)
    head = rig.playback.scheduled.run.head
    edited = Playlist(name="show", sequences=("a", "b", "a"))
    rig.playback.schedule(Timeline.read(edited, rig.library, 0), SINCE + 0.00001, rig.now)
    assert (rig.playback.scheduled.run.head is head, seen(rig, SINCE + 5.01)) == (True, (1, 0))


def test_a_clock_that_is_set_takes_the_show_with_it():
    rig = node(SINCE + 0.2)
    rig.wait(0.5)
    rig.schedule("show", since=SINCE - 6)
    assert seen(rig, SINCE + 0.81) == (3, 90)


def test_a_missing_file_takes_no_time_and_is_named():
    rig = node(SINCE + 7.001, "a", "gone", "b")
    assert seen(rig, rig.now + 0.01) == (2, 0)
    assert "skips 'gone': there is no such" in rig.status()["sequence_errors"][0]


def test_a_file_that_fails_in_the_middle_leaves_its_time_dark_so_that_the_next_is_in_step():
    data = numbered(2, 60, step_ms=50)
    second = read_header(io.BytesIO(data)).blocks[1].offset
    keep("b", data[:second] + bytes(4) + data[second + 4 :])
    rig = node(SINCE + 0.2)
    assert [seen(rig, SINCE + at) for at in (2.01, 4.99)] == [(2, 0), (0, 0)]
    assert rig.status()["strips"][0]["dark"]["kind"] == "sequence_failed"
    assert seen(rig, SINCE + 5.01) == (3, 0)
    assert "skips 'b': it is damaged" in rig.status()["sequence_errors"][0]


def test_a_playlist_with_nothing_readable_says_so():
    rig = node(SINCE + 0.2, "gone", "lost")
    rig.wait(0.2)
    assert "none of its sequences can be played" in rig.status()["sequence_errors"][0]


@pytest.mark.parametrize("effect", [name for name in EFFECT_NAMES if name != "solid"])
@pytest.mark.parametrize("since", [SINCE, SINCE - 1_700_000_000])
def test_an_effect_has_the_same_phase_on_a_late_bridge(effect, since):
    look, wires = KeptLook(effect=effect, speed=0.7), []
    for at in (0.2, 1.777):
        rig = Rig(strip(pixels=40))
        rig.schedule(None, KeptLook(effect=effect, speed=0.1))
        rig.wait(SINCE + at - rig.now)
        rig.schedule(None, look, since=since)
        rig.wait(SINCE + 2.51 - rig.now)
        wires.append([wire for _, wire in rig.output().writes[-20:]])
    assert (wires[0] == wires[1], len(set(wires[0])) > 1) == (True, True)


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


EVENING = {"play": "a", "from": "18:00", "until": "02:00"}


@pytest.mark.parametrize(
    ("entries", "now", "expected"),
    [
        ([EVENING], "2026-12-20 18:00", "2026-12-20 18:00"),
        ([EVENING], "2026-12-21 01:00", "2026-12-20 18:00"),
        ([EVENING, {"play": "a", "from": "16:00", "until": "18:00"}], "2026-12-20 19:00", "2026-12-20 16:00"),
        ([{"play": "b", "from": "20:00", "until": "20:10"}, EVENING], "2026-12-20 21:00", "2026-12-20 20:10"),
        ([{"play": "a", "dates": "12-01..01-06"}], "2027-01-03 12:00", "2026-12-01 00:00"),
        ([{"play": "a"}], "2026-12-20 12:00", "1970-01-01 00:00"),
        ([{"scene": "x", "until": "20:00"}, {"scene": "y"}], "2026-12-20 21:00", "2026-12-20 20:00"),
    ],
)
def test_a_show_began_at_the_last_change(entries, now, expected):
    scenes = [{"name": name, "looks": {"a": {}}} for name in "xy"]
    config = plan(rgb(), schedule=entries, scenes=scenes).config
    assert Timetable(config, UTC).since(at(now)) == at(expected)
