"""Playlists that are renamed, and files that are replaced, while they play."""

import os
from itertools import count

import pytest

from bridge.frames.playing.prefetch import AHEAD_MS, Prefetch
from bridge.plan.frame_plan import FramePlan
from tests.sequences.test_playing import rgb
from tests.sequences.test_playlists import marks, written
from tests.support import fseq
from tests.support import packets as p
from tests.support.card import Instant, keep, numbered
from tests.support.configs import plan
from tests.support.process import eventually
from tests.support.rig import Rig

NUMBERS = count()
SONGS = ["a", "b", "a", "c"]  # with one twice, the place in it cannot be told from the sequence's name


@pytest.fixture(autouse=True)
def _card(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    for mark, name in enumerate("abc", 1):
        keep(name, numbered(mark, 8))


def settings(name, sequences=SONGS):
    return {
        "playlists": [{"name": name, "sequences": sequences}],
        "trigger": {"sacn_universe": 9, "slots": [name]},
    }


def hold(rig, level, seconds):
    for _ in range(round(seconds * 40)):
        rig.send(p.sacn(9, [level], next(NUMBERS) % 256), then=0.025, apart=0)


def begin(rig, by, name):
    rig.since = rig.now
    if by == "hand":
        rig.playback.play(rig.playback.named(name), loop=True)
    elif by == "schedule":
        rig.schedule(name)
    elif by == "trigger":
        hold(rig, 8, 0.2)


def change(rig, renamed, **top):
    changed, trigger = FramePlan.of(plan(rgb(), **top)), rig.show._trigger
    trigger.rename(renamed)
    trigger.configure(changed.config.trigger.slots, trigger._mixer, rig.now)
    rig.playback.rename(renamed)
    rig.playback.configure(changed)


@pytest.mark.parametrize("by", ["hand", "trigger", "schedule"])
def test_a_renamed_playlist_plays_on_and_takes_later_edits(by):
    rig, level = Rig(rgb(), **settings("old")), 8 if by == "trigger" else 0
    begin(rig, by, "old")
    hold(rig, level, 0.5)
    change(rig, {"old": "new"}, **settings("new"))
    hold(rig, level, 0.3)
    if by == "schedule":
        rig.schedule("new", since=rig.scheduled_since)
    hold(rig, level, 0.3)
    state, first_ms = rig.snapshot().rig, written(rig)[0][0]
    assert (state.playback or state.scheduled).playlist == "new"
    assert written(rig)[:40] == [(first_ms + 25 * n, (1, 2, 1, 3, 1)[n // 8], n % 8) for n in range(40)]
    change(rig, {}, **settings("new", ["c"]))
    if by == "schedule":
        rig.schedule("new")
    hold(rig, level, 1)
    assert {mark for _, mark, _ in written(rig)[-30:]} == {3}


@pytest.mark.parametrize("is_stopped_by_hand", [False, True])
def test_after_a_rename_the_trigger_stops_its_playlist_and_undoes_no_stop(is_stopped_by_hand):
    rig = Rig(rgb(), **settings("old"))
    hold(rig, 8, 0.5)
    if is_stopped_by_hand:
        rig.playback.stop()
    change(rig, {"old": "new"}, **settings("new"))
    hold(rig, 8, 0.5)
    assert (rig.status()["playback"] is None) == is_stopped_by_hand
    hold(rig, 0, 0.5)
    assert rig.status()["playback"] is None


def test_a_sequence_with_a_playlists_old_name_is_not_renamed():
    rig = Rig(rgb(), **settings("a"))
    rig.playback.play("a", loop=True)
    change(rig, {"a": "new"}, **settings("new"))
    rig.wait(0.5)
    assert (rig.status()["playback"]["sequence"], rig.status()["playback"]["playlist"]) == ("a", None)


def test_any_file_may_have_changed():
    rig = Rig(rgb(), **settings("show"))
    begin(rig, "hand", "show")
    rig.wait(0.1)
    keep("b", numbered(9, 8))
    rig.playback.note_changed(None)
    rig.wait(0.4)
    assert marks(rig) == [1, 9, 1]


NEW = fseq.fseq([bytes([9, 0, n] * 3) for n in range(3)], step_ms=50)  # its length, step and channels differ


def assert_changed_over(rig):
    """Check that the old file's frames are followed by the new one's, all in order and none dark."""
    shown = [(mark, frame) for _, mark, frame in written(rig)]
    old = shown.index((9, 0))
    assert shown[:old] == [(1, (shown[0][1] + n) % 8) for n in range(old)]
    assert shown[old:] == [(9, n % 3) for n in range(len(shown) - old)]
    assert (written(rig)[-1][0] - written(rig)[-2][0], rig.status()["sequence_errors"]) == (50, [])
    return old


@pytest.mark.parametrize("told", ["a", None])
@pytest.mark.parametrize(
    ("by", "name"),
    [*((by, name) for by in ("hand", "trigger", "schedule") for name in ("a", "show")), ("idle", "a")],
)
def test_a_loop_takes_up_a_file_that_is_uploaded(by, name, told):
    top = settings("show", ["a"]) | {"trigger": {"sacn_universe": 9, "slots": [name]}}
    rig = Rig(rgb(), **top, idle={"sequence": name if by == "idle" else None})
    begin(rig, by, name)
    rig.wait(0.11)
    keep("a", NEW)
    rig.playback.note_changed(told)
    rig.wait(0.6)
    if (by, name) == ("schedule", "a"):  # it joins the new file where the clock says
        assert [shown[1:] for shown in written(rig)[4:8]] == [(1, 4), (9, 2), (9, 0), (9, 1)]
    else:
        assert assert_changed_over(rig) <= 8


def play_frames(rig, frames):
    """Let the made-up clock go on a step at a time, and wait for the real reader before each."""
    for _ in range(frames):
        source = rig.playback.played.run.head._source
        eventually(lambda source=source: source.error or len(source.ready) > source._most * 3 // 4)
        rig.wait(0.025)


@pytest.mark.parametrize("how", ["mv", "cp"])
def test_a_loop_takes_up_a_file_that_is_put_there_by_hand(how, monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Prefetch)
    rig = Rig(rgb())
    begin(rig, "hand", "a")
    # The reader looks for a new file only once it has filled its buffer.
    eventually(lambda: len(rig.playback.played.run.head._source.ready) == AHEAD_MS // 25)
    play_frames(rig, 3)
    if how == "mv":
        keep("b", NEW)
        os.replace(rig.library.path("b"), rig.library.path("a"))
    else:
        keep("a", NEW)
    play_frames(rig, 100)
    assert_changed_over(rig)
