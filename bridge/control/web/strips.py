"""The routes that add, change, clone and remove strips, for the page's forms.

With `?ask`, an edit that would move or overlap another strip is refused with `warnings`. With `?keep`, the
strips that it would move stay where they are.
"""

from typing import Annotated, Any

from aiohttp import web
from pydantic import Field

from bridge.config.edit import strip_settings
from bridge.config.file import etag
from bridge.config.section import Section
from bridge.control.actions import strips
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.strips import Room
from bridge.control.web.config import saved
from bridge.control.web.guard import Refused, caller_of, json_object, validated
from bridge.plan.addresses import StartAddress
from bridge.system.threads import in_thread


class CloneRequest(Section):
    count: Annotated[int, Field(ge=1, le=256)]


class BulkEditRequest(Section):
    """The request to make the same changes to several strips, or to give them consecutive addresses."""

    strips: Annotated[list[str], Field(min_length=1)]
    changes: dict[str, Any] = Field(default_factory=dict)
    run: StartAddress | None = None
    versions: dict[str, str] = Field(default_factory=dict)  # each strip's version when the edit began
    room: Room | None = None  # what to do if a strip grows into the channels of those after it


class StripRoutes:
    def __init__(self, commands: strips.StripActions, config: RunningConfig) -> None:
        self._commands = commands
        self._config = config

    async def get(self, request: web.Request) -> web.Response:
        name = self._config.strip(request.match_info["name"]).name
        loaded = await self._config.load()
        settings = await in_thread(lambda: strip_settings(loaded, name))
        return web.json_response(settings, headers={"ETag": etag(loaded.text)})

    async def add(self, request: web.Request) -> web.Response:
        """Add a strip to the config. With `?first`, it replaces the sample strips."""
        settings = await json_object(request)
        is_first = "first" in request.query
        return saved(self._config, await self._commands.add(settings, is_first, caller_of(request)))

    async def change(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        changes = await json_object(request)
        return saved(self._config, await self._commands.change(name, changes, caller_of(request)))

    async def change_several(self, request: web.Request) -> web.Response:
        several = await validated(request, BulkEditRequest)
        caller = caller_of(request)
        try:
            result = await self._commands.change_several(
                several.strips, several.changes, several.run, caller, several.versions, several.room
            )
        except strips.NeedsRoom as needs:
            raise Refused(409, str(needs), moves=needs.sentences, may_stay=needs.may_stay) from None
        return saved(self._config, result)

    async def remove(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        result = await self._commands.remove(name, caller_of(request), request.query.get("version"))
        return saved(self._config, result)

    async def clone(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        count = (await validated(request, CloneRequest)).count
        return saved(self._config, await self._commands.clone(name, count, caller_of(request)))
