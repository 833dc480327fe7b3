"""Packs and unpacks an IP address and port in the layout that Linux's socket calls use."""

import struct
from functools import lru_cache
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import NamedTuple

SIZE = 28  # the bytes of a sockaddr_in6. An IPv4 address is padded to this size
_FAMILY = struct.Struct("=H")
_INET = 2
_INET6 = 10


class Peer(NamedTuple):
    address: str
    port: int


def pack(address: str, port: int, scope: int = 0) -> bytes:
    parsed = ip_address(address.partition("%")[0])
    if parsed.version == 4:
        return (_FAMILY.pack(_INET) + port.to_bytes(2) + parsed.packed).ljust(SIZE, b"\0")
    return _FAMILY.pack(_INET6) + port.to_bytes(2) + bytes(4) + parsed.packed + struct.pack("=I", scope)


@lru_cache(maxsize=1024)
def unpack(name: bytes) -> Peer:
    address = IPv4Address(name[4:8]) if _FAMILY.unpack_from(name)[0] == _INET else IPv6Address(name[8:24])
    return Peer(str(address), int.from_bytes(name[2:4]))
