"""Judges what a receiver showed against what was sent and what arrived. Nothing here comes from `bridge`."""

import math
from bisect import bisect_left
from dataclasses import astuple, dataclass

from tests.referee.senders import START
from tests.support.senders import stamps

SETTLE_S = 1.5  # what happens before this is not judged, but for the count of losses
LASTS_S = 0.004  # a look that is superseded sooner than this would reach no wire, so it is not owed
AFTER_S = 2.0  # the receiver runs on for this long


@dataclass
class Score:
    writes: int = 0
    torn: int = 0  # of those: a look that the sender never had, or a step back
    owed: int = 0  # looks that arrived whole
    shown: int = 0  # of those
    early: int = 0  # of those: before its sync, or the rest of its bank, had been sent
    wait_s: float = 0  # from whole to shown, for all of them together
    lost: int = 0  # packets that a receiver could count
    miscounted: int = 0
    stale_s: float = 0  # the longest that levels had arrived and were not on the strip

    def __add__(self, other):
        sums = [a + b for a, b in zip(astuple(self)[:-1], astuple(other)[:-1], strict=True)]
        return Score(*sums, max(self.stale_s, other.stale_s))

    @property
    def torn_percent(self):
        return 100 * self.torn / self.writes

    @property
    def shown_percent(self):
        return 100 * self.shown / self.owed

    @property
    def mean_wait_ms(self):
        return 1000 * self.wait_s / self.shown

    def __str__(self):
        return (
            f"{self.torn_percent:.2f} / {self.shown_percent:.1f} / {self.mean_wait_ms:.1f} / "
            f"{1000 * self.stale_s:.0f} / {self.miscounted} of {self.lost}"
        )


def score(trace, is_bank, shown, counted_lost):
    """Score the frames in `shown`, each a (time, strip, channels), against the trace.

    Universes on unlocked timers have no common frame, so each is judged alone.
    """
    lost = 0 if trace.sender.numbers == "none" else trace.lost
    total, unlocked = Score(lost=lost, miscounted=abs(counted_lost - lost)), trace.sender.clock == "unlocked"
    together = not unlocked and (is_bank or trace.sender.sync in ("frame", "riding"))
    for strip, size in enumerate(trace.sizes):
        offset = sum(trace.sizes[:strip])
        writes = [(at, stamps(channels)) for at, n, channels in shown if n == strip]
        for low, high in [(u, u + 1) for u in range(size)] if unlocked else [(0, size)]:
            own = [(at, look[low:high]) for at, look in writes]
            total += _judge(trace, slice(offset + low, offset + high), own, together)
    return total


def _judge(trace, universes, writes, together):
    found, since, first = Score(), START + SETTLE_S, trace.first[universes]
    sent = {look[universes]: at for at, look in reversed(trace.frames)}  # newest first
    shown_at, newest, highest, next_at = {}, (0,) * len(first), [], math.inf
    for at, look in writes:
        shown_at.setdefault(look, at)
        highest.append(newest := tuple(map(max, newest, look)))
        if at >= since:
            found.writes += 1
            found.torn += look not in sent or look != newest
    for look, sent_at in sent.items():
        whole_at = max([each.get(stamp, math.inf) for each, stamp in zip(first, look, strict=True)])
        if since <= whole_at < next_at - LASTS_S:
            found.owed += 1
            if look in shown_at:
                found.shown += 1
                found.early += together and shown_at[look] < sent_at - 1e-6
                found.wait_s += max(shown_at[look] - max(whole_at, sent_at if together else 0), 0)
        next_at = min(next_at, whole_at)
    times = [at for at, _ in writes] + [trace.arrivals[-1][0] + AFTER_S]
    for n, arrived in enumerate(first):
        column = [look[n] for look in highest]
        waits = (times[bisect_left(column, stamp)] - at for stamp, at in arrived.items() if at >= since)
        found.stale_s = max(found.stale_s, *waits, 0)
    return found
