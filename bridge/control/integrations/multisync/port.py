"""The MultiSync UDP sockets. Packets carry the kernel's timestamp, so reading them late does no harm."""

import asyncio
import contextlib
import socket
import struct
import time
from ipaddress import IPv4Interface, ip_address
from typing import NamedTuple

from bridge.network.interfaces import (
    address_towards,
    interface_with,
    interfaces,
    is_local,
    reachable_addresses,
)
from bridge.network.multicast import Memberships
from bridge.network.sockets import bound_udp
from bridge.protocols.multisync import GROUP, PORT

MOST_WAITING = 64
MOST_BYTES = 1024
MOST_SENDERS = 160
_TIMESPEC = struct.Struct("ll")


class Arrival(NamedTuple):
    data: bytes
    address: str
    at: float


class MultiSyncPort:
    def __init__(self, bind: str) -> None:
        """Open the MultiSync port on the address `bind` and start receiving, or raise OSError."""
        self._bind = bind
        self._memberships = Memberships(lambda *_: GROUP)
        self._sockets: list[socket.socket] = []
        self._senders: dict[str, socket.socket] = {}  # by destination, the oldest first
        self._broadcasts: dict[str, str] = {}  # each subnet's broadcast address, by the bridge's address
        self.arrivals: asyncio.Queue[Arrival] = asyncio.Queue(MOST_WAITING)
        self._add(bound_udp(bind, PORT))
        if not ip_address(bind).is_loopback and (interface := interface_with(bind, interfaces())):
            with contextlib.suppress(OSError):  # a socket bound to one address receives no multicast
                self._add(bound_udp("0.0.0.0", PORT, interface.name))

    @property
    def addresses(self) -> list[str]:
        """Return the bridge's own address on each network that it uses, as of the last call of `join`."""
        return list(self._broadcasts)

    def address_towards(self, peer: str) -> str | None:
        """Return the bridge's own IPv4 address as a peer sees it, or None if there is none."""
        own = address_towards(peer) if self._bind == "0.0.0.0" else self._bind
        return None if not own or ":" in own else own

    def join(self, is_silent: bool, now: float) -> None:
        """Join MultiSync's multicast group on each interface in use, and refresh the broadcast addresses.

        Call this every few seconds, as interfaces come and go. While `is_silent` (no master is being heard),
        the memberships are renewed.
        """
        known = interfaces()
        chosen = known if self._bind == "0.0.0.0" else filter(None, [interface_with(self._bind, known)])
        self._memberships.hold((each.number, False, 0) for each in chosen if each.name != "lo")
        self._memberships.renew(lambda _: is_silent, now)
        reachable = reachable_addresses(self._bind)
        self._broadcasts = {
            own: str(IPv4Interface((own, prefix)).network.broadcast_address)
            for each in known
            for own, prefix in each.addresses.items()
            if own in reachable and ":" not in own
        }

    def answer(self, packet: bytes, address: str) -> None:
        """Send a reply from the MultiSync port itself, which is what the requester's firewall expects."""
        with contextlib.suppress(OSError):
            self._sockets[0].sendto(packet, (address, PORT))

    def send(self, packet: bytes, address: str) -> None:
        with contextlib.suppress(OSError):
            self._sender(address).sendto(packet, (address, PORT))

    def multicast(self, packet: bytes) -> None:
        """Send a packet to the MultiSync multicast group on every network in use."""
        for own in self._broadcasts:
            self._multicast(packet, own)

    def broadcast(self, packet: bytes, own: str) -> None:
        """Send a packet by multicast and by broadcast on the network of the bridge's address `own`.

        Both are used because a switch may pass only one of them.
        """
        self._multicast(packet, own)
        self.send(packet, self._broadcasts[own])

    def close(self) -> None:
        for sock in self._sockets:
            asyncio.get_running_loop().remove_reader(sock)
            sock.close()
        for sock in self._senders.values():
            sock.close()
        self._memberships.close()

    def _multicast(self, packet: bytes, own: str) -> None:
        with contextlib.suppress(OSError):
            sock = self._sender(f"{GROUP} from {own}")
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(own))
            sock.sendto(packet, (GROUP, PORT))

    def _sender(self, destination: str) -> socket.socket:
        """Return the sending socket for a destination, opening it if needed, or raise OSError.

        Each destination has its own, because packets for a host that is off fill the socket's buffer.
        """
        if destination not in self._senders:
            if len(self._senders) >= MOST_SENDERS:
                self._senders.pop(next(iter(self._senders))).close()
            with contextlib.ExitStack() as on_failure:
                sock = on_failure.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                sock.setblocking(False)
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
                sock.bind((self._bind, 0))
                on_failure.pop_all()
            self._senders[destination] = sock
        return self._senders[destination]

    def _is_own(self, address: str, port: int) -> bool:
        """True if a packet from this address and port was sent by the bridge itself.

        Another player on this machine has the same address, but other ports.
        """
        return any(sock.getsockname()[1] == port for sock in self._senders.values()) and is_local(address)

    def _add(self, sock: socket.socket) -> None:
        self._sockets.append(sock)
        asyncio.get_running_loop().add_reader(sock, self._read, sock)

    def _read(self, sock: socket.socket) -> None:
        """Read one datagram and queue it with its arrival time, unless the bridge itself sent it."""
        with contextlib.suppress(OSError, asyncio.QueueFull):
            data, stamps, _, sender = sock.recvmsg(MOST_BYTES, socket.CMSG_SPACE(_TIMESPEC.size))
            if self._is_own(*sender[:2]):
                return
            seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2]) if stamps else (0, 0)
            age_s = time.time() - seconds - nanoseconds * 1e-9
            is_credible = 0 <= age_s < 10  # otherwise the wall clock has jumped
            self.arrivals.put_nowait(
                Arrival(data, sender[0], time.monotonic() - (age_s if is_credible else 0))
            )
