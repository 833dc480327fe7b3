"""A late packet is not taken for a new one, by whichever path it comes."""

import pytest

from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import DESK, Rig
from tests.support.senders import HABITS, Console, stamp, stamps
from tests.support.weather import bank_of

OTHER = "192.0.2.9"


def shown(rig):
    return [stamps(frame) for _, frame in rig.frames["0"]]


def two_paths(rig, sender, lag, second, frames=100, fast_until=100):
    """Send each frame twice, the copy `lag` frames later from `second`. The copies go on to the end."""
    console = Console(sender, 2)
    sent = [[packet for _, packet in console.frame([frame + 1] * 2)] for frame in range(frames)]
    for frame in range(frames + lag):
        rig.send(*sent[frame] if frame < min(frames, fast_until) else [], then=0.011)
        rig.send(*sent[frame - lag] if frame >= lag else [], sender=second, then=0.014)


def test_a_slower_path_that_arrives_at_once_changes_nothing():
    rig = Rig(strip(pixels=1))
    rig.send(*(p.sacn(1, [number] * 3, number) for number in (9, 10, 6, 7, 8, 9)), then=0.5)
    assert [frame[0] for _, frame in rig.frames["a"]] == [9, 10]


@pytest.mark.parametrize("second", [DESK, OTHER])
@pytest.mark.parametrize("lag", [0, 1, 5, 10])
@pytest.mark.parametrize("sender", ["sacn", "FPP sACN", "QLC+ Art-Net", "FPP Art-Net", "LedFx Art-Net"])
def test_the_same_packets_by_a_second_path_are_one_source(sender, lag, second):
    rig = bank_of(2)
    two_paths(rig, sender, lag, second)
    assert list(dict.fromkeys(shown(rig))) == [(frame, frame) for frame in range(1, 101)]
    assert shown(rig) == sorted(shown(rig))
    (source,) = rig.status()["sources"]
    assert source["packets_lost"] == 0


def test_so_they_are_when_that_path_is_further_behind_than_the_standard_allows_for():
    rig = bank_of(2)
    two_paths(rig, "sacn", 30, DESK)
    assert shown(rig) == [(frame, frame) for frame in range(1, 101)]


@pytest.mark.parametrize("second", [DESK, OTHER])
def test_the_slower_path_takes_over_with_no_step_back(second):
    rig = bank_of(2)
    two_paths(rig, "sacn", 5, second, fast_until=50)
    assert shown(rig) == [(frame, frame) for frame in range(1, 101)]


@pytest.mark.parametrize("build", [lambda *a: p.sacn(1, *a), lambda *a: p.artdmx(0, *a)])
def test_two_hosts_that_agreed_on_black_merge_once_they_differ(build):
    rig = Rig(strip(pixels=1))
    rig.stream(1, lambda seq: build([0, 0, 0], seq), lambda seq: (build([0, 0, 0], seq), OTHER))
    assert len(rig.status()["sources"]) == 1
    rig.stream(0.2, lambda seq: build([9, 0, 0], seq), lambda seq: (build([0, 9, 0], seq), OTHER))
    assert (rig.levels(), len(rig.status()["sources"])) == ([9, 9, 0], 2)


@pytest.mark.parametrize("sender", [DESK, OTHER])
def test_a_late_packet_does_not_revive_a_terminated_source(sender):
    rig = Rig(strip(pixels=1, on_loss={"action": "blackout"}))
    rig.stream(0.5, lambda seq: p.sacn(1, [9] * 3, seq))
    rig.send(*(p.sacn(1, b"", seq, options=0x40) for seq in (21, 22, 23)), then=0.05)
    for seq in range(14, 21):
        rig.send(p.sacn(1, [9] * 3, seq), sender=sender, then=0.025)
    assert (rig.wire(), rig.status()["sources"]) == (bytes(3), [])
    rig.send(p.sacn(1, [5] * 3, 24))
    assert rig.wire() == b"\5" * 3


@pytest.mark.parametrize("stops_at", [3, 12, 19, 30, 45, 130, 260])
@pytest.mark.parametrize("sender", HABITS)
def test_a_restart_is_followed_within_a_second(sender, stops_at):
    rig = bank_of(2)
    for console, frames in ((Console(sender, 2), range(stops_at)), (Console(sender, 2), range(1000, 1040))):
        for frame in frames:
            rig.send(*(packet for _, packet in console.frame([frame] * 2)), then=0.025)
    assert shown(rig)[-2:] == [(1038, 1038), (1039, 1039)]
    assert all(a == b for a, b in shown(rig))


def test_a_shared_counter_may_come_round_in_half_a_second():
    rig = Rig(strip(pixels=1))
    rig.send(p.artdmx(0, [255] * 3, 1), then=0.5)
    rig.send(p.artdmx(0, [0] * 3, 246))
    assert rig.levels() == [0] * 3


@pytest.mark.parametrize("sync", [0, 7])
def test_a_host_with_a_cid_for_each_universe_sends_whole_frames(sync):
    rig = bank_of(4)
    for frame in range(1, 30):
        sent = [p.sacn(u + 1, stamp(frame), frame + 50 * u, cid=bytes([u]) * 16, sync=sync) for u in range(4)]
        rig.send(*sent, *[p.sacn_sync(7, frame, bytes([3]) * 16)] * bool(sync), then=0.025)
    assert shown(rig) == [(frame,) * 4 for frame in range(1, 30)]


def test_two_programs_on_one_host_are_not_taken_for_that():
    rig = bank_of(2)
    for frame in range(1, 9):
        for cid, universe in ((b"a", 1), (b"b", 2), (b"b", 1), (b"a", 2)):
            rig.send(p.sacn(universe, stamp(1 if cid == b"a" else 256), frame, cid=cid * 16))
        rig.wait(0.025)
    assert [source["universes"] for source in rig.status()["sources"]] == [[1, 2], [1, 2]]
    assert shown(rig)[-1] == (257, 257)


@pytest.mark.parametrize("fps", [20, 30, 60])
@pytest.mark.parametrize("sender", ["stupidArtnet", "stupidArtnet, syncing"])
def test_late_doubles_with_no_numbers_do_not_make_a_sender_one_of_changes(sender, fps):
    """Each double looks like a frame that left the other universes out. Frame 41 then loses a packet."""
    rig, console = bank_of(4), Console(sender, 4)
    for frame in range(1, 45):
        sent = console.frame([frame] * 4)
        rig.send(*(packet for universe, packet in sent if (frame, universe) != (41, 2)), then=0.5 / fps)
        if 32 < frame < 41:
            rig.send(*(packet for universe, packet in sent if universe == 1))
        rig.wait(0.5 / fps)
    assert list(dict.fromkeys(shown(rig))) == [(frame,) * 4 for frame in range(1, 45) if frame != 41]


@pytest.mark.parametrize("sender", ["sacn", "WLED Art-Net", "LedFx Art-Net", "LedFx DDP"])
def test_a_packet_that_is_late_by_a_frame_does_not_complete_the_next(sender):
    rig, console = bank_of(4), Console(sender, 4)
    sent = {frame: [packet for _, packet in console.frame([frame] * 4)] for frame in range(1, 21)}
    sent[11].insert(3, sent[10].pop())
    for packets in sent.values():
        rig.send(*packets, then=0.025)
    assert shown(rig) == [(frame,) * 4 for frame in range(1, 21) if frame != 10]
