"""The package's entry point. It takes datagrams and the time, and returns events and its next deadline."""

from collections.abc import Callable, Iterable, KeysView, Mapping, Sequence
from functools import lru_cache

from bridge.config.inputs import Inputs
from bridge.frames.sources.artnet_rules import ArtNetRules
from bridge.frames.sources.ddp_rules import DdpRules
from bridge.frames.sources.events import Event, ReplyWanted
from bridge.frames.sources.feed import Feed
from bridge.frames.sources.mixer import Mixer
from bridge.frames.sources.numbering import LATE
from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.rules import AcceptedLevels, ProtocolRules, Verdict
from bridge.frames.sources.sacn_rules import SacnRules
from bridge.frames.sources.short_cut import ShortCut
from bridge.frames.sources.stream import Stream
from bridge.frames.sources.unpatched import UnpatchedTraffic
from bridge.plan.strips import Patched
from bridge.protocols.block import LAYOUTS, Block
from bridge.protocols.common import Drop, Protocol
from bridge.protocols.datagram import Datagram, as_sent
from bridge.protocols.sockaddr import Peer

# Packets that are dropped for these reasons are recorded, as they may explain a dark strip.
_REFUSALS = {Drop.MALFORMED, Drop.NOT_ALLOWED, Drop.PREVIEW, Drop.START_CODE, Drop.SOURCE_LIMIT, Drop.IGNORED}
MOST_SYNCS = 8  # room for sync packets in the buffer, beside the expected bursts
SAME_CLOCK_S = 0.0001  # timestamp offsets that differ by less than this count as equal


class Receiver:
    def __init__(self, settings: Inputs, is_own: Callable[[Peer], bool], now: float) -> None:
        """Set up a receiver with no strips. `is_own` says if a sender is one of the bridge's own outputs."""
        self._events: list[Event] = []
        self._is_own = is_own
        self._allowed = _allow_list(settings)
        self.patchbay = Patchbay(settings, self._events, now)
        self.unpatched = UnpatchedTraffic()
        self.sacn = SacnRules(self.patchbay, self.unpatched)
        self.artnet = ArtNetRules(self.patchbay, self.unpatched)
        every = (self.sacn, self.artnet, DdpRules(self.patchbay, self.unpatched))
        self._rules: dict[Protocol, ProtocolRules] = {rules.protocol: rules for rules in every}
        self.received = dict.fromkeys(Protocol, 0)
        self.lost = dict.fromkeys(Protocol, 0)
        self.dropped = {protocol: dict.fromkeys(Drop, 0) for protocol in Protocol}
        self._short_cut = ShortCut(self.patchbay)
        self._has_ticked = False
        self._held = bytearray()  # the packets of this turn that are buffered for the short cut
        self._held_protocol = Protocol.SACN
        self._held_offset = 0.0

    def configure(self, settings: Inputs, banks: Sequence[Sequence[Patched]], now: float) -> None:
        self._leave_the_short_cut()
        self.patchbay.configure(settings, banks, now)
        self._allowed = _allow_list(settings)

    def rename(self, renames: Mapping[str, str]) -> None:
        """Rename strips without losing their sources. A call of `configure` must follow."""
        self._leave_the_short_cut()
        self.patchbay.rename(renames)

    def receive(self, protocol: Protocol, datagrams: Iterable[Datagram], count: int, offset: float) -> int:
        """Process `count` datagrams in order of arrival. Return how many may have had levels for a strip.

        `offset` is added to their timestamps. What they cause, such as finished frames, is available from
        `take_events` after the next `poll`.
        """
        self.received[protocol] += count
        if self._has_ticked:  # by now any request that could change a merge has been answered
            self._has_ticked = False
            self._short_cut.start()
        if protocol is not self._held_protocol or abs(offset - self._held_offset) > SAME_CLOCK_S:
            self._take_held()
        if type(datagrams) is not Block or not (expected := self._short_cut.expects(protocol)):
            self._leave_the_short_cut()
            return count - self._take(protocol, datagrams, offset)
        if not self._held:
            self._held_protocol = protocol
            self._held_offset = offset
        self._held += datagrams.slots
        if len(self._held) > (expected + MOST_SYNCS) * datagrams.layout.size:
            self._take_held()
        return count

    @property
    def holds_packets(self) -> bool:
        """True if received packets are buffered, to be processed in bulk by the next `poll`."""
        return bool(self._held)

    def _take_held(self) -> None:
        """Process the buffered packets: in bulk where they repeat the last frame's pattern, else singly."""
        if not self._held:
            return
        protocol = self._held_protocol
        offset = self._held_offset
        layout = LAYOUTS[self._held_protocol]
        block = self._held
        self._held = bytearray()
        taken, outranked = self._short_cut.play(protocol, block, offset)
        self.dropped[protocol][Drop.LOW_PRIORITY] += outranked
        if taken * layout.size < len(block):
            rest = Block(layout, block[taken * layout.size :])
            is_sync = self._rules[protocol].is_sync
            if not all(is_sync(as_sent(*fields[2:], length)[0]) for fields, length in rest):
                self._short_cut.stop()
            self._take(protocol, rest, offset)

    def _leave_the_short_cut(self) -> None:
        self._take_held()
        self._short_cut.stop()

    def _take(self, protocol: Protocol, datagrams: Iterable[Datagram], offset: float) -> int:
        """Process datagrams one at a time, not in bulk. Return how many had no levels for a strip."""
        known = self.patchbay.routes.table.get
        dropped = self.dropped[protocol]
        passed_by = outranked = 0
        for (seconds, nanoseconds, head, number, tail, levels), length in datagrams:
            now = nanoseconds * 1e-9 + (seconds + offset)
            route = known(head + tail)
            if route is None or route.length != length:
                data, sender = as_sent(head, number, tail, levels, length)
                verdict = self._by_the_rules(protocol, head + tail, data, sender, now)
                if verdict is None:
                    passed_by += 1
                    continue
                route, steps, levels, _ = verdict
                stream = route.stream
            else:
                stream = route.stream
                steps = stream.source.numbering.judge(stream, number, levels, now)
                if steps == LATE:
                    dropped[Drop.OUT_OF_ORDER] += 1
                    passed_by += 1
                    continue
            for part in route.parts:
                part.assembler.take(part, steps, levels, now)
            stream.levels = levels
            stream.heard = now
            stream.recent_packets += 1
            if stream.outranked:
                outranked += 1
            if route.pushes and route.sync:
                self.patchbay.synced(route.sync, now, rides=True)
        if outranked:
            dropped[Drop.LOW_PRIORITY] += outranked
        return passed_by

    def skip(self, protocol: Protocol, datagrams: int, now: float) -> None:
        """Record that this many datagrams were discarded unread, so that the gaps do not count as loss."""
        self._leave_the_short_cut()
        self.received[protocol] += datagrams
        self.dropped[protocol][Drop.OVERLOAD] += datagrams
        for (source, _), assembler in self.patchbay.routes.assemblers.items():
            if source.protocol is protocol:
                source.numbering.blind_at = now
                assembler.skip()

    def take_events(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events

    @property
    def deadline(self) -> float:
        """Return the time at which `poll` must next be called."""
        return self.patchbay.deadline

    def poll(self, now: float) -> None:
        """Process any buffered packets, and pass on frames that are done waiting for a sync or more data."""
        self._take_held()
        self.patchbay.poll(now)

    def tick(self, now: float) -> None:
        """Count lost packets and expire silent sources. Call about ten times a second."""
        self._take_held()
        if self.patchbay.looks_at_streams(now):
            self._short_cut.stop()
        for rules in self._rules.values():
            rules.tick(now)
        for source in self.patchbay.all_sources():
            self.lost[source.protocol] += source.numbering.losses.settle(now)
        self.patchbay.tick(now)
        self.unpatched.expire(now)
        if self.patchbay.is_settling:
            self._short_cut.stop()
        self._has_ticked = True

    def note_dropped(self, protocol: Protocol, reason: Drop, datagrams: int = 1) -> None:
        self.dropped[protocol][reason] += datagrams

    def bring_up_to_date(self) -> None:
        """Update each universe's last levels, times and packet counts. Call this before reading them.

        The fast path, which handles packets in bulk, leaves them stale.
        """
        self._short_cut.hand_back()

    def mixer(self, strip: str) -> Mixer:
        return self.patchbay.mixers[strip]

    def universes(self, protocol: Protocol) -> KeysView[int]:
        """Return the patched universes of this protocol."""
        return self.patchbay.patch.universes[protocol].keys()

    def mixers_on(self, protocol: Protocol, universe: int) -> list[Mixer]:
        return [target.mixer for target in self.patchbay.patch.universes[protocol][universe]]

    def streams_on(self, protocol: Protocol, universe: int) -> list[Stream]:
        self.bring_up_to_date()
        return self.patchbay.streams_on(protocol, universe)

    def source_counts(self) -> dict[Protocol, int]:
        return {protocol: len(sources) for protocol, sources in self.patchbay.sources.items()}

    def is_synced(self, stream: Stream, now: float) -> bool:
        sync = self.patchbay.route(stream).sync
        return sync is not None and now < sync.hold_until

    def held_for_a_sync(self, none_since: float) -> set[Feed]:
        """Return each feed (one sender's data for one strip) with a frame that waits for a sync packet.

        Only those whose last sync came before `none_since` are included.
        """
        waiting = (each for bank in self.patchbay.routes.busy_banks for each in bank.waiting.items())
        return {feed for feed, frame in waiting if frame.sync and frame.sync.synced_at < none_since}

    def _by_the_rules(
        self, protocol: Protocol, header: bytes, data: bytes, sender: Peer, now: float
    ) -> AcceptedLevels | None:
        """Parse a packet whose header is not cached, and apply its protocol's rules for receiving.

        Return its levels, or None if it has none. A dropped packet is counted, and a request for a reply is
        queued as an event.
        """
        rules = self._rules[protocol]
        verdict: Verdict
        if self._is_own(sender):
            verdict = Drop.OWN_OUTPUT
        elif not self._allowed(sender.address):
            verdict = Drop.NOT_ALLOWED
        else:
            verdict = rules.judge(data, sender.address, now)
        if isinstance(verdict, AcceptedLevels):
            verdict.route.fit(len(verdict.levels))
            if verdict.repeatable:
                self.patchbay.routes.remember(verdict.route, header, len(data))
            else:
                self.patchbay.routes.forget(verdict.route.stream)
            return verdict
        if isinstance(verdict, Drop):
            self.dropped[protocol][verdict] += 1
            if verdict in _REFUSALS:
                self._note_refusal(rules, verdict, data, sender, now)
        elif verdict is not None:
            self._events.append(ReplyWanted(protocol, verdict, sender, now))
        return None

    def _note_refusal(
        self, rules: ProtocolRules, reason: Drop, data: bytes, sender: Peer, now: float
    ) -> None:
        universe = rules.universe_of(data)
        if universe is not None or reason is Drop.MALFORMED or rules.may_be_meant_as_levels(data):
            self.unpatched.note_refusal(rules.protocol, sender.address, reason, universe, data, now)


def _allow_list(settings: Inputs) -> Callable[[str], bool]:
    return lru_cache(maxsize=1024)(settings.allows)
