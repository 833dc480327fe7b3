"""The rules for receiving DDP. Offsets are show-wide, so a packet may cover parts of several strips."""

from bridge.frames.sources.numbering import LATE
from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.rules import AcceptedLevels, ProtocolRules, Verdict
from bridge.frames.sources.stream import Stream, StreamKey
from bridge.frames.sources.unpatched import UnpatchedTraffic
from bridge.protocols import ddp
from bridge.protocols.common import Drop, Protocol

_DDP = Protocol.DDP
SPARE_STREAMS = 2048  # the limit on streams is this, plus one for each 128 patched bytes


class DdpRules(ProtocolRules):
    """Decides what to do with each DDP packet.

    Senders split every frame in the same way, so each offset and size is treated as a stream, like a
    universe.
    """

    protocol = _DDP

    def __init__(self, patchbay: Patchbay, unpatched: UnpatchedTraffic) -> None:
        super().__init__(patchbay, unpatched)
        self._room = SPARE_STREAMS  # for more streams; `tick` counts it again when it runs out

    def judge(self, data: bytes, address: str, now: float) -> Verdict:
        packet = ddp.parse(data)
        if not isinstance(packet, ddp.Data):
            return packet
        verdict = self._levels(packet, data, address, now) if packet.levels else None
        pushes_alone = (
            packet.push and not isinstance(verdict, AcceptedLevels) and verdict is not Drop.OUT_OF_ORDER
        )
        if pushes_alone and (sync := self._patchbay.sync_if_room(_DDP, address)):
            self._patchbay.synced(sync, now, rides=bool(packet.levels))
        return verdict

    def universe_of(self, data: bytes) -> int | None:
        packet = ddp.parse(data)
        return packet.offset if isinstance(packet, ddp.Data) else None

    def is_sync(self, data: bytes) -> bool:
        packet = ddp.parse(data)
        return isinstance(packet, ddp.Data) and not packet.levels

    def may_be_meant_as_levels(self, data: bytes) -> bool:
        return ddp.is_for_no_display(data)

    def tick(self, now: float) -> None:
        if self._room <= 0:
            slots = [slot for source in self._sources.values() for slot in source.streams]
            patched = sum(mixer.channels for mixer in self._patchbay.mixers.values())
            self._room = SPARE_STREAMS + patched // 128 - sum(map(_weight, slots))

    def _levels(self, packet: ddp.Data, data: bytes, address: str, now: float) -> AcceptedLevels | Drop:
        slot = StreamKey(packet.offset, len(packet.levels))
        source = self._sources.get(address)
        stream = source.streams.get(slot) if source else None
        number = ddp.sequence_of(data)
        if stream is None:
            if not self._patchbay.patch.targets(_DDP, slot):
                return self._stray(address, address, packet.offset, number, packet.levels, now)
            stream = self._open(address, slot, now)
        if stream is None:
            return Drop.SOURCE_LIMIT
        steps = stream.judge(number, packet.levels, now)
        if steps == LATE:
            return Drop.OUT_OF_ORDER
        route = self._patchbay.route(stream)
        route.use_sync(self._patchbay.sync_of(_DDP, address))
        route.pushes = packet.push
        stream.pixel_channels = ddp.pixel_channels_of(data)
        usual = len(data) == ddp.LEVELS_AT + len(packet.levels)  # a timecode moves the levels
        return AcceptedLevels(route, steps, packet.levels, usual)

    def _open(self, address: str, slot: StreamKey, now: float) -> Stream | None:
        """Start tracking a sender's DDP packets of this offset and size as a stream, and return it.

        Return None if there are too many senders. If there are now too many streams, close this sender's
        oldest. That bounds the memory used by a sender that keeps splitting its frames differently.
        """
        stream = self._patchbay.open_stream(
            _DDP, address, address, slot, self._patchbay.settings.ddp.priority, now
        )
        if stream:
            self._room -= _weight(slot)
            streams = stream.source.streams
            while self._room < 0 and len(streams) > 1:
                oldest = next(iter(streams.values()))
                self._patchbay.close_stream(oldest, now, now)
                self._room += _weight(oldest.slot)
        return stream


def _weight(slot: StreamKey) -> int:
    """Return what a DDP offset and size costs against the limit on those tracked: 1, or more if oversized."""
    return 1 + slot.size // (ddp.PAYLOAD + 1)
