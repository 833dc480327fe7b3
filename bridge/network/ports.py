"""One protocol's UDP port: its sockets, and the lock that stops a second bridge from using it."""

import contextlib
import logging
import re
import socket
from collections.abc import Iterator, Mapping
from ipaddress import ip_address
from typing import NamedTuple, Self

from bridge.config.inputs import Inputs
from bridge.network.interfaces import Interface, interface_with
from bridge.network.sockets import (
    BYTES_PER_PACKET,
    AnotherBridge,
    ListenError,
    buffer_bytes,
    open_udp,
    overflows,
    size_buffer,
)
from bridge.protocols.common import Protocol
from bridge.system.host import Host

log = logging.getLogger(__name__)

_ANY = ("0.0.0.0", "::")


class Endpoint(NamedTuple):
    protocol: Protocol
    bind: str
    port: int
    multicast: bool
    ipv6: bool

    @classmethod
    def of(cls, protocol: Protocol, settings: Inputs) -> Self:
        sacn = protocol is Protocol.SACN
        return cls(
            protocol,
            settings.bind,
            settings.port(protocol),
            sacn and settings.sacn.multicast,
            sacn and settings.sacn.ipv6,
        )


class _Binding(NamedTuple):
    host: str
    interface: str | None = None
    number: int = 0  # a socket is bound to the interface's number, which a replugged adapter does not keep


class UdpPort:
    """The sockets of one UDP port. `main` has the configured address; the others follow the interfaces."""

    def __init__(self, endpoint: Endpoint, open_ports: "Mapping[Endpoint, UdpPort]") -> None:
        """Claim the port against other bridges, and open its main socket. Raises ListenError.

        `open_ports` are the ports that this bridge already has, which are no conflict.
        """
        self._endpoint = endpoint
        self._buffer_bytes = 0
        protocol, bind, port = endpoint[:3]
        own = {key.bind: each for key, each in open_ports.items() if key.port == port}
        self._claim: socket.socket = own[bind]._claim.dup() if bind in own else _claim(endpoint, set(own))
        shared = not own and Host().port_in_use("udp", port)
        try:
            self.main = open_udp(protocol, bind, port)
        except ListenError:
            self._claim.close()
            raise
        self._others: dict[_Binding, socket.socket] = {}
        self._overflows: dict[socket.socket, int] = {}
        self._warned: set[_Binding] = set()
        if shared:
            log.warning(
                "another program also has UDP port %d, and the bridge now takes the unicast packets. "
                "That is fine for a console; if it is a receiver, stop it",
                port,
            )

    @property
    def sockets(self) -> list[socket.socket]:
        return [self.main, *self._others.values()]

    @property
    def families(self) -> set[bool]:
        """Return the address families that the port listens on, as True for IPv6 and False for IPv4."""
        return {sock.family == socket.AF_INET6 for sock in self.sockets}

    def follow(self, interfaces: list[Interface]) -> None:
        """Open and close the extra sockets to match these interfaces. The next call retries any failure."""
        wanted = list(self._bindings(interfaces))
        for binding in self._others.keys() - wanted:
            self._overflows.pop(self._others[binding], None)
            self._others.pop(binding).close()
        for binding in [binding for binding in wanted if binding not in self._others]:
            try:
                sock = open_udp(self._endpoint.protocol, binding.host, self._endpoint.port, binding.interface)
            except ListenError as error:
                if binding.host in _ANY and binding not in self._warned:
                    self._warned.add(binding)
                    log.warning("%s", error)
            else:
                self._others[binding] = sock
                size_buffer(sock, self._buffer_bytes)

    def size_buffers(self, packets_per_frame: int) -> None:
        """Size the sockets' receive buffers for this many packets a frame, and warn if they are too small."""
        wanted = buffer_bytes(packets_per_frame)
        granted = min([size_buffer(sock, wanted) for sock in self.sockets])
        if granted < packets_per_frame * BYTES_PER_PACKET and wanted != self._buffer_bytes:
            log.warning(
                "the kernel caps the %s receive buffer at %d bytes, so a burst may overflow it. "
                "Run: sudo sysctl -w net.core.rmem_max=%d",
                *(self._endpoint.protocol.label, granted, wanted),
            )
        self._buffer_bytes = wanted

    def take_overflows(self) -> int:
        """Return the number of datagrams that the kernel has dropped since the last call."""
        before = self._overflows
        self._overflows = {sock: overflows(sock) for sock in self.sockets}
        return sum((total - before.get(sock, 0)) & 0xFFFF_FFFF for sock, total in self._overflows.items())

    def close(self) -> None:
        for sock in (self._claim, *self.sockets):
            sock.close()

    def _bindings(self, interfaces: list[Interface]) -> Iterator[_Binding]:
        """Yield the address and interface of each socket that the port needs besides its main one.

        Of the sockets that share a port, a unicast packet goes to the one that is bound most narrowly, and
        among equals to the newest. So that a console on this machine cannot take its own packets, each
        address has a socket that is bound to it and to its interface.
        """
        endpoint = self._endpoint
        if endpoint.bind == "0.0.0.0":
            if endpoint.ipv6:
                yield _Binding("::")
            for each in interfaces:
                for address in each.addresses:
                    if ":" not in address or (endpoint.ipv6 and not ip_address(address).is_link_local):
                        yield _Binding(address, each.name, each.number)
        elif interface := interface_with(endpoint.bind, interfaces):
            yield _Binding(endpoint.bind, interface.name, interface.number)
            if endpoint.multicast or not ip_address(endpoint.bind).is_loopback:
                # A socket bound to one address hears no broadcast and no multicast.
                yield _Binding("::" if ":" in endpoint.bind else "0.0.0.0", interface.name, interface.number)


def claimed_binds(host: Host, port: int) -> set[str]:
    """Return the bind addresses on which running bridges have claimed this UDP port."""
    return set(re.findall(rf"@pixelbridge-udp-{port}-(\S+)", host.read("/proc/net/unix") or ""))


def is_a_bridge_running(host: Host) -> bool:
    """True if a bridge on this machine has claimed a UDP port, or the systemd service is running.

    The service counts too because a bridge with no input claims no port.
    """
    has_a_port = "@pixelbridge-udp-" in (host.read("/proc/net/unix") or "")
    return has_a_port or host.entry("/run/systemd/units/invocation:pixelbridge.service").is_symlink()


def _claim(endpoint: Endpoint, own_binds: set[str]) -> socket.socket:
    """Return an abstract Unix socket that marks the UDP port as this bridge's. Raises AnotherBridge if taken.

    SO_REUSEADDR would let a second bridge bind the port and silently take the first one's packets. An
    abstract socket needs no file, and disappears with its process.
    """
    protocol, bind, port = endpoint[:3]
    others = claimed_binds(Host(), port) - own_binds
    claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    with contextlib.suppress(OSError):
        if not (others and "0.0.0.0" in (bind, *others)):
            claim.bind(f"\0pixelbridge-udp-{port}-{bind}")
            return claim
    claim.close()
    raise AnotherBridge(
        f"another pixelbridge already has {protocol.label} on port {port}, and the two would take each "
        f"other's packets. Stop it, or give each its own inputs.bind or inputs.{protocol}.port"
    )
