"""The short cut changes no result.

It is only taken for blocks, so the same datagrams in a list are judged by the full rules alone.
"""

from functools import cache

import pytest

from bridge.frames.sources.receiver import Receiver
from bridge.frames.sources.short_cut import Replay
from bridge.protocols import sockaddr
from bridge.protocols.block import LAYOUTS, LENGTH, STAMP, STAMP_AT, Block
from bridge.protocols.common import Protocol
from tests.referee.networks import NETWORKS, trace
from tests.referee.playing import RIGS, TICK_S, TURN_S, new_receiver
from tests.referee.senders import SENDERS, START
from tests.support import packets as p
from tests.support.rig import DESK

BACKUP = "192.0.2.99"
READ = 5  # datagrams at a time, so that a burst takes several reads
GATHER_S = 0.006  # a turn takes all that comes this soon after its first packet


@cache
def _address(sender):
    return sockaddr.pack(sender, 6454)


def slot(protocol, at, packet, sender):
    stamp = STAMP.pack(int(at), round(at % 1 * 1e9))
    filled = bytes(STAMP_AT) + stamp + LENGTH.pack(len(packet)) + _address(sender) + packet
    return filled.ljust(LAYOUTS[protocol].size, b"\xa5")


def turns_of(protocol, arrivals):
    """Group the arrivals into turns of the frame loop. Yield each turn's first and last time, and blocks."""
    turns = []
    for at, packet, sender in arrivals:
        if not turns or at - turns[-1][0][0] > GATHER_S:
            turns.append([])
        turns[-1].append((at, slot(protocol, at, packet, sender)))
    for turn in turns:
        reads = [[each for _, each in turn[n : n + READ]] for n in range(0, len(turn), READ)]
        yield turn[0][0], turn[-1][0], [Block(LAYOUTS[protocol], b"".join(slots)) for slots in reads]


def results(receiver: Receiver, protocol, turns, hand_over):
    """Play the turns. Return every event and deadline, and about once a second all that status reports."""
    seen, now, tick_at = [], START - 1, START - 0.97

    def end_turn():
        nonlocal tick_at
        if now >= tick_at:
            tick_at += TICK_S
            receiver.tick(now)
        receiver.poll(now)
        seen.append((now, receiver.take_events(), receiver.deadline))

    for n, (first_at, last_at, blocks) in enumerate([*turns, (turns[-1][1] + 3, turns[-1][1] + 3, [])]):
        while (due := max(min(receiver.deadline, tick_at), now + TURN_S)) < first_at:
            now = due
            end_turn()
        for block in blocks:
            receiver.receive(protocol, hand_over(block), len(block.lengths), 0.0)
        now = last_at
        end_turn()
        if n % 13 == 0:
            seen.append(reported(receiver))
    return [*seen, reported(receiver)]


def reported(receiver):
    receiver.bring_up_to_date()
    streams = [
        (s.slot, s.heard, s.levels, s.packets, s.rate, s.gaps, s.number, s.index, s.between, s.outranked)
        for s in receiver.patchbay.streams()
    ]
    feeds = [
        bytes(feed.channels) for mixer in receiver.patchbay.mixers.values() for feed in mixer.feeds.values()
    ]
    steady = [assembler.is_steady for assembler in receiver.patchbay.routes.assemblers.values()]
    return streams, feeds, steady, repr((receiver.received, receiver.lost, receiver.dropped))


@pytest.fixture
def compare(monkeypatch):
    """Return a function that plays arrivals with and without the short cut, and fails if results differ.

    That function returns the share of the packets that took the short cut.
    """
    taken, play = [], Replay.play
    monkeypatch.setattr(Replay, "play", lambda self, *args: (taken.extend(self.streams), play(self, *args)))

    def compare(protocol, rig, arrivals):
        turns = list(turns_of(protocol, arrivals))
        taken.clear()
        ours = results(new_receiver(*rig), protocol, turns, lambda block: block)
        if packets := len(taken):  # otherwise those are the rules' own
            by_the_rules = results(new_receiver(*rig), protocol, turns, list)
            assert len(taken) == packets
            for result, expected in zip(ours, by_the_rules, strict=True):
                assert result == expected
        return packets / len(arrivals)

    return compare


def arrivals_of(name, network, rig, sender=DESK):
    made = trace(SENDERS[name], NETWORKS[network], rig[0], f"short cut {name} {network}", frames=200)
    return [(at, packet, sender) for at, packet in made.arrivals]


@pytest.mark.parametrize(("n", "name"), list(enumerate(SENDERS)), ids=SENDERS)
def test_it_changes_no_result_on_any_network(compare, n, name):
    for m, network in enumerate(NETWORKS):
        rig = RIGS[(n + m) % len(RIGS)]
        compare(Protocol(SENDERS[name].protocol), rig, arrivals_of(name, network, rig))


@pytest.mark.parametrize("rig", RIGS, ids=str)
@pytest.mark.parametrize(
    "name", ["xLights sACN", "FPP sACN + sync", "FPP Art-Net", "LedFx Art-Net", "xLights DDP", "LedFx DDP"]
)
def test_a_steady_sender_takes_it(compare, name, rig):
    assert compare(Protocol(SENDERS[name].protocol), rig, arrivals_of(name, "perfect", rig)) > 0.6


@pytest.mark.parametrize("network", ["perfect", "1% loss"])
@pytest.mark.parametrize("behind_s", [0.00002, 0.001, 0.01])
@pytest.mark.parametrize("rig", RIGS[:3], ids=str)
def test_a_backup_takes_it_too_and_then_takes_over(compare, rig, behind_s, network):
    main = arrivals_of("xLights sACN", network, rig)
    backup = [
        (
            START + behind_s + frame / 40 + u * 0.00005,
            p.sacn(u + 1, bytes([frame % 256]) * 510, frame % 256, 50, b"B" * 16),
            BACKUP,
        )
        for frame in range(330)
        for u in range(sum(rig[0]))
    ]
    share = compare(Protocol.SACN, rig, sorted(main + backup))
    assert share > (0.5 if network == "perfect" else 0)
