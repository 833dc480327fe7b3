"""A received datagram, split into the fields that change from packet to packet and those that do not."""

from typing import NamedTuple

from bridge.protocols import artnet, ddp, sacn, sockaddr
from bridge.protocols.common import SLOTS, Protocol
from bridge.protocols.sockaddr import Peer

# ((seconds, nanoseconds, head, sequence number, tail, levels), length in bytes)
# The time is the kernel's stamp. The head is the sender's socket address and what comes before the number,
# and the tail what comes between that and the levels, which may run on past the datagram's end.
# It is bare tuples, just as `struct` unpacks them, because one is made for every packet.
Datagram = tuple[tuple[int, int, bytes, int, bytes, bytes], int]


class PacketShape(NamedTuple):
    """The offsets and sizes in a protocol's usual packet of levels."""

    sequence_at: int
    levels_at: int
    usual_levels: int
    most_bytes: int  # no byte past this length changes what a datagram means


SHAPES = {
    Protocol.SACN: PacketShape(sacn.SEQUENCE_AT, sacn.LEVELS_AT, SLOTS, sacn.LEVELS_AT + SLOTS),
    Protocol.ARTNET: PacketShape(artnet.SEQUENCE_AT, artnet.LEVELS_AT, SLOTS, artnet.LEVELS_AT + SLOTS),
    Protocol.DDP: PacketShape(ddp.SEQUENCE_AT, ddp.LEVELS_AT, ddp.PAYLOAD, 65_535),
}


def stamp_of(datagram: Datagram) -> float:
    """Return the time at which the kernel received the datagram, in seconds."""
    return datagram[0][0] + datagram[0][1] * 1e-9


def stamped(datagram: Datagram, time: float) -> Datagram:
    """Return a copy of the datagram that has `time` as its timestamp."""
    (_, _, head, number, tail, levels), length = datagram
    return (int(time), round(time % 1 * 1e9), head, number, tail, levels), length


def as_sent(head: bytes, number: int, tail: bytes, levels: bytes, length: int) -> tuple[bytes, Peer]:
    """Rejoin the fields that a received datagram was split into, and return its bytes and its sender."""
    data = head[sockaddr.SIZE :] + bytes([number]) + tail + levels
    return data[:length], sockaddr.unpack(head[: sockaddr.SIZE])
