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
