"""Builds ArtPollReply, the 239 bytes by which consoles find a node."""

import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from bridge.protocols.artnet import ID, OP_POLL_REPLY, PORT
from bridge.protocols.common import write_name

# the codes for a product that has not registered its own
OEM_UNKNOWN = 0x00FF
ESTA_PROTOTYPE = 0x7FF0
MAX_REPLIES = 255  # BindIndex is one byte
_ADDRESSES_SET_LOCALLY = 0x10


class Indicator(IntEnum):
    LOCATE = 1
    MUTE = 2
    NORMAL = 3


class Failsafe(IntEnum):
    HOLD = 0
    ZERO = 1
    FULL = 2
    SCENE = 3


class Node(NamedTuple):
    address: bytes
    mac: bytes
    firmware: int
    short_name: str
    long_name: str
    report: str
    indicator: Indicator
    programmable: bool
    has_rdm: bool
    subnet_in_port: bool  # OLA reads the sub-net from the port's byte, against the specification


class OutputPort(NamedTuple):
    universe: int
    outputting: bool
    merging: bool
    ltp: bool
    from_sacn: bool
    continuous: bool
    failsafe: Failsafe
    max_fps: float


def group_ports(universes: Sequence[int]) -> list[list[int]]:
    """Split the universes into groups, one for each ArtPollReply.

    A reply has one universe, which is what xLights reads. If that would need too many replies, each has up to
    four universes of one sub-net.
    """
    most = 1 if len(universes) <= MAX_REPLIES else 4
    groups: list[list[int]] = []
    for universe in sorted(universes):
        if groups and len(groups[-1]) < most and groups[-1][0] >> 4 == universe >> 4:
            groups[-1].append(universe)
        else:
            groups.append([universe])
    return groups[:MAX_REPLIES]


def build(node: Node, bind_index: int, ports: Sequence[OutputPort]) -> bytes:
    """Return an ArtPollReply for these ports, which must share a net and a sub-net."""
    first = ports[0]
    reply = bytearray(239)
    struct.pack_into("<8sH4sH", reply, 0, ID, OP_POLL_REPLY, node.address, PORT)
    struct.pack_into(
        ">HBBH", reply, 16, node.firmware, first.universe >> 8, first.universe >> 4 & 15, OEM_UNKNOWN
    )
    status = node.indicator << 6 | _ADDRESSES_SET_LOCALLY | node.has_rdm << 1
    struct.pack_into("<BH", reply, 23, status, ESTA_PROTOTYPE)
    reply[26:172] = (
        write_name(node.short_name, 18) + write_name(node.long_name, 64) + write_name(node.report, 64)
    )
    reply[173] = len(ports)
    for n, port in enumerate(ports):
        reply[174 + n] = 0x80  # outputs DMX from the network
        reply[182 + n] = port.outputting << 7 | port.merging << 3 | port.ltp << 1 | port.from_sacn
        reply[190 + n] = port.universe & (0xFF if node.subnet_in_port else 0x0F)
        reply[213 + n] = (not node.has_rdm) << 7 | port.continuous << 6 | 0x30  # RDM discovery is not running
    struct.pack_into("6s4sB", reply, 201, node.mac, node.address, bind_index)
    reply[212] = 0x09 | (node.indicator is Indicator.LOCATE) << 5  # 15-bit addresses, and a web page
    reply[217] = first.failsafe << 6 | node.programmable << 5
    struct.pack_into(">H", reply, 226, min(int(min(port.max_fps for port in ports)), 0xFFFF))
    return bytes(reply)
