"""Detects one sender that is heard at two addresses: over a cable and Wi-Fi, or from two adapters.

If such a sender were merged with itself, whatever moves would show twice. But two hosts can look just as
alike: every install of xLights has the same CID, and Art-Net has none. So the packets decide. The same levels
under the same sequence number mean one source, and different levels mean two. The check goes on for as long
as both addresses are heard, because two hosts agree while both send black.
"""

import zlib
from collections.abc import Hashable
from typing import NamedTuple

from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.stream import Source, Stream, StreamKey
from bridge.protocols.common import Protocol

WATCH_S = 1.5  # the longest that the second path may lag
WAIT_S = {Protocol.SACN: 1.0, Protocol.ARTNET: 0.3}  # how long a new source is held back for the check
NEAR_FRAMES = 40  # if the sequence numbers are further apart than this, it is not held back
LIVE_S = 0.25


class _Fingerprint(NamedTuple):
    """A packet's fingerprint."""

    checksum: int
    address: str
    at: float


class _Trial(NamedTuple):
    """A check of whether a new source is the same sender as `first`."""

    first: Source
    ends_at: float


class Twins:
    def __init__(self, protocol: Protocol, patchbay: Patchbay) -> None:
        self._protocol = protocol
        self._patchbay = patchbay
        self._aliases: dict[Hashable, Source] = {}  # by the key that the second address would have had
        self._trials: dict[Source, _Trial] = {}  # by the new source
        self._watched: dict[Source, float] = {}  # the time until which each source is checked
        self._prints: dict[Source, dict[tuple[StreamKey, int], _Fingerprint]] = {}

    def key_of(self, key: Hashable) -> Hashable:
        """Return a sender's main key if this key stands for its second IP address, or else this key."""
        return self._aliases[key].key if key in self._aliases else key

    def watches(self, source: Source) -> bool:
        """True if `compare` needs this sender's packets, to check whether it sends from two addresses."""
        return source in self._watched

    def join(self, key: Hashable, source: Source) -> None:
        self._aliases[key] = source

    def try_newcomer(self, stream: Stream, number: int, alike: list[Stream], now: float) -> None:
        """Start checking whether a new sender is really a known sender at a second IP address.

        `alike` are the other senders' streams on this universe that could be the same sender. If the sequence
        numbers are close, the new sender's data is not shown until the check ends.
        """
        newcomer = stream.source
        first = next((each for each in alike if now - each.heard < LIVE_S and each.number >= 0), None)
        is_new = newcomer in self._trials or all(each.packets <= 1 for each in newcomer.streams.values())
        if first is None or not is_new:
            return
        waiting = [stream]
        if newcomer not in self._trials:
            self._trials[newcomer] = _Trial(first.source, now + WATCH_S)
            self._watch(first.source, now)
            self._watch(newcomer, now)
            waiting = list(newcomer.streams.values())
        ahead = (number - first.number) % 256
        if (first.step or 1) > 1 or min(ahead, 256 - ahead) <= NEAR_FRAMES:
            for each in waiting:
                self._patchbay.hold_back(each, now + WAIT_S[self._protocol])

    def compare(
        self, key: Hashable, stream: Stream, address: str, number: int, levels: bytes, now: float
    ) -> bool:
        """Decide whether two IP addresses are one sender, by comparing packets with equal sequence numbers.

        Equal levels merge the two senders, and different levels split them. `key` identifies the sender at
        the packet's own address. Return True if the packet now belongs to a different sender.
        """
        source = stream.source
        if address != source.address and key in self._aliases:
            self._watch(source, now)
        elif key in self._aliases or source not in self._watched:
            return False
        own = _Fingerprint(zlib.crc32(levels), address, now)
        place = (stream.slot, number)
        for newcomer, trial in list(self._trials.items()):
            if source in (newcomer, trial.first):
                other = self._prints.get(newcomer if source is trial.first else trial.first, {}).get(place)
                if other and now - other.at < WATCH_S:
                    return self._decide(newcomer, own.checksum == other.checksum, now) and source is newcomer
        prints = self._prints[source]
        other = prints.get(place)
        if other and other.address != address and now - other.at < WATCH_S and other.checksum != own.checksum:
            was_alias = key in self._aliases
            self._forget_aliases(source)
            return was_alias
        prints[place] = own
        return False

    def tick(self, now: float) -> None:
        sources = self._patchbay.sources[self._protocol]
        self._aliases = {key: each for key, each in self._aliases.items() if sources.get(each.key) is each}
        self._trials = {newcomer: trial for newcomer, trial in self._trials.items() if now < trial.ends_at}
        for source, until in list(self._watched.items()):
            if now >= until:
                del self._watched[source], self._prints[source]

    def _watch(self, source: Source, now: float) -> None:
        if source not in self._watched:
            self._prints[source] = {}
            for stream in source.streams.values():
                self._patchbay.routes.forget(stream)
                last = _Fingerprint(zlib.crc32(stream.levels[: stream.size]), source.address, stream.heard)
                self._prints[source][stream.slot, stream.number] = last
        self._watched[source] = now + WATCH_S

    def _decide(self, newcomer: Source, same: bool, now: float) -> bool:
        """Merge a new sender into the known one that it duplicates (if `same`), or else let its data show.

        Return True if it was merged.
        """
        first = self._trials.pop(newcomer).first
        same = same and bool(first.streams)
        for stream in list(newcomer.streams.values()):
            if same:
                self._patchbay.close_stream(stream, now, now)
            elif stream.ready_at is not None:
                stream.ready_at = None
                self._patchbay.rank_changed(stream, now)
        if same:
            self.join(newcomer.key, first)
        return same

    def _forget_aliases(self, source: Source) -> None:
        """Forget a sender's extra IP addresses, which were other hosts after all. Each is checked anew."""
        self._aliases = {key: each for key, each in self._aliases.items() if each is not source}
