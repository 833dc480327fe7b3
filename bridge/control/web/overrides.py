"""The routes that override the console: the master level, blackout, test patterns and pixel counting."""

from aiohttp import web

from bridge.config.layout import Count
from bridge.config.looks import FadeSeconds
from bridge.config.patterns import PatternRequest
from bridge.config.section import Section
from bridge.control.actions.all import Commands
from bridge.control.web.guard import caller_of, light_in, unless_saved, validated
from bridge.state.master import MasterChange


class MarkRequest(Section):
    pixel: Count


class MasterFade(MasterChange):
    fade_s: FadeSeconds = 0.0


class OverrideRoutes:
    def __init__(self, commands: Commands) -> None:
        self._master = commands.master
        self._patterns = commands.patterns
        self._counting = commands.counting
        self._config = commands.config
        self._storage = commands.storage

    async def master(self, _: web.Request) -> web.Response:
        return web.json_response(self._master.present._asdict())

    async def set_master(self, request: web.Request) -> web.Response:
        wanted = await validated(request, MasterFade)
        master = await self._master.change(wanted, caller_of(request), wanted.fade_s)
        return web.json_response(master._asdict() | unless_saved(self._storage))

    async def start(self, request: web.Request) -> web.Response:
        return await self._show(request, await validated(request, PatternRequest))

    async def stop(self, request: web.Request) -> web.Response:
        return await self._show(request, None)

    async def _show(self, request: web.Request, pattern: PatternRequest | None) -> web.Response:
        names = await self._patterns.show(light_in(request, self._config), pattern)
        return web.json_response(self._config.sorted_by_kind(names))

    async def count(self, request: web.Request) -> web.Response:
        """Mark one pixel of a strip, to help the user count the strip's pixels."""
        pixel = (await validated(request, MarkRequest)).pixel
        await self._counting.mark(request.match_info["name"], pixel)
        return web.json_response({})

    async def stop_counting(self, _: web.Request) -> web.Response:
        await self._counting.stop()
        return web.json_response({})
