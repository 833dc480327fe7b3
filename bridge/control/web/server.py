"""The HTTP server, which can move to another address while it runs."""

import asyncio
import logging
from contextlib import AsyncExitStack, suppress

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from bridge.network.interfaces import page_urls
from bridge.network.sockets import ListenError, listen_error
from bridge.plan.rig import Plan

log = logging.getLogger(__name__)

MAX_CONNECTIONS = 128
RETRY_S = 2.0
# aiohttp would log each malformed request with its text, which may hold the token.
_BAD_REQUESTS = (HttpProcessingError, web.RequestPayloadError)
_QUIET = logging.getLogger("aiohttp.server")
_QUIET.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], _BAD_REQUESTS)))


class HttpServer:
    def __init__(self) -> None:
        self._runner: web.AppRunner | None = None
        self._server: asyncio.Server | None = None
        self._changing = asyncio.Lock()
        self._address = ("", -1)  # as configured
        self.address = self._address  # with the port that was actually bound

    async def start(self, app: web.Application, plan: Plan) -> None:
        """Start serving HTTP on the configured address.

        Raise ListenError if the port cannot be opened; `keep_listening` may still open it later.
        """
        self._runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1, keepalive_timeout=75)
        await self._runner.setup()
        self._address = self.address = plan.config.http.address
        await self._listen(self._address)

    async def keep_listening(self) -> None:
        """Retry opening the HTTP port every 2 s while it is closed, until cancelled.

        The address may appear later, or another program may free the port.
        """
        while True:
            await asyncio.sleep(RETRY_S)
            if not self._server and not self._changing.locked():
                await self._go_back(self._address)

    async def close(self) -> None:
        if self._server:
            self._server.close()
        if self._runner:
            await self._runner.cleanup()

    async def prepare(self, plan: Plan, undo: AsyncExitStack) -> None:
        """Move the server to a new config's HTTP address if that differs, and add the way back to `undo`.

        Open connections stay up, so the request that moves the port still gets its reply.
        """
        before = self._address
        wanted = plan.config.http.address
        if self._runner and wanted != before:
            undo.push_async_callback(self._go_back, before)
            await self._listen(wanted)

    async def _go_back(self, address: tuple[str, int]) -> None:
        """Restore the server's earlier `address` and try to listen on it, ignoring a failure."""
        self._address = address
        with suppress(ListenError):
            await self._listen(address)

    async def _listen(self, address: tuple[str, int]) -> None:
        host, port = address
        async with self._changing:
            if self._server:
                self._server.close()  # first, as the new address may differ only in its host
                self._server = None
            try:
                self._server = await asyncio.get_running_loop().create_server(self._connect, host, port)
            except OSError as error:
                raise listen_error("HTTP", host, port, error, "http.listen") from None
        self._address = address
        self.address = (host, self._server.sockets[0].getsockname()[1])
        log.info("serving HTTP on %s", " and ".join(page_urls(*self.address)) or host)

    def _connect(self) -> asyncio.Protocol:
        assert self._runner and self._runner.server
        # This is deferred, as connections accepted together are not counted until the loop's next iteration.
        asyncio.get_running_loop().call_soon(_make_room, self._runner.server)
        return self._runner.server()


def _make_room(server: web.Server) -> None:
    """Close the oldest connections beyond the limit, so that idle ones cannot lock out a health check."""
    connections = [each for each in server.connections if each.transport]
    for oldest in connections[: max(len(connections) + 1 - MAX_CONNECTIONS, 0)]:
        oldest.force_close()
