"""Answers the command line on this machine over a Unix socket. `system/command_socket.py` is the client."""

import asyncio
import contextlib
import hmac
import json
import os
import socket
import time
from collections.abc import Callable

from bridge.control.actions.access import Access
from bridge.control.actions.editor import ConfigEditor
from bridge.network.interfaces import page_urls
from bridge.system.access import token_path
from bridge.system.command_socket import PeerProcess, pairing_request


class LocalCommands:
    """The server of the command socket. As with a signal, only root and the bridge's user are obeyed."""

    def __init__(
        self,
        editing: ConfigEditor,
        access: Access,
        http_address: Callable[[], tuple[str, int]],
    ) -> None:
        self._editing = editing
        self._pairing = access.pairing
        self._http_address = http_address
        self._pairing_request = pairing_request(access.token).encode()

    async def serve(self, listening: socket.socket) -> None:
        """Accept connections and answer one request on each, until cancelled.

        An asyncio server would call listen() again, and clients would then see this process's ID on the
        socket in place of the frame process's.
        """
        listening.setblocking(False)
        async with asyncio.TaskGroup() as connections:
            while True:
                try:
                    sock, _ = await asyncio.get_running_loop().sock_accept(listening)
                except OSError:  # no descriptor is free
                    await asyncio.sleep(1)
                else:
                    connections.create_task(self._serve_connection(sock))

    async def _serve_connection(self, sock: socket.socket) -> None:
        reader, writer = await asyncio.open_unix_connection(sock=sock)
        with contextlib.closing(writer), contextlib.suppress(OSError, ValueError):
            if PeerProcess.of(sock).uid in (0, os.geteuid()):
                answer = await self._answer((await reader.readline()).strip())
                writer.write(json.dumps(answer).encode() + b"\n")

    async def _answer(self, request: bytes) -> dict[str, object] | None:
        if request == b"reload":
            return {"refusals": await self._editing.reload()}
        if request == b"token":
            return {"path": str(token_path().absolute())}
        if hmac.compare_digest(request, self._pairing_request):
            return {
                "code": self._pairing.new_code(time.monotonic()),
                "urls": page_urls(*self._http_address()),
            }
        return None
