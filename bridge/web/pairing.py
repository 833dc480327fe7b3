"""The route by which a phone gets the token."""

import logging
import time

from aiohttp import web

from bridge.system.pairing import Pairing
from bridge.web.guard import Refused, json_object

log = logging.getLogger(__name__)


class Pairer:
    def __init__(self, pairing: Pairing, token: str) -> None:
        self._pairing, self._token = pairing, token

    async def pair(self, request: web.Request) -> web.Response:
        code = str((await json_object(request)).get("code"))
        if not self._pairing.redeem(code, time.monotonic()):
            raise Refused(
                403, "that code is wrong, used or too old. For a new one, run `pixelbridge token --qr`"
            )
        log.info("a browser at %s has paired", request.remote)
        return web.json_response({"token": self._token})
