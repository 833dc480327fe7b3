"""Merges the whole frames of sources that share a protocol, channel by channel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bridge.frames.sources.feed import Feed

# Ranks below every priority: for a channel that is not sent, and one that 0xDD gives priority 0.
NO_STREAM = -2
RELEASED = -1
Ranks = NDArray[np.int16]


def ranks(feed: Feed) -> Ranks:
    """Return the feed's priority for each of the strip's channels."""
    if not feed.ranks_by_stream:
        return np.full(len(feed.channels), next(iter(feed.spans)).priority, np.int16)
    result = np.full(len(feed.channels), NO_STREAM, np.int16)
    for stream, spans in feed.spans.items():
        if not stream.has_levels or stream.ready_at is not None:
            continue
        for span in spans:
            window = result[span.offset : span.offset + span.length]
            window[:] = stream.priority if stream.slot_priorities is None else RELEASED
            if stream.slot_priorities:
                own = np.frombuffer(stream.slot_priorities[span.start : span.start + span.length], np.uint8)
                window[: len(own)] = np.where(own, np.minimum(own, 200).astype(np.int16), RELEASED)
    return result


class Merge:
    """Merges feeds of one protocol. On each channel the highest priority wins.

    On a tie the highest level wins, or with `ltp` the latest change.
    """

    def __init__(self, feeds: Sequence[tuple[Feed, Ranks]], ltp: bool) -> None:
        table = np.stack([rank for _, rank in feeds])
        if any(stream.slot_priorities is not None for feed, _ in feeds for stream in feed.spans):
            table[table == 0] = 1  # among per-address priorities, 0 would mean "not driven"
        top = table.max(axis=0)
        wins = (table == top) & (top > RELEASED)
        self.winners = {feed: row for (feed, _), row in zip(feeds, wins, strict=True) if row.any()}
        self.ltp = ltp
        self._held = top == NO_STREAM
        self.sole = next(iter(self.winners)) if len(self.winners) == 1 and wins.any(axis=0).all() else None

    def levels(self, held: bytes, changed_at: dict[Feed, NDArray[np.int64]]) -> bytes:
        """Return the merged frame. Channels that no source sends keep their value from `held`."""
        result = np.frombuffer(held, np.uint8) * self._held
        latest = np.full(len(result), -1, np.int64)
        for feed, wins in self.winners.items():
            levels = np.frombuffer(feed.frame or held, np.uint8)
            if self.ltp:
                stamps = changed_at.get(feed, 0)
                takes = wins & (stamps > latest)
                np.copyto(result, levels, where=takes)
                np.copyto(latest, stamps, where=takes)
            else:
                np.maximum(result, levels, out=result, where=wins)
        return bytes(result)
