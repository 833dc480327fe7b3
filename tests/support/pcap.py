"""Reads the UDP payloads of an Ethernet capture."""

import socket
import struct
from pathlib import Path

DATA = Path(__file__).parents[1] / "data"


def datagrams(name):
    """(time, source address, destination port, payload) for each IPv4 UDP packet."""
    data, at = (DATA / name).read_bytes(), 24
    assert data[:4] == b"\xd4\xc3\xb2\xa1"
    while at < len(data):
        seconds, micros, length, _ = struct.unpack_from("<IIII", data, at)
        frame, at = data[at + 16 : at + 16 + length], at + 16 + length
        if frame[12:14] == b"\x08\x00" and frame[23] == 17:
            udp = frame[14 + (frame[14] & 15) * 4 :]
            port, size = struct.unpack_from(">HH", udp, 2)
            yield seconds + micros / 1e6, socket.inet_ntoa(frame[26:30]), port, udp[8:size]
