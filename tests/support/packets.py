"""Packets written out from the specifications' byte tables. Nothing here comes from `bridge`."""

import struct

CID = bytes(range(16))


def _flags_and_length(total, offset):
    return (0x7000 | total - offset).to_bytes(2)


def _root(total, vector, cid):
    return b"\x00\x10\x00\x00ASC-E1.17\0\0\0" + _flags_and_length(total, 16) + vector.to_bytes(4) + cid


def sacn(universe, slots, seq=0, priority=100, cid=CID, name=b"desk", sync=0, options=0, code=0):
    total = 126 + len(slots)
    framing = (
        (2).to_bytes(4)
        + name.ljust(64, b"\0")
        + struct.pack(">BHBBH", priority, sync, seq, options, universe)
    )
    dmp = b"\x02\xa1\x00\x00\x00\x01" + struct.pack(">HB", len(slots) + 1, code) + bytes(slots)
    return _root(total, 4, cid) + _flags_and_length(total, 38) + framing + _flags_and_length(total, 115) + dmp


def sacn_draft(universe, slots, seq=0):
    total = 90 + len(slots)
    framing = (2).to_bytes(4) + b"old desk".ljust(32, b"\0") + struct.pack(">BBH", 100, seq, universe)
    dmp = b"\x02\xa1" + struct.pack(">HHH", 0, 1, len(slots)) + bytes(slots)
    return _root(total, 3, CID) + _flags_and_length(total, 38) + framing + _flags_and_length(total, 80) + dmp


def sacn_sync(address, seq=0, cid=CID):
    return _root(49, 8, cid) + _flags_and_length(49, 38) + struct.pack(">IBHH", 1, seq, address, 0)


def artdmx(universe, slots, seq=0, physical=0):
    head = b"Art-Net\0\x00\x50\x00\x0e" + bytes([seq, physical, universe & 0xFF, universe >> 8])
    return head + len(slots).to_bytes(2) + bytes(slots)


ARTSYNC = b"Art-Net\0\x00\x52\x00\x0e\0\0"


def artpoll(flags=0, top=None, bottom=None):
    target = b"" if top is None else struct.pack(">HH4x", top, bottom)
    return b"Art-Net\0\x00\x20\x00\x0e" + bytes([flags, 0]) + target


def artaddress(command=0, bind_index=1, short=b"", long=b""):
    names = short.ljust(18, b"\0") + long.ljust(64, b"\0")
    return (
        b"Art-Net\0\x00\x60\x00\x0e\x7f" + bytes([bind_index]) + names + b"\x7f" * 9 + bytes([255, command])
    )


def ddp(offset, data, push=True, seq=0, kind=0x0B, destination=1, timecode=None):
    flags = 0x40 | push | (0x10 if timecode is not None else 0)
    head = struct.pack(">BBBBIH", flags, seq, kind, destination, offset, len(data))
    return head + (b"" if timecode is None else timecode.to_bytes(4)) + bytes(data)


def grb(rgb):
    """RGB channels as a GRB chip takes them."""
    return bytes(rgb[pixel + n] for pixel in range(0, len(rgb), 3) for n in (1, 0, 2))


def multisync(action, name, frame=0, seconds=0.0, kind=0):
    """The action is 0 to start, 1 to stop, 2 to sync and 3 to open."""
    body = struct.pack("<BBIf", action, kind, frame, seconds) + name.encode() + b"\0"
    return b"FPPD\1" + len(body).to_bytes(2, "little") + body


MULTISYNC_BLANK = b"FPPD\3\0\0"


def artrdm(universe, uid, command, pid, data=b"", sub_device=0):
    """A GET is 0x20 and a SET 0x30."""
    message = bytes([0xCC, 1, 24 + len(data)]) + uid + bytes.fromhex("7a7000000001 2a 01 00")
    message += struct.pack(">HBHB", sub_device, command, pid, len(data)) + data
    head = b"Art-Net\0\x00\x83\0\x0e\1" + bytes(8) + bytes([universe >> 8, 0, universe & 255])
    return head + message[1:] + sum(message).to_bytes(2)


def arttodrequest(*universes):
    head = b"Art-Net\0\x00\x80\0\x0e" + bytes(9) + bytes([universes[0] >> 8, 0, len(universes)])
    return head + bytes(each & 255 for each in universes)
