"""Playlists and the schedule's layer, on a made-up clock."""

import io
import random
from itertools import count, groupby, pairwise

import pytest

from bridge.config.looks import KeptLook
from bridge.plan.frame_plan import FramePlan
from bridge.sequences.decoding import frames_of
from bridge.sequences.header import read_header
from tests.sequences.test_playing import rgb
from tests.support import fseq
from tests.support import packets as p
from tests.support.card import Instant, keep, numbered, which
from tests.support.configs import plan
from tests.support.rig import Rig


@pytest.fixture(autouse=True)
def _card(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    keep("a", numbered(1, 3, step_ms=25))
    keep("b", numbered(2, 2, step_ms=50))
    keep("c", numbered(3, 2, step_ms=20))


def playing(*sequences, loop=False, **more):
    rig = Rig(rgb(), playlists=[{"name": "show", "sequences": sequences, **more}])
    rig.since = rig.now
    rig.playback.play(rig.playback.named("show"), loop)
    return rig


def written(rig):
    """The millisecond, the sequence's mark and the frame."""
    writes = rig.output().writes
    return [(round((at - rig.since) * 1000), *which(wire)) for at, wire in writes if at >= rig.since]


def marks(rig):
    return [mark for mark, _ in groupby(mark for _, mark, _ in written(rig))]


def test_each_starts_when_the_last_frame_before_has_had_its_step():
    rig = playing("a", "b", "c")
    rig.wait(0.08)
    status = rig.status()["playback"]
    assert (status["playlist"], status["sequence"]) == ("show", "b")
    rig.wait(1)
    assert written(rig) == [
        *((0, 1, 0), (25, 1, 1), (50, 1, 2), (75, 2, 0), (125, 2, 1), (175, 3, 0), (195, 3, 1), (215, 0, 0))
    ]
    assert (rig.status()["playback"], rig.playback.late_frames) == (None, 0)


def test_a_loop_does_not_drift():
    rig = playing("a", "b", "c", loop=True)
    rig.wait(215.01)
    assert (len(written(rig)), written(rig)[-1]) == (7001, (215_000, 1, 0))


def test_a_missing_or_damaged_file_is_skipped_with_no_gap_and_reported():
    data = numbered(4, 8)
    keep("torn", data[:-6] + bytes(6))  # in its second block
    keep("text", b"<xsequence>")
    rig = playing("gone", "a", "text", "torn", "c", loop=True)
    rig.wait(0.3)
    shown = written(rig)
    torn = sum(mark == 4 for _, mark, _ in shown)
    assert (marks(rig)[:3], 4 <= torn <= 8) == ([1, 4, 3], True)
    assert [at for at, _, _ in shown[: 4 + torn]] == [25 * n for n in range(4 + torn)]
    errors = " ".join(rig.status()["sequence_errors"])
    for said in (
        "skips 'gone': there is no such",
        "skips 'text': it is not an FSEQ",
        "skips 'torn': it is damaged",
    ):
        assert said in errors
    for name in ("gone", "text", "torn"):
        keep(name, numbered(5, 1))
        rig.playback.note_changed(name)
    rig.wait(1)
    assert (rig.status()["sequence_errors"], 5 in marks(rig), 0 in marks(rig)) == ([], True, False)


@pytest.mark.parametrize("looks", range(1, 5))
def test_a_missing_file_is_skipped_whenever_its_reader_finds_that_out(monkeypatch, looks):
    class Late(Instant):
        """Its error comes only after so many looks, as a thread's may."""

        def __getattribute__(self, name):
            if name == "error" and next(vars(self).setdefault("looks", count())) < looks:
                return None
            return super().__getattribute__(name)

    monkeypatch.setattr("tests.support.rig.Prefetch", Late)
    rig = playing("gone", "lost", "missed", "a")
    rig.wait(2)
    assert marks(rig) == [1, 0]


def test_one_with_nothing_to_play_stops_and_says_so():
    rig = playing("gone", "lost", loop=True)
    rig.wait(0.2)
    assert rig.status()["playback"] is None
    assert "none of its sequences can be played" in rig.status()["sequence_errors"][0]


def test_one_whose_files_go_while_it_plays_does_not_end_in_silence():
    rig = playing("a", loop=True)
    rig.wait(0.01)
    rig.library.delete("a")
    rig.playback.note_changed("a")
    rig.wait(0.2)
    assert "none of its sequences can be played" in rig.status()["sequence_errors"][0]


def test_a_shuffle_plays_each_once_a_round_and_none_twice_running():
    random.seed(1)
    rig = playing("a", "b", "c", loop=True, shuffle=True)
    rig.wait(0.215 * 40)
    starts = [mark for _, mark, frame in written(rig) if frame == 0][:120]
    rounds = {tuple(starts[at : at + 3]) for at in range(0, 120, 3)}
    assert ({frozenset(each) for each in rounds}, len(rounds)) == ({frozenset({1, 2, 3})}, 6)
    assert all(first != second for first, second in pairwise(starts))


def test_an_edit_takes_effect_after_the_sequence_that_is_playing():
    rig = playing("a", "b", loop=True)
    rig.wait(0.03)
    changed = plan(rgb(), playlists=[{"name": "show", "sequences": ["a", "c"]}])
    rig.playback.configure(FramePlan.of(changed))
    rig.wait(0.1)
    assert written(rig) == [(0, 1, 0), (25, 1, 1), (50, 1, 2), (75, 3, 0), (95, 3, 1), (115, 1, 0)]


def test_the_trigger_takes_a_playlist():
    playlists = [{"name": "show", "sequences": ["a", "b"]}]
    rig = Rig(rgb(), playlists=playlists, trigger={"sacn_universe": 9, "slots": ["show"]})
    rig.since = rig.now
    rig.stream(0.6, lambda seq: p.sacn(9, [8], seq))
    assert marks(rig)[:3] == [1, 2, 1]


@pytest.mark.parametrize(("play", "look", "mark"), [("a", None, 1), (None, KeptLook(color="#070000"), 7)])
def test_the_schedule_is_under_a_look_and_a_console_and_over_the_idle_loop(play, look, mark):
    rig = Rig(rgb(on_loss={"after_s": 0.1}), idle={"sequence": "c"})

    def then():
        rig.wait(0.5)
        return rig.wire()[0]

    rig.schedule(play, look)
    seen = [then()]
    rig.show.looks.show({"a": KeptLook(color="#090000")}, rig.now)
    seen.append(then())
    rig.show.looks.show({"a": None}, rig.now)
    seen.append(then())
    rig.stream(0.2, lambda seq: p.sacn(1, [250] * 6, seq))
    seen += [rig.wire()[0], then()]
    rig.schedule(None, None)
    assert [*seen, then()] == [mark, 9, mark, 250, mark, 3]


@pytest.mark.parametrize(("play", "look"), [("a", None), (None, KeptLook(effect="rainbow"))])
def test_the_strip_goes_dark_when_the_schedule_ends(play, look):
    rig = Rig(rgb())
    rig.schedule(play, look)
    rig.wait(0.2)
    assert (any(rig.wire()), rig.status()["strips"][0]["severity"]) == (True, 0)
    rig.schedule(None, None)
    rig.wait(0.01)
    assert rig.wire() == bytes(6)


def test_the_schedule_is_not_restarted_by_the_same_again_and_retries_what_failed():
    rig = Rig(rgb())
    rig.schedule("late", None)
    rig.wait(1)
    assert "the schedule's 'late' cannot be played" in rig.status()["sequence_errors"][0]
    keep("late", numbered(6, 400))
    rig.wait(10.01)
    rig.schedule("late", None)
    rig.wait(1)
    assert (which(rig.wire()), rig.status()["sequence_errors"]) == ((6, 80), [])


@pytest.mark.parametrize("compression", [None, "zlib", "zstd"])
@pytest.mark.parametrize("first", [0, 1, 4, 7, 10])
def test_reading_from_any_frame(compression, first):
    frames = [fseq.frame(n, 9) for n in range(11)]
    file = io.BytesIO(fseq.fseq(frames, compression))
    assert list(frames_of(file, read_header(file), first)) == frames[first:]
