"""The non-blocking UDP socket to one node, which all the strips on that node share.

Each node has its own, because packets for a node that does not answer ARP stay charged to their socket: one
dead node would fill a socket that all shared.
"""

import contextlib
import ctypes
import errno
import math
import os
import socket
import threading
import time
from collections import Counter
from ipaddress import ip_address
from weakref import WeakValueDictionary

from bridge.protocols import sockaddr
from bridge.system.mmsg import MESSAGE_BYTES, sendmmsg
from bridge.system.threads import NoThread, start_thread

RESOLVE_S = 30.0  # a node's address may change, and UDP would never say so
LINGER_S = 1.0  # how long a closed socket's last packets may still be on their way
_FULL = (errno.EAGAIN, errno.ENOBUFS)

_LOCK = threading.Lock()  # a link to a name is opened on a thread
_LINKS: "WeakValueDictionary[tuple[str | None, int, str | None], Link]" = WeakValueDictionary()
_OPEN_PORTS: Counter[int] = Counter()
_CLOSED_AT: dict[int, float] = {}


def link_to(host: str | None, port: int, interface: str | None) -> "Link":
    """Return the shared socket for a host, port and interface. With no host, it is for multicast packets."""
    with _LOCK:
        return _LINKS.setdefault((host, port, interface), Link(host, port, interface))


def sends_from(port: int) -> bool:
    """True if a network output of this process sends from this local port, or did a moment ago."""
    return _OPEN_PORTS[port] > 0 or time.monotonic() - _CLOSED_AT.get(port, -math.inf) < LINGER_S


class Link:
    def __init__(self, host: str | None, port: int, interface: str | None) -> None:
        self._host = host
        self._port = port
        self._interface = interface
        self.needs_look_up = host is not None and not _is_address(host)
        self.destination = ctypes.create_string_buffer(sockaddr.SIZE)  # prebuilt messages point here
        self._socket: socket.socket | None = None
        self._users = 0
        self._resolved_at = 0.0

    def acquire(self) -> None:
        """Resolve the host, open the socket if it is not open, and count one more user of it.

        This blocks on DNS if the host is a name. It may raise OSError or UnicodeError.
        """
        family, destination = self._resolve()
        with _LOCK:
            if not self._socket:
                self._socket = self._open(family)
                _OPEN_PORTS[self._socket.getsockname()[1]] += 1
            self._users += 1
        self._aim(family, destination)
        self._resolved_at = time.monotonic()

    def release(self) -> None:
        """Count one user fewer, and close the socket after the last."""
        with _LOCK:
            self._users -= 1
            if self._socket and not self._users:
                port = self._socket.getsockname()[1]
                _OPEN_PORTS[port] -= 1
                _CLOSED_AT[port] = time.monotonic()
                self._socket.close()
                self._socket = None

    def send(self, messages: bytearray) -> int:
        """Send an array of `mmsghdr` structures, and return how many the socket had room for.

        Raise OSError for any error but a full socket.
        """
        assert self._socket
        buffer = ctypes.c_char.from_buffer(messages)  # the kernel writes each one's length back
        sent = 0
        count = len(messages) // MESSAGE_BYTES
        while sent < count:
            done = sendmmsg(
                self._socket.fileno(), ctypes.byref(buffer, sent * MESSAGE_BYTES), count - sent, 0
            )
            if done < 0:
                if (code := ctypes.get_errno()) in _FULL:
                    break
                raise OSError(code, os.strerror(code))
            sent += done
        if self.needs_look_up and time.monotonic() - self._resolved_at > RESOLVE_S:
            self._resolved_at = time.monotonic()
            with contextlib.suppress(NoThread):  # the old address serves until the next look-up
                start_thread(self._resolve_again, "resolve")
        return sent

    def _open(self, family: int) -> socket.socket:
        sock = socket.socket(family, socket.SOCK_DGRAM)
        try:
            sock.setblocking(False)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            if self._interface:
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, self._interface.encode())
            sock.bind(("", 0))
        except OSError:
            sock.close()
            raise
        return sock

    def _resolve(self) -> tuple[int, bytes]:
        if not self._host:
            return socket.AF_INET, b""
        answers = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
        family, *_, found = min(answers)  # IPv4 first
        scope = found[3] if len(found) == 4 else 0
        return family, sockaddr.pack(str(found[0]), self._port, scope)

    def _resolve_again(self) -> None:
        with contextlib.suppress(OSError):
            self._aim(*self._resolve())

    def _aim(self, family: int, destination: bytes) -> None:
        """Set the address that packets go to, unless its family differs from the socket's."""
        if (sock := self._socket) and sock.family == family:
            self.destination.raw = destination


def _is_address(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True
