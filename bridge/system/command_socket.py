"""How the command line finds the bridges that run on this machine, and sends one a request.

Each listens on an abstract Unix socket, which needs no file and ends with its process. A request is one line,
and its answer is a line of JSON. The token is never sent over the socket.
"""

import contextlib
import hashlib
import json
import os
import re
import secrets
import socket
import struct
from typing import Any, NamedTuple

from bridge.system.host import Host

PREFIX = "pixelbridge-control-"


class PeerProcess(NamedTuple):
    """The process at a Unix socket's other end, as the kernel reports it."""

    pid: int
    uid: int

    @classmethod
    def of(cls, sock: socket.socket) -> "PeerProcess":
        pid, uid, _ = struct.unpack("iII", sock.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
        return cls(pid, uid)


class RunningBridge(NamedTuple):
    name: str
    process: PeerProcess

    @property
    def may_be_asked(self) -> bool:
        return os.geteuid() in (0, self.process.uid)

    def ask(self, request: str, timeout_s: float) -> dict[str, Any]:
        """Send this bridge a one-line request, and return its JSON answer. Raises OSError."""
        with _connect(self.name, timeout_s) as sock, sock.makefile("rb") as answers:
            sock.sendall(f"{request}\n".encode())
            with contextlib.suppress(ValueError):
                if isinstance(answer := json.loads(answers.readline(1 << 20)), dict):
                    return answer
        raise OSError("it gave no answer")


def listen_for_commands() -> socket.socket:
    sock = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
    sock.bind(f"\0{PREFIX}{secrets.token_hex(8)}")
    sock.listen()
    return sock


def pairing_request(token: str) -> str:
    """Return the command that asks the running service for a pairing (one-time login) code.

    It has a hash that proves that the sender has the API token. Being root is not enough, as root in a
    container on the host's network need not have the token.
    """
    return f"pair {hashlib.sha256(os.fsencode(token)).hexdigest()}"


def running_bridges() -> list[RunningBridge]:
    """Return the bridges that are running on this machine. In a container, only its own are found."""
    found = []
    for name in sorted(set(re.findall(rf"@({PREFIX}\w+)", Host().read("/proc/thread-self/net/unix") or ""))):
        with contextlib.suppress(OSError), _connect(name, 1) as sock:
            found.append(RunningBridge(name, PeerProcess.of(sock)))
    return [bridge for bridge in found if bridge.process.pid]


def _connect(name: str, timeout_s: float) -> socket.socket:
    sock = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
    try:
        sock.settimeout(timeout_s)
        sock.connect(f"\0{name}")
    except OSError:
        sock.close()
        raise
    return sock
