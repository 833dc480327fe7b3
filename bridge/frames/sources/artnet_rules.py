"""The rules for receiving Art-Net 4."""

from bridge.frames.sources.numbering import LATE
from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.rules import AcceptedLevels, ProtocolRules, Verdict
from bridge.frames.sources.stream import Stream, StreamKey
from bridge.frames.sources.twins import Twins
from bridge.frames.sources.unpatched import UnpatchedTraffic
from bridge.protocols import artnet
from bridge.protocols.common import Drop, Protocol

_ARTNET = Protocol.ARTNET


class ArtNetRules(ProtocolRules):
    """Decides what to do with each Art-Net packet.

    A source's key is `(address, 0)`. A second physical port there that sends the same universes is `(address,
    1)`.
    """

    protocol = _ARTNET

    def __init__(self, patchbay: Patchbay, unpatched: UnpatchedTraffic) -> None:
        super().__init__(patchbay, unpatched)
        self._twins = Twins(_ARTNET, patchbay)
        self._cancelling: set[int] = set()
        self._exclusive: dict[int, Stream] = {}

    def judge(self, data: bytes, address: str, now: float) -> Verdict:
        packet = artnet.parse(data)
        if isinstance(packet, artnet.Sync):
            self._sync(self._first_address(address), now)  # by address alone: xLights syncs from another port
            return None
        if not isinstance(packet, artnet.Dmx):
            return packet
        if packet.universe not in self._patchbay.patch.universes[_ARTNET]:
            return self._stray((address, 0), address, packet.universe, packet.sequence, packet.levels, now)
        stream = self._stream(packet, address, now)
        if stream and self._twins.compare((address, 0), stream, address, packet.sequence, packet.levels, now):
            stream = self._stream(packet, address, now)
        if stream is None:
            return Drop.SOURCE_LIMIT
        steps = stream.judge(packet.sequence, packet.levels, now)
        if steps == LATE:
            return Drop.OUT_OF_ORDER
        source = stream.source
        route = self._patchbay.route(stream)
        others = self._patchbay.streams_on(_ARTNET, packet.universe)
        merging = any(other.source.address != source.address for other in others)
        # ArtSync is ignored while two addresses merge.
        route.use_sync(None if merging else self._patchbay.sync_of(_ARTNET, source.address))
        return AcceptedLevels(route, steps, packet.levels, not self._twins.watches(source))

    def universe_of(self, data: bytes) -> int | None:
        packet = artnet.parse(data)
        return packet.universe if isinstance(packet, artnet.Dmx) else None

    def is_sync(self, data: bytes) -> bool:
        return isinstance(artnet.parse(data), artnet.Sync)

    def may_be_meant_as_levels(self, data: bytes) -> bool:
        return artnet.parse(data) is Drop.START_CODE

    def tick(self, now: float) -> None:
        self._twins.tick(now)

    def cancel_merge(self) -> None:
        """End Art-Net merging: the next sender on each universe has it alone for as long as it sends."""
        self._cancelling = set(self._patchbay.patch.universes[_ARTNET])
        self._exclusive.clear()
        for source in self._sources.values():
            for stream in source.streams.values():
                self._patchbay.routes.forget(stream)

    def _first_address(self, address: str) -> str:
        """Return the address at which this address's sender was first heard, as a sender may have two."""
        source = self._sources.get(self._twins.key_of((address, 0)))
        return source.address if source else address

    def _sync(self, address: str, now: float) -> None:
        if source := self._sources.get((address, 0)):
            source.numbering.losses.note_artsync(now)
        if sync := self._patchbay.sync_if_room(_ARTNET, address):
            self._patchbay.synced(sync, now)

    def _stream(self, packet: artnet.Dmx, address: str, now: float) -> Stream | None:
        """Find or create the state for this Art-Net packet's sender and universe. Return None if refused.

        If an order to cancel merging is pending on the universe, drop its other senders.
        """
        patchbay = self._patchbay
        number = packet.universe
        address = self._first_address(address)
        own = [stream for stream in patchbay.streams_on(_ARTNET, number) if stream.source.address == address]
        stream = next((stream for stream in own if stream.physical == packet.physical), None)
        cancels = number in self._cancelling
        if cancels:
            self._cancelling.remove(number)
            for other in [other for other in patchbay.streams_on(_ARTNET, number) if other is not stream]:
                patchbay.close_stream(other, now, now)
        if stream is None and self._exclusive.get(number) not in patchbay.streams_on(_ARTNET, number):
            # A sender's universes make one frame whichever physical ports they come from. Only two
            # ports that send the same universe are two sources.
            key = (address, 1 if any(other.source.key == (address, 0) for other in own) else 0)
            stream = self._open(key, packet, now)
        if cancels and stream:
            self._exclusive[number] = stream
        return stream

    def _open(self, key: tuple[str, int], packet: artnet.Dmx, now: float) -> Stream | None:
        others = self._patchbay.streams_on(_ARTNET, packet.universe)
        alike = [each for each in others if each.physical == packet.physical and each.number > 0]
        priority = self._patchbay.settings.artnet.priority
        stream = self._patchbay.open_stream(_ARTNET, key, key[0], StreamKey(packet.universe), priority, now)
        if stream:
            stream.physical = packet.physical
            if packet.sequence:
                self._twins.try_newcomer(stream, packet.sequence, alike, now)
        return stream
