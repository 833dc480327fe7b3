"""The routes that read and change the config as a whole."""

from aiohttp import web

from bridge.chips.catalogue import catalogue
from bridge.config.edit import change_other_settings, other_settings
from bridge.config.encoding import decode
from bridge.config.load import load_text
from bridge.config.store import etag
from bridge.control.actions.config import ConfigCommands, Edit
from bridge.control.web.guard import Refused, json_object
from bridge.state.mqtt import MOST_PASSWORD_BYTES
from bridge.system.threads import in_thread


class Configuring:
    def __init__(self, config: ConfigCommands) -> None:
        self._config = config

    async def get(self, _: web.Request) -> web.Response:
        text = await self._config.text()
        return web.Response(text=text, content_type="application/yaml", headers={"ETag": etag(text)})

    async def put(self, request: web.Request) -> web.Response:
        text = decode(await request.read(), "config")
        return await apply_edit(self._config, request, lambda _, file: load_text(text, file))

    async def get_settings(self, _: web.Request) -> web.Response:
        loaded = await self._config.load()
        settings = await in_thread(lambda: other_settings(loaded))
        return web.json_response(settings, headers={"ETag": etag(loaded.text)})

    async def change_settings(self, request: web.Request) -> web.Response:
        changes = await json_object(request)
        return await apply_edit(
            self._config, request, lambda text, file: change_other_settings(load_text(text, file), changes)
        )

    async def set_broker_password(self, request: web.Request) -> web.Response:
        password = (await json_object(request)).get("password")
        if not (isinstance(password, str) and password.isprintable() and len(password) < MOST_PASSWORD_BYTES):
            raise Refused(400, f"password: must be printable text of under {MOST_PASSWORD_BYTES} characters")
        await self._config.set_broker_password(password)
        return web.json_response({})

    async def undo(self, _: web.Request) -> web.Response:
        return saved(self._config, await self._config.undo())

    async def chips(self, _: web.Request) -> web.Response:
        own = [chip.name for chip in self._config.plan.config.chips]
        return web.json_response(own + [chip.name for chip in catalogue()])


async def apply_edit(config: ConfigCommands, request: web.Request, edit: Edit) -> web.Response:
    return saved(config, await config.edit(edit, *conditions(request)))


def conditions(request: web.Request) -> tuple[str | None, bool]:
    """The version that an edit was made from; and `?anyway`: a device that will not open is no refusal."""
    return request.headers.get("If-Match"), "anyway" in request.query


def saved(config: ConfigCommands, text: str) -> web.Response:
    return web.json_response({"saved": bool(config.path)}, headers={"ETag": etag(text)})
