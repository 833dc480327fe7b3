"""Drains a socket on each wake-up, which costs a fraction of asyncio's one callback per datagram."""

import socket
import struct
import time

from bridge.network.sockets import overflows
from bridge.protocols.common import Drop, Protocol
from bridge.sources.receiver import Receiver

TURN = 512  # datagrams before the rest of the loop gets a turn
_TIMESPEC = struct.Struct("@ll")


class Reader:
    def __init__(self, sock: socket.socket, protocol: Protocol, receiver: Receiver) -> None:
        self.socket, self.protocol, self._receiver = sock, protocol, receiver
        self._overflows = 0
        self._empty_at = time.monotonic()

    def drain(self) -> None:
        # Kernel timestamps follow the wall clock, which may step. Keep them between what is known.
        offset = time.monotonic() - time.time()
        for _ in range(TURN):
            try:
                data, ancillary, _, sender = self.socket.recvmsg(65_535, 64)
            except OSError:
                self._empty_at = time.monotonic() - 0.001
                return
            seconds, nanoseconds = _TIMESPEC.unpack(ancillary[0][2])
            stamp = min(max(seconds + offset + nanoseconds / 1e9, self._empty_at), time.monotonic())
            self._receiver.receive(self.protocol, data, sender[:2], stamp)

    def count_overflows(self) -> None:
        total = overflows(self.socket)
        self._receiver.dropped[self.protocol][Drop.SOCKET_OVERFLOW] += (total - self._overflows) & 0xFFFF_FFFF
        self._overflows = total
