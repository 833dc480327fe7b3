import pytest

from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig

OTHER = "192.0.2.9"
TERMINATED, PREVIEW = 0x40, 0x80


def desk(name, levels, priority=100, universe=1, **more):
    return lambda seq: p.sacn(universe, levels, seq, priority, name.encode() * 16, name.encode(), **more)


def art(levels, address="192.0.2.1", physical=0):
    return lambda seq: (p.artdmx(0, levels, seq, physical), address)


@pytest.fixture
def rig():
    return Rig(strip(pixels=1))


def test_the_highest_priority_has_the_whole_universe(rig):
    rig.stream(0.5, desk("a", [9, 9, 9], 0))
    assert rig.levels() == [9, 9, 9]
    rig.stream(0.5, desk("a", [9, 9, 9], 0), desk("b", [1, 0, 0], 1))
    assert rig.levels() == [1, 0, 0]
    assert rig.drops() == {"low_priority": 19}
    rig.stream(0.025, desk("a", [9, 9, 9], 2))
    assert rig.levels() == [9, 9, 9]


@pytest.mark.parametrize(
    ("a", "b"), [(lambda v: desk("a", v), lambda v: desk("b", v)), (art, lambda v: art(v, OTHER))]
)
def test_a_tie_is_htp_or_ltp(a, b):
    htp, ltp = (
        Rig(strip(pixels=1)),
        Rig(strip(pixels=1), inputs={"sacn": {"merge": "ltp"}, "artnet": {"merge": "LTP"}}),
    )
    for rig in (htp, ltp):
        rig.stream(0.2, a([9, 1, 5]), b([2, 8, 5]))
        rig.stream(0.2, a([9, 1, 3]), b([2, 8, 5]))
    assert (htp.levels(), ltp.levels()) == ([9, 8, 5], [2, 8, 3])
    assert {frame for _, frame in ltp.frames["a"][-10:]} == {bytes([2, 8, 3])}  # no flicker


def test_two_hosts_with_one_cid_are_two_sources(rig):
    rig.stream(
        0.2, desk("a", [9, 0, 0]), lambda seq: (p.sacn(1, [0, 9, 0], (seq - 5) % 256, cid=b"a" * 16), OTHER)
    )
    assert (rig.levels(), rig.drops()) == ([9, 9, 0], {})


def test_a_packet_over_both_ipv4_and_ipv6_counts_once(rig):
    rig.stream(1, desk("a", [1, 2, 3]), lambda seq: (desk("a", [1, 2, 3])(seq), "2001:db8::1"))
    assert len(rig.status()["sources"]) == 1
    assert len(rig.frames["a"]) <= 41


def test_interleaved_sources_do_not_tear_each_other():
    rig = Rig(strip(pixels=2, patch={"sacn_universe": 1, "universe_size": 3}))
    for n in range(1, 20):
        for universe in (1, 2):
            rig.send(
                desk("a", [n, 0, 0], universe=universe)(n),
                desk("b", [0, n, 0], universe=universe)(n),
                then=0.005,
            )
        rig.wait(0.015)
    assert all(frame[:3] == frame[3:] for _, frame in rig.frames["a"])
    assert rig.levels() == [19, 19, 0] * 2


def test_preview_and_other_start_codes_are_never_shown(rig):
    rig.stream(0.1, desk("a", [1, 1, 1], options=PREVIEW), desk("b", [2, 2, 2], code=0x17))
    rig.stream(0.1, desk("c", [3, 3, 3], code=0xDD))
    assert (rig.levels(), rig.drops()) == (None, {"preview": 4, "start_code": 4})


def test_termination_fails_over_at_once_and_in_one_frame():
    rig = Rig(strip(pixels=2, patch={"sacn_universe": 1, "universe_size": 3}))
    rig.stream(0.5, *(desk(n, [v] * 3, v, u) for n, v in (("a", 150), ("b", 50)) for u in (1, 2)))
    before = len(rig.frames["a"])
    rig.send(
        *(desk("a", [7] * 3, 150, u, options=TERMINATED)(21 + n) for u in (1, 2) for n in range(3)),
        then=0.006,
    )
    assert [list(frame) for _, frame in rig.frames["a"][before:]] == [[50] * 6]


@pytest.mark.parametrize("lost", [1, 2])
def test_a_termination_that_loses_packets_still_fails_over_in_one_frame(lost):
    rig = Rig(strip(pixels=2, patch={"sacn_universe": 1, "universe_size": 3}))
    backup = [desk("b", [50] * 3, 50, u) for u in (1, 2)]
    rig.stream(0.5, *(desk("a", [150] * 3, 150, u) for u in (1, 2)), *backup)
    ends = [desk("a", [7] * 3, 150, u, options=TERMINATED) for u in (1, 2)]
    before = len(rig.frames["a"])
    rig.stream(lost * 0.025, ends[0], *backup)
    rig.stream(0.025, *ends, *backup)
    assert {frame for _, frame in rig.frames["a"][before:]} == {bytes([50] * 6)}


@pytest.mark.parametrize("goes_on", [True, False])
def test_a_source_that_ends_one_universe_keeps_the_other(goes_on):
    rig = Rig(strip(pixels=2, patch={"sacn_universe": 1, "universe_size": 3}))
    backup, kept = [desk("b", [50] * 3, 50, u) for u in (1, 2)], desk("a", [150] * 3, 150, 2)
    rig.stream(0.5, desk("a", [150] * 3, 150, 1), kept, *backup)
    rig.stream(0.025, desk("a", [7] * 3, 150, 1, options=TERMINATED), *backup)
    rig.stream(0.025 if goes_on else 0.1, *([kept] if goes_on else []), *backup)
    assert rig.levels() == [50] * 3 + [150] * 3


def test_a_backups_partial_frame_is_counted_when_it_takes_over():
    rig = Rig(strip(pixels=2, patch={"sacn_universe": 1, "universe_size": 3}))
    main = [desk("a", [150] * 3, 150, u) for u in (1, 2)]
    rig.stream(0.5, *main, *(desk("b", [50] * 3, 50, u) for u in (1, 2)))
    rig.stream(0.025, *main, desk("b", [60] * 3, 50, 1))
    rig.stream(0.2, *main)
    assert rig.counts().partial == 0
    rig.stream(0.025, *(desk("a", [7] * 3, 150, u, options=TERMINATED) for u in (1, 2)))
    assert (rig.levels(), rig.counts().partial) == ([60] * 3 + [50] * 3, 1)


def test_a_silent_source_is_lost_after_2_5_s(rig):
    rig.stream(0.5, desk("a", [150] * 3, 150), desk("b", [50] * 3, 50))
    rig.stream(2.4, desk("b", [50] * 3, 50))
    assert rig.levels() == [150] * 3
    rig.stream(0.2, desk("b", [50] * 3, 50))
    assert (rig.levels(), rig.counts().losses) == ([50] * 3, 0)


def test_a_pulled_cable_does_not_flash_the_backup(rig):
    rig.stream(0.5, desk("a", [150] * 3, 150), desk("b", [50] * 3, 50))
    rig.stream(0.8, desk("b", [50] * 3, 50))
    rig.wait(10)
    assert rig.levels() == [150] * 3


def test_per_address_priority(rig):
    def levels(seq):
        return desk("a", [1, 2, 3])(2 * seq % 256)

    rig.stream(
        0.5, lambda seq: desk("a", [200, 0, 100], code=0xDD)(2 * seq - 1), levels, desk("b", [9, 9, 2])
    )
    assert rig.levels() == [1, 9, 3]
    rig.stream(2.7, levels, desk("b", [9, 9, 2]))  # 0xDD stops: back to the packet's priority
    assert rig.levels() == [9, 9, 3]


def test_a_slot_that_nobody_claims_is_dark(rig):
    rig.send(desk("a", [1, 2, 3])(1), desk("a", [100, 0], code=0xDD)(2), then=0.01)
    assert rig.levels() == [1, 0, 0]


@pytest.mark.parametrize("option", ["sampling_s", "slot_priority_wait_s"])
def test_waiting_for_a_new_source_is_an_option(option):
    rig = Rig(strip(pixels=1), inputs={"sacn": {option: 1.5}})
    rig.stream(1.2, desk("a", [1, 2, 3]))
    assert (rig.levels(), rig.status()["strips"][0]["dark"]["kind"]) == (None, "source_pending")
    rig.wait(0.5)
    assert rig.levels() == [1, 2, 3]


def test_art_net_merges_two_sources_for_10_s_and_ignores_a_third(rig):
    rig.stream(0.1, art([9, 0, 0]), art([0, 9, 0], physical=1), art([0, 0, 9], OTHER))
    assert (rig.levels(), rig.drops()) == ([9, 9, 0], {"source_limit": 4})
    rig.stream(9.8, art([9, 0, 0]))
    assert rig.levels() == [9, 9, 0]
    rig.stream(0.3, art([9, 0, 0]))
    assert rig.levels() == [9, 0, 0]


@pytest.mark.parametrize("first", range(3))
def test_between_protocols_the_first_keeps_the_strip_until_it_is_lost(rig, first):
    senders = [desk("a", [0, 0, 1]), art([0, 1, 0]), lambda seq: p.ddp(0, [1, 0, 0])]
    looks, second = [[0, 0, 1], [0, 1, 0], [1, 0, 0]], (first + 1) % 3
    rig.stream(0.2, senders[first])
    rig.stream(1, senders[second], senders[first])
    assert {tuple(frame) for _, frame in rig.frames["a"]} == {tuple(looks[first])}
    assert [each["protocol"] for each in rig.status()["strips"][0]["ignored"]] == [
        ["sacn", "artnet", "ddp"][second]
    ]
    rig.stream(2.7, senders[second])
    rig.stream(1, senders[first], senders[second])
    assert rig.levels() == looks[second]


def test_art_net_and_ddp_take_a_priority():
    rig = Rig(strip(pixels=1), inputs={"artnet": {"priority": 101}, "ddp": {"priority": 150}})
    senders = [desk("a", [1] * 3), art([2] * 3), lambda seq: p.ddp(0, [3] * 3)]
    for count in (1, 2, 3):
        rig.stream(0.2, *senders[:count])
        assert rig.levels() == [count] * 3


def test_the_allow_list():
    rig = Rig(strip(pixels=1), inputs={"allow": ["192.0.2.0/29", "2001:db8::1"]})
    rig.stream(0.1, art([9, 0, 0]), art([0, 9, 0], OTHER), lambda _: (p.artpoll(), OTHER))
    assert (rig.levels(), rig.drops(), rig.replies) == ([9, 0, 0], {"not_allowed": 8}, [])


def test_new_senders_past_the_limit_do_not_push_out_a_live_one(rig):
    rig.stream(0.1, desk("a", [1, 2, 3]))
    rig.send(*(p.sacn(1, bytes(3), cid=n.to_bytes(16)) for n in range(100)))
    rig.stream(0.1, desk("a", [4, 5, 6]))
    assert (rig.levels(), len(rig.status()["sources"]), rig.drops()) == ([4, 5, 6], 8, {"source_limit": 93})
