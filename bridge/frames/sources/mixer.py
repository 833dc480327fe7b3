"""Decides which sources drive one strip, merges their whole frames, and notices when all are gone."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from bridge.frames.sources.events import Event, Frame, SignalLost
from bridge.frames.sources.feed import Feed
from bridge.frames.sources.stream import Source, Stream
from bridge.pixels.patch import ChannelSpan
from bridge.plan.strips import Patched
from bridge.protocols.common import Protocol

SETTLE_S = 0.005  # a source ends its universes one by one: fail over once, for all of them
LEAVING_S = 0.11  # if a termination is lost, the source repeats it over the next two frames
ALIVE_S = 1.25  # a backup silent for longer than a keep-alive may be behind the same pulled cable

# Ranks below every priority: for a channel that is not sent, and one that 0xDD gives priority 0.
NO_STREAM = -2
RELEASED = -1
Ranks = NDArray[np.int16]


def ranks(feed: Feed) -> Ranks:
    """Return one sender's priority for each of a strip's channels."""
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


class Mixer:
    """Combines the feeds of one strip, one from each source, into the frames that the strip shows."""

    __slots__ = (
        "_changed_at", "_changes", "_events", "_has_dimmer", "_last_sender", "_loss_s", "_lost_at", "_merge",
        "_ranks", "_settling", "_sole", "active", "channels", "deadline", "feeds", "is_partial", "levels",
        "ltp", "name", "spans",
    )  # fmt: skip

    def __init__(
        self, plan: Patched, ltp: set[Protocol], events: list[Event], settling: "dict[Mixer, None]"
    ) -> None:
        """Set up the merging of all senders' data for one strip.

        `ltp` holds the protocols that merge by latest change. The mixer appends merged frames to `events`,
        and lists itself in `settling` while it is due to choose among the senders again.
        """
        self.name = plan.name
        self.spans = plan.spans
        self.channels = plan.channels
        self._has_dimmer = plan.has_dimmer
        self.serve(plan)
        self.ltp = ltp
        self._events = events
        self._settling = settling
        self.feeds: dict[Source, Feed] = {}
        self._last_sender: tuple[Protocol, Hashable] | None = None  # the last source to leave
        self.deadline = math.inf
        self.active = False
        self._lost_at = math.inf  # set once the last feed has left
        self.levels = bytes(self.channels)
        self.is_partial = False  # those levels lacked a universe
        self._ranks: dict[Feed, Ranks] = {}
        self._merge: Merge | None = None
        self._sole: Feed | None = None  # the feed that has every channel, if one does
        self._changed_at: dict[Feed, NDArray[np.int64]] = {}
        self._changes = 0

    def serves(self, plan: Patched) -> bool:
        """True if a strip's new settings have the same channels and patch, so this mixer can be reused."""
        same_channels = (self.spans, self.channels) == (plan.spans, plan.channels)
        return same_channels and self._has_dimmer == plan.has_dimmer

    def serve(self, plan: Patched) -> None:
        """Take from a strip's new settings how long a silence counts as signal loss."""
        self._loss_s = plan.loss_s

    @property
    def drivers(self) -> list[Feed]:
        """Return the feeds (each one sender's data) whose levels the strip is showing."""
        winners = self._merge.winners if self._merge and self.active else ()
        return [feed for feed in winners if feed.source in self.feeds]

    @property
    def ignored(self) -> list[Feed]:
        """Return the live feeds (each one sender's data) that are outranked on every channel."""
        winners = self._merge.winners if self._merge else ()
        return [feed for feed in self._ranks if not feed.quiet and feed not in winners]

    @property
    def is_steady(self) -> bool:
        """True if one sender's frames go to the strip unchanged, in whatever order other senders' come."""
        is_ranked = not any(feed.rank_changed or feed.quiet for feed in self.feeds.values())
        return is_ranked and self._sole is not None and not (self.ltp and len(self.feeds) > 1)

    def has_had(self, source: Source) -> bool:
        """True if this sender is the one that most recently stopped sending to the strip."""
        return self._last_sender == (source.protocol, source.key)

    def merge_by(self, ltp: set[Protocol], now: float) -> None:
        self.ltp = ltp
        self.reconsider(now)

    def link(self, stream: Stream, spans: tuple[ChannelSpan, ...], now: float) -> Feed:
        """Connect a sender's universe (or DDP range) to this strip, and return its `Feed`, made if need be.

        The feed holds all of that sender's data for the strip.
        """
        source = stream.source
        feed = self.feeds.get(source)
        if feed is None:
            # DDP writes into what is there, so a sender may change one pixel long after it painted the strip.
            is_kept = source.protocol is Protocol.DDP and not self.feeds
            levels = self.levels if is_kept else bytes(self.channels)
            feed = self.feeds[source] = Feed(source, levels, self._has_dimmer, now)
        feed.spans[stream] = spans
        feed.rank_changed = feed.rank_changed or feed.ranks_by_stream
        self._note_shown(feed, stream)
        return feed

    def unlink(self, feed: Feed, stream: Stream, now: float, silent_since: float) -> None:
        """Disconnect a sender's universe (or DDP range) from this strip, and the sender if it has no more."""
        del feed.spans[stream]
        if not feed.spans:
            del self.feeds[feed.source]
            self._ranks.pop(feed, None)
            self._changed_at.pop(feed, None)
            self._last_sender = feed.source.protocol, feed.source.key
            self._lost_at = silent_since + self._loss_s
        if feed.ranks_by_stream or not feed.spans:
            feed.rank_changed = True
            self.reconsider(now, LEAVING_S if feed.spans else SETTLE_S)

    def present(self, feed: Feed, frame: bytes, received_at: float, partial: bool) -> None:
        """Take one source's finished frame. Emit the strip's merged frame, unless the source is outranked."""
        feed.is_partial = partial
        if feed is self._sole and not (feed.rank_changed or feed.quiet):
            self.levels = feed.frame = frame
        elif self._sole and not (feed.rank_changed or feed.quiet or self.ltp):  # a backup
            feed.frame = frame
            return
        elif (merged := self._merged(feed, frame, received_at)) is not None:
            self.levels = frame = merged
        else:
            return
        self.active = True
        self.is_partial = partial
        self._events.append(Frame(self.name, frame, received_at, partial))

    def reconsider(self, now: float, wait_s: float = SETTLE_S) -> None:
        """Schedule a fresh choice of the senders that drive the strip, within `wait_s`.

        This is for when a sender's universe has ended or changed its priority, as no further frame may come
        to show that.
        """
        self.deadline = min(self.deadline, now + wait_s)
        self._settling[self] = None

    def poll(self, now: float) -> None:
        """If the deadline has passed, choose the strip's sources again and emit its frame if that changed."""
        if now < self.deadline:
            return
        self.deadline = math.inf
        del self._settling[self]
        self._choose_feeds(*(feed for feed in self.feeds.values() if feed.rank_changed and feed.frame))
        if self._merge and any(self._alive(feed, now) for feed in self._merge.winners):
            frame = self._merge.levels(self.levels, self._changed_at)
            if frame != self.levels or not self.active:
                self.levels = frame
                self.active = True
                self.is_partial = any(feed.is_partial for feed in self._merge.winners)
                self._events.append(Frame(self.name, frame, now, self.is_partial))
        self.tick(now)

    def tick(self, now: float) -> float:
        """Mark the strip's silent senders, and emit `SignalLost` if all are. Return when to check again."""
        next_at = math.inf
        for feed in self.feeds.values():
            quiet_at = feed.heard + self._loss_s
            next_at = min(next_at, quiet_at)
            if feed.quiet and now < quiet_at:
                feed.revive(now)
            elif not feed.quiet and now >= quiet_at:
                feed.quiet = True
                self.reconsider(now)
        live = any(not feed.quiet for feed in self.feeds.values())
        if self.active and not live and (self.feeds or now >= self._lost_at):
            self.active = False
            self._events.append(SignalLost(self.name, now))
        return min(next_at, self._lost_at if self.active and not self.feeds else math.inf)

    def forget_levels(self) -> None:
        """Zero the strip's last received levels, so that they cannot reappear after a signal loss."""
        self.levels = bytes(self.channels)
        self.is_partial = False

    def clear(self, protocol: Protocol, universe: int, now: float) -> None:
        """Set one universe's channels to zero, until its source sends again."""
        for feed in list(self.feeds.values()):
            for stream, spans in feed.spans.items():
                if (feed.source.protocol, stream.universe) == (protocol, universe):
                    for span in spans:
                        feed.channels[span.offset : span.offset + span.length] = bytes(span.length)
                    self.present(feed, bytes(feed.channels), now, False)

    def _merged(self, feed: Feed, frame: bytes, now: float) -> bytes | None:
        """Store one sender's frame. Return all senders' merged levels, or None if the frame has no effect."""
        before = feed.frame
        feed.frame = frame
        if feed.quiet:
            feed.revive(now)
        if feed.source.protocol in self.ltp:
            self._note_changes(feed, before, frame)
        if feed.rank_changed:
            self._choose_feeds(feed)
        elif self._merge and feed not in self._merge.winners:
            return None
        if not self._merge:
            return None
        merged = self._merge.levels(self.levels, self._changed_at)
        return merged if feed in self._merge.winners or merged != self.levels else None

    def _alive(self, feed: Feed, now: float) -> bool:
        slow = feed.source.protocol is not Protocol.SACN  # the others have no keep-alive rule
        return not feed.quiet and (slow or now - feed.heard < ALIVE_S)

    def _note_changes(self, feed: Feed, before: bytes | None, frame: bytes) -> None:
        """Record which channels this frame changed, for merging by latest change (LTP)."""
        self._changes += 1
        stamps = self._changed_at.setdefault(feed, np.zeros(self.channels, np.int64))
        changed = np.frombuffer(before, np.uint8) != np.frombuffer(frame, np.uint8) if before else True
        np.copyto(stamps, self._changes, where=changed)

    def _choose_feeds(self, *changed: Feed) -> None:
        """Work out the changed senders' priorities again, and choose which senders drive the strip.

        The sACN sources merge as one group, and so do the Art-Net sources. Each DDP sender is a group of its
        own. One group gets the whole strip: a live one, then the highest in priority, then the oldest.
        """
        for feed in changed:
            self._ranks[feed] = ranks(feed)
            feed.rank_changed = False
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
        self._sole = self._merge.sole if self._merge else None
        for feed in self._ranks:
            for stream in feed.spans:
                self._note_shown(feed, stream)

    def _note_shown(self, feed: Feed, stream: Stream) -> None:
        """Record on `stream`, one sender's universe, whether this strip shows any of its channels."""
        shown = feed is self._sole or feed not in self._ranks or stream.ready_at is not None
        if not shown and self._merge and feed in self._merge.winners:
            wins = self._merge.winners[feed]
            shown = any(wins[s.offset : s.offset + s.length].any() for s in feed.spans[stream])
        stream.shown_on[self.name] = shown
        stream.outranked = not any(stream.shown_on.values())
