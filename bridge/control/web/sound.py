"""The routes that list and test the sound outputs."""

from aiohttp import web

from bridge.config.audio import Audio
from bridge.control.actions import sound
from bridge.control.web.guard import validated


class SoundRoutes:
    def __init__(self, commands: sound.SoundActions) -> None:
        self._commands = commands

    async def devices(self, _: web.Request) -> web.Response:
        return web.json_response({"devices": await self._commands.devices()})

    async def test(self, request: web.Request) -> web.Response:
        await self._commands.test(await validated(request, Audio))
        return web.json_response({})
