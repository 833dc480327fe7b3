"""Joins and leaves multicast groups, any number of them.

Linux allows 20 groups on a socket, but delivers a group that any socket has joined to every socket bound to
the wildcard address. So unbound sockets hold the joins, and each packet is read once.
"""

import logging
import math
import socket
import struct
from collections.abc import Callable, Iterable

from bridge.protocols import sacn

log = logging.getLogger(__name__)

RENEW_S = 5.0
_PER_SOCKET = 20
_RENEW_AT_ONCE = 64
Membership = tuple[int, bool, int]  # interface index, IPv6, universe


class Memberships:
    def __init__(self, group: Callable[[int, bool], str] = sacn.group) -> None:
        """Start with no groups joined. `group(universe, ipv6)` returns a universe's multicast address."""
        self._group = group
        self._held: dict[Membership, socket.socket] = {}
        self._counts: dict[socket.socket, int] = {}
        self._open: dict[bool, list[socket.socket]] = {False: [], True: []}  # sockets with room, by family
        self._to_renew: list[Membership] = []
        self._renew_at = -math.inf
        self.failure: str | None = None

    def hold(self, wanted: Iterable[Membership]) -> None:
        """Join the given multicast groups and leave all others. Call this again to retry any that failed."""
        wanted = set(wanted)
        for membership in self._held.keys() - wanted:
            self._leave(membership)
        failure = None
        broken = set()
        for membership in sorted(wanted - self._held.keys()):
            if membership[:2] not in broken:
                try:
                    self._join(membership)
                except OSError as error:
                    broken.add(membership[:2])
                    failure = f"cannot join {self._group(membership[2], membership[1])}: {error.strerror}"
        if failure and failure != self.failure:
            log.warning("%s. Trying again every few seconds", failure)
        self.failure = failure

    def renew(self, is_silent: Callable[[int], bool], now: float) -> None:
        """Leave and rejoin the multicast groups of silent universes, a few at each call.

        The kernel announces a join only twice. A switch that was still booting has missed both, and with no
        IGMP querier on the network nothing asks again.
        """
        if not self._to_renew and now >= self._renew_at:
            first_round = self._renew_at == -math.inf
            self._renew_at = now + RENEW_S
            self._to_renew = [] if first_round else [each for each in self._held if is_silent(each[2])]
        batch = self._to_renew[:_RENEW_AT_ONCE]
        self._to_renew = self._to_renew[_RENEW_AT_ONCE:]
        for membership in batch:
            if (sock := self._held.get(membership)) and is_silent(membership[2]):
                try:
                    self._set(sock, membership, join=False)
                    self._set(sock, membership, join=True)
                except OSError:  # the interface has gone. `hold` will try again
                    self._leave(membership)

    def close(self) -> None:
        for sock in self._counts:
            sock.close()
        self._held = {}
        self._counts = {}
        self._open = {False: [], True: []}

    def _join(self, membership: Membership) -> None:
        ipv6 = membership[1]
        room = self._open[ipv6]
        if not room:
            room.append(socket.socket(socket.AF_INET6 if ipv6 else socket.AF_INET, socket.SOCK_DGRAM))
            self._counts[room[-1]] = 0
        sock = room[-1]
        try:
            self._set(sock, membership, join=True)
        except OSError:
            if not self._counts[sock]:
                raise
            room.pop()  # the limit has been lowered: try a fresh socket
            self._join(membership)
            return
        self._held[membership] = sock
        self._counts[sock] += 1
        if self._counts[sock] >= _PER_SOCKET:
            room.pop()

    def _leave(self, membership: Membership) -> None:
        sock = self._held.pop(membership)
        room = self._open[membership[1]]
        try:
            self._set(sock, membership, join=False)
        except OSError as error:  # the interface has gone, and the membership with it
            log.debug("leaving %s: %s", membership, error)
        self._counts[sock] -= 1
        if sock in room:
            room.remove(sock)
        if self._counts[sock]:
            room.append(sock)
        else:
            del self._counts[sock]
            sock.close()

    def _set(self, sock: socket.socket, membership: Membership, join: bool) -> None:
        """Join or leave one multicast group on a socket."""
        index, ipv6, universe = membership
        address = socket.inet_pton(sock.family, self._group(universe, ipv6))
        if ipv6:
            option = socket.IPV6_JOIN_GROUP if join else socket.IPV6_LEAVE_GROUP
            sock.setsockopt(socket.IPPROTO_IPV6, option, struct.pack("16si", address, index))
        else:
            option = socket.IP_ADD_MEMBERSHIP if join else socket.IP_DROP_MEMBERSHIP
            sock.setsockopt(socket.IPPROTO_IP, option, struct.pack("4s4xi", address, index))
