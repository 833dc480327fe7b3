"""Playlists that are renamed, and files that are replaced, while they play."""

from itertools import count

import pytest

from bridge.plan.frames import FramePlan
from tests.sequences.test_playing import rgb
from tests.sequences.test_playlists import marks, written
from tests.support import packets as p
from tests.support.card import Instant, keep, numbered
from tests.support.configs import plan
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


def start(rig, by, name):
    rig.since = rig.now
    if by == "hand":
        rig.playback.play(rig.playback.named(name), loop=True)
    elif by == "schedule":
        rig.playback.schedule(name)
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
    start(rig, by, "old")
    hold(rig, level, 0.5)
    change(rig, {"old": "new"}, **settings("new"))
    hold(rig, level, 0.3)
    if by == "schedule":
        rig.playback.schedule("new")
    hold(rig, level, 0.3)
    state, first_ms = rig.snapshot().rig, written(rig)[0][0]
    assert (state.playback or state.scheduled).playlist == "new"
    assert written(rig)[:40] == [(first_ms + 25 * n, (1, 2, 1, 3, 1)[n // 8], n % 8) for n in range(40)]
    change(rig, {}, **settings("new", ["c"]))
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
    start(rig, "hand", "show")
    rig.wait(0.1)
    keep("b", numbered(9, 8))
    rig.playback.note_changed(None)
    rig.wait(0.4)
    assert marks(rig) == [1, 9, 1]
