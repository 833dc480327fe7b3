"""Opens UDP sockets, with the kernel timestamps and large buffers that a burst of universes needs."""

import errno
import socket
import struct

from bridge.protocols.common import Protocol

# Linux's numbers, where Python has no name.
SO_RCVBUFFORCE = 33
SO_TIMESTAMPNS = 35
SO_MEMINFO = 55

BYTES_PER_PACKET = 4096  # the kernel doubles this, which leaves room for about six frames
MIN_BUFFER_BYTES = 1 << 19  # always requested, but getting less is no cause for a warning


class ListenError(Exception):
    """A port could not be opened. The message names the cause and the fix."""


class AnotherBridge(ListenError):
    """Another bridge has the port, and may be driving the same strips too."""


def listen_error(what: str, host: str, port: int, error: OSError, key: str) -> ListenError:
    """Return a ListenError that explains a failed bind and its fix. `key` is the port's config key."""
    fix = {
        errno.EADDRINUSE: f"`ss -lntup 'sport = :{port}'` shows who has it. Stop that, or change {key}",
        errno.EADDRNOTAVAIL: "This machine has no such address. Use one that `ip addr` shows, or 0.0.0.0",
        errno.EACCES: f"Ports under 1024 need root. Change {key}",
    }.get(error.errno or 0, "Check the address")
    return ListenError(f"cannot listen for {what} on {host}:{port}: {error.strerror}. {fix}")


def buffer_bytes(packets_per_frame: int) -> int:
    return max(MIN_BUFFER_BYTES, packets_per_frame * BYTES_PER_PACKET)


def open_udp(protocol: Protocol, host: str, port: int, device: str | None = None) -> socket.socket:
    """Open a UDP socket that listens for a protocol. Raises ListenError, which suggests a fix."""
    try:
        return bound_udp(host, port, device)
    except OSError as error:
        raise listen_error(protocol.label, host, port, error, f"inputs.{protocol}.port") from None


def bound_udp(host: str, port: int, device: str | None = None) -> socket.socket:
    """Return a bound, non-blocking UDP socket whose datagrams the kernel timestamps. Raises OSError."""
    sock = None
    try:
        sock = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # QLC+ on this host binds 6454 too
        sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        if ":" in host:
            sock.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        if device:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
        sock.bind((host, port))
    except OSError:
        if sock:
            sock.close()
        raise
    return sock


def size_buffer(sock: socket.socket, wanted: int) -> int:
    """Set a socket's receive buffer size, and return the size granted.

    The kernel silently caps the size, unless root asks.
    """
    try:
        sock.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, wanted)
    except PermissionError:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, wanted)
    return sock.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // 2


def overflows(sock: socket.socket) -> int:
    """Return how many datagrams the kernel has dropped on this socket.

    Unlike SO_RXQ_OVFL, this needs no later packet to arrive.
    """
    drops: int = struct.unpack_from("9I", sock.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 36))[8]
    return drops
