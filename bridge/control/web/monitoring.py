"""The read-only routes: health, metrics, status, a strip's frame and a universe's levels."""

from aiohttp import web

from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined
from bridge.control.actions.views import Views
from bridge.control.telemetry.metrics import CONTENT_TYPE, metrics_text
from bridge.control.telemetry.status import status
from bridge.control.web.guard import Guard, Refused
from bridge.protocols.common import Protocol


class MonitoringRoutes:
    def __init__(self, views: Views, config: RunningConfig, guard: Guard) -> None:
        self._views = views
        self._config = config
        self._guard = guard

    async def healthz(self, request: web.Request) -> web.Response:
        try:
            faults = await self._views.faults()
        except Declined as silence:
            return web.Response(status=503, text=f"{silence}\n")
        text = "".join(f"{name}: {fault}\n" for name, fault in faults.items())
        if faults and self._guard.private and not self._guard.has_token(request):
            text = "an output is down\n"
        return web.Response(status=503 if faults else 200, text=text or "ok\n")

    async def metrics(self, _: web.Request) -> web.Response:
        text = metrics_text(await self._views.snapshot(with_senders=True), self._views.frames_pid)
        return web.Response(body=text, headers={"Content-Type": CONTENT_TYPE})

    async def status(self, _: web.Request) -> web.Response:
        snapshot = await self._views.snapshot(with_senders=True)
        return web.json_response(status(snapshot))

    async def frame(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        wires, _ = await self._views.wires([name])
        plan = self._config.strip(name)
        wire = wires[name][1]
        return web.json_response({"frame": wire.writes, "wire": plan.in_chip_order(wire.shown).hex()})

    async def universe(self, request: web.Request) -> web.Response:
        protocol = request.match_info["protocol"]
        number = request.match_info["number"]
        if protocol not in (Protocol.SACN, Protocol.ARTNET):
            raise Refused(404, "only sacn and artnet have universes")
        senders = await self._views.universe(Protocol(protocol), int(number))
        sources = [{"name": s.name, "address": s.address, "levels": list(s.levels)} for s in senders]
        return web.json_response({"sources": sources})
