"""The routes of looks."""

from aiohttp import web

from bridge.config.looks import KeptLook
from bridge.control.actions import looks
from bridge.control.actions.storage import Storage
from bridge.control.web.guard import Refused, caller_of, unless_saved, validated


class Looks:
    def __init__(self, commands: looks.Looks, storage: Storage) -> None:
        self._commands, self._storage = commands, storage

    async def get(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        if not (look := self._commands.of(name)):
            raise Refused(404, f"'{name}' has no look")
        return web.json_response(look.model_dump())

    async def change(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name")
        answer: dict[str, object] = {
            "strips": await self._commands.change(
                name, await validated(request, KeptLook), caller_of(request)
            )
        }
        if name and (look := self._commands.of(name)):
            answer |= look.model_dump()
        return web.json_response(answer | unless_saved(self._storage))

    async def clear(self, request: web.Request) -> web.Response:
        names = await self._commands.clear(request.match_info.get("name"), caller_of(request))
        return web.json_response({"strips": names} | unless_saved(self._storage))
