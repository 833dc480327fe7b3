"""Sends DDP, sACN or Art-Net to another node. The frames that are due for a node go in one system call."""

import contextlib
import math
import socket
import uuid
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from operator import attrgetter
from typing import Self

from bridge.config.errors import Refusal
from bridge.config.outputs import ArtNetOutput, DdpOutput, SacnOutput
from bridge.outputs.base import Budget, GroupWriter, Output, OutputError, StripLoad
from bridge.outputs.link import link_to
from bridge.outputs.packets import PacketGroup, Packets, PacketTemplate
from bridge.outputs.remote import RemotePixels
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import SLOTS
from bridge.system.host import Host

_FIVE_CHANNELS = (
    "DDP has no type for five channels a pixel, so they are sent untyped. Falcon Player passes them on; WLED "
    "would read them as RGB, so for WLED name an RGB or RGBW chip here"
)


class Udp(Output):
    blocking = False
    numbers: range  # the protocol's sequence numbers
    start_key: str  # the config key that sets the start of `sends`
    sends: range  # the DDP byte offsets, or the universes, that this output sends

    def __init__(
        self, settings: DdpOutput | SacnOutput | ArtNetOutput, load: StripLoad, interface: str | None = None
    ) -> None:
        self._host = settings.host
        self._port = settings.port
        self._pixels = RemotePixels(load, settings.wires, settings.channels)
        self.label = f"{settings.driver} to {settings.host or 'multicast'}:{settings.port}"
        self.budget = Budget(self._pixels.wire_seconds)
        self.fit = self._pixels.fit
        self.group = self._link = link_to(settings.host, settings.port, interface)
        self.opens_slowly = self._link.needs_look_up
        self._is_open = False

    def open(self) -> None:
        try:
            self._link.acquire()
        except (OSError, UnicodeError) as error:
            raise OutputError(f"{self.label}: {error}. Check output.host and the network") from None
        self._is_open = True

    def encode(self, frames: Sequence[bytes]) -> None:
        self._encoded = frames

    def send(self) -> None:
        if not self.group_writer([self])(self._encoded):
            raise OutputError(f"{self.label}: the link is full. Check the cable, and that the node is on")

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._link.release()

    def group_writer(self, outputs: Sequence[Self]) -> GroupWriter:
        group = PacketGroup(self._link, [*map(attrgetter("_packets"), outputs)], self.label)
        if not any(map(attrgetter("_pixels.changes_frames"), outputs)):
            return group.write
        return lambda frames: group.write(
            [each._pixels.levels(f) for each, f in zip(outputs, frames, strict=True)]
        )

    @cached_property
    def _packets(self) -> Packets:
        """This output's prebuilt packets. They survive `close`, so that the sequence numbers continue."""
        return Packets(list(self._templates()), self.numbers, self._link.destination, self._port)

    def _templates(self) -> Iterator[PacketTemplate]:
        raise NotImplementedError

    def _cut(self, size: int) -> list[range]:
        """Split the indexes of a frame's channels into ranges of at most `size`."""
        levels = range(self._pixels.size)
        return [levels[start : start + size] for start in levels[::size]]


class Ddp(Udp):
    numbers = range(1, 16)
    start_key = "offset"

    def __init__(self, settings: DdpOutput, load: StripLoad) -> None:
        super().__init__(settings, load)
        self.sends = range(settings.offset, settings.offset + self._pixels.size)
        if self.sends[-1] > ddp.MAX_OFFSET:
            raise Refusal(f"the strip runs past {ddp.MAX_OFFSET}, where DDP ends", "output", "offset")
        if self._pixels.channels > 4:
            self.notes = [_FIVE_CHANNELS]

    def _templates(self) -> Iterator[PacketTemplate]:
        packets = ddp.build_frame(bytes(self._pixels.size), self.sends.start, 0, self._pixels.channels)
        for data, levels in zip(packets, self._cut(ddp.PAYLOAD), strict=True):
            yield PacketTemplate(data, ddp.SEQUENCE_AT, ddp.LEVELS_AT, levels)


class _Universes(Udp):
    start_key = "universe"

    def __init__(
        self, settings: SacnOutput | ArtNetOutput, load: StripLoad, last: int, interface: str | None = None
    ) -> None:
        super().__init__(settings, load, interface)
        self._size = settings.universe_size or SLOTS - SLOTS % self._pixels.channels
        self.sends = range(settings.universe, settings.universe + math.ceil(self._pixels.size / self._size))
        if self.sends[-1] > last:
            raise Refusal(f"the strip runs past universe {last}", "output", "universe")

    def _universes(self) -> Iterator[tuple[int, range]]:
        return zip(self.sends, self._cut(self._size), strict=True)


class ArtNet(_Universes):
    numbers = range(1, 256)

    def __init__(self, settings: ArtNetOutput, load: StripLoad) -> None:
        super().__init__(settings, load, artnet.MAX_UNIVERSE)
        self._sync = settings.sync

    def _templates(self) -> Iterator[PacketTemplate]:
        for universe, levels in self._universes():
            data = artnet.build_dmx(universe, bytes(len(levels)), 0)
            yield PacketTemplate(data, artnet.SEQUENCE_AT, artnet.LEVELS_AT, levels)
        if self._sync:
            yield PacketTemplate(artnet.SYNC)


class Sacn(_Universes):
    numbers = range(256)

    def __init__(self, settings: SacnOutput, load: StripLoad) -> None:
        super().__init__(settings, load, sacn.MAX_UNIVERSE, settings.interface)
        self._priority = settings.priority
        self._sync_address = settings.universe if settings.sync else 0

    def close(self) -> None:
        """Mark the stream as terminated, if anything was sent, and release the socket."""
        if self._is_open and self._packets.has_sent:
            last = Packets(
                list(self._data(sacn.TERMINATED)), self.numbers, self._link.destination, self._port
            )
            last.continue_numbers_from(self._packets)
            with contextlib.suppress(OutputError):
                for _ in range(3):  # E1.31, 6.2.6. WLED ignores the terminated bit, and shows the levels
                    PacketGroup(self._link, [last], self.label).write([bytes(self._packets.levels)])
        super().close()

    def _templates(self) -> Iterator[PacketTemplate]:
        yield from self._data(sacn.RUNS_WITHOUT_SYNC)
        if address := self._sync_address:
            yield PacketTemplate(
                sacn.build_sync(_cid(), 0, address), sacn.SYNC_SEQUENCE_AT, group=self._group(address)
            )

    def _data(self, options: int) -> Iterator[PacketTemplate]:
        for universe, levels in self._universes():
            fields = (self._priority, self._sync_address, 0, options, universe, sacn.LEVELS)
            data = sacn.build_data(sacn.Data(_cid(), b"pixelbridge", *fields, bytes(len(levels))))
            yield PacketTemplate(data, sacn.SEQUENCE_AT, sacn.LEVELS_AT, levels, self._group(universe))

    def _group(self, universe: int) -> str | None:
        return None if self._host else sacn.group(universe)


@cache
def _cid() -> bytes:
    """Return this machine's sACN sender ID (CID), which is the same after a restart, as E1.31 asks."""
    return uuid.uuid5(
        uuid.NAMESPACE_OID, f"pixelbridge {socket.gethostname()} {Host().read('/etc/machine-id')}"
    ).bytes
