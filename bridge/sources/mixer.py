"""Decides which sources drive one strip, and notices when they are all gone."""

import math
import typing
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol
from bridge.sources.feed import Feed
from bridge.sources.merge import NO_STREAM, Merge, Ranks, ranks
from bridge.sources.stream import Link, Source

SETTLE_S = 0.005  # a source ends its universes one by one: fail over once, for all of them
ALIVE_S = 1.25  # a backup silent for longer than a keep-alive may be behind the same pulled cable


class Sink(typing.Protocol):
    def show(self, channels: bytes, received_at: float, partial: bool) -> None: ...

    def lose(self, now: float) -> bool:
        """Returns whether the strip holds its last look."""


class Pending(typing.Protocol):
    """Something that waits for a deadline."""

    @property
    def deadline(self) -> float: ...

    def time_out(self) -> None: ...


class Mixer:
    def __init__(self, plan: StripPlan, sink: Sink) -> None:
        self.name, self.spans, self.channels = plan.name, plan.spans, plan.renderer.channels
        self.has_dimmer = plan.settings.dimmer is not None
        self.serve(plan, sink)
        self.feeds: dict[Source, Feed] = {}
        self.ltp: set[Protocol] = set()
        self.pending: dict[Pending, None] = {}  # the patchbay puts its own here
        self.deadline = math.inf
        self.active = False
        self._lost_at = math.inf  # set once the last feed has left
        self.levels = bytes(self.channels)
        self._ranks: dict[Feed, Ranks] = {}
        self._merge: Merge | None = None
        self.sole: Feed | None = None  # the feed that has every channel, if one does
        self._changed_at: dict[Feed, NDArray[np.int64]] = {}
        self._changes = 0

    def serve(self, plan: StripPlan, sink: Sink) -> None:
        self.loss_s, self._sink = plan.settings.on_loss.after_s, sink

    @property
    def drivers(self) -> list[Feed]:
        """The feeds that the strip shows."""
        winners = self._merge.winners if self._merge and self.active else ()
        return [feed for feed in winners if feed.source in self.feeds]

    @property
    def ignored(self) -> list[Feed]:
        """The live feeds that are outranked on every channel."""
        winners = self._merge.winners if self._merge else ()
        return [feed for feed in self._ranks if not feed.quiet and feed not in winners]

    def set_ltp(self, protocol: Protocol, ltp: bool, now: float) -> None:
        self.ltp = self.ltp | {protocol} if ltp else self.ltp - {protocol}
        self.reconsider(now)

    def present(self, feed: Feed, frame: bytes, received_at: float, partial: bool) -> None:
        """A feed has a whole frame."""
        before, feed.frame = feed.frame, frame
        if feed is not self.sole or feed.rank_changed:
            if feed.source.protocol in self.ltp:
                self._stamp(feed, before, frame)
            if feed.rank_changed:
                self._arrange(feed)
            if not self._merge:
                return
            frame = self._merge.levels(self.levels, self._changed_at)
            if feed not in self._merge.winners and frame == self.levels:
                return
        self.levels, self.active = frame, True
        self._sink.show(frame, received_at, partial)

    def reconsider(self, now: float) -> None:
        """A stream has gone or changed its rank, and there may be no next frame to show that."""
        self.deadline = min(self.deadline, now + SETTLE_S)
        self.pending[self] = None

    def remove(self, feed: Feed, silent_since: float) -> None:
        del self.feeds[feed.source]
        self.pending.pop(feed, None)
        self._ranks.pop(feed, None)
        self._changed_at.pop(feed, None)
        feed.assembler.reset()
        self._lost_at = silent_since + self.loss_s

    def time_out(self) -> None:
        now, self.deadline = self.deadline, math.inf
        self.pending.pop(self, None)
        self._arrange(*(feed for feed in self.feeds.values() if feed.rank_changed and feed.frame))
        if self._merge and any(self._alive(feed, now) for feed in self._merge.winners):
            frame = self._merge.levels(self.levels, self._changed_at)
            if frame != self.levels or not self.active:
                self.levels, self.active = frame, True
                self._sink.show(frame, now, False)
        self.tick(now)

    def tick(self, now: float) -> float:
        """Returns the earliest time at which another call could find anything."""
        live, heard = False, now
        for feed in self.feeds.values():
            if not feed.quiet and now - feed.heard >= self.loss_s:
                feed.quiet = True
                self.reconsider(now)
            if not feed.quiet:
                live, heard = True, min(heard, feed.heard)
        if self.active and not live and (self.feeds or now >= self._lost_at):
            self.active = False
            if not self._sink.lose(now):
                self.levels = bytes(self.channels)
        return min(heard + self.loss_s, self._lost_at if self.active and not self.feeds else math.inf)

    def clear(self, protocol: Protocol, universe: int, now: float) -> None:
        """Zero one universe, until its source sends again."""
        for feed in list(self.feeds.values()):
            for stream, link in feed.links.items():
                if (feed.source.protocol, stream.universe) == (protocol, universe):
                    for span in link.spans:
                        feed.channels[span.offset : span.offset + span.length] = bytes(span.length)
                    self.present(feed, bytes(feed.channels), now, False)

    def _alive(self, feed: Feed, now: float) -> bool:
        slow = feed.source.protocol is not Protocol.SACN  # the others have no keep-alive rule
        return not feed.quiet and (slow or now - feed.heard < ALIVE_S)

    def _stamp(self, feed: Feed, before: bytes | None, frame: bytes) -> None:
        self._changes += 1
        stamps = self._changed_at.setdefault(feed, np.zeros(self.channels, np.int64))
        changed = np.frombuffer(before, np.uint8) != np.frombuffer(frame, np.uint8) if before else True
        np.copyto(stamps, self._changes, where=changed)

    def _arrange(self, *changed: Feed) -> None:
        """sACN sources merge, and so do Art-Net's. Between those and each DDP sender, one has the strip."""
        for feed in changed:
            self._ranks[feed], feed.rank_changed = ranks(feed), False
        parties: dict[object, list[tuple[Feed, Ranks]]] = defaultdict(list)
        for feed, rank in self._ranks.items():
            if rank.max() > NO_STREAM:
                protocol = feed.source.protocol
                parties[feed.source if protocol is Protocol.DDP else protocol].append((feed, rank))

        def standing(party: list[tuple[Feed, Ranks]]) -> tuple[bool, int, float]:
            live = [(feed, rank) for feed, rank in party if not feed.quiet] or party
            return not live[0][0].quiet, max(int(r.max()) for _, r in live), -min(f.since for f, _ in live)

        party = max(parties.values(), key=standing, default=None)
        self._merge = Merge(party, party[0][0].source.protocol in self.ltp) if party else None
        self.sole = self._merge.sole if self._merge else None
        for feed in self._ranks:
            for stream in feed.links:
                stream.outranked = not any(link.feed.mixer.shows(link) for link in stream.links)

    def shows(self, link: Link) -> bool:
        if link.feed is self.sole or link.feed not in self._ranks:
            return True
        wins = self._merge.winners.get(link.feed) if self._merge else None
        return wins is not None and any(wins[s.offset : s.offset + s.length].any() for s in link.spans)
