"""The preview's WebSocket.

The browser asks and the bridge answers, so a slow browser gets fewer pictures and nothing is done for
one that is not looking. A question is {"strips": [names], "thin": [names], "token": "..."}. The answer is,
for each name, a big-endian u32 length and that many bytes of RGBW. The thin ones come last, and are shrunk.
"""

import asyncio
import contextlib
import json

from aiohttp import WSCloseCode, WSMsgType, web

from bridge.control.actions.errors import Declined
from bridge.control.actions.views import Views
from bridge.control.web.guard import Guard, Refused
from bridge.pixels.preview import picture, shrunk

MAX_CLIENTS = 16
MAX_STRIPS = 64
THIN_PIXELS = 150
PAUSE_S, LONGEST_PAUSE_S = 1 / 25, 1 / 4
PAUSE_S_AT_FULL_LOAD = 3.0  # the busier the frames keep the machine, the fewer pictures
BYTES_PER_S = 2_000_000
PATIENCE_S = 30.0


class Live:
    def __init__(self, views: Views, guard: Guard) -> None:
        self._views, self._guard = views, guard
        self._clients = 0

    async def serve(self, request: web.Request) -> web.StreamResponse:
        origin = request.headers.get("Origin")
        if origin is not None and origin.partition("://")[2].lower() != request.host.lower():
            raise Refused(403, "only the bridge's own page may open this")
        if self._clients >= MAX_CLIENTS:
            raise Refused(503, f"{MAX_CLIENTS} previews are open already")
        socket = web.WebSocketResponse(max_msg_size=32_768, compress=False, timeout=1)
        self._clients += 1
        try:
            await socket.prepare(request)
            with contextlib.suppress(TimeoutError, ConnectionError, Declined):
                async with asyncio.timeout(PATIENCE_S) as patience:
                    while await self._answer(socket):
                        patience.reschedule(asyncio.get_running_loop().time() + PATIENCE_S)
        finally:
            self._clients -= 1
            if socket.prepared and request.transport:
                request.transport.abort()  # a stalled browser would never take what is still buffered
        return socket

    async def _answer(self, socket: web.WebSocketResponse) -> bool:
        message = await socket.receive()
        try:
            question = json.loads(message.data) if message.type is WSMsgType.TEXT else {}
            names, token = [str(name) for name in question["strips"][:MAX_STRIPS]], str(question.get("token"))
            thin = [str(name) for name in question.get("thin", [])[:MAX_STRIPS]]
        except (ValueError, LookupError, TypeError, RecursionError):
            return False
        if self._guard.private and not self._guard.accepts(token):
            await socket.close(code=WSCloseCode.POLICY_VIOLATION)
            return False
        wires, load = await self._views.wires(list(dict.fromkeys(names + thin)))
        parts: list[bytes] = []
        for number, name in enumerate(names + thin):
            pixels = picture(wires[name][0].renderer, wires[name][1].shown) if name in wires else b""
            if number >= len(names):
                pixels = shrunk(pixels, THIN_PIXELS)
            parts += [len(pixels).to_bytes(4), pixels]
        answer = b"".join(parts)
        await socket.send_bytes(answer)
        for_load_s = min(load * PAUSE_S_AT_FULL_LOAD, LONGEST_PAUSE_S)
        await asyncio.sleep(max(PAUSE_S, for_load_s, len(answer) / BYTES_PER_S))
        return True
