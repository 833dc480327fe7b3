"""The routes that read and change the config as a whole."""

from aiohttp import web

from bridge.chips.catalogue import catalogue
from bridge.config.edit import other_settings
from bridge.config.encoding import decode
from bridge.config.file import etag
from bridge.config.load import LoadedConfig, load_text
from bridge.config.own_settings import with_own_settings
from bridge.config.section import Section
from bridge.control.actions.all import Commands
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.editor import Saved
from bridge.control.actions.items import ItemEdit, edit_item
from bridge.control.web.guard import Refused, caller_of, json_object, validated
from bridge.system.threads import in_thread


class UndoRequest(Section):
    change: int


class ConfigRoutes:
    def __init__(self, commands: Commands) -> None:
        self._config = commands.config
        self._editing = commands.editing
        self._history = commands.history
        self._access = commands.access

    async def get(self, _: web.Request) -> web.Response:
        text = await self._config.text()
        return web.Response(text=text, content_type="application/yaml", headers={"ETag": etag(text)})

    async def put(self, request: web.Request) -> web.Response:
        text = decode(await request.read(), "config")
        return saved(
            self._config, await self._editing.edit(lambda _, file: load_text(text, file), caller_of(request))
        )

    async def check(self, request: web.Request) -> web.Response:
        """Validate an uploaded config without applying it, and reply with its name, text and warnings.

        With `?own=all`, this controller's name and listening addresses first replace those in the upload.
        With `?own=missing` they only fill in what the upload lacks. This is a separate route and not a flag
        of PUT, so that an old release refuses the request and does not apply the config.
        """
        text = decode(await request.read(), "config")
        own = request.query.get("own")
        if own not in (None, "all", "missing"):
            raise Refused(400, "own: must be all or missing")

        def load(_: str, __: str) -> LoadedConfig:
            sent = load_text(text, "config")
            return with_own_settings(sent, self._config.settled.config, own == "missing") if own else sent

        loaded, warnings, replaced = await self._editing.check(load)
        answer = {"name": loaded.config.name, "text": loaded.text, "warnings": warnings}
        return web.json_response(answer, headers={"ETag": etag(replaced)})

    async def reload(self, _: web.Request) -> web.Response:
        if refusals := await self._editing.reload():
            raise Refused(400, "\n".join([*refusals, "not reloaded, so nothing has changed"]))
        return web.json_response({})

    async def get_settings(self, _: web.Request) -> web.Response:
        loaded = await self._config.load()
        settings = await in_thread(lambda: other_settings(loaded))
        return web.json_response(settings, headers={"ETag": etag(loaded.text)})

    async def change_settings(self, request: web.Request) -> web.Response:
        changes = await json_object(request)
        return saved(self._config, await self._editing.change_settings(changes, caller_of(request)))

    async def change_item(self, request: web.Request) -> web.Response:
        wanted = await validated(request, ItemEdit)
        return saved(self._config, await edit_item(self._editing, wanted, caller_of(request)))

    async def set_broker_password(self, request: web.Request) -> web.Response:
        password = (await json_object(request)).get("password")
        await self._editing.set_broker_password(password, caller_of(request))
        return web.json_response({})

    async def history(self, _: web.Request) -> web.Response:
        return web.json_response({"changes": await self._history.describe()})

    async def undo(self, request: web.Request) -> web.Response:
        """Undo the config change with the given number, or the latest.

        Undoing a restore may change the password, so that reply has a new key for the browser.
        """
        number = (await validated(request, UndoRequest)).change if request.body_exists else None
        change = await self._history.undo(number)
        key = self._access.new_key() if change.is_restore else None
        answer = {"saved": bool(self._config.path), "undone": change.summary, "token": key}
        return web.json_response(answer, headers={"ETag": etag(self._config.kept.text)})

    async def chips(self, _: web.Request) -> web.Response:
        own = [chip.name for chip in self._config.plan.config.chips]
        return web.json_response(own + [chip.name for chip in catalogue()])


def saved(config: RunningConfig, result: Saved, **more: object) -> web.Response:
    """Return the HTTP response to a config edit: whether it was saved, its warnings, and the new ETag."""
    answer = {"saved": bool(config.path), "warnings": result.warnings, **more}
    return web.json_response(answer, headers={"ETag": etag(result.text)})
