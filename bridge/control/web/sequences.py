"""The routes that list, take in, give out and delete sequences."""

from aiohttp import web

from bridge.config.sequence_names import sequence_name
from bridge.control.actions import sequences
from bridge.control.actions.config import RunningConfig
from bridge.control.web.guard import Refused, caller_of


class Sequences:
    def __init__(self, commands: sequences.Sequences, config: RunningConfig) -> None:
        self._commands, self._config = commands, config

    async def list(self, _: web.Request) -> web.Response:
        playlists = [
            playlist.model_dump() | {"missing": await self._commands.lacking(playlist.sequences)}
            for playlist in self._config.plan.config.playlists
        ]
        return web.json_response({"sequences": await self._commands.describe_all(), "playlists": playlists})

    async def download(self, request: web.Request) -> web.StreamResponse:
        path = await self._commands.path(_name(request))
        return web.FileResponse(path, headers={"Content-Type": "application/octet-stream"})

    async def upload(self, request: web.Request) -> web.Response:
        size, body = request.content_length or 0, request.content.iter_any()
        return web.json_response(await self._commands.add(_name(request), size, body, caller_of(request)))

    async def delete(self, request: web.Request) -> web.Response:
        name = _name(request)
        warnings = await self._commands.delete(name, caller_of(request))
        return web.json_response({"name": name, "warnings": warnings})


def _name(request: web.Request) -> str:
    try:
        return sequence_name(request.match_info["name"])
    except ValueError as error:
        raise Refused(400, str(error)) from None
