"""Art-Net 4 packets. Only minimum lengths are checked, as the specification asks."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from bridge.protocols.common import SLOTS, Drop, read_name

PORT = 6454
MAX_UNIVERSE = 0x7FFF
SEQUENCE_AT = 12
LEVELS_AT = 18
ID = b"Art-Net\0"
OP_POLL = 0x2000
OP_POLL_REPLY = 0x2100
OP_DMX = 0x5000
OP_NZS = 0x5100
OP_SYNC = 0x5200
OP_ADDRESS = 0x6000
OP_TOD_REQUEST = 0x8000
OP_TOD_DATA = 0x8100
OP_TOD_CONTROL = 0x8200
OP_RDM = 0x8300
_RDM_AT = 24
_RDM_VERSION = 1
_MOST_TOD_ADDRESSES = 32
_MOST_TOD_UIDS = 200


class Dmx(NamedTuple):
    sequence: int
    physical: int
    universe: int
    levels: bytes


class Sync(NamedTuple):
    pass


class Poll(NamedTuple):
    universes: range | None  # in targeted mode, only a node with a universe in here replies


class Address(NamedTuple):
    bind_index: int
    short_name: str  # empty means no change
    long_name: str
    command: int


class TodRequest(NamedTuple):
    """A request for the table of RDM devices (TOD) on these universes."""

    universes: tuple[int, ...]


class Rdm(NamedTuple):
    universe: int
    message: bytes  # without its start code


def parse(data: bytes) -> Dmx | Sync | Poll | Address | TodRequest | Rdm | Drop:
    """Parse an Art-Net datagram. Return the packet, or the reason for dropping it."""
    if len(data) < 14 or data[:8] != ID:
        return Drop.MALFORMED
    opcode = data[8] | data[9] << 8
    if opcode == OP_DMX:
        # Senders leave odd lengths unpadded, and some claim more than they send.
        levels = data[18 : 18 + min(int.from_bytes(data[16:18]), SLOTS)]
        if not levels:
            return Drop.MALFORMED
        return Dmx(data[12], data[13], (data[14] | data[15] << 8) & MAX_UNIVERSE, levels)
    if opcode == OP_SYNC:
        return Sync()
    if opcode == OP_POLL:
        data = data.ljust(18, b"\0")  # fields that an older controller leaves out count as zero
        top = int.from_bytes(data[14:16])
        bottom = int.from_bytes(data[16:18])
        return Poll(range(bottom, top + 1) if data[12] & 0x20 else None)
    if opcode == OP_ADDRESS:
        if len(data) < 107:
            return Drop.MALFORMED
        return Address(data[13], read_name(data[14:32]), read_name(data[32:96]), data[106])
    if opcode in (OP_TOD_REQUEST, OP_TOD_CONTROL, OP_RDM) and len(data) >= _RDM_AT:
        return _about_rdm(opcode, data)
    return Drop.START_CODE if opcode == OP_NZS else Drop.IGNORED


def _about_rdm(opcode: int, data: bytes) -> TodRequest | Rdm:
    net = (data[21] & 0x7F) << 8
    rest = data[_RDM_AT:]
    if opcode == OP_RDM:
        return Rdm(net | data[23], rest)
    if opcode == OP_TOD_CONTROL:  # a flush; the table is never stale, so it is answered as a request is
        return TodRequest((net | data[23],))
    return TodRequest(tuple(net | low for low in dict.fromkeys(rest[: min(data[23], _MOST_TOD_ADDRESSES)])))


def fault_of(data: bytes) -> str:
    """Return a phrase for the user that says why Art-Net packets like this one are malformed."""
    if data[:8] != ID:
        return "they do not start as Art-Net does, so the console may be set to another protocol"
    return "they are cut short, or hold no levels"


def build_dmx(universe: int, levels: bytes, sequence: int) -> bytes:
    levels += bytes(len(levels) % 2)  # the length must be even
    return (
        _head(OP_DMX)
        + bytes([sequence, 0])
        + universe.to_bytes(2, "little")
        + len(levels).to_bytes(2)
        + levels
    )


def build_tod(universe: int, bind_index: int, port: int, uids: Sequence[bytes]) -> list[bytes]:
    """Return the ArtTodData packets that list a universe's RDM devices.

    `port` is the universe's position, counted from 1, in the ArtPollReply that has this `bind_index`.
    """
    head = _head(OP_TOD_DATA) + struct.pack(
        ">BB6xBBxBH", _RDM_VERSION, port, bind_index, universe >> 8, universe & 0xFF, len(uids)
    )
    blocks = [uids[at : at + _MOST_TOD_UIDS] for at in range(0, len(uids) or 1, _MOST_TOD_UIDS)]
    return [head + bytes([number, len(block)]) + b"".join(block) for number, block in enumerate(blocks)]


def build_rdm(universe: int, message: bytes) -> bytes:
    return _head(OP_RDM) + struct.pack(">B8xBxB", _RDM_VERSION, universe >> 8, universe & 0xFF) + message


def _head(opcode: int) -> bytes:
    return ID + opcode.to_bytes(2, "little") + b"\x00\x0e"


SYNC = _head(OP_SYNC) + bytes(2)
