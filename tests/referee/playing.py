"""Plays a trace to the bridge's receiver, as the pump would."""

from functools import cache

from bridge.frames.sources.events import Frame
from bridge.frames.sources.receiver import Receiver
from bridge.protocols.common import Protocol
from tests.referee.networks import NETWORKS, trace
from tests.referee.scoring import AFTER_S, score
from tests.referee.senders import SENDERS, START
from tests.support.configs import plan
from tests.support.rig import DESK, datagram
from tests.support.senders import strips_of

# The universes of each strip, and whether the strips are one bank. A seed picks one.
RIGS = [
    ((2, 5), False), ((4, 4, 3), True), ((4, 4, 4), False), ((1, 2, 4), True), ((13,), False), ((4, 4), True),
]  # fmt: skip
TICK_S, TURN_S = 0.1, 0.0001


def play(sender, network, seed, rig=None):
    """Play one sender over one network, both given by name, and return the receiver's score."""
    sizes, is_bank = rig or RIGS[seed % len(RIGS)]
    made = trace(SENDERS[sender], NETWORKS[network], sizes, f"{seed} {sender} {network}")
    return score(made, is_bank, *receive(made, is_bank))


def receive(made, is_bank):
    """Play a trace to a new receiver. Return what it showed, and how many packets it counted as lost."""
    receiver, protocol = new_receiver(made.sizes, is_bank), Protocol(made.sender.protocol)
    shown, now, tick_at = [], START - 1, START - 0.97

    def collect():
        frames = (event for event in receiver.take_events() if type(event) is Frame)
        shown.extend((now, int(frame.strip), frame.channels) for frame in frames)

    for at, packet in [*made.arrivals, (made.arrivals[-1][0] + AFTER_S, None)]:
        turns = 0
        while now + TURN_S <= at and (due := max(min(receiver.deadline, tick_at), now + TURN_S)) <= at:
            now, turns = due, turns + 1
            assert turns < 1000, "a deadline never moves on"
            if now >= tick_at:
                tick_at += TICK_S
                receiver.tick(now)
            receiver.poll(now)
            collect()
        if packet:
            now = at
            receiver.receive(protocol, [datagram(protocol, packet, DESK)], 1, now)
            collect()
    return shown, sum(receiver.lost.values())


def new_receiver(sizes, is_bank):
    planned = _plan(sizes, is_bank)
    receiver = Receiver(planned.config.inputs, lambda _: False, START - 1)
    receiver.configure(planned.config.inputs, [device.strips for device in planned.devices], START - 1)
    return receiver


@cache
def _plan(sizes, is_bank):
    return plan(*strips_of(sizes, is_bank))
