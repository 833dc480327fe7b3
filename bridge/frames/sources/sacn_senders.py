"""Which source an sACN packet is from. As a rule that is its CID and its address, but not always:

- One sender may be heard at two addresses. See `twins`.
- One sender may have a CID for each universe. As separate sources they would tear every frame, so a CID that
  sends one universe is a *guest* of the source on its host that feeds the same bank.
"""

from collections.abc import Hashable

from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.stream import Source, Stream, StreamKey
from bridge.frames.sources.twins import Twins
from bridge.protocols import sacn
from bridge.protocols.common import Protocol

_SACN = Protocol.SACN


class SacnSenders:
    """Works out which source an sACN packet is from."""

    def __init__(self, patchbay: Patchbay) -> None:
        self._patchbay = patchbay
        self._sources = patchbay.sources[_SACN]
        self.twins = Twins(_SACN, patchbay)
        self._guests: dict[Hashable, Stream] = {}

    def key_of(self, cid: bytes, address: str) -> Hashable:
        """Return the key of the source to which packets with this CID and address belong."""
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
        """Return the source at this address that a new one-universe CID should join as a guest, if any."""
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
        """Close the guest streams that this CID owns or hosts. Return True if the CID was itself a guest.

        This is for a CID that opens a second universe, and so is a source in its own right.
        """
        was_guest = key in self._guests and self._guests[key].is_open
        for guest, stream in list(self._guests.items()):
            if guest == key or stream.source.key == key:
                del self._guests[guest]
                if stream.is_open:
                    self._patchbay.close_stream(stream, now, now)
        return was_guest
