"""The receiver's rules of E1.31, and ETC's per-address priority."""

from bridge.protocols import sacn
from bridge.protocols.common import Drop, Protocol
from bridge.sources.patchbay import EXPIRY_S, Patchbay
from bridge.sources.stream import Stream

_SACN = Protocol.SACN
SenderKey = tuple[bytes, str]


class SacnInput:
    def __init__(self, bay: Patchbay) -> None:
        self._bay = bay
        self._sources, self._universes = bay.sources[_SACN], bay.universes[_SACN]
        self._watched: dict[Stream, None] = {}  # streams with a timer of their own

    def receive(self, data: bytes, address: str, now: float) -> Drop | None:
        packet = sacn.parse(data)
        if isinstance(packet, Drop):
            return packet
        key = self._sender(packet.cid, address)
        if isinstance(packet, sacn.Sync):
            self._bay.sync(_SACN, (key, packet.address), now)
            return None
        if packet.preview:
            return Drop.PREVIEW
        source = self._sources.get(key)
        stream = source.streams.get(packet.universe) if source else None
        if stream and stream.burst:
            stream.burst.end()
        if packet.terminated:
            if stream:
                if not stream.sequence.accept(packet.sequence, now - stream.heard, False):
                    return Drop.OUT_OF_ORDER
                # This stands for the silence that would otherwise have to be waited out.
                self._bay.close_stream(stream, now, now - EXPIRY_S[_SACN])
            return None
        if packet.start_code not in (sacn.LEVELS, sacn.SLOT_PRIORITIES):
            return Drop.START_CODE
        if packet.universe not in self._universes:
            if packet.start_code == sacn.LEVELS:
                self._bay.unpatched.note(_SACN, address, packet.universe, packet.slots, now, packet.name)
            return Drop.UNPATCHED
        stream = stream or self._open(key, packet, now)
        if stream is None:
            return Drop.SOURCE_LIMIT
        if not stream.sequence.accept(packet.sequence, now - stream.heard, True):
            return Drop.OUT_OF_ORDER
        if packet.start_code == sacn.SLOT_PRIORITIES:
            self._slot_priorities(stream, packet.slots, now)
            return None
        self._levels(stream, key, packet, now)
        # With freeze, each packet has a say in its gate.
        if not sacn.is_draft(data) and self._bay.settings.sacn.on_sync_loss != "freeze":
            self._bay.repeatable = stream
        return Drop.LOW_PRIORITY if stream.outranked else None

    def sync_addresses(self) -> set[int]:
        """The sync addresses that live streams name, whose groups must be joined."""
        gates = self._bay.gates.items()
        return {key[1] for (_, key), gate in gates if gate.streams and isinstance(key, tuple)}

    def tick(self, now: float) -> None:
        for stream in list(self._watched):
            if stream.ready_at is not None and now >= stream.ready_at:
                stream.ready_at = None
                self._rerank(stream, now)
            if stream.slot_priorities is not None and now - stream.slot_priorities_heard >= EXPIRY_S[_SACN]:
                stream.slot_priorities = None
                self._rerank(stream, now)
            gone = stream.source.streams.get(stream.universe) is not stream
            if gone or (stream.ready_at is None and stream.slot_priorities is None):
                del self._watched[stream]

    def _sender(self, cid: bytes, address: str) -> SenderKey:
        """Installs of xLights or FPP share a CID, so the address counts too; but not its family."""
        if (cid, address) not in self._sources:
            for source in self._sources.values():
                if source.key == (cid, source.address) and (":" in source.address) != (":" in address):
                    return cid, source.address
        return cid, address

    def _open(self, key: SenderKey, packet: sacn.Data, now: float) -> Stream | None:
        stream = self._bay.open_stream(_SACN, key, key[1], packet.universe, packet.priority, now)
        ready_at = max(self._sampled_at(), now + self._bay.settings.sacn.slot_priority_wait_s)
        if stream and ready_at > now:
            stream.ready_at, self._watched[stream] = ready_at, None
        return stream

    def _sampled_at(self) -> float:
        sampling_s = self._bay.settings.sacn.sampling_s
        return self._bay.started_at + sampling_s if sampling_s else 0.0

    def _levels(self, stream: Stream, key: SenderKey, packet: sacn.Data, now: float) -> None:
        stream.name = packet.name
        if packet.priority != stream.priority or stream.levels is None:
            stream.priority = packet.priority
            stream.rank_changed()
        gate = self._bay.gate(_SACN, (key, packet.sync_address)) if packet.sync_address else None
        if gate is not stream.gate:
            stream.use_gate(gate)
        if gate:
            gate.freeze(self._bay.settings.sacn.on_sync_loss == "freeze" and not packet.runs_without_sync)
        stream.deliver(packet.slots, now)

    def _slot_priorities(self, stream: Stream, priorities: bytes, now: float) -> None:
        stream.slot_priorities_heard, self._watched[stream] = now, None
        if stream.ready_at is not None:
            stream.ready_at = self._sampled_at() if now < self._sampled_at() else None
        if priorities != stream.slot_priorities:
            stream.slot_priorities = priorities
            self._rerank(stream, now)

    def _rerank(self, stream: Stream, now: float) -> None:
        stream.rank_changed()
        for link in stream.links:
            link.feed.mixer.reconsider(now)
