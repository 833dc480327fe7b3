"""Wires the parts together. This is the only module that knows them all."""

import asyncio
import logging
import time
from contextlib import AsyncExitStack
from typing import Self

from aiohttp import web

from bridge.network.discovery import Discovery
from bridge.network.listener import Listener
from bridge.network.sockets import listen_error
from bridge.plan.devices import DevicePlan
from bridge.plan.rig import Plan
from bridge.playout.runners import Runner, run_player
from bridge.show import Show
from bridge.telemetry.sheet import notes, patch_text
from bridge.web.server import make_app

log = logging.getLogger(__name__)


class Bridge:
    """Runs a plan for the length of an `async with`. Entering raises ListenError if a port cannot be had."""

    def __init__(self, plan: Plan) -> None:
        self.show = Show(plan, time.monotonic())
        self.stopping = asyncio.Event()
        self.crashed = False
        self.http_port = 0
        self._runners: list[Runner] = []
        self._exits = AsyncExitStack()

    async def __aenter__(self) -> Self:
        plan = self.show.plan
        async with AsyncExitStack() as exits:
            for device in plan.devices:
                self._add(device)
            exits.push_async_callback(self._stop_outputs)
            await asyncio.gather(*(runner.start() for runner in self._runners))
            listener = Listener(self.show)
            self.show.receiver.answer = Discovery(self.show, listener.send).answer
            self.show.multicast_failure = lambda: listener.memberships.failure
            exits.callback(listener.close)
            listener.start(plan.packets_per_frame())
            await self._serve(exits)
            self._exits = exits.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._exits.aclose()

    def crash(self, error: BaseException) -> None:
        """A part has died. Stop, so that the supervisor starts a bridge that works."""
        log.critical("internal error; stopping", exc_info=error)
        self.crashed = True
        self.stopping.set()

    def _add(self, device: DevicePlan) -> None:
        self._runners.append(run_player(self.show.add(device, time.monotonic), self.crash))
        for plan in device.strips:
            patch = "; ".join(patch_text(*item) for item in plan.spans.items())
            log.info(
                "%s: %d x %s on %s, up to %.1f fps, from %s",
                *(plan.name, plan.settings.pixels, plan.chip.name, device.output.label),
                *(device.output.budget.max_fps, patch),
            )
            for note in notes(plan, device.output):
                log.info("%s: %s", plan.name, note)

    async def _stop_outputs(self) -> None:
        await asyncio.gather(*(runner.stop() for runner in self._runners))

    async def _serve(self, exits: AsyncExitStack) -> None:
        host, port = self.show.plan.config.http.address
        runner = web.AppRunner(make_app(self.show), access_log=None, shutdown_timeout=0.2)
        await runner.setup()
        exits.push_async_callback(runner.cleanup)
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise listen_error("HTTP", host, port, error, "http.listen") from None
        self.http_port = runner.addresses[0][1]
        log.info("serving HTTP on http://%s:%d", f"[{host}]" if ":" in host else host, self.http_port)
