"""The WebSocket that sends the page the bridge's state and live pictures of the strips.

The bridge only replies to requests, so a slow browser gets fewer updates, and a hidden page costs nothing. A
request is JSON, with the keys of `LiveRequest`. If it wants parts of the state and they have changed, the
reply starts with a text message: a list of the paths that differ from what this connection was last sent,
each with its new value. Then comes a binary message: for each strip, a big-endian u32 length and that many
bytes of RGBW. The picture of each name in `lights` starts with its width, in one byte. Messages are
compressed if the browser offers that, as the state of 200 strips is over 300 kB.
"""

import asyncio
import contextlib
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from aiohttp import WSCloseCode, WSMsgType, web
from pydantic import BaseModel, ValidationError

from bridge import messages as m
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined
from bridge.control.actions.views import Views
from bridge.control.web.guard import Guard, Refused
from bridge.control.web.page_state import NEED_THE_TOKEN, PageStatePart, differences
from bridge.pixels.preview import ViewSize, console_picture, console_shape, fitted, picture, shrunk
from bridge.plan.strips import StripPlan
from bridge.plan.zones import Area

MAX_CLIENTS = 64
CLIENTS_AT_FULL_RATE = 16
MAX_STRIPS = 64
THIN_PIXELS = 150
LARGEST_LIGHT = ViewSize(THIN_PIXELS, 48)
WIRES_PER_S = 1600  # a limit on strips read, as a zone's picture may need many
PAUSE_S = 1 / 25
LONGEST_PAUSE_S = 1 / 4
PAUSE_WITHOUT_PICTURES_S = 0.15
PAUSE_S_AT_FULL_LOAD = 3.0  # the busier the frame process is, the fewer pictures are sent
PAUSE_PER_WORK = 4  # so that drawing takes a fifth of the time at most
BYTES_PER_S = 2_000_000
TIMEOUT_S = 30.0


class LiveRequest(BaseModel):
    strips: list[str]
    thin: list[str] = []  # strips whose pictures come after those of `strips`, and are shrunk
    lights: list[str] = []  # strips and zones, whose pictures come last, as the console's pixels
    token: str | None = None
    wants: list[str] = []  # parts of the state
    now: bool = False  # the page has just changed something, and must not be given an older state


class LiveRoutes:
    def __init__(
        self, views: Views, config: RunningConfig, guard: Guard, parts: Mapping[str, PageStatePart]
    ) -> None:
        self._views = views
        self._config = config
        self._guard = guard
        self._parts = parts
        self._clients = 0

    async def serve(self, request: web.Request) -> web.StreamResponse:
        origin = request.headers.get("Origin")
        if origin is not None and origin.partition("://")[2].lower() != request.host.lower():
            raise Refused(403, "only the bridge's own page may open this")
        if self._clients >= MAX_CLIENTS:
            raise Refused(503, f"{MAX_CLIENTS} pages are open already")
        socket = web.WebSocketResponse(max_msg_size=32_768, timeout=1)
        self._clients += 1
        sent: dict[str, Any] = {}
        try:
            await socket.prepare(request)
            with contextlib.suppress(TimeoutError, ConnectionError, Declined):
                async with asyncio.timeout(TIMEOUT_S) as deadline:
                    while await self._answer(socket, sent):
                        deadline.reschedule(asyncio.get_running_loop().time() + TIMEOUT_S)
        finally:
            self._clients -= 1
            if socket.prepared and request.transport:
                request.transport.abort()  # a stalled browser would never take what is still buffered
        return socket

    async def _answer(self, socket: web.WebSocketResponse, sent: dict[str, Any]) -> bool:
        """Reply to one WebSocket request with state changes and pictures. Return False to end the connection.

        `sent` is the state that this page has been sent, and is updated.
        """
        message = await socket.receive()
        try:
            wanted = LiveRequest.model_validate_json(message.data if message.type is WSMsgType.TEXT else "")
        except ValidationError:
            return False
        has_token = self._guard.accepts(wanted.token or "")
        may_view = has_token or not self._guard.private
        if not (may_view or wanted.wants):
            await socket.close(code=WSCloseCode.POLICY_VIOLATION)
            return False
        if wanted.wants:
            state = await self._state_for(wanted, has_token, may_view)
            if changes := list(differences(sent, state)):
                await socket.send_json(changes)
            sent.update(state)
        pictures, pause_s = await self._pictures(wanted if may_view else LiveRequest(strips=[]))
        await socket.send_bytes(pictures)
        await asyncio.sleep(pause_s * max(self._clients / CLIENTS_AT_FULL_RATE, 1))
        return True

    async def _state_for(self, wanted: LiveRequest, has_token: bool, may_view: bool) -> dict[str, Any]:
        """Return the bridge's state for a page. A part that it did not request, or may not see, is None."""
        not_before = time.monotonic() if wanted.now else 0
        state: dict[str, Any] = {"locked": not has_token, "has_password": self._guard.has_password}
        for name, part in self._parts.items():
            is_given = name in wanted.wants and (has_token if name in NEED_THE_TOKEN else may_view)
            state[name] = await part.value(not_before) if is_given else None
        return state

    async def _pictures(self, wanted: LiveRequest) -> tuple[bytes, float]:
        """Return the requested strips' and zones' live pixels as one message, and the seconds to wait."""
        whole = wanted.strips[:MAX_STRIPS]
        names = whole + wanted.thin[:MAX_STRIPS]
        lights = wanted.lights[:MAX_STRIPS]
        if not (names or lights):
            return b"", PAUSE_WITHOUT_PICTURES_S
        zones = self._config.plan.zoning.areas
        in_lights = [
            strip for name in lights for strip in (zones[name].parts_on if name in zones else [name])
        ]
        wires, load = await self._views.wires(list(dict.fromkeys(names + in_lights)))
        began = time.monotonic()
        parts: list[bytes] = []
        for number, name in enumerate(names):
            pixels = picture(wires[name][0].renderer, wires[name][1].shown) if name in wires else b""
            if number >= len(whole):
                pixels = shrunk(pixels, THIN_PIXELS)
            parts += [len(pixels).to_bytes(4), pixels]
        for name in lights:
            pixels = _light_picture(name, zones.get(name), wires)
            parts += [len(pixels).to_bytes(4), pixels]
        answer = b"".join(parts)
        for_work_s = max(len(set(in_lights)) / WIRES_PER_S, PAUSE_PER_WORK * (time.monotonic() - began))
        for_load_s = min(load * PAUSE_S_AT_FULL_LOAD, LONGEST_PAUSE_S)
        return answer, max(PAUSE_S, for_load_s, min(for_work_s, 1), len(answer) / BYTES_PER_S)


def _light_picture(name: str, zone: Area | None, wires: Mapping[str, tuple[StripPlan, m.WireState]]) -> bytes:
    """Return a strip's or zone's picture as a width byte and RGBW pixels, shrunk to fit the page.

    Return no bytes if a config change has just removed one of its strips.
    """
    strips = zone.parts_on.keys() if zone else {name}
    if not strips <= wires.keys():
        return b""
    shown = {strip: console_picture(wires[strip][0].renderer, wires[strip][1].shown) for strip in strips}
    if zone:
        width = zone.pictures[0].width
        pixels = np.zeros((zone.size, 4), np.uint8)
        for part in zone.parts:
            pixels[zone.places(part.strip, part.first, part.end)] = shown[part.strip][part.first : part.end]
    else:
        width = console_shape(wires[name][0].canvas).width
        pixels = shown[name]
    rows = fitted(pixels.reshape(-1, width, 4), LARGEST_LIGHT)
    return bytes([rows.shape[1]]) + rows.tobytes()
