"""Holds open the sockets and multicast groups that the config needs, as the network interfaces change."""

import asyncio
import logging
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AsyncExitStack, closing, suppress

from bridge.config.inputs import Inputs
from bridge.frames.sources.receiver import Receiver
from bridge.network.intake import Intake
from bridge.network.interfaces import Interface, interface_with, interfaces
from bridge.network.multicast import Membership, Memberships
from bridge.network.ports import Endpoint, UdpPort
from bridge.network.sockets import AnotherBridge, ListenError
from bridge.plan.frame_plan import PlanOutline
from bridge.protocols.common import Drop, Protocol
from bridge.protocols.sockaddr import Peer

log = logging.getLogger(__name__)

REFRESH_S = 2.0  # between checks for interfaces that have come or gone
COUNT_S = 0.45  # between readings of the kernel's count of dropped packets
# Replies go in batches, so that they do not overflow a console's default socket buffer.
REPLY_BATCH = 32
REPLY_PAUSE_S = 0.005


class Listener:
    def __init__(self, receiver: Receiver, intake: Intake) -> None:
        self._receiver = receiver
        self._intake = intake
        self._memberships = Memberships()
        self._settings = Inputs()
        self.overflowed_at = -math.inf  # when a socket's buffer last overflowed
        self._ports: dict[Endpoint, UdpPort] = {}
        self._retrying: dict[Endpoint, str] = {}  # the ports that will not open yet, with their errors
        self._packets_per_frame: Mapping[Protocol, int] = {}
        self._sync_addresses: set[int] = set()
        self._refreshed_at = self._counted_at = -math.inf

    @property
    def multicast_failure(self) -> str | None:
        return self._memberships.failure

    @property
    def failures(self) -> list[str]:
        """Return the error of each port that could not be opened and is being retried."""
        return list(self._retrying.values())

    def prepare(
        self, outline: PlanOutline, undo: AsyncExitStack, may_wait: bool = False
    ) -> Callable[[], None]:
        """Open any new UDP ports that a config needs, and return a function that switches to them.

        Raises ListenError if a port will not open, unless it is being retried already or `may_wait` allows
        retries. `undo` closes the new ports.
        """
        settings = outline.config.inputs
        ports: dict[Endpoint, UdpPort] = {}
        retrying: dict[Endpoint, str] = {}
        for protocol in outline.packets_per_frame:
            endpoint = Endpoint.of(protocol, settings)
            if endpoint in self._retrying:
                retrying[endpoint] = self._retrying[endpoint]
                continue
            try:
                ports[endpoint] = self._ports.get(endpoint) or undo.enter_context(
                    closing(UdpPort(endpoint, self._ports))
                )
            except ListenError as error:
                if not may_wait or isinstance(error, AnotherBridge):
                    raise
                log.error("%s. It is tried again", error)
                retrying[endpoint] = str(error)

        def commit() -> None:
            before = self._ports
            self._ports = {}
            for endpoint in before.keys() - ports.keys():
                before[endpoint].close()
            self._settings = settings
            self._retrying = retrying
            self._packets_per_frame = outline.packets_per_frame
            for endpoint, port in ports.items():
                self._add(endpoint, port, is_new=endpoint not in before)
            self._follow(interfaces())
            # The multicast groups are updated at the next tick, once the strips have changed over.
            self._refreshed_at = -math.inf

        return commit

    def close(self) -> None:
        for port in self._ports.values():
            port.close()
        self._ports = {}
        self._retrying = {}
        self._intake.listen({})
        self._memberships.close()

    def send(self, protocol: Protocol, packets: Sequence[bytes], to: Peer) -> None:
        """Send reply packets from the protocol's own port, in batches. A failure is only logged."""
        try:
            port = next(port for endpoint, port in self._ports.items() if endpoint.protocol is protocol)
            for packet in packets[:REPLY_BATCH]:
                port.main.sendto(packet, to)
        except (OSError, StopIteration) as error:
            log.debug("no reply to %s: %r", to, error)
        else:
            if rest := packets[REPLY_BATCH:]:
                asyncio.get_running_loop().call_later(REPLY_PAUSE_S, self.send, protocol, rest, to)

    def tick(self, now: float) -> None:
        """Count socket overflows, check the interfaces and renew multicast groups, as each falls due.

        Call this about ten times a second.
        """
        receiver = self._receiver
        if now - self._counted_at >= COUNT_S:
            self._counted_at = now
            for endpoint, port in self._ports.items():
                if overflows := port.take_overflows():
                    receiver.note_dropped(endpoint.protocol, Drop.SOCKET_OVERFLOW, overflows)
                    self.overflowed_at = now
        sync_addresses = receiver.sacn.sync_addresses()
        if sync_addresses != self._sync_addresses or now - self._refreshed_at >= REFRESH_S:
            self._sync_addresses = sync_addresses
            self.refresh(now)
        self._memberships.renew(lambda universe: receiver.sacn.is_silent(universe, now), now)

    def refresh(self, now: float) -> None:
        """Retry the ports that failed, and fit the sockets and multicast groups to the current interfaces."""
        self._refreshed_at = now
        known = interfaces()
        for endpoint in list(self._retrying):
            with suppress(ListenError):
                self._add(endpoint, UdpPort(endpoint, self._ports), is_new=True)
                del self._retrying[endpoint]
        self._follow(known)
        self._memberships.hold(self._wanted_groups(known))

    def _add(self, endpoint: Endpoint, port: UdpPort, is_new: bool) -> None:
        if is_new:
            log.info("listening for %s on %s:%d", endpoint.protocol.label, endpoint.bind, endpoint.port)
        port.size_buffers(self._packets_per_frame[endpoint.protocol])
        self._ports[endpoint] = port

    def _follow(self, known: list[Interface]) -> None:
        """Open and close each UDP port's sockets to fit these network interfaces, and read the open ones."""
        for port in self._ports.values():
            port.follow(known)
        self._intake.listen({s: each.protocol for each, port in self._ports.items() for s in port.sockets})

    def _wanted_groups(self, known: list[Interface]) -> list[Membership]:
        """Return the sACN groups to join: each patched or sync universe, on each chosen interface."""
        settings = self._settings
        universes = self._receiver.universes(Protocol.SACN) | self._sync_addresses
        port = next((port for each, port in self._ports.items() if each.protocol is Protocol.SACN), None)
        if not (settings.sacn.multicast and port):
            return []
        chosen = settings.sacn.interface
        candidates = known if settings.bind == "0.0.0.0" else [interface_with(settings.bind, known)]
        return [
            (interface.number, ipv6, universe)
            for interface in candidates
            if interface and (not chosen or chosen == interface.name or chosen in interface.addresses)
            for ipv6 in port.families
            if any((":" in address) == ipv6 for address in interface.addresses)
            for universe in universes
        ]
