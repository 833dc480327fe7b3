"""Simulates what a network does to a sender's packets. Nothing here comes from `bridge`."""

import math
import random
from collections import Counter
from typing import NamedTuple

from tests.referee.senders import APART_S, Sender, send


class Network(NamedTuple):
    loss: float = 0
    run: float = 1  # the mean length of a run of losses
    beacon_s: float = 0  # all waits for the access point's next beacon
    copy_s: float = 0  # every packet comes again this much later
    copy_beacon_s: float = 0  # or at such a beacon
    late: float = 0  # the share that is delayed by up to 30 ms, and so overtaken
    stalls: float = 0  # the share that waits 5 to 80 ms, with all that is behind it
    doubles: float = 0  # the share that comes again, up to 30 ms later


NETWORKS = {
    "perfect": Network(),
    "1% loss": Network(0.01),
    "5% loss": Network(0.05),
    "duplicates": Network(copy_s=0.001),
    "bunched": Network(beacon_s=0.1024),
    "bunched, 2% in runs": Network(0.02, 3, beacon_s=0.1024),
    "late copies": Network(copy_beacon_s=0.2048),
    "1% reordered": Network(late=0.01),
    "stalls, 1% loss": Network(0.01, stalls=0.005),
    "every third beacon": Network(0.01, beacon_s=0.3072),
    "a slower path": Network(0.01, copy_s=0.14),
    "all at once": Network(0.01, 2, late=0.01, stalls=0.005),
    "rough": Network(0.02, late=0.03, stalls=0.005, doubles=0.03),
}


class Trace(NamedTuple):
    sender: Sender
    sizes: tuple  # the universes of each strip
    arrivals: list  # (time, datagram)
    frames: list  # (when its last packet left, the whole rig's look)
    first: list  # for each universe, when each stamp arrived
    lost: int


def is_real(sender, network):
    """False if the network has a second, slower path and the sender unicasts, as that cannot happen."""
    has_a_slower_path = network.copy_beacon_s or network.copy_s > 0.01
    return not (has_a_slower_path and (sender.protocol == "ddp" or sender.numbers in ("none", "shared")))


def trace(sender, network, sizes, seed, frames=360):
    """Return the packets that arrive when this sender plays over this network, with what was really sent.

    The receiver joins in mid-frame. Nothing is lost at the very ends, where no receiver could count it.
    """
    chance, count = random.Random(seed), sum(sizes)
    packets, truth = send(sender, count, frames, chance)
    packets = packets[0 if sender.repeat_s else chance.randrange(count) :]
    arrivals, first, lost, losing, free = [], [{} for _ in range(count)], 0, False, Counter()

    def beacon(at, every_s):
        free[every_s] = max((at // every_s + 1) * every_s, free[every_s] + APART_S)
        return free[every_s]

    def delay_s():
        return chance.uniform(0, chance.choice((0.0005, 0.005, 0.03)))

    for n, (at, universe, stamp, datagram) in enumerate(packets):
        in_a_run = losing and network.run > 1
        losing = chance.random() < (1 - 1 / network.run if in_a_run else network.loss / network.run)
        if losing and 3 * count < n < len(packets) - 3 * count:
            lost += universe is not None
            continue
        if network.stalls:
            stall_s = chance.uniform(0.005, 0.08) if chance.random() < network.stalls else 0
            at = free["link"] = max(at + stall_s, free["link"] + APART_S)
        times = [beacon(at, network.beacon_s) if network.beacon_s else at]
        if chance.random() < network.late:
            times[0] += delay_s()
        if network.doubles and chance.random() < network.doubles:
            times.append(times[0] + delay_s())
        times += [at + network.copy_s] if network.copy_s else []
        times += [beacon(at, network.copy_beacon_s)] if network.copy_beacon_s else []
        arrivals += [(each, datagram) for each in times]
        if universe is not None:
            first[universe][stamp] = min(times[0], first[universe].get(stamp, math.inf))
    return Trace(sender, sizes, sorted(arrivals, key=lambda each: each[0]), truth, first, lost)
