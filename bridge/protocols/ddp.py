"""DDP (Distributed Display Protocol) packets."""

import json
import struct
from typing import NamedTuple

from bridge.protocols.common import Drop

PORT = 4048
MAX_OFFSET = 0xFFFF_FFFF
SEQUENCE_AT = 1
LEVELS_AT = 10
ID_DISPLAY = 1
ID_CONFIG = 250
ID_STATUS = 251

_HEADER = struct.Struct(">BBBBIH")
_VERSION_MASK = 0xC0
_VERSION = 0x40
_TIMECODE = 0x10
_STORAGE = 0x08
_REPLY = 0x04
_QUERY = 0x02
_PUSH = 0x01
_NOT_PIXELS = {0, 246, ID_CONFIG, ID_STATUS, 254}  # reserved, JSON control, config and status, DMX transit
# The type bytes for RGB, RGBW and undefined data, all of 8 bits.
_KINDS = {3: 0x0B, 4: 0x1B}
_UNTYPED = 0x03
PAYLOAD = 1440  # what senders use: whole RGB and RGBW pixels inside one Ethernet frame


class Data(NamedTuple):
    offset: int
    levels: bytes
    push: bool


class Query(NamedTuple):
    id: int


def parse(data: bytes) -> Data | Query | Drop:
    """Parse a DDP datagram. Return the packet, or the reason for dropping it.

    No packet is refused for its type byte, because senders disagree about that byte.
    """
    if len(data) < _HEADER.size or data[0] & _VERSION_MASK != _VERSION:
        return Drop.MALFORMED
    flags, _, _, destination, offset, length = _HEADER.unpack_from(data)
    if flags & (_REPLY | _STORAGE):
        return Drop.IGNORED
    if flags & _QUERY:
        return Query(destination)
    if destination in _NOT_PIXELS:
        return Drop.IGNORED
    start = _HEADER.size + (4 if flags & _TIMECODE else 0)
    if len(data) < start + length:
        return Drop.MALFORMED
    return Data(offset, data[start : start + length], bool(flags & _PUSH))


def fault_of(data: bytes) -> str:
    """Return a phrase for the user that says why DDP packets like this one are malformed."""
    if not data or data[0] & _VERSION_MASK != _VERSION:
        return "they are not DDP version 1, so the console may be set to another protocol"
    return "they hold fewer bytes than their header says"


def sequence_of(data: bytes) -> int:
    return data[SEQUENCE_AT] & 0x0F


def pixel_channels_of(data: bytes) -> int:
    """Return the channels per pixel that a DDP packet's type byte states: 3 for RGB, 4 for RGBW, else 0."""
    return {1: 3, 3: 4}.get(data[2] >> 3, 0)


def is_for_no_display(data: bytes) -> bool:
    """True if a DDP packet has data for destination ID 0, which is reserved but is used by mistake."""
    return len(data) > _HEADER.size and not data[0] & (_REPLY | _QUERY | _STORAGE) and data[3] == 0


def build_frame(levels: bytes, offset: int, sequence: int, channels: int = 3) -> list[bytes]:
    """Split a frame into DDP packets, with the push flag on the last. `sequence` is any count of frames."""
    packets = []
    for start in range(0, len(levels), PAYLOAD):
        part = levels[start : start + PAYLOAD]
        flags = _VERSION | (_PUSH if start + PAYLOAD >= len(levels) else 0)
        kind = _KINDS.get(channels, _UNTYPED)
        packets.append(
            _HEADER.pack(flags, sequence % 15 + 1, kind, ID_DISPLAY, offset + start, len(part)) + part
        )
    return packets


def build_reply(query: Query, body: dict[str, object] | None) -> bytes:
    """Return the reply to a DDP query, with `body` as JSON. With no body, the reply means "not readable".

    The JSON ends with a NUL, because xLights ignores the length field and reads up to one.
    """
    text = json.dumps(body).encode() if body else b""
    head = _HEADER.pack(_VERSION | _REPLY | _PUSH, 0, 0, query.id, 0, len(text))
    return head + text + b"\0" if text else head
