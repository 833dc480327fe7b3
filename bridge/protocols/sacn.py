"""sACN (ANSI E1.31-2018) packets, and the draft format that OLA can still send."""

import struct
from typing import NamedTuple

from bridge.protocols.common import SLOTS, Drop

PORT = 5568
MAX_UNIVERSE = 63999
MAX_PRIORITY = 200
SEQUENCE_AT = 111
LEVELS_AT = 126
SYNC_SEQUENCE_AT = 44
# start codes
LEVELS = 0x00
SLOT_PRIORITIES = 0xDD
# options
PREVIEW = 0x80
TERMINATED = 0x40
RUNS_WITHOUT_SYNC = 0x20

_PREAMBLE = b"\x00\x10\x00\x00ASC-E1.17\0\0\0"
_ROOT_DRAFT = 3
_ROOT_DATA = 4
_ROOT_EXTENDED = 8
_DATA = struct.Struct(">22x16s2xI64sBHBBH2x6sHB")
_DRAFT = struct.Struct(">22x16s2xI32sBBH2x2sHHH")
_DMP = b"\x02\xa1\x00\x00\x00\x01"  # set property, one-byte slots, from address 0 in steps of 1


class Data(NamedTuple):
    cid: bytes
    name: bytes
    priority: int
    sync_address: int
    sequence: int
    options: int
    universe: int
    start_code: int
    slots: bytes

    @property
    def preview(self) -> bool:
        return bool(self.options & PREVIEW)

    @property
    def terminated(self) -> bool:
        return bool(self.options & TERMINATED)

    @property
    def runs_without_sync(self) -> bool:
        """True if sACN's Force_Synchronization bit is set. Clear means "freeze if sync packets stop"."""
        return bool(self.options & RUNS_WITHOUT_SYNC)


class Sync(NamedTuple):
    cid: bytes
    sequence: int
    address: int


def parse(data: bytes) -> Data | Sync | Drop:
    """Parse an sACN datagram. Return the packet, or the reason for dropping it."""
    if len(data) < 49 or data[:16] != _PREAMBLE:
        return Drop.MALFORMED
    root = int.from_bytes(data[18:22])
    if root == _ROOT_EXTENDED:
        address = int.from_bytes(data[45:47])
        if int.from_bytes(data[40:44]) != 1 or not address:
            return Drop.IGNORED  # universe discovery, or a sync for no address
        return Sync(data[22:38], data[44], address) if address <= MAX_UNIVERSE else Drop.MALFORMED
    packet = _data(data) if root == _ROOT_DATA else _draft(data) if root == _ROOT_DRAFT else None
    if (
        packet is None
        or not 1 <= packet.universe <= MAX_UNIVERSE
        or packet.priority > MAX_PRIORITY
        or packet.sync_address > MAX_UNIVERSE
    ):
        return Drop.MALFORMED
    return packet


def fault_of(data: bytes) -> str:
    """Return a phrase for the user that says why sACN packets like this one are malformed."""
    if data[:16] != _PREAMBLE:
        return "they do not start as sACN does, so the console may be set to another protocol"
    if int.from_bytes(data[18:22]) != _ROOT_DATA or len(data) < _DATA.size:
        return "they are cut short, or of no kind that E1.31 has"
    _, vector, _, priority, sync, _, _, universe, dmp, count, _ = _DATA.unpack_from(data)
    faults = (
        (vector != 2, f"the framing vector is {vector}, not 2"),
        (dmp != _DMP, f"the DMP vector, type and addressing are {dmp.hex(' ')}, not {_DMP.hex(' ')}"),
        (not 1 <= universe <= MAX_UNIVERSE, f"the universe is {universe}, and sACN has 1 to {MAX_UNIVERSE}"),
        (priority > MAX_PRIORITY, f"the priority is {priority}, and the most is {MAX_PRIORITY}"),
        (sync > MAX_UNIVERSE, f"the sync address is {sync}, and the most is {MAX_UNIVERSE}"),
    )
    sizes = f"they claim {count - 1} slots and hold {len(data) - _DATA.size}; the most is {SLOTS}"
    return next((fault for found, fault in faults if found), sizes)


def is_draft(data: bytes) -> bool:
    return int.from_bytes(data[18:22]) == _ROOT_DRAFT


def _data(data: bytes) -> Data | None:
    if len(data) < _DATA.size:
        return None
    cid, vector, name, priority, sync, sequence, options, universe, dmp, count, code = _DATA.unpack_from(data)
    slots = data[_DATA.size : _DATA.size + count - 1]  # the count includes the start code
    if vector != 2 or dmp != _DMP or len(slots) != count - 1 or len(slots) > SLOTS:
        return None
    return Data(cid, name, priority, sync, sequence, options, universe, code, slots)


def _draft(data: bytes) -> Data | None:
    if len(data) < _DRAFT.size:
        return None
    cid, vector, name, priority, sequence, universe, dmp, code, step, count = _DRAFT.unpack_from(data)
    slots = data[_DRAFT.size : _DRAFT.size + count]
    if vector != 2 or dmp != _DMP[:2] or step != 1 or len(slots) != count or count > SLOTS:
        return None
    return Data(cid, name, priority, 0, sequence, 0, universe, code, slots)


def group(universe: int, ipv6: bool = False) -> str:
    """Return the multicast address of a universe or a sync address."""
    return f"ff18::8300:{universe:x}" if ipv6 else f"239.255.{universe >> 8}.{universe & 0xFF}"


def build_data(packet: Data) -> bytes:
    fields = (
        packet.name,
        packet.priority,
        packet.sync_address,
        packet.sequence,
        packet.options,
        packet.universe,
    )
    dmp = _layer(_DMP + struct.pack(">HB", len(packet.slots) + 1, packet.start_code) + packet.slots)
    return _root(_ROOT_DATA, packet.cid, struct.pack(">I64sBHBBH", 2, *fields) + dmp)


def build_sync(cid: bytes, sequence: int, address: int) -> bytes:
    return _root(_ROOT_EXTENDED, cid, struct.pack(">IBH2x", 1, sequence, address))


def _root(vector: int, cid: bytes, framing: bytes) -> bytes:
    return _PREAMBLE + _layer(vector.to_bytes(4) + cid + _layer(framing))


def _layer(body: bytes) -> bytes:
    return (0x7000 | len(body) + 2).to_bytes(2) + body
