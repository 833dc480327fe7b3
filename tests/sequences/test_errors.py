"""An error lasts as long as its cause, and why something has ended is told for a minute."""

import pytest

from bridge.config.schedule import Playlist
from bridge.plan.frame_plan import FramePlan
from bridge.sequences.packer import Packer
from tests.sequences.test_changes import hold, settings
from tests.sequences.test_playing import rgb
from tests.sequences.test_playlists import playing
from tests.support.card import Instant, keep, numbered
from tests.support.configs import plan
from tests.support.process import eventually, total
from tests.support.rig import Rig


@pytest.fixture(autouse=True)
def _card(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    keep("a", numbered(1, 2, step_ms=250))


def errors(rig):
    return rig.status()["sequence_errors"]


def upload(rig):
    keep("green", numbered(2, 2))
    rig.playback.note_changed("green")


MENDS = {
    "stop": lambda rig: rig.playback.stop(),
    "upload": upload,
    "edit": lambda rig: rig.playback.configure(FramePlan.of(plan(rgb(), **settings("show", ["a"])))),
    "removal": lambda rig: rig.playback.configure(FramePlan.of(plan(rgb()))),
}


@pytest.mark.parametrize("mend", MENDS)
@pytest.mark.parametrize(
    ("names", "loop"), [(["a", "green"], True), (["a", "green"], False), (["green"], True)]
)
def test_a_playlists_errors_go_at_once_with_their_cause(names, loop, mend):
    rig = playing(*names, loop=loop)
    rig.wait(1)
    assert "the playlist 'show' skips 'green'" in errors(rig)[-1]
    MENDS[mend](rig)
    assert (errors(rig), total(rig.metrics(), "sequence_failed")) == ([], 0)


@pytest.mark.parametrize("names", [["a", "green"], ["green"]])
def test_why_playback_has_ended_is_told_for_a_minute(names):
    rig = playing(*names)
    rig.wait(59)
    assert errors(rig)
    rig.wait(3)
    assert errors(rig) == []


def test_what_is_still_wrong_stays_told_also_after_something_else_has_ended():
    rig = playing("a", "green")
    rig.wait(1)
    rig.playback.play(rig.playback.named("show"), loop=True)
    rig.schedule("gone")
    rig.wait(70)
    assert (len(errors(rig)), rig.status()["playback"]["playlist"]) == (2, "show")


def test_the_triggers_error_goes_when_its_band_is_left():
    rig = Rig(rgb(), **settings("show", ["green"]))
    hold(rig, 8, 0.5)
    assert errors(rig)
    hold(rig, 0, 0.5)
    assert errors(rig) == []


def test_a_playlist_of_missing_names_costs_the_same_for_each_and_only_the_first_are_told():
    class Counted(str):
        looks = 0

        def __hash__(self):
            Counted.looks += 1
            return super().__hash__()

    names = tuple(Counted(f"gone {n}") for n in range(300))
    rig = Rig(rgb(), **settings("show"))
    rig.playback.play(Playlist.model_construct(name="show", sequences=names), loop=True)
    rig.wait(0.1)
    assert len(names) < Counted.looks < 10 * len(names)
    assert (len(errors(rig)), "skips 290 more" in errors(rig)[-1]) == (12, True)


@pytest.fixture
async def rig_with_a_failed_recording():
    rig = Rig(rgb())
    await rig.recorder.start("take", Packer(rig.plan))
    rig.library.room_bytes = lambda: 0
    rig.wait(0.5)
    assert "the recording 'take' has ended: the disk is full" in eventually(lambda: errors(rig))[0]
    return rig


async def test_why_a_recording_has_ended_is_told_for_a_minute_and_to_whoever_stops_it(
    rig_with_a_failed_recording,
):
    rig = rig_with_a_failed_recording
    rig.wait(58)
    assert errors(rig)
    rig.wait(3)
    assert errors(rig) == []
    assert "the disk is full" in (await rig.recorder.stop()).error


@pytest.mark.parametrize("by", ["stop", "take", None])
async def test_a_recordings_error_goes_with_a_stop_or_with_its_file(rig_with_a_failed_recording, by):
    rig = rig_with_a_failed_recording
    rig.recorder.note_changed("another")
    assert errors(rig)
    await rig.recorder.stop() if by == "stop" else rig.recorder.note_changed(by)
    assert errors(rig) == []
