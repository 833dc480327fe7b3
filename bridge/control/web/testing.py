"""The routes that override the console: the master, and test patterns."""

from aiohttp import web

from bridge.config.layout import Count
from bridge.config.patterns import PatternRequest
from bridge.config.section import Section
from bridge.control.actions.counting import Counting
from bridge.control.actions.overrides import MasterCommands, Patterns
from bridge.control.actions.storage import Storage
from bridge.control.web.guard import caller_of, unless_saved, validated
from bridge.state.master import MasterChange


class Marker(Section):
    pixel: Count


class Testing:
    def __init__(
        self, master: MasterCommands, patterns: Patterns, counting: Counting, storage: Storage
    ) -> None:
        self._storage = storage
        self._master, self._patterns, self._counting = master, patterns, counting

    async def master(self, _: web.Request) -> web.Response:
        return web.json_response(self._master.present._asdict())

    async def set_master(self, request: web.Request) -> web.Response:
        master = await self._master.change(await validated(request, MasterChange), caller_of(request))
        return web.json_response(master._asdict() | unless_saved(self._storage))

    async def start(self, request: web.Request) -> web.Response:
        wanted = await validated(request, PatternRequest)
        return web.json_response(
            {"strips": await self._patterns.show(request.match_info.get("name"), wanted)}
        )

    async def stop(self, request: web.Request) -> web.Response:
        return web.json_response({"strips": await self._patterns.show(request.match_info.get("name"), None)})

    async def count(self, request: web.Request) -> web.Response:
        pixel = (await validated(request, Marker)).pixel
        await self._counting.mark(request.match_info["name"], pixel)
        return web.json_response({})

    async def stop_counting(self, _: web.Request) -> web.Response:
        await self._counting.stop()
        return web.json_response({})
