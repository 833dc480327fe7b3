"""The routes that log a browser in, by pairing code or password, and that set the password."""

import logging
import time

from aiohttp import web

from bridge.control.actions.access import Access
from bridge.control.web.guard import Refused, caller_of, json_object

log = logging.getLogger(__name__)


class LoginRoutes:
    def __init__(self, access: Access) -> None:
        self._access = access

    async def pair(self, request: web.Request) -> web.Response:
        code = str((await json_object(request)).get("code"))
        if not self._access.pairing.redeem(code, time.monotonic()):
            raise Refused(
                403, "that code is wrong, used or too old. For a new one, run `pixelbridge token --qr`"
            )
        log.info("a browser at %s has paired", request.remote)
        return web.json_response({"token": self._access.new_key()})

    async def unlock(self, request: web.Request) -> web.Response:
        key = await self._access.unlock(await _password(request), request.remote or "")
        return web.json_response({"token": key})

    async def set_password(self, request: web.Request) -> web.Response:
        """Set the password, and reply with a new browser key, as the change invalidates the old keys."""
        await self._access.set_password(await _password(request), caller_of(request))
        return web.json_response({"token": self._access.new_key()})


async def _password(request: web.Request) -> str:
    if not isinstance(password := (await json_object(request)).get("password"), str):
        raise Refused(400, "password: must be text")
    return password
