"""Resolves `NAME.local` by mDNS on a system that cannot do so itself, such as the container image.

The query is a one-shot query (RFC 6762, 5.1), from a port of its own. So it needs no daemon and no privilege,
and takes no packets from an Avahi on port 5353. Like any look-up it blocks, so call it on a thread. zeroconf
is loaded at the first query, as most bridges never make one.
"""

import contextlib
import re
import secrets
import socket
import time
from typing import Any

from bridge.system.host import Host

_GROUP = ("224.0.0.251", 5353)
_TYPE_A = _CLASS_IN = 1
_WAITS_S = (0.25, 0.5, 1.25)  # after each query
_system_getaddrinfo = socket.getaddrinfo


def resolve_local_names() -> None:
    """Patch `socket.getaddrinfo` to resolve `.local` names, also for the MQTT and HTTP libraries."""
    socket.getaddrinfo = _getaddrinfo


def _getaddrinfo(host: bytes | str | None, *arguments: Any, **options: Any) -> Any:
    """Resolve a host as `socket.getaddrinfo` does, but try mDNS first for a `.local` name.

    mDNS goes first because a show network's DNS server may take many seconds to fail.
    """
    if isinstance(host, str) and needs_query(host, Host()):
        host = _query_mdns(host) or host
    return _system_getaddrinfo(host, *arguments, **options)


def needs_query(name: str, machine: Host) -> bool:
    """True if this is a `.local` name that the system has no mDNS resolver or /etc/hosts entry for."""
    if not re.fullmatch(r"[\w-]{1,63}\.local\.?", name, re.ASCII | re.IGNORECASE):
        return False
    has_resolver = re.search(r"(?m)^hosts:[^#\n]*mdns", machine.read("/etc/nsswitch.conf") or "")
    listed = re.sub(r"#.*", "", machine.read("/etc/hosts") or "").lower().split()
    return not has_resolver and name.lower().rstrip(".") not in listed


def _query_mdns(host: str) -> str | None:
    """Look a host up by mDNS. Return its IPv4 address, or None if nothing answers. Raises OSError."""
    from zeroconf import DNSOutgoing, DNSQuestion  # type: ignore[attr-defined]

    from bridge.network.interfaces import reachable_addresses

    name = f"{host.lower().rstrip('.')}."
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, 255)
        for wait_s in _WAITS_S:
            query = DNSOutgoing(flags=0, multicast=False, id_=secrets.randbits(16))
            query.add_question(DNSQuestion(name, _TYPE_A, _CLASS_IN))
            for own in reachable_addresses("0.0.0.0"):
                with contextlib.suppress(OSError):  # an interface that is down
                    sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(own))
                    sock.sendto(query.packets()[0], _GROUP)
            if address := _await_answer(sock, name, time.monotonic() + wait_s):
                return address
    return None


def _await_answer(sock: socket.socket, name: str, deadline: float) -> str | None:
    """Wait for an mDNS answer for the name, and return its IPv4 address, or None at the deadline.

    Of several addresses, the one that the answer came from is preferred, as it is known to be reachable.
    """
    from zeroconf import DNSAddress, DNSIncoming  # type: ignore[attr-defined]

    while (left_s := deadline - time.monotonic()) > 0:
        sock.settimeout(left_s)
        try:
            data, (sender, _) = sock.recvfrom(9000)
        except TimeoutError:
            break
        addresses = [
            socket.inet_ntoa(record.address)
            for record in DNSIncoming(data).answers()
            if isinstance(record, DNSAddress) and len(record.address) == 4 and record.name.lower() == name
        ]
        if addresses:
            return str(sender) if sender in addresses else addresses[0]
    return None
