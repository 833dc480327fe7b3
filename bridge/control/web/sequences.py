"""The routes that list, upload, download and delete sequences and music."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from aiohttp import web

from bridge.config.references import ItemKind, users
from bridge.config.sequence_names import sequence_name, tidied
from bridge.control.actions import sequences
from bridge.control.actions.config import RunningConfig
from bridge.control.web.guard import Refused, caller_of
from bridge.sequences.music import music_name
from bridge.system.threads import in_thread


class SequenceRoutes:
    def __init__(self, commands: sequences.SequenceActions, config: RunningConfig) -> None:
        self._commands = commands
        self._config = config

    async def list(self, _: web.Request) -> web.Response:
        return web.json_response(await self.describe())

    async def describe(self) -> dict[str, object]:
        config = self._config.plan.config
        used = await in_thread(lambda: users(config))
        playlists: list[dict[str, Any]] = [
            playlist.model_dump() | {"missing": await self._commands.lacking(playlist.sequences)}
            for playlist in config.playlists
        ]
        described = await self._commands.describe_all()
        for kind, listed in ((ItemKind.PLAYLIST, playlists), (ItemKind.SEQUENCE, described)):
            for each in listed:
                each["used_by"] = used.get((kind, tidied(each["name"])), [])
        music = await self._commands.describe_music()
        return {"sequences": described, "playlists": playlists, "music": music}

    async def download(self, request: web.Request) -> web.StreamResponse:
        return await self._send_file(request, await self._commands.path(_name(request)))

    async def upload(self, request: web.Request) -> web.Response:
        size = request.content_length or 0
        body = request.content.iter_any()
        return web.json_response(await self._commands.add(_name(request), size, body, caller_of(request)))

    async def delete(self, request: web.Request) -> web.Response:
        name = _name(request)
        warnings = await self._commands.delete(name, caller_of(request))
        return web.json_response({"name": name, "warnings": warnings})

    async def download_music(self, request: web.Request) -> web.StreamResponse:
        return await self._send_file(request, await self._commands.music_path(_name(request, music_name)))

    async def upload_music(self, request: web.Request) -> web.Response:
        file = _name(request, music_name)
        size = request.content_length or 0
        body = request.content.iter_any()
        return web.json_response(await self._commands.add_music(file, size, body, caller_of(request)))

    async def delete_music(self, request: web.Request) -> web.Response:
        file = _name(request, music_name)
        await self._commands.delete_music(file, caller_of(request))
        return web.json_response({"name": file})

    async def _send_file(self, request: web.Request, path: Path) -> web.StreamResponse:
        """Reply with a file, or with its checksum if the query has `checksum`."""
        if "checksum" in request.query:
            return web.json_response(await self._commands.checksum(path))
        return web.FileResponse(path, headers={"Content-Type": "application/octet-stream"})


def _name(request: web.Request, checked: Callable[[str], str] = sequence_name) -> str:
    """Return the file name in a request's path, validated by `checked`, or raise Refused."""
    try:
        return checked(request.match_info["name"])
    except ValueError as error:
        raise Refused(400, str(error)) from None
