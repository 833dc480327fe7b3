"""The MultiSync port. Packets come with the kernel's time, so it does not matter when they are read."""

import asyncio
import contextlib
import socket
import struct
import time
from ipaddress import ip_address
from typing import NamedTuple

from bridge.network.interfaces import interface_with, interfaces
from bridge.network.multicast import Memberships
from bridge.network.sockets import bound_udp
from bridge.protocols.multisync import GROUP, PORT

MOST_WAITING, MOST_BYTES = 64, 1024
_TIMESPEC = struct.Struct("ll")


class Arrival(NamedTuple):
    data: bytes
    address: str
    at: float


class Port:
    def __init__(self, bind: str) -> None:
        """Raises OSError."""
        self._bind, self._memberships = bind, Memberships(lambda *_: GROUP)
        self._sockets: list[socket.socket] = []
        self.arrivals: asyncio.Queue[Arrival] = asyncio.Queue(MOST_WAITING)
        self._add(bound_udp(bind, PORT))
        if not ip_address(bind).is_loopback and (interface := interface_with(bind, interfaces())):
            with contextlib.suppress(OSError):  # one that is bound to an address hears no multicast
                self._add(bound_udp("0.0.0.0", PORT, interface.name))

    def join(self, is_silent: bool, now: float) -> None:
        """Call every few seconds, as interfaces come and go."""
        known = interfaces()
        chosen = known if self._bind == "0.0.0.0" else filter(None, [interface_with(self._bind, known)])
        self._memberships.hold((each.number, False, 0) for each in chosen if each.name != "lo")
        self._memberships.renew(lambda _: is_silent, now)

    def send(self, packet: bytes, address: str) -> None:
        with contextlib.suppress(OSError):
            self._sockets[0].sendto(packet, (address, PORT))

    def close(self) -> None:
        for sock in self._sockets:
            asyncio.get_running_loop().remove_reader(sock)
            sock.close()
        self._memberships.close()

    def _add(self, sock: socket.socket) -> None:
        self._sockets.append(sock)
        asyncio.get_running_loop().add_reader(sock, self._read, sock)

    def _read(self, sock: socket.socket) -> None:
        with contextlib.suppress(OSError, asyncio.QueueFull):
            data, stamps, _, sender = sock.recvmsg(MOST_BYTES, socket.CMSG_SPACE(_TIMESPEC.size))
            seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2]) if stamps else (0, 0)
            age_s = time.time() - seconds - nanoseconds * 1e-9
            is_credible = 0 <= age_s < 10  # or else the wall clock has stepped
            self.arrivals.put_nowait(
                Arrival(data, sender[0], time.monotonic() - (age_s if is_credible else 0))
            )
