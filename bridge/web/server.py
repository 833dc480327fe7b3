"""The routes."""

import time

from aiohttp import web

from bridge.show import Show
from bridge.telemetry.metrics import CONTENT_TYPE, Metrics
from bridge.telemetry.status import status
from bridge.text import did_you_mean


def make_app(show: Show) -> web.Application:
    metrics = Metrics(show, time.monotonic)

    async def healthz(_: web.Request) -> web.Response:
        faults = show.faults(time.monotonic())
        text = "".join(f"{name}: {fault}\n" for name, fault in faults.items())
        return web.Response(status=503 if faults else 200, text=text or "ok\n")

    async def get_metrics(_: web.Request) -> web.Response:
        return web.Response(body=metrics.text(), headers={"Content-Type": CONTENT_TYPE})

    async def get_status(_: web.Request) -> web.Response:
        return web.json_response(status(show, time.monotonic()))

    async def get_frame(request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if name not in show.chains:
            error = f"there is no strip called '{name}'.{did_you_mean(name, show.chains)}"
            return web.json_response({"error": error}, status=404)
        count, wire = show.chains[name].strip.shown
        return web.json_response({"frame": count, "wire": wire.hex()})

    app = web.Application()
    app.router.add_get("/healthz", healthz)
    app.router.add_get("/metrics", get_metrics)
    app.router.add_get("/api/status", get_status)
    app.router.add_get("/api/strips/{name:[^/]+}/frame", get_frame)
    return app
