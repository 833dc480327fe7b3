"""The follower and playback together, on a made-up clock, behind masters and networks of several kinds."""

import random
from itertools import groupby, pairwise

import pytest

from bridge.control.integrations.multisync.follower import Follower
from bridge.protocols.multisync import Action, Blank, Sync
from tests.multisync.remotes import Bridge
from tests.support.card import Instant, keep, numbered, which


class Remote(Bridge):
    def hear(self, at, action, seconds=0.0, name="show", frame=0):
        self.wait(at)
        self.take(Sync(action, name, frame, seconds) if action is not None else Blank())
        self.wait(at + 0.001)

    def play(self, at, frames, name="show", step_s=0.025):
        """Hear the syncs of these frames, from a master that showed frame 0 at that time."""
        for frame in frames:
            self.hear(at + frame * step_s, Action.SYNC, frame * step_s, name, frame)


@pytest.fixture
def remote(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    keep("show", numbered(1, 2500))
    keep("next", numbered(2, 40))
    return Remote()


@pytest.mark.parametrize(
    ("pace", "lost", "delayed"), [(1, 0, 0), (1.01, 0, 0), (0.99, 0, 0), (1.001, 0.2, 0), (1, 0.05, 0.2)]
)
def test_it_joins_in_mid_file_and_stays_within_a_frame_with_no_jump(remote, pace, lost, delayed):
    """A share of the packets is lost, and a share is up to 0.2 s late. The rest take up to 5 ms."""
    chance = random.Random(3)
    for frame in range(200, 2400, 10):
        delay_s = chance.uniform(0, 0.2 if frame > 200 and chance.random() < delayed else 0.005)
        if frame == 200 or chance.random() >= lost:
            remote.hear(frame * 0.025 * pace + delay_s, Action.SYNC, frame * 0.025)
    shown = remote.written
    assert [frame for _, _, frame in shown] == list(range(200, 200 + len(shown)))
    assert max(abs(at - frame * 0.025 * pace) for at, _, frame in shown) < 0.025
    assert all(0.0199 < second[0] - first[0] < 0.0301 for first, second in pairwise(shown))
    assert len(shown) > 2150


def test_one_very_late_packet_and_a_burst_of_them_move_nothing(remote):
    heard = [
        (0, 0),
        (0.25, 0.25),
        (1.3, 0.5),
        (1.302, 0.75),
        (1.304, 1),
        (1.306, 1.25),
        (1.5, 1.5),
        (3, 2),
        (3.002, 2),
    ]
    for at, seconds in heard:
        remote.hear(at, Action.SYNC, seconds)
    remote.rig.wait(1)
    assert max(abs(at - frame * 0.025) for at, _, frame in remote.written[1:]) < 0.001


def test_it_goes_back_to_a_master_that_paused(remote):
    for at, seconds in [(0, 0), (0.25, 0.25), (3.5, 0.5), (3.75, 0.75)]:
        remote.hear(at, Action.SYNC, seconds)
    assert which(remote.rig.wire()) == (1, 30)


def test_a_copy_with_another_step_goes_by_the_seconds_and_one_with_none_by_the_frame(remote):
    keep("slow", numbered(3, 100, step_ms=50))
    remote.hear(0, Action.SYNC, 2.01, "slow", frame=80)
    remote.hear(1, Action.SYNC, 0, "show", frame=80)
    assert (remote.written[0][1:], remote.written[-1][1:]) == ((3, 40), (1, 80))


def test_no_dark_frame_between_two_and_a_straggler_does_not_undo_a_stop(remote):
    remote.hear(0, Action.START)
    remote.hear(0.5, Action.STOP)
    remote.hear(0.6, Action.START, name="next")
    remote.hear(0.7, Action.STOP)  # doubled, and of the one before
    remote.hear(1, Action.STOP, name="next")
    remote.hear(1.1, Action.SYNC, 0.25, name="next")
    remote.rig.wait(1)
    marks = [mark for _, mark, _ in remote.written]
    assert (marks.count(0), marks[-1], marks.count(2) >= 15) == (1, 0, True)
    assert remote.written[-1][0] == pytest.approx(1.25)


def test_what_is_done_by_hand_stands_until_the_masters_next_start(remote):
    remote.hear(0, Action.START)
    remote.wait(0.1)
    remote.rig.playback.play("next", loop=True)
    remote.hear(0.25, Action.SYNC, 0.25)
    remote.hear(0.5, Action.STOP)
    remote.hear(2, Action.STOP)
    assert remote.rig.wire()[0] == 2
    remote.hear(3, Action.START)
    remote.wait(3.1)
    assert (remote.rig.wire()[0], remote.rig.status()["playback"]["following"]) == (1, True)


@pytest.mark.parametrize("by_hand", ["nothing", "play", "stop"])
def test_a_new_follower_carries_on_as_the_old_one_would(remote, by_hand):
    playback = remote.rig.playback
    remote.hear(0, Action.START)
    remote.wait(0.1)
    if by_hand == "play":
        playback.play("next", loop=True)
    elif by_hand == "stop":
        playback.stop()
    for second in range(1, 12):  # it drifts further than a jump
        remote.hear(second, Action.SYNC, second * 1.06)
    run, remote.follower = playback.played.run, Follower(remote.rig.snapshot().rig.followed)
    remote.hear(12, Action.SYNC, 12 * 1.06)
    assert playback.played.run is run
    remote.hear(13, Action.STOP)
    assert playback.followed is None
    remote.hear(14, Action.START)
    remote.wait(14.1)
    assert playback.is_following


def test_a_second_master_is_heard_only_when_the_first_has_done(remote):
    follower = remote.follower
    assert follower.listens_to("192.0.2.1", remote.zero)
    remote.hear(0, Action.START)
    assert [follower.listens_to("192.0.2.2", remote.zero + at) for at in (1, 4)] == [False, True]


@pytest.mark.parametrize("heard", [[Action.STOP, Action.OPEN], [Action.STOP], [Action.OPEN]])
@pytest.mark.parametrize(("stop_at", "first"), [(0.6, 0), (0.6, 4), (5, 0), (5, 40)])
def test_the_same_file_again_is_followed_at_once_with_no_start(remote, heard, stop_at, first):
    remote.play(0, [4, 8, 20])
    for action in heard:
        remote.hear(stop_at, action)
    again = stop_at + 0.01 - (first * 0.025 if first > 4 else 0)
    remote.play(again, [first])
    remote.wait(again + (first + 2.5) * 0.025)
    assert which(remote.rig.wire()) == (1, first + 2)
    assert all(mark for _, mark, _ in remote.written)


@pytest.mark.parametrize("blanks", [1, 2])
def test_a_blank_among_the_syncs_lasts_until_the_next(remote, blanks):
    remote.play(0, [10, 20])
    for _ in range(blanks):
        remote.hear(0.6, None)
    remote.hear(0.61, Action.SYNC, 0.5)  # from before it
    assert remote.rig.wire()[0] == 0
    remote.play(0, [30])
    assert which(remote.rig.wire()) == (1, 30)


def test_what_is_done_by_hand_stands_through_a_blank(remote):
    remote.play(0, [10])
    remote.rig.playback.play("next", loop=True)
    remote.hear(0.3, None)
    remote.play(0.002, [20, 30])
    assert remote.rig.wire()[0] == 2


@pytest.mark.parametrize("after", ["darkness", "a stop", "another's end"])
@pytest.mark.parametrize(("says_0", "frame"), [(True, 801), (False, 801), (True, 12)])
def test_a_resume_does_not_flash_the_opening(remote, after, says_0, frame):
    if after != "darkness":
        remote.play(-20, [800])
        remote.hear(0.01, Action.STOP)
    if after == "another's end":
        remote.play(0, [4], "next")
        remote.hear(1, Action.STOP, name="next")
    remote.hear(1, Action.OPEN)
    remote.hear(1.002, Action.START)
    if says_0:
        remote.play(1.004, [0])
    remote.play(1.029 - frame * 0.025, [frame])
    assert next(each[1:] for each in remote.written if each[0] > 1) == (1, frame)


def test_the_song_after_anothers_end_has_its_first_frame(remote):
    remote.play(0, [4], "next")
    remote.hear(1, Action.STOP, name="next")
    remote.hear(1.002, Action.START)
    assert which(remote.rig.wire()) == (1, 0)


@pytest.mark.parametrize("heard", [[Action.STOP, Action.OPEN, Action.START], [Action.START], []])
@pytest.mark.parametrize("frames", [3, 12, 30])
def test_every_round_of_a_short_file_plays(remote, frames, heard):
    keep("short", numbered(3, frames))
    for at in (n * (frames * 0.025 + 0.005) for n in range(60)):
        for action in heard:
            remote.hear(at, action, name="short")
        remote.play(at + 0.002, range(0, frames, 4), "short")
    remote.wait(at + frames * 0.025)
    shown = [frame for frame, _ in groupby(each[1:] for each in remote.written)]
    assert shown == [(3, frame) for frame in range(frames)][1:] + [(3, n) for n in range(frames)] * 59


def test_a_flood_of_jumps_starts_few_readers(remote):
    for n in range(100):
        remote.hear(n * 0.002, Action.SYNC, 1 + n * 0.6)
    assert remote.rig.playback.starts <= 9
