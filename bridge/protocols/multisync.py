"""Falcon Player's MultiSync packets, which xSchedule sends too. They carry times, and no levels."""

import math
import struct
from enum import IntEnum
from typing import NamedTuple

from bridge import VERSION_NUMBERS, __version__
from bridge.protocols.common import Drop, read_name, write_name

PORT = 32320
GROUP = "239.70.80.80"
_HEAD = struct.Struct("<4sBH")  # mark, type, length of the rest
_SYNC = struct.Struct("<BBIf")  # action, kind of file, frame, seconds
_PING = struct.Struct(">BBBHHB4s65s41s41s121s14x")
_MARK = b"FPPD"
_SYNC_TYPE = 1
_BLANK_TYPE = 3
_PING_TYPE = 4
_SEQUENCE = 0
_DISCOVER = 1
_PING_VERSION = 3
_LEAST_PING_BYTES = 169
_OTHER_SYSTEM = 0xC0
_FALCON_SYSTEMS = range(1, 0x80)
_MASTER_MODE = 0x06
_REMOTE_MODE = 0x08
# Falcon Player would list the two modes at once as "unknown", so the hardware name shows both.
_HARDWARE = b"pixelbridge"
_HARDWARE_OF_BOTH = b"pixelbridge, also a remote"
NO_SECONDS = 0.0001  # if a sync's seconds are no more than this, its frame number is used


class Action(IntEnum):
    START = 0
    STOP = 1
    SYNC = 2
    OPEN = 3


class Sync(NamedTuple):
    action: Action
    file: str  # unchecked text from the network
    frame: int
    seconds: float


class Blank(NamedTuple):
    pass


class Ping(NamedTuple):
    discovers: bool  # it asks every player to send a ping
    leads: bool
    follows: bool
    is_falcon: bool = False  # it is from Falcon Player itself


def parse(data: bytes) -> Sync | Blank | Ping | Drop:
    """Parse a MultiSync datagram. Return the packet, or the reason for dropping it."""
    if len(data) < _HEAD.size:
        return Drop.MALFORMED
    (mark, kind, length) = _HEAD.unpack_from(data)
    body = data[_HEAD.size :]
    if mark != _MARK or length != len(body):
        return Drop.MALFORMED
    if kind == _SYNC_TYPE:
        return _sync(body)
    if kind == _PING_TYPE and length >= _LEAST_PING_BYTES:
        return _ping(body)
    return Blank() if kind == _BLANK_TYPE else Drop.IGNORED


def build(packet: Sync | Blank) -> bytes:
    if isinstance(packet, Blank):
        return _HEAD.pack(_MARK, _BLANK_TYPE, 0)
    body = _SYNC.pack(packet.action, _SEQUENCE, packet.frame, packet.seconds) + packet.file.encode() + b"\0"
    return _HEAD.pack(_MARK, _SYNC_TYPE, len(body)) + body


def build_ping(ping: Ping, address: bytes, name: str, channels: str) -> bytes:
    """Return a MultiSync ping packet, which announces this controller to players such as Falcon Player.

    `channels` lists the sequence channels that this controller plays, as in "0-455,512-1024".
    """
    major, minor = VERSION_NUMBERS[:2]
    hardware = _HARDWARE_OF_BOTH if ping.leads and ping.follows else _HARDWARE
    texts = (write_name(name, 65), write_name(__version__, 41), hardware, write_name(channels, 121))
    mode = _MASTER_MODE if ping.leads else _REMOTE_MODE
    body = _PING.pack(_PING_VERSION, ping.discovers, _OTHER_SYSTEM, major, minor, mode, address, *texts)
    return _HEAD.pack(_MARK, _PING_TYPE, len(body)) + body


def _ping(body: bytes) -> Ping:
    _, subtype, system, _, _, mode, _, _, _, hardware, _ = _PING.unpack_from(body.ljust(_PING.size, b"\0"))
    leads = mode & _MASTER_MODE == _MASTER_MODE
    follows = bool(mode & _REMOTE_MODE) or hardware.startswith(_HARDWARE_OF_BOTH)
    return Ping(subtype == _DISCOVER, leads, follows, system in _FALCON_SYSTEMS)


def _sync(body: bytes) -> Sync | Drop:
    if len(body) <= _SYNC.size:
        return Drop.MALFORMED
    action, kind, frame, seconds = _SYNC.unpack_from(body)
    if kind != _SEQUENCE or action > max(Action):  # the music is the master's to play
        return Drop.IGNORED
    if not math.isfinite(seconds):
        return Drop.MALFORMED
    return Sync(Action(action), read_name(body[_SYNC.size :]), frame, seconds)
