"""Falcon Player's MultiSync packets, which xSchedule sends too. They carry times, and no levels."""

import math
import struct
from enum import IntEnum
from typing import NamedTuple

from bridge import VERSION_NUMBERS, __version__
from bridge.protocols.common import Drop, read_name, write_name

PORT, GROUP = 32320, "239.70.80.80"
_HEAD = struct.Struct("<4sBH")  # mark, type, length of the rest
_SYNC = struct.Struct("<BBIf")  # action, kind of file, frame, seconds
_PING = struct.Struct(">BBBHHB4s65s41s41s121s14x")
_MARK, _SYNC_TYPE, _BLANK_TYPE, _PING_TYPE = b"FPPD", 1, 3, 4
_SEQUENCE, _DISCOVER = 0, 1
_PING_VERSION, _LEAST_PING_BYTES = 3, 169
_OTHER_SYSTEM, _REMOTE_MODE = 0xC0, 0x08  # the types under 0x80 are Falcon Player's own


class Action(IntEnum):
    START, STOP, SYNC, OPEN = 0, 1, 2, 3


class Sync(NamedTuple):
    action: Action
    file: str  # as it came, so it may be anything
    frame: int
    seconds: float


class Blank(NamedTuple):
    pass


class Discover(NamedTuple):
    pass


def parse(data: bytes) -> Sync | Blank | Discover | Drop:
    if len(data) < _HEAD.size:
        return Drop.MALFORMED
    (mark, kind, length), body = _HEAD.unpack_from(data), data[_HEAD.size :]
    if mark != _MARK or length != len(body):
        return Drop.MALFORMED
    if kind == _SYNC_TYPE:
        return _sync(body)
    if kind == _PING_TYPE and length >= _LEAST_PING_BYTES and body[1] == _DISCOVER:
        return Discover()
    return Blank() if kind == _BLANK_TYPE else Drop.IGNORED


def build_ping(address: bytes, name: str, channels: str) -> bytes:
    """`channels` are the show's that the bridge plays, as in "0-455,512-1024"."""
    major, minor = VERSION_NUMBERS[:2]
    texts = (write_name(name, 65), write_name(__version__, 41), b"pixelbridge", write_name(channels, 121))
    body = _PING.pack(_PING_VERSION, 0, _OTHER_SYSTEM, major, minor, _REMOTE_MODE, address, *texts)
    return _HEAD.pack(_MARK, _PING_TYPE, len(body)) + body


def _sync(body: bytes) -> Sync | Drop:
    if len(body) <= _SYNC.size:
        return Drop.MALFORMED
    action, kind, frame, seconds = _SYNC.unpack_from(body)
    if kind != _SEQUENCE or action > max(Action):  # the music is the master's to play
        return Drop.IGNORED
    if not math.isfinite(seconds):
        return Drop.MALFORMED
    return Sync(Action(action), read_name(body[_SYNC.size :]), frame, seconds)
