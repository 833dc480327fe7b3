"""Connects streams to the strips that are patched to them, and keeps everyone's deadlines."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator

from bridge.config.inputs import Inputs
from bridge.pixels.patch import Span
from bridge.protocols.common import Protocol
from bridge.sources.feed import Feed
from bridge.sources.mixer import Mixer, Pending
from bridge.sources.stream import Gate, Lagging, Link, Source, Stream
from bridge.sources.unpatched import Unpatched

MAX_SOURCES = 64  # on each protocol
MAX_PER_UNIVERSE = {Protocol.SACN: 8, Protocol.ARTNET: 2, Protocol.DDP: 8}
MAX_IDLE_GATES = 256
EXPIRY_S = {Protocol.SACN: 2.5, Protocol.ARTNET: 10.0, Protocol.DDP: 10.0}
SYNC_LOSS_S = {Protocol.SACN: 2.5, Protocol.ARTNET: 4.0, Protocol.DDP: 2.5}
STALL_S, KEEP_ALIVE_S = 0.5, 1.1
SAME_FRAME_S = 0.2  # a source's universes that fell silent this close together are lost together


class Universe:
    """A patched universe, or for DDP a patched run of bytes."""

    def __init__(self) -> None:
        self.strips: dict[Mixer, tuple[int, tuple[Span, ...]]] = {}
        self.streams: list[Stream] = []


class Patchbay:
    def __init__(self, settings: Inputs, now: float) -> None:
        self.settings = settings
        self.started_at = self._rated_at = self._ticked_at = now
        self._calm = (now, -1)  # until then, at that revision
        self.mixers: dict[Mixer, None] = {}
        self.universes: dict[Protocol, dict[int, Universe]] = {protocol: {} for protocol in Protocol}
        self.sources: dict[Protocol, dict[Hashable, Source]] = {protocol: {} for protocol in Protocol}
        self.gates: dict[tuple[Protocol, Hashable], Gate] = {}
        self._gate_limit = 2 * MAX_IDLE_GATES
        self.unpatched = Unpatched()
        self.pending: dict[Pending, None] = {}
        self.lagging: dict[Lagging, None] = {}
        self.repeatable: Stream | None = None  # of the last packet, if one like it may take the shortcut
        self.patch_revision = 0  # goes up whenever a strip comes or goes
        self.revision = 0  # goes up whenever a stream or a strip comes or goes

    def attach(self, mixer: Mixer, now: float) -> None:
        self.revision += 1
        self.patch_revision += 1
        self.mixers[mixer], mixer.pending = None, self.pending
        mixer.ltp = self._ltp()
        for protocol, spans in mixer.spans.items():
            by_universe: dict[int, list[Span]] = defaultdict(list)
            for span in spans:
                by_universe[span.universe].append(span)
            for bit, number in enumerate(sorted(by_universe)):
                universe = self.universes[protocol].setdefault(number, Universe())
                universe.strips[mixer] = (1 << bit, tuple(by_universe[number]))
                for stream in universe.streams:
                    self._link(stream, mixer, now)

    def detach(self, mixer: Mixer, now: float) -> None:
        self.settle()
        self.revision += 1
        self.patch_revision += 1
        del self.mixers[mixer]
        for feed in list(mixer.feeds.values()):
            for stream, link in feed.links.items():
                stream.links.remove(link)
            mixer.remove(feed, now)
        self.pending.pop(mixer, None)
        for protocol, spans in mixer.spans.items():
            for number in {span.universe for span in spans}:
                universe = self.universes[protocol][number]
                del universe.strips[mixer]
                if not universe.strips:
                    for stream in list(universe.streams):
                        self.close_stream(stream, now, now)
                    del self.universes[protocol][number]

    def configure(self, settings: Inputs, now: float) -> None:
        self._calm = (now, -1)  # a strip's loss time may have changed
        if settings == self.settings:
            return
        self.settings, self.revision = settings, self.revision + 1
        priorities = {Protocol.ARTNET: settings.artnet.priority, Protocol.DDP: settings.ddp.priority}
        for stream in self.streams():
            stream.priority = priorities.get(stream.source.protocol, stream.priority)
            stream.rank_changed()
        for mixer in self.mixers:
            mixer.ltp = self._ltp()
            mixer.reconsider(now)
            for feed in mixer.feeds.values():
                feed.assembler.set_wait(settings.frame_wait_ms / 1000)

    def open_stream(
        self, protocol: Protocol, key: Hashable, address: str, number: int, priority: int, now: float
    ) -> Stream | None:
        """None if there are too many sources. A newcomer never pushes out one that is live."""
        universe, sources = self.universes[protocol][number], self.sources[protocol]
        if len(universe.streams) >= MAX_PER_UNIVERSE[protocol] or (
            key not in sources and len(sources) >= MAX_SOURCES
        ):
            return None
        self.revision += 1
        source = sources.get(key) or sources.setdefault(key, Source(protocol, key, address))
        stream = source.streams[number] = Stream(source, number, priority, now)
        universe.streams.append(stream)
        for mixer in universe.strips:
            self._link(stream, mixer, now)
        return stream

    def close_stream(self, stream: Stream, now: float, silent_since: float) -> None:
        self.revision += 1
        source = stream.source
        self.universes[source.protocol][stream.universe].streams.remove(stream)
        del source.streams[stream.universe]
        if not source.streams:
            del self.sources[source.protocol][source.key]
        stream.use_gate(None)
        for feed, _, _ in stream.links:
            del feed.links[stream]
            feed.rank_changed = True
            if not feed.links:
                feed.mixer.remove(feed, silent_since)
            feed.mixer.reconsider(now)

    def gate(self, protocol: Protocol, key: Hashable) -> Gate:
        gate = self.gates.get((protocol, key))
        if gate is None:
            if len(self.gates) >= self._gate_limit:  # a sender that keeps changing its sync address
                self.gates = {key: each for key, each in self.gates.items() if each.streams}
                self._gate_limit = 2 * (len(self.gates) + MAX_IDLE_GATES)
            gate = self.gates[protocol, key] = Gate(SYNC_LOSS_S[protocol])
        return gate

    def sync(self, protocol: Protocol, key: Hashable, now: float) -> None:
        """A sync may come before its sender's first data, so a bounded number of those are remembered."""
        if (protocol, key) in self.gates or len(self.gates) < MAX_IDLE_GATES:
            self.gate(protocol, key).sync(now)

    def streams(self) -> Iterator[Stream]:
        for sources in self.sources.values():
            for source in sources.values():
                yield from source.streams.values()

    def settle(self) -> None:
        """Bring every stream's levels, time and count up to date."""
        for burst in self.lagging:
            burst.settle()

    def next_deadline(self) -> float:
        return min((waiter.deadline for waiter in self.pending), default=math.inf)

    def poll(self, now: float) -> None:
        """Call when `next_deadline` has come."""
        for waiter in list(self.pending):
            if waiter.deadline <= now:
                waiter.time_out()
            elif waiter.deadline == math.inf:
                self.pending.pop(waiter, None)

    def tick(self, now: float) -> None:
        """Call about ten times a second: ends what has fallen silent."""
        rating = now - self._rated_at >= 1
        if rating:
            self.settle()  # so no stream is more than a second behind, and none is lost that soon
        if now - self._ticked_at > STALL_S:  # packets overflowed meanwhile: that silence was ours
            self._calm = (now + KEEP_ALIVE_S, self.revision)
        self._ticked_at = now
        if now >= self._calm[0] or self.revision != self._calm[1]:
            self._end_silent(now)
        for key, gate in list(self.gates.items()):
            if now >= gate.hold_until:
                gate.release(now)
            if not gate.streams and now - gate.synced_at >= gate.timeout_s:
                del self.gates[key]
        if rating:
            for stream in self.streams():
                stream.rate = (stream.packets - stream.counted) / (now - self._rated_at)
                stream.counted = stream.packets
            self._rated_at = now
            self.unpatched.expire(now)

    def _end_silent(self, now: float) -> None:
        """Also works out how long nothing more can end, which saves walking every stream on every tick."""
        for protocol, sources in self.sources.items():
            for source in list(sources.values()):
                self._expire(source, now - EXPIRY_S[protocol], now)
        ends = [mixer.tick(now) for mixer in self.mixers]
        for protocol, sources in self.sources.items():
            ends += [
                min(s.heard for s in each.streams.values()) + EXPIRY_S[protocol] for each in sources.values()
            ]
        self._calm = (min(ends, default=now), self.revision)

    def _ltp(self) -> set[Protocol]:
        merges = {Protocol.SACN: self.settings.sacn.merge, Protocol.ARTNET: self.settings.artnet.merge}
        return {protocol for protocol, merge in merges.items() if merge == "ltp"}

    def _expire(self, source: Source, cutoff: float, now: float) -> None:
        heard = [stream.heard for stream in source.streams.values()]
        oldest = min(heard)
        if oldest > cutoff or any(cutoff < time < oldest + SAME_FRAME_S for time in heard):
            return
        for stream in list(source.streams.values()):
            if stream.heard <= cutoff:
                self.close_stream(stream, now, stream.heard)

    def _link(self, stream: Stream, mixer: Mixer, now: float) -> None:
        source = stream.source
        feed = mixer.feeds.get(source)
        if feed is None:
            spans = mixer.spans[source.protocol]
            by_channel = source.protocol is Protocol.DDP
            parts = sum(s.length for s in spans) if by_channel else len({s.universe for s in spans})
            feed = mixer.feeds[source] = Feed(
                mixer, source, (1 << parts) - 1, self.settings.frame_wait_ms / 1000, now
            )
        link = feed.links[stream] = Link(
            feed, *self.universes[source.protocol][stream.universe].strips[mixer]
        )
        stream.links.append(link)
        feed.rank_changed = True
