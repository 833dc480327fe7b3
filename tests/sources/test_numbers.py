"""Numbers that look like a fault of the network and are none, and joining a sender in mid-frame."""

import itertools

import pytest

from tests.support import packets as p
from tests.support.senders import PIECE, Console, Habit, stamp, stamps
from tests.support.weather import bank_of


def shown(rig):
    return [look[0] if len(set(look)) == 1 else look for look in (stamps(f) for _, f in rig.frames["0"])]


def play(rig, console, frames, universes, period=0.025):
    for frame in frames:
        rig.send(*(packet for _, packet in console.frame([frame] * universes)), then=period)


def assert_nothing_was_wrong(rig):
    rig.wait(1.5)
    assert (sum(rig.receiver.lost.values()), rig.drops(), rig.status()["strips"][0]["hints"]) == (0, {}, [])


@pytest.mark.parametrize("packets", [2, 3, 5, 8, 13, 15])
def test_ddp_that_sends_only_its_last_packet_under_the_next_number(packets):
    rig, numbers = bank_of(packets), itertools.cycle(range(1, 16))
    for frame in range(1, 41):
        due = [packets - 1] if frame == 21 else range(packets)
        rig.send(*(p.ddp(n * PIECE, stamp(frame), n == packets - 1, next(numbers)) for n in due), then=0.025)
    assert shown(rig) == [*range(1, 21), (*[20] * (packets - 1), 21), *range(22, 41)]
    assert_nothing_was_wrong(rig)


@pytest.mark.parametrize("frames", [60, 61, 62])
@pytest.mark.parametrize("packets", range(1, 18))
def test_falcon_player_numbers_a_frame_that_it_never_sends_and_then_goes_dark(packets, frames):
    rig, console = bank_of(packets), Console("xLights DDP", packets)
    play(rig, console, range(1, frames), packets)
    console.frame([99] * packets)
    play(rig, console, [0], packets)
    assert not any(rig.wire("0"))
    assert_nothing_was_wrong(rig)


@pytest.mark.parametrize("pause_s", [0, 0.5, 2])
@pytest.mark.parametrize("universes", [1, 2, 7])
@pytest.mark.parametrize("sender", ["FPP sACN", "FPP Art-Net"])
def test_a_number_that_every_universe_skips_at_a_start_or_a_stop_is_no_loss(sender, universes, pause_s):
    rig, console = bank_of(universes), Console(sender, universes)
    for first in (1, 101, 201):
        play(rig, console, range(first, first + 100), universes)
        console.frame([999] * universes)
        rig.wait(pause_s)
    assert shown(rig) == list(range(1, 301))
    assert_nothing_was_wrong(rig)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("elsewhere", [1, 2, 7, 8, 14])
@pytest.mark.parametrize("ours", [1, 2, 4])
@pytest.mark.parametrize("protocol", ["artnet", "ddp"])
def test_one_count_for_all_of_a_senders_nodes(protocol, ours, elsewhere, start):
    """WLED counts frames on Art-Net, and packets on DDP."""
    habit = {
        "artnet": Habit("artnet", lambda f, u, n: f * (1 + elsewhere) % 256),
        "ddp": Habit("ddp", lambda f, u, n: (n + f * elsewhere) % 16, "riding"),
    }[protocol]
    rig = bank_of(ours)
    play(rig, Console(habit, ours, start=start), range(1, 301), ours)
    assert shown(rig) == list(range(1, 301))
    assert_nothing_was_wrong(rig)


@pytest.mark.parametrize("apart", [0, 5, 250])
def test_each_cid_on_a_host_numbers_its_own_syncs(apart):
    rig = bank_of(2)
    for frame in range(1, 121):
        for universe, cid in enumerate((b"a" * 16, b"b" * 16)):
            number = (frame + universe * apart) % 256
            rig.send(p.sacn(universe + 1, stamp(frame), number, cid=cid, sync=7), p.sacn_sync(7, number, cid))
        rig.wait(0.025)
    assert shown(rig) == list(range(1, 121))
    assert_nothing_was_wrong(rig)


@pytest.mark.parametrize("frames_a_beacon", [2, 4, 12])
@pytest.mark.parametrize(("universes", "missed"), [(2, 1), (3, 1), (3, 2), (7, 4)])
@pytest.mark.parametrize("sender", ["LedFx Art-Net", "sacn", "stupidArtnet", "xLights DDP", "LedFx DDP"])
def test_joining_a_sender_on_wifi_in_mid_frame(sender, universes, missed, frames_a_beacon):
    rig, console = bank_of(universes), Console(sender, universes)
    sent = [packet for frame in range(1, 49) for _, packet in console.frame([frame] * universes)]
    for at in range(0, len(sent), frames_a_beacon * universes):
        rig.send(*sent[max(at, missed) : at + frames_a_beacon * universes], then=0.025 * frames_a_beacon)
    assert shown(rig) == list(range(2, 49))


@pytest.mark.parametrize("missed", [1, 12, 13, 25])
@pytest.mark.parametrize("numbers_again", [False, True])
def test_joining_a_sender_that_sends_each_frame_twice(missed, numbers_again):
    rig, console = bank_of(13), Console("xLights DDP", 13)
    for frame in range(1, 51):
        sent = [packet for _, packet in console.frame([frame] * 13)]
        sent += sent if numbers_again else [packet for _, packet in console.frame([frame] * 13)]
        rig.send(*sent[missed if frame == 1 else 0 :], then=0.025)
    assert [frame for frame in dict.fromkeys(shown(rig)) if frame != 1] == list(range(2, 51))


def test_a_longer_packet_is_no_double_of_a_short_one():
    """npm's artnet sends as far as the last channel that changed."""
    rig = bank_of(1)
    rig.send(p.artdmx(0, [1, 2]), p.artdmx(0, [1, 2, 3, 4]))
    assert rig.levels("0") == [1, 2, 3, 4, 0, 0]


def numbered(protocol, universe, frame, number):
    if protocol == "sacn":
        return p.sacn(universe + 1, stamp(frame), number)
    return p.artdmx(universe, stamp(frame), number)


def send_frame(rig, protocol, universes, frame, number):
    rig.send(*(numbered(protocol, universe, frame, number) for universe in range(universes)))


@pytest.mark.parametrize("ahead", [2, 4, 15, 40, 100])
@pytest.mark.parametrize(("universes", "fps", "first"), [(1, 40, 0), (3, 10, 240), (3, 120, 0)])
@pytest.mark.parametrize("code", [0xDD, 0x17])
def test_a_packet_with_no_levels_and_a_stray_number_costs_no_frame(code, universes, fps, first, ahead):
    rig = bank_of(universes)
    for frame in range(1, 41):
        send_frame(rig, "sacn", universes, frame, (first + frame) % 256)
        if frame == 10:
            rig.send(p.sacn(1, [100] * PIECE, (first + frame + ahead) % 256, code=code))
        rig.wait(1 / fps)
    rig.wait(1.5)
    assert list(dict.fromkeys(shown(rig))) == list(range(1, 41))
    assert sum(rig.receiver.lost.values()) == 0


def test_priorities_with_a_count_of_their_own_cost_no_frame():
    rig = bank_of(1)
    for frame in range(1, 41):
        rig.send(p.sacn(1, [100] * PIECE, frame + 9, code=0xDD), p.sacn(1, stamp(frame), frame), then=0.025)
    assert shown(rig) == list(range(1, 41))


@pytest.mark.parametrize("lost", [[], [11]])
def test_priorities_that_share_the_count_are_not_counted_as_lost(lost):
    """E1.31 has one count for all the start codes of a universe."""
    rig = bank_of(2)
    for number in range(1, 41):
        first = p.sacn(1, [100] * PIECE, number, code=0xDD if number == 12 else 0)
        rig.send(*[first] * (number not in lost), p.sacn(2, stamp(number), number), then=0.025)
    rig.wait(1.5)
    assert sum(rig.receiver.lost.values()) == len(lost)


@pytest.mark.parametrize("ahead", [4, 5, 15, 40])
@pytest.mark.parametrize(("universes", "fps", "first"), [(1, 40, 0), (3, 40, 200), (3, 120, 0)])
@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_levels_with_a_stray_number_cost_three_frames_at_most(protocol, universes, fps, first, ahead):
    rig = bank_of(universes)
    for frame in range(1, 91):
        send_frame(rig, protocol, universes, frame, (first + frame) % 256)
        if frame == 50:
            rig.send(numbered(protocol, 0, frame, (first + frame + ahead) % 256))
        rig.wait(1 / fps)
    rig.wait(1.5)
    assert len(set(range(1, 91)) - set(shown(rig))) <= 3
    assert sum(rig.receiver.lost.values()) == 0


def wled_beside_ddp(step):
    """WLED's DDP packets wrap the count after 15, and each Art-Net frame takes the number after theirs."""
    number = 0
    while True:
        for _ in range(step - 1):
            number = number + 1 if number <= 15 else 1
        number += 1
        yield number


EARLY_WRAPS = {
    "WLED": wled_beside_ddp,
    "after five steps": lambda step: itertools.cycle(range(step, 6 * step, step)),
    "1 to 15": lambda step: (frame * step % 15 + 1 for frame in itertools.count()),
    "0 to 63": lambda step: (frame * step % 64 for frame in itertools.count()),
}


@pytest.mark.parametrize(("universes", "fps"), [(1, 40), (2, 100)])
@pytest.mark.parametrize("step", [1, 2, 3, 4, 8, 16])
@pytest.mark.parametrize("count", EARLY_WRAPS)
def test_an_artnet_count_may_wrap_early(count, step, universes, fps):
    rig = bank_of(universes)
    for frame, number in zip(range(1, 81), EARLY_WRAPS[count](step), strict=False):
        send_frame(rig, "artnet", universes, frame, number)
        rig.wait(1 / fps)
    assert shown(rig) == list(range(1, 81))
    assert_nothing_was_wrong(rig)


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_a_count_that_strides_may_wrap_early_and_off_the_beat(protocol):
    rig, periods = bank_of(2), itertools.cycle([0.01, 0.04, 0.005, 0.045])
    for frame, number in zip(range(1, 61), itertools.cycle([3, 6, 9, 12, 15]), strict=False):
        send_frame(rig, protocol, 2, frame, number)
        rig.wait(next(periods))
    assert shown(rig) == list(range(1, 61))


@pytest.mark.parametrize(
    ("protocol", "after_s", "is_doubled"),
    [("sacn", 0.025, False), ("artnet", 0.01, False), ("artnet", 0.025, True)],
    ids=["by E1.31's rule", "off the beat", "among copies"],
)
def test_a_late_copy_of_the_first_number_is_no_wrap(protocol, after_s, is_doubled):
    rig = bank_of(1)
    for frame in range(1, 11):
        rig.wait(0.025)
        rig.send(*[numbered(protocol, 0, frame, frame)] * (1 + is_doubled))
    rig.wait(after_s)
    rig.send(numbered(protocol, 0, 1, 1))
    assert shown(rig) == list(range(1, 11))


@pytest.mark.parametrize(("fps", "after_s"), [(40, 0.01), (40, 0.002), (20, 0.05), (10, 0.06), (60, 0.005)])
@pytest.mark.parametrize(("universes", "frames"), [(1, 12), (2, 40), (5, 90)])
@pytest.mark.parametrize("sender", ["FPP sACN", "FPP Art-Net", "FPP DDP"])
def test_falcon_players_early_black_leaves_no_time_for_a_lost_frame(sender, universes, frames, fps, after_s):
    rig, console = bank_of(universes), Console(sender, universes)
    play(rig, console, range(1, frames), universes, 1 / fps)
    play(rig, console, [frames], universes, after_s)
    console.frame([999] * universes)
    play(rig, console, [0], universes)
    assert shown(rig)[-1] == 0
    assert_nothing_was_wrong(rig)


def test_a_frame_that_is_missing_from_a_bunch_is_still_a_loss():
    rig, console = bank_of(2), Console("sacn", 2)
    play(rig, console, range(1, 41), 2)
    rig.wait(0.075)
    bunch = {frame: console.frame([frame] * 2) for frame in range(41, 45)}
    rig.send(*(packet for frame in (41, 43, 44) for _, packet in bunch[frame]), then=1.5)
    assert sum(rig.receiver.lost.values()) == 2


def test_a_loss_at_the_wrap_does_not_make_a_count_seem_to_have_a_zero():
    """In steps of 7 through 1 to 15, 2 is three frames after 11. Through 0 to 15 it would be the next."""
    rig, numbers = bank_of(1), itertools.cycle([11, 3, 10, 2, 9, 1, 8, 15, 7, 14, 6, 13, 5, 12, 4])
    for frame, number in zip(range(60), numbers, strict=False):
        rig.send(*[p.ddp(0, stamp(frame), True, number)] * (frame not in (31, 32)), then=0.025)
    rig.wait(1.5)
    assert sum(rig.receiver.lost.values()) == 2


def test_a_count_that_has_been_wrapping_early_goes_on_doing_so_among_copies():
    rig = bank_of(1)
    for frame, number in zip(range(1, 61), itertools.cycle([3, 6, 9, 12, 15]), strict=False):
        rig.send(*[numbered("artnet", 0, frame, number)] * (1 + (frame > 20)), then=0.025)
    assert shown(rig) == list(range(1, 61))


def test_a_second_paths_copy_of_a_low_number_is_no_wrap_though_it_is_on_the_beat():
    rig = bank_of(1)
    for frame in range(100, 150):
        rig.send(numbered("artnet", 0, frame, 2 * frame % 256), then=0.024)
        if frame >= 105:
            rig.send(numbered("artnet", 0, frame - 5, 2 * (frame - 5) % 256))
        rig.wait(0.001)
    assert shown(rig) == list(range(100, 150))
