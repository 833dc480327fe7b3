"""The rules for receiving sACN (E1.31), with ETC's per-address priority.

A packet's source is usually its CID and its address. There are two exceptions:

- One sender may be heard at two addresses. See twins.py.
- One sender may have a CID for each universe. As separate sources they would tear every frame, so a CID that
  sends one universe becomes a *guest* of the source at its address that feeds the same bank.
"""

from collections.abc import Hashable

from bridge.frames.sources.numbering import LATE, LATEST_COPY_S, Numbering, StreamCount
from bridge.frames.sources.patchbay import EXPIRY_S, Patchbay
from bridge.frames.sources.release import SyncState
from bridge.frames.sources.rules import AcceptedLevels, ProtocolRules, Verdict
from bridge.frames.sources.stream import Source, Stream, StreamKey
from bridge.frames.sources.twins import Twins
from bridge.frames.sources.unpatched import UnpatchedTraffic
from bridge.protocols import sacn
from bridge.protocols.common import Drop, Protocol

_SACN = Protocol.SACN
MAX_REMEMBERED = 4096  # the most terminated streams, and the most senders of syncs, that are stored


class SacnSenders:
    """Works out which source an sACN packet is from."""

    def __init__(self, patchbay: Patchbay) -> None:
        self._patchbay = patchbay
        self._sources = patchbay.sources[_SACN]
        self.twins = Twins(_SACN, patchbay)
        self._guests: dict[Hashable, Stream] = {}

    def key_of(self, cid: bytes, address: str) -> Hashable:
        """Return the key that identifies the sender of sACN packets with this CID and IP address."""
        key = (cid, address)
        if key in self._sources:
            return key
        if key in self._guests:
            return self._guests[key].source.key
        if self.twins.key_of(key) == key:  # one CID over both IPv4 and IPv6 is one source, with no check
            for source in self._sources.values():
                if source.key == (cid, source.address) and (":" in source.address) != (":" in address):
                    return source.key
        return self.twins.key_of(key)

    def find(self, packet: sacn.Data, address: str, now: float) -> Stream | None:
        stream = self._find(packet, address)
        has_levels = packet.start_code == sacn.LEVELS and not packet.terminated
        key = (packet.cid, address)
        if (
            stream
            and has_levels
            and self.twins.compare(key, stream, address, packet.sequence, packet.slots, now)
        ):
            return self._find(packet, address)
        return stream

    def open(self, packet: sacn.Data, address: str, now: float) -> Stream | None:
        """Open a stream for the packet's sender and universe. Return None if there are too many sources."""
        own = (packet.cid, address)
        slot = StreamKey(packet.universe)
        was_known = self._close_guests(own, now)
        key = self.key_of(packet.cid, address)
        host = None if was_known or key in self._sources else self._host_for(packet, address)
        alike = [
            each
            for each in self._patchbay.streams_on(_SACN, packet.universe)
            if each.source.key == (packet.cid, each.source.address) and each.priority == packet.priority
        ]
        stream = self._patchbay.open_stream(
            _SACN, host.key if host else key, address, slot, packet.priority, now
        )
        if stream and host:
            self._guests[own] = stream
        elif stream and key == own:
            self.twins.try_newcomer(stream, packet.sequence, alike, now)
            if packet.start_code == sacn.LEVELS:
                self.twins.compare(own, stream, address, packet.sequence, packet.slots, now)
                return self._find(packet, address)
        return stream

    def tick(self, now: float) -> None:
        self.twins.tick(now)
        if self._guests:
            self._guests = {key: stream for key, stream in self._guests.items() if stream.is_open}

    def _find(self, packet: sacn.Data, address: str) -> Stream | None:
        guest = self._guests.get((packet.cid, address))
        if guest:
            return guest if guest.is_open and guest.universe == packet.universe else None
        source = self._sources.get(self.key_of(packet.cid, address))
        stream = source.streams.get(StreamKey(packet.universe)) if source else None
        return None if stream and self._guests and stream in self._guests.values() else stream

    def _host_for(self, packet: sacn.Data, address: str) -> Source | None:
        """Return the known sACN sender at this address that a new CID seems to be part of, or None.

        Some senders use a different CID for each universe.
        """
        if self._patchbay.streams_on(_SACN, packet.universe):
            return None
        banks = [target.bank for target in self._patchbay.patch.targets(_SACN, StreamKey(packet.universe))]
        guests = set(self._guests.values())
        for source in self._sources.values():
            own = [stream for stream in source.streams.values() if stream not in guests]
            alike = source.address == address and len(own) == 1 and own[0].priority == packet.priority
            if alike and any((source, bank) in self._patchbay.routes.banks for bank in banks):
                return source
        return None

    def _close_guests(self, key: Hashable, now: float) -> bool:
        """Undo the grouping of this sACN CID with other CIDs as one sender, by closing the added universes.

        Return True if this CID had been added to another's sender. This is for a CID that opens a second
        universe, and so is a sender in its own right.
        """
        was_guest = key in self._guests and self._guests[key].is_open
        for guest, stream in list(self._guests.items()):
            if guest == key or stream.source.key == key:
                del self._guests[guest]
                if stream.is_open:
                    self._patchbay.close_stream(stream, now, now)
        return was_guest


class SacnRules(ProtocolRules):
    protocol = _SACN

    def __init__(self, patchbay: Patchbay, unpatched: UnpatchedTraffic) -> None:
        super().__init__(patchbay, unpatched)
        self._senders = SacnSenders(patchbay)
        self._terminated: dict[tuple[bytes, int], Stream] = {}  # by CID and universe, to spot late packets
        self._sync_numbers: dict[Hashable, tuple[Numbering, StreamCount]] = {}
        self._with_slot_priorities: dict[Stream, None] = {}

    def judge(self, data: bytes, address: str, now: float) -> Verdict:
        packet = sacn.parse(data)
        if isinstance(packet, Drop):
            return packet
        if isinstance(packet, sacn.Sync):
            return self._sync(packet, self._senders.key_of(packet.cid, address), now)
        if packet.preview:
            return Drop.PREVIEW
        stream = self._senders.find(packet, address, now)
        if packet.terminated:
            return self._terminate(stream, packet, now) if stream else None
        if packet.start_code not in (sacn.LEVELS, sacn.SLOT_PRIORITIES):
            if stream:
                stream.source.numbering.is_late_aside(stream, packet.sequence, now)
            return Drop.START_CODE
        if packet.universe not in self._patchbay.patch.universes[_SACN]:
            if packet.start_code != sacn.LEVELS:
                return Drop.UNPATCHED
            key = self._senders.key_of(packet.cid, address)
            return self._stray(key, address, packet.universe, packet.sequence, packet.slots, now, packet.name)
        if stream is None and self._predates_termination(packet, now):
            return Drop.OUT_OF_ORDER
        stream = stream or self._open(packet, address, now)
        if stream is None:
            return Drop.SOURCE_LIMIT
        if packet.start_code == sacn.SLOT_PRIORITIES:
            return self._slot_priorities(stream, packet, now)
        return self._levels(stream, packet, sacn.is_draft(data), now)

    def universe_of(self, data: bytes) -> int | None:
        packet = sacn.parse(data)
        return packet.universe if isinstance(packet, sacn.Data) else None

    def is_sync(self, data: bytes) -> bool:
        return isinstance(sacn.parse(data), sacn.Sync)

    def sync_addresses(self) -> set[int]:
        """Return the sync addresses that live streams name, whose multicast groups must be joined."""
        return {address for address, sync in self._syncs() if sync.streams}

    def is_silent(self, universe: int, now: float) -> bool:
        """True if no packets are coming for this universe or sync address."""
        if universe in self._patchbay.patch.universes[_SACN]:
            return not self._patchbay.streams_on(_SACN, universe)
        syncs = (sync for address, sync in self._syncs() if address == universe)
        return all(now - sync.synced_at > sync.timeout_s for sync in syncs)

    def tick(self, now: float) -> None:
        self._senders.tick(now)
        if self._terminated:
            self._terminated = {
                key: s for key, s in self._terminated.items() if now - s.heard < LATEST_COPY_S
            }
        for own, (_, count) in list(self._sync_numbers.items()):
            if now - count.at >= LATEST_COPY_S:
                del self._sync_numbers[own]
        for stream in list(self._with_slot_priorities):
            if not stream.is_open:
                del self._with_slot_priorities[stream]
            elif now - stream.slot_priorities_heard >= EXPIRY_S[_SACN]:
                del self._with_slot_priorities[stream]
                stream.slot_priorities = None
                self._patchbay.rank_changed(stream, now)

    def _syncs(self) -> list[tuple[int, SyncState]]:
        """Return each sACN sync address (a universe number) with the object that tracks its sync packets.

        Of all the protocols' such objects, only sACN's have a tuple as their key.
        """
        return [(key[1], sync) for (_, key), sync in self._patchbay.syncs.items() if isinstance(key, tuple)]

    def _sync(self, packet: sacn.Sync, key: Hashable, now: float) -> Drop | None:
        sync = self._patchbay.sync_if_room(_SACN, (key, packet.address))
        if sync:
            if self._is_late(packet, key, now):
                return Drop.OUT_OF_ORDER
            self._patchbay.synced(sync, now)
        return None

    def _is_late(self, packet: sacn.Sync, key: Hashable, now: float) -> bool:
        """True if this sync packet is late or a duplicate.

        Each CID numbers its own syncs, even where several CIDs make one source.
        """
        own = (key, packet.cid, packet.address)
        if own not in self._sync_numbers:
            if len(self._sync_numbers) >= MAX_REMEMBERED:
                return False
            self._sync_numbers[own] = Numbering(_SACN), StreamCount()
        numbering, count = self._sync_numbers[own]
        numbering.losses.settle(now)
        return numbering.judge(count, packet.sequence, None, now) == LATE

    def _terminate(self, stream: Stream, packet: sacn.Data, now: float) -> Drop | None:
        doubled = packet.sequence == stream.number
        if not doubled and stream.judge(packet.sequence, None, now) == LATE:
            return Drop.OUT_OF_ORDER
        # A termination counts as if the stream had already been silent for its whole timeout.
        self._patchbay.close_stream(stream, now, now - EXPIRY_S[_SACN])
        if len(self._terminated) < MAX_REMEMBERED:
            stream.heard = now
            self._terminated[packet.cid, packet.universe] = stream
        return None

    def _predates_termination(self, packet: sacn.Data, now: float) -> bool:
        """True if this packet was sent before its stream's termination, and came late."""
        ended = self._terminated.get((packet.cid, packet.universe))
        if ended is None:
            return False
        if packet.sequence == ended.number or ended.source.numbering.is_behind(ended, packet.sequence, now):
            return True
        del self._terminated[packet.cid, packet.universe]
        return False

    def _open(self, packet: sacn.Data, address: str, now: float) -> Stream | None:
        stream = self._senders.open(packet, address, now)
        ready_at = max(self._sampled_at(), now + self._patchbay.settings.sacn.slot_priority_wait_s)
        if stream and ready_at > now:
            self._patchbay.hold_back(stream, ready_at)
        return stream

    def _sampled_at(self) -> float:
        """Return when the start-up wait to hear all sACN senders (the sampling period) ends, or 0 if none."""
        sampling_s = self._patchbay.settings.sacn.sampling_s
        return self._patchbay.started_at + sampling_s if sampling_s else 0.0

    def _levels(self, stream: Stream, packet: sacn.Data, draft: bool, now: float) -> AcceptedLevels | Drop:
        steps = stream.judge(packet.sequence, packet.slots, now)
        if steps == LATE:
            return Drop.OUT_OF_ORDER
        patchbay = self._patchbay
        source = stream.source
        route = self._patchbay.route(stream)
        stream.name = packet.name
        if packet.priority != stream.priority or not stream.has_levels:
            stream.priority = packet.priority
            patchbay.rank_changed(stream)
        route.use_sync(
            patchbay.sync_of(_SACN, (source.key, packet.sync_address)) if packet.sync_address else None
        )
        if route.sync:
            obeys = patchbay.settings.sacn.on_sync_loss == "freeze"
            route.sync.freezes = obeys and not packet.runs_without_sync
        repeatable = not draft and not self._senders.twins.watches(source)  # a draft's fields lie elsewhere
        return AcceptedLevels(route, steps, packet.slots, repeatable)

    def _slot_priorities(self, stream: Stream, packet: sacn.Data, now: float) -> Drop | None:
        if stream.source.numbering.is_late_aside(stream, packet.sequence, now):
            return Drop.OUT_OF_ORDER
        stream.slot_priorities_heard = now
        self._with_slot_priorities[stream] = None
        if stream.ready_at is not None and not self._senders.twins.watches(stream.source):
            stream.ready_at = self._sampled_at() if now < self._sampled_at() else None
        if packet.slots != stream.slot_priorities:
            stream.slot_priorities = packet.slots
            self._patchbay.rank_changed(stream, now)
        return None
