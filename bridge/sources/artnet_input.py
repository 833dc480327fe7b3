"""The receiver's rules of Art-Net 4."""

from bridge.protocols import artnet
from bridge.protocols.common import Drop, Protocol
from bridge.sources.patchbay import Patchbay, Universe
from bridge.sources.stream import Stream

_ARTNET = Protocol.ARTNET


class ArtNetInput:
    def __init__(self, bay: Patchbay) -> None:
        self._bay, self._universes = bay, bay.universes[_ARTNET]
        self._cancelling: set[int] = set()
        self._exclusive: dict[int, Stream] = {}

    def receive(self, data: bytes, address: str, now: float) -> Drop | artnet.Poll | artnet.Address | None:
        """Returns a packet that asks for a reply."""
        packet = artnet.parse(data)
        if isinstance(packet, artnet.Sync):
            self._bay.sync(_ARTNET, address, now)  # by address alone: xLights syncs from another port
            return None
        if not isinstance(packet, artnet.Dmx):
            return packet
        universe = self._universes.get(packet.universe)
        if universe is None:
            self._bay.unpatched.note(_ARTNET, address, packet.universe, packet.levels, now)
            return Drop.UNPATCHED
        stream = self._stream(universe, packet, address, now)
        if stream is None:
            return Drop.SOURCE_LIMIT
        if stream.burst:
            stream.burst.end()
        silence_s = now - stream.heard if packet.sequence else float("inf")  # 0 means "not in use"
        if not stream.sequence.accept(packet.sequence, silence_s, packet.levels == stream.levels):
            return Drop.OUT_OF_ORDER
        merging = any(other.source.address != address for other in universe.streams)
        gate = None if merging else self._bay.gate(_ARTNET, address)  # ArtSync is ignored during a merge
        if gate is not stream.gate:
            stream.use_gate(gate)
        self._bay.repeatable = stream
        stream.deliver(packet.levels, now)
        return Drop.LOW_PRIORITY if stream.outranked else None

    def cancel_merge(self) -> None:
        """The next sender on each universe has it alone, for as long as it keeps sending."""
        self._cancelling = set(self._universes)
        self._exclusive.clear()
        self._bay.revision += 1

    def _stream(self, universe: Universe, packet: artnet.Dmx, address: str, now: float) -> Stream | None:
        number = packet.universe
        own = [stream for stream in universe.streams if stream.source.address == address]
        stream = next((stream for stream in own if stream.physical == packet.physical), None)
        cancels = number in self._cancelling
        if cancels:
            self._cancelling.remove(number)
            for other in [other for other in universe.streams if other is not stream]:
                self._bay.close_stream(other, now, now)
        if stream is None and self._exclusive.get(number) not in universe.streams:
            # A sender's universes make one frame whichever physical ports they come from. Only two
            # ports that send the same universe are two sources.
            key = (address, 1 if any(other.source.key == (address, 0) for other in own) else 0)
            stream = self._bay.open_stream(
                _ARTNET, key, address, number, self._bay.settings.artnet.priority, now
            )
            if stream:
                stream.physical = packet.physical
        if cancels and stream:
            self._exclusive[number] = stream
        return stream
