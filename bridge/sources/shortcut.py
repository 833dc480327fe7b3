"""The quick way in for the usual packet: one that is like the last from its sender but for its levels.

A packet with the same sender, length and header as one that took the plain way means the same, so it
needs no parsing and none of the rules again. All others take the plain way, `Receiver.receive`. A property
test holds the two ways equal.
"""

from abc import ABC, abstractmethod

from bridge.protocols import ddp
from bridge.protocols.common import SLOTS, Drop, Protocol
from bridge.sources.boundary import BURST_S
from bridge.sources.burst import Burst, Header
from bridge.sources.ddp_input import Route, deliver
from bridge.sources.receiver import Receiver
from bridge.sources.slots import BATCH, Shape, Slots
from bridge.sources.stream import Stream

DDP_LEVELS = 1440
SHAPES = {
    Protocol.SACN: Shape(111, 126, SLOTS, 126 + SLOTS),
    Protocol.ARTNET: Shape(12, 18, SLOTS, 18 + SLOTS),
    Protocol.DDP: Shape(1, 10, DDP_LEVELS, 65_535),
}
_MAX_DDP_HEADERS = 8192
_RETRY_FRAMES = 16  # starting a burst is wasted on a sender whose frames never come as one
_MAX_BURST = BATCH // 4  # a longer one would seldom lie inside one batch


class Shortcut(ABC):
    def __init__(self, protocol: Protocol, receiver: Receiver, slots: Slots) -> None:
        self._protocol, self._receiver, self._bay, self._slots = protocol, receiver, receiver.bay, slots
        self._revision = -1

    @abstractmethod
    def receive(self, offset: float, more_may_come: bool) -> int:
        """Takes what is in the slots. `offset` turns their timestamps into the loop's time.

        Returns how many it has left at the end, because they start a burst whose rest may be on its way.
        """

    def _count(self, packets: int, outranked: int) -> None:
        self._receiver.received[self._protocol] += packets
        if outranked:
            self._receiver.dropped[self._protocol][Drop.LOW_PRIORITY] += outranked


class UniverseShortcut(Shortcut):
    """For sACN and Art-Net."""

    def __init__(self, protocol: Protocol, receiver: Receiver, slots: Slots) -> None:
        super().__init__(protocol, receiver, slots)
        self._known: dict[
            Header, tuple[Stream, object]
        ] = {}  # with the stream's mark when it had that header
        self._headers: dict[Stream, Header] = {}
        self._bursts: dict[bytes, Burst] = {}  # by the sender and the header of their first packet

    def receive(self, offset: float, more_may_come: bool) -> int:
        self._check_revision()
        slots, bursts = self._slots, self._bursts
        memory, size, count = slots.memory, slots.size, len(slots.lengths)
        head_at, tail_at = slots.name_at, slots.sequence_at + 1
        head_end, tail_end = tail_at - 1, tail_at + slots.tail_bytes
        n = plain = outranked = 0
        previous: Burst | None = None
        while n < count:
            # Senders keep their order, so first try the burst that followed the last one before.
            guess = previous.follower if previous else None
            if guess and guess.take(slots, n, offset):
                n, previous = n + guess.count, guess
                continue
            at = n * size
            burst = bursts.get(memory[at + head_at : at + head_end] + memory[at + tail_at : at + tail_end])
            if previous:
                previous.follower, previous = burst, None
            if burst and burst.live:
                if burst is not guess and burst.take(slots, n, offset):
                    n, previous = n + burst.count, burst
                    continue
                if more_may_come and n + burst.count > count:
                    break
            seconds, nanoseconds, head, number, tail, levels = slots.row.unpack_from(memory, at)
            now, header = seconds + nanoseconds * 1e-9 + offset, (head, tail, slots.lengths[n])
            stream, mark = self._known.get(header, (None, None))
            if stream and stream.burst:
                stream.burst.end()
            if stream and mark is stream.mark and number == stream.sequence.expected:
                stream.repeat(number, levels, now)
                outranked += stream.outranked
                self._start_burst(stream)
            else:
                plain += 1
                self._plain(header, n, now)
            n += 1
        self._count(n - plain, outranked)
        return count - n

    def _plain(self, header: Header, n: int, now: float) -> None:
        self._bay.repeatable = None
        self._receiver.receive(self._protocol, *self._slots.datagram(n), now)
        self._check_revision()
        self._remember(header)

    def _remember(self, header: Header) -> None:
        if stream := self._bay.repeatable:
            if before := self._headers.get(stream):
                self._known.pop(before, None)
                self._bursts.pop(before[0] + before[1], None)
            self._known[header], self._headers[stream] = (stream, stream.mark), header

    def _start_burst(self, last: Stream) -> None:
        """After a frame that came as a burst would, expect another."""
        feed, part, _ = last.links[0]
        if part.bit_length() != feed.pieces or not feed.takes_whole or feed.pieces > _MAX_BURST:
            return
        if last.burst_failed and last.packets % _RETRY_FRAMES:
            return
        streams = sorted(feed.links, key=lambda stream: stream.universe)
        if len(streams) == feed.pieces and all(self._can_burst(stream, last) for stream in streams):
            headers = [(stream, self._headers[stream]) for stream in streams]
            head, tail, _ = headers[0][1]
            self._bursts[head + tail] = Burst(feed, headers, self._slots, self._bay.lagging)

    def _can_burst(self, stream: Stream, last: Stream) -> bool:
        span, sequence, header = stream.links[0].spans[0], stream.sequence, self._headers.get(stream)
        return (
            header is not None
            and self._known.get(header) == (stream, stream.mark)
            and len(stream.links) == 1
            and not stream.burst
            and stream.gate is last.gate
            and 0 <= last.heard - stream.heard < BURST_S
            and span.start + span.length <= len(stream.levels or b"")
            and sequence.expected >= 0
            and sequence.step == last.sequence.step != 2  # a step of 2 has an exception, from 255 to 1
        )

    def _check_revision(self) -> None:
        if self._revision != self._bay.revision:
            self._revision = self._bay.revision
            for burst in self._bursts.values():
                if burst.live:
                    burst.end()
            for table in (self._known, self._headers, self._bursts):
                table.clear()


class DdpShortcut(Shortcut):
    def __init__(self, protocol: Protocol, receiver: Receiver, slots: Slots) -> None:
        super().__init__(protocol, receiver, slots)
        self._known: dict[Header, tuple[str, Route, int, bool]] = {}  # with its count of levels, and its push

    def receive(self, offset: float, more_may_come: bool) -> int:
        bay, slots, plain, outranked = self._bay, self._slots, 0, 0
        for n, length in enumerate(slots.lengths):
            seconds, nanoseconds, head, _, tail, levels = slots.row.unpack_from(slots.memory, n * slots.size)
            now, header = seconds + nanoseconds * 1e-9 + offset, (head, tail, length)
            if self._revision == bay.revision and (known := self._known.get(header)):
                address, route, size, push = known
                outranked += deliver(route, levels[:size], now)
                if push:
                    bay.sync(self._protocol, address, now)
            else:
                plain += 1
                self._plain(header, n, now)
        self._count(len(slots.lengths) - plain, outranked)
        return 0

    def _plain(self, header: Header, n: int, now: float) -> None:
        rules, (data, sender) = self._receiver.ddp, self._slots.datagram(n)
        rules.last_route = []
        self._receiver.receive(self._protocol, data, sender, now)
        if self._revision != self._bay.revision or len(self._known) >= _MAX_DDP_HEADERS:
            self._revision = self._bay.revision
            self._known.clear()
        packet = ddp.parse(data) if rules.last_route else None
        # A timecode moves the levels, and makes the packet longer than this.
        if isinstance(packet, ddp.Data) and len(data) - 10 == len(packet.levels) <= DDP_LEVELS:
            self._known[header] = (sender[0], rules.last_route, len(packet.levels), packet.push)


def shortcut_for(protocol: Protocol, receiver: Receiver, slots: Slots) -> Shortcut:
    return (DdpShortcut if protocol is Protocol.DDP else UniverseShortcut)(protocol, receiver, slots)
