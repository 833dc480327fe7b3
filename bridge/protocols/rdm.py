"""RDM messages (ANSI E1.20) as Art-Net carries them.

The start code is left off, but the length and the checksum still include it.
"""

import struct
from enum import IntEnum
from typing import NamedTuple

GET = 0x20
SET = 0x30
ALL_DEVICES = b"\xff" * 4
ALL_SUB_DEVICES = 0xFFFF
MOST_DATA_BYTES = 231
MOST_TEXT_BYTES = 32
_START_CODE = 0xCC
_SUB_START_CODE = 1
# Sub-start code, length, to, from, transaction, port or kind of reply, queued messages, sub-device, class,
# parameter, length of the data.
_HEAD = struct.Struct(">BB6s6sBBBHBHB")


class Pid(IntEnum):
    SUPPORTED_PARAMETERS = 0x0050
    DEVICE_INFO = 0x0060
    DEVICE_MODEL_DESCRIPTION = 0x0080
    MANUFACTURER_LABEL = 0x0081
    DEVICE_LABEL = 0x0082
    SOFTWARE_VERSION_LABEL = 0x00C0
    DMX_PERSONALITY = 0x00E0
    DMX_PERSONALITY_DESCRIPTION = 0x00E1
    DMX_START_ADDRESS = 0x00F0
    SLOT_INFO = 0x0120
    SLOT_DESCRIPTION = 0x0121
    SENSOR_DEFINITION = 0x0200
    SENSOR_VALUE = 0x0201
    IDENTIFY_DEVICE = 0x1000


class Kind(IntEnum):
    ACK = 0
    NACK = 2
    ACK_OVERFLOW = 3  # repeating the GET fetches the rest


class Reason(IntEnum):
    UNKNOWN_PID = 0
    FORMAT_ERROR = 1
    HARDWARE_FAULT = 2
    WRITE_PROTECT = 4
    UNSUPPORTED_COMMAND_CLASS = 5
    DATA_OUT_OF_RANGE = 6
    BUFFER_FULL = 7
    SUB_DEVICE_OUT_OF_RANGE = 9


class Nack(Exception):
    def __init__(self, reason: Reason) -> None:
        self.reason = reason


class Request(NamedTuple):
    to: bytes
    controller: bytes
    transaction: int
    sub_device: int
    command: int
    pid: int
    data: bytes

    @property
    def is_broadcast(self) -> bool:
        return self.to[2:] == ALL_DEVICES

    def is_for(self, uid: bytes) -> bool:
        return self.to == uid or (self.is_broadcast and self.to[:2] in (uid[:2], b"\xff\xff"))


def parse(message: bytes) -> Request | None:
    """Parse an RDM request. Return None unless it is a well-formed GET or SET with the right checksum."""
    if len(message) < _HEAD.size + 2:
        return None
    code, length, to, controller, transaction, _, _, sub_device, command, pid, size = _HEAD.unpack_from(
        message
    )
    end = _HEAD.size + size
    if code != _SUB_START_CODE or length != end + 1 or message[end : end + 2] != _checksum(message[:end]):
        return None
    if command not in (GET, SET):
        return None
    return Request(to, controller, transaction, sub_device, command, pid, message[_HEAD.size : end])


def build_reply(request: Request, kind: Kind, data: bytes) -> bytes:
    ends = (request.controller, request.to)
    about = (request.sub_device, request.command + 1, request.pid, len(data))
    message = _HEAD.pack(
        _SUB_START_CODE, _HEAD.size + len(data) + 1, *ends, request.transaction, kind, 0, *about
    )
    return message + data + _checksum(message + data)


def _checksum(message: bytes) -> bytes:
    return ((_START_CODE + sum(message)) & 0xFFFF).to_bytes(2)
