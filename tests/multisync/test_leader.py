"""The leader's packets, against a real master's, and played to each kind of remote on a made-up clock."""

import random
from itertools import count
from types import SimpleNamespace

import pytest

from bridge.config.errors import ConfigError
from bridge.control.integrations.multisync.leader import Leader
from bridge.control.integrations.multisync.master import MasterRole
from bridge.control.integrations.multisync.peers import Peers
from bridge.messages import Song, Songs
from bridge.protocols import multisync
from bridge.protocols.multisync import Action, Blank, Sync
from tests.multisync.remotes import BLANK, OPEN, START, STOP, SYNC, Bridge, EspPixelStick, FalconPlayer, read
from tests.support.card import Instant, keep, numbered
from tests.support.configs import plan, strip
from tests.support.pcap import datagrams

FILES = {"long.fseq": 2400, "two.fseq": 80, "short.fseq": 12}
CAPTURE = list(datagrams("fpp-multisync.pcap"))
FALCON = "10.77.0.2"
TICK_S = 0.005
_numbers = count()


def song(name, start):
    return Song((next(_numbers), 0), name, start, FILES[f"{name}.fseq"] * 0.025, 0.025)


class Evening:
    """A leader with one remote. `script` gives the songs from each time on, which it learns at 20 Hz."""

    def __init__(self, kind, hosts=(), is_lost=lambda now, action: False):
        self.remote = kind(FILES)
        self.is_lost = is_lost
        self.now = 0.0
        self.sent = []
        config = SimpleNamespace(plan=plan(strip()))
        peers = Peers(config, self)
        if kind is FalconPlayer:  # as a real one says of itself
            ping = next(
                data for _, source, _, data in CAPTURE if (source, data[4], data[8:9]) == (FALCON, 4, b"\0")
            )
            peers.hear(multisync.parse(ping), FALCON, 0)
        self.master = MasterRole(SimpleNamespace(config=config), self, peers, hosts)
        self.master._addresses = {host: host for host in hosts}
        self.leader = self.master._leader = Leader(0)

    def send(self, data, address=None):
        self.sent.append((self.now, *read(data)))
        if not self.is_lost(self.now, read(data)[0]):
            self.remote.receive(data)

    multicast = send

    def run(self, script, until):
        """Return, at each tick, the time, what is due and what the remote shows."""
        seen = []
        for tick in range(round(self.now / TICK_S), round(until / TICK_S)):
            self.now = now = tick * TICK_S + 0.001
            songs = script[max(at for at in script if at <= now)]
            if tick % 10 == 0 or not seen:
                polled = songs
            self.remote.wait(now)
            if packets := self.leader.packets(polled, now):
                self.master._send(packets)
            self.remote.wait(now + 0.0001)
            on = [each for each in songs if each and each.start <= now < each.start + each.seconds]
            due = (f"{on[0].sequence}.fseq", int((now - on[0].start) / 0.025)) if on else None
            seen.append((now, due, self.remote.showing))
        return seen


def astray(seen, frames=1):
    """Return the times at which the remote was further out than that, or showed another file."""

    def is_near(due, shown):
        return due[0] == shown[0] and abs(due[1] - shown[1]) <= frames if due and shown else due == shown

    return [round(now, 3) for now, due, shown in seen if not is_near(due, shown)]


@pytest.fixture(params=[FalconPlayer, EspPixelStick, Bridge])
def kind(request, monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    for mark, (file, frames) in enumerate(FILES.items(), 1):
        keep(file.removesuffix(".fseq"), numbered(mark, frames))
    return request.param


def test_its_packets_are_a_real_masters_byte_for_byte():
    real = [data for *_, data in CAPTURE if data[4] in (1, 3)]
    for data in real:
        action, file, frame, seconds = read(data)
        packet = Blank() if action == BLANK else Sync(Action(action), file, frame, seconds)
        assert multisync.build(packet) == data
    assert {read(data)[0] for data in real} == {START, STOP, SYNC, OPEN, BLANK}


@pytest.mark.parametrize("hosts", [(), (FALCON,)])
def test_a_remote_stays_within_a_frame_of_a_steered_song_behind_loss(kind, hosts):
    chance = random.Random(1)
    first = song("long", 0.5)
    script = {at: Songs(first._replace(start=0.5 + at * 0.002)) for at in range(30)}
    seen = Evening(kind, hosts, lambda now, _: now > 0.6 and chance.random() < 0.2).run(script, 30)
    assert astray(seen, 2 if kind is EspPixelStick else 1) == []  # which corrects only from two frames out
    leads = [shown[1] - due[1] for _, due, shown in seen if due and shown]
    assert abs(sum(leads) / len(leads)) < {Bridge: 0.1, FalconPlayer: 0.7, EspPixelStick: 1}[kind]


@pytest.mark.parametrize("name", ["two", "short"])
def test_a_loop_and_the_song_after_it_have_no_gap(kind, name):
    songs = [song(name, 0.5 + n * song(name, 0).seconds) for n in range(5)]
    songs += [song("two", songs[-1].start + songs[-1].seconds), None]
    script = {0: Songs(songs[0])} | {
        each.start: Songs(each, songs[n + 1]) for n, each in enumerate(songs[:-1])
    }
    evening = Evening(kind)
    assert astray(evening.run(script, songs[-2].start + 3)) == []
    assert min(at for at, action, *_ in evening.sent if action == BLANK) >= songs[-2].start + 2


@pytest.mark.parametrize(("name", "start"), [("long", 5.02), ("long", 3), ("long", -20), ("two", 5.02)])
def test_a_next_or_a_jump_is_followed_though_the_first_stop_is_lost(kind, name, start):
    stops = count()
    evening = Evening(kind, is_lost=lambda _, action: action == STOP and not next(stops))
    seen = evening.run({0: Songs(song("long", 0)), 5.02: Songs(song(name, start))}, 6.9)
    assert [at for at in astray(seen, 2 if kind is FalconPlayer else 1) if not 5 < at < 5.2] == []
    assert BLANK not in [action for _, action, *_ in evening.sent]


def test_in_mid_file_it_sends_only_syncs_and_so_does_a_new_leader(kind):
    script = {0: Songs(song("long", -10))}
    evening = Evening(kind)
    seen = evening.run(script, 2)
    evening.leader = evening.master._leader = Leader(2)
    assert astray(seen + evening.run(script, 6)) == []
    assert {action for _, action, *_ in evening.sent} == {SYNC}


@pytest.mark.parametrize("outage_s", [0, 0.5, 3, 20])
def test_a_remote_stops_though_the_network_is_out_at_the_end(kind, outage_s):
    evening = Evening(kind, is_lost=lambda now, _: 2 <= now < 2 + outage_s)
    script = {0: Songs(song("long", 0)), 2: Songs()}
    seen = evening.run(script, 2 + outage_s * 2 + 0.2 if outage_s < 5 else 25)
    if kind is EspPixelStick and outage_s > 5:  # its own timer clears the last frame
        assert not evening.remote.file
    else:
        assert seen[-1][2] is None


def sent_by(leader, songs, times):
    return [getattr(each, "action", BLANK) for now in times for each in leader.packets(songs, now)]


def test_it_falls_silent_once_the_song_would_have_ended():
    leader = Leader(0)
    sent_by(leader, Songs(song("long", 0)), [0])
    assert STOP in sent_by(leader, Songs(), range(1, 64))
    assert (sent_by(leader, Songs(), range(64, 99)), leader.farewell(99)) == ([], [])


def test_with_nothing_to_play_it_blanks_at_start_up_unless_another_master_plays():
    assert set(sent_by(Leader(0), Songs(), range(9))) == {BLANK}
    leader = Leader(0)
    leader.hear_rival(0)
    assert sent_by(leader, Songs(), range(9)) == []


def test_it_gives_way_to_another_master_with_no_blank_and_does_not_start_against_it():
    leader = Leader(0, follows=True)
    own = Songs(song("long", 0))
    sent_by(leader, own, [0])
    leader.hear_rival(1)
    assert sent_by(leader, Songs(), [1, 1.2, 3, 5]) == [STOP] * 3
    leader.hear_rival(6)
    assert sent_by(leader, own, [6.01]) == []


def test_a_song_that_is_steered_later_just_as_it_begins_does_not_begin_twice():
    leader = Leader(0)
    present, following = song("two", 0), song("long", 2)
    sent_by(leader, Songs(present, following), [1.9, 2.001])
    assert sent_by(leader, Songs(present._replace(start=0.01), following._replace(start=2.01)), [2.005]) == []


@pytest.mark.parametrize(
    ("value", "hosts"),
    [(True, ()), (False, None), ({}, ()), ({"hosts": "a.local, 10.0.0.7"}, ("a.local", "10.0.0.7"))],
)
def test_the_config_takes_a_switch_or_hosts(value, hosts):
    assert getattr(plan(strip(), multisync_master=value).config.multisync_master, "hosts", None) == hosts


@pytest.mark.parametrize("value", ["tree", ["tree"], *({"hosts": [h]} for h in ("a:1", "10.0.0.256", "::1"))])
def test_the_config_says_what_is_meant(value):
    with pytest.raises(ConfigError, match=r"multisync_master.*must be .*tree\.local"):
        plan(strip(), multisync_master=value)
