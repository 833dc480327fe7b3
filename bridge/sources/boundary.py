"""Finds where a frame starts in a run of packets that has no sync.

One packet from every universe is not yet a frame: after a start in mid-frame or a lost packet, it is
the tail of one frame and the head of the next. No single sign is reliable for every sender, so
four of them vote.
"""

from collections.abc import Sequence
from itertools import pairwise

# (part of the strip, as a bit mask; time; sequence number; step from that universe's previous number)
Arrival = tuple[int, float, int, int]

BURST_S = 0.002  # packets that all fall within this were sent together


def find_boundary(arrivals: Sequence[Arrival], pause_s: float | None, habit: int) -> tuple[int, bool]:
    """The index at which the newest frame starts (0: it is all one frame), and whether the signs agree.

    `pause_s` is the silence before the first arrival, if the sender was already running.
    `habit` is the part that opened the last frame, if there was no doubt about that frame.
    """
    parts = [arrival[0] for arrival in arrivals]
    burst = arrivals[-1][1] - arrivals[0][1] < BURST_S
    votes = (
        (_by_sequence(arrivals), 3.0),
        (0, 2.5) if burst else (_by_pause(arrivals, pause_s), 1.5 if pause_s is None else 2.0),
        (parts.index(habit) if habit in parts and not burst else None, 1.5),
        (_by_order(parts), 1.1),
    )
    tally: dict[int, float] = {}
    for index, weight in votes:
        if index is not None:
            tally[index] = tally.get(index, 0) + weight
    return max(tally, key=tally.__getitem__, default=0), len(tally) <= 1


def _by_sequence(arrivals: Sequence[Arrival]) -> int | None:
    """Most senders give all the universes of a frame the same number."""
    numbers = [arrival[2] for arrival in arrivals]
    steps = {arrival[3] for arrival in arrivals}
    changes = [n for n in range(1, len(numbers)) if numbers[n] != numbers[n - 1]]
    if not changes:
        return 0 if max(steps) > 0 or (steps == {-1} and numbers[0]) else None
    next_frame = (numbers[-1] - numbers[0]) & 0xFF == 1 or (numbers[0], numbers[-1]) == (255, 1)
    counts_frames = 1 in steps or steps == {-1}  # and not packets, as a shared counter does
    return changes[0] if len(changes) == 1 and next_frame and counts_frames else None


def _by_pause(arrivals: Sequence[Arrival], pause_s: float | None) -> int | None:
    """Most senders pause between frames for longer than a frame takes to send."""
    gaps = [pause_s or 0.0, *(b[1] - a[1] for a, b in pairwise(arrivals))]
    longest = max(gaps)
    return gaps.index(longest) if longest > 2 * (sum(gaps) - longest) else None


def _by_order(parts: Sequence[int]) -> int | None:
    """Most senders go in ascending order."""
    falls = [n for n in range(len(parts)) if parts[n] < parts[n - 1]]
    return falls[0] if len(falls) == 1 else None
