"""Owns the sockets and the timers, and feeds the receiver."""

import asyncio
import logging
import math
import socket
from collections.abc import Sequence
from ipaddress import ip_address

from bridge.config.inputs import Inputs
from bridge.network.interfaces import interface_with, interfaces, is_local
from bridge.network.multicast import Membership, Memberships
from bridge.network.reader import Reader
from bridge.network.sockets import ListenError, buffer_bytes, open_udp, size_buffer
from bridge.protocols.common import Protocol
from bridge.show import Show
from bridge.sources.receiver import Sender

log = logging.getLogger(__name__)

TICK_S = 0.1
REJOIN_S = 2.0
REPLY_BATCH, REPLY_PAUSE_S = 32, 0.005  # so that a console's default socket buffer is enough


class Listener:
    def __init__(self, show: Show) -> None:
        self._show, self._receiver, self._bay = show, show.receiver, show.receiver.bay
        self._receiver.is_local = is_local
        self._loop = asyncio.get_running_loop()
        self._readers: list[Reader] = []
        self.memberships = Memberships()
        self._sync_addresses: set[int] = set()
        self._joined_at = -math.inf
        self._ticker: asyncio.TimerHandle | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = math.inf

    def start(self, packets_per_frame: dict[Protocol, int]) -> None:
        """Listen on each protocol that is given. Raises ListenError."""
        settings = self._bay.settings
        for protocol, packets in packets_per_frame.items():
            wanted = granted = buffer_bytes(packets)
            for sock in _sockets(protocol, settings):
                granted = min(granted, size_buffer(sock, wanted))
                self._readers.append(Reader(sock, protocol, self._receiver))
                self._loop.add_reader(sock, self._read, self._readers[-1])
            log.info("listening for %s on %s:%d", protocol.label, settings.bind, settings.port(protocol))
            if granted < wanted:
                log.warning(
                    "the kernel caps the %s receive buffer at %d bytes, so a burst may overflow it. "
                    "Run: sudo sysctl -w net.core.rmem_max=%d",
                    *(protocol.label, granted, wanted),
                )
        self._tick()

    def close(self) -> None:
        for timer in (self._ticker, self._timer):
            if timer:
                timer.cancel()
        for reader in self._readers:
            self._loop.remove_reader(reader.socket)
            reader.socket.close()
        self._readers.clear()
        self.memberships.close()

    def send(self, protocol: Protocol, packets: Sequence[bytes], to: Sender) -> None:
        """Reply from the protocol's own port. A reply that cannot be sent is not worth more than a note."""
        try:
            sock = next(reader.socket for reader in self._readers if reader.protocol is protocol)
            for packet in packets[:REPLY_BATCH]:
                sock.sendto(packet, to)
        except (OSError, StopIteration) as error:
            log.debug("no reply to %s: %r", to, error)
        else:
            if rest := packets[REPLY_BATCH:]:
                self._loop.call_later(REPLY_PAUSE_S, self.send, protocol, rest, to)

    def _read(self, reader: Reader) -> None:
        reader.drain()
        self._arm()

    def _arm(self) -> None:
        """One timer serves every partial frame. If it proves early, it is set again when it fires."""
        if self._bay.pending and (due := self._bay.next_deadline()) < self._timer_at:
            if self._timer:
                self._timer.cancel()
            self._timer, self._timer_at = self._loop.call_at(due, self._poll), due

    def _poll(self) -> None:
        self._timer, self._timer_at = None, math.inf
        self._bay.poll(self._catch_up())
        self._arm()

    def _catch_up(self) -> float:
        """Read what is waiting, so that a stall of ours is not taken for the sender's silence."""
        now = self._loop.time()
        for reader in self._readers:
            reader.drain()
        return now

    def _tick(self) -> None:
        self._ticker = self._loop.call_later(TICK_S, self._tick)
        now = self._catch_up()
        self._show.tick(now)
        self._arm()
        for reader in self._readers:
            reader.count_overflows()
        sync_addresses = self._receiver.sacn.sync_addresses()
        if sync_addresses != self._sync_addresses or now - self._joined_at >= REJOIN_S:
            self._sync_addresses, self._joined_at = sync_addresses, now
            self.memberships.hold(self._wanted_groups())

    def _wanted_groups(self) -> list[Membership]:
        settings = self._bay.settings
        universes = self._bay.universes[Protocol.SACN].keys() | self._sync_addresses
        if not (settings.sacn.multicast and universes):
            return []
        families = {r.socket.family == socket.AF_INET6 for r in self._readers if r.protocol is Protocol.SACN}
        chosen = settings.sacn.interface
        candidates = interfaces() if settings.bind == "0.0.0.0" else [interface_with(settings.bind)]
        return [
            (interface.number, ipv6, universe)
            for interface in candidates
            if interface and (not chosen or chosen == interface.name or chosen in interface.addresses)
            for ipv6 in families
            if any((":" in address) == ipv6 for address in interface.addresses)
            for universe in universes
        ]


def _sockets(protocol: Protocol, settings: Inputs) -> list[socket.socket]:
    bind, port = settings.bind, settings.port(protocol)
    sockets = [open_udp(protocol, bind, port)]
    multicast = protocol is Protocol.SACN and settings.sacn.multicast
    try:
        if bind == "0.0.0.0":
            if protocol is Protocol.SACN and settings.sacn.ipv6:
                sockets.append(open_udp(protocol, "::", port))
        elif (multicast or not ip_address(bind).is_loopback) and (interface := interface_with(bind)):
            # A socket bound to one address hears no broadcast and no multicast.
            sockets.append(open_udp(protocol, "::" if ":" in bind else "0.0.0.0", port, interface.name))
    except ListenError as error:
        log.warning("%s", error)
    return sockets
