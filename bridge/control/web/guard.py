"""Checks each request's token, turns errors into JSON replies, and has helpers for reading requests."""

import json
import math
import re
from typing import Any, TypeVar

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware
from pydantic import BaseModel, ValidationError

from bridge.config.error_messages import explain
from bridge.config.errors import ConfigError
from bridge.config.file import SaveError
from bridge.control.actions.access import Access
from bridge.control.actions.caller import Caller
from bridge.control.actions.config import DeviceError, RunningConfig
from bridge.control.actions.errors import Declined, NeedsConsent, Why
from bridge.control.actions.storage import Storage
from bridge.network.sockets import ListenError
from bridge.system.threads import NoThread

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
# A route's name starts with the access that it needs. Any route without one of these needs the token.
OPEN = "open"
VIEW = "view"
MOST_IMPORT_BYTES = 65 << 20  # two files, and the form around them
_STATUSES = {
    Why.INVALID: 400,
    Why.NOT_ALLOWED: 403,
    Why.TOO_OFTEN: 429,
    Why.NOT_FOUND: 404,
    Why.CONFLICT: 409,
    Why.STALE: 412,
    Why.TOO_LARGE: 413,
    Why.NO_ANSWER: 503,
    Why.DISK: 507,
}
Body = TypeVar("Body", bound=BaseModel)


class Refused(Exception):
    """An error that becomes a JSON reply with this HTTP status, the message, and the keys in `more`."""

    def __init__(self, status: int, message: str, **more: object) -> None:
        super().__init__(message)
        self.status = status
        self.more = more


class Guard:
    def __init__(self, config: RunningConfig, access: Access) -> None:
        self._config = config
        self._access = access

    def accepts(self, token: str) -> bool:
        return self._access.accepts(token)

    def has_token(self, request: web.Request) -> bool:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        return self.accepts(token.strip()) and scheme.lower() == "bearer"

    @property
    def has_password(self) -> bool:
        return self._access.has_password

    @property
    def private(self) -> bool:
        return self._config.plan.config.http.private

    def middleware(self) -> Middleware:
        """Return the middleware that checks a request's token and size, and turns errors into JSON."""

        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            need = (request.match_info.route.name or "").partition(":")[0]
            unrouted = request.match_info.http_exception
            if not (
                unrouted or need == OPEN or (need == VIEW and not self.private) or self.has_token(request)
            ):
                message = "this needs the token, which `sudo pixelbridge token` shows on the bridge"
                reply = _error(401, message, has_password=self._access.has_password)
                reply.headers["WWW-Authenticate"] = "Bearer"
                return reply
            try:
                if (request.content_length or 0) > _most_bytes(request):
                    return _error(413, "the body is too large")
                return await handler(request)
            except Refused as error:
                return _error(error.status, self._error_text(error, request), **error.more)
            except ConfigError as error:
                more = {"problems": problems_of(error), "device": isinstance(error, DeviceError)}
                return _error(400, self._error_text(error, request), **more)
            except NeedsConsent as error:
                return _error(409, error, warnings=error.warnings, about=error.about)
            except Declined as error:
                return _error(_STATUSES[error.why], self._error_text(error, request))
            except NoThread as error:
                return _error(503, f"{error.strerror}, as the machine is short of memory. Try again")
            except (ListenError, SaveError) as error:
                return _error(409, self._error_text(error, request))
            except web.HTTPRequestEntityTooLarge:
                return _error(413, "the body is too large")
            except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
                reply = _error(400, "the body is cut short, or is not encoded as its headers say")
                reply.force_close()
                return reply

        return guard

    def _error_text(self, error: Exception, request: web.Request) -> str:
        """Return an error's message. For the page, replace the config file's path with plain words."""
        if not is_from_the_page(request):
            return str(error)
        place = rf"(?m)^{re.escape(self._config.kept.file)}(?::(\d+)|:(?= cannot | is ))?(?=[: ])"
        return re.sub(
            place,
            lambda found: f"Line {found[1]} of the config" if found[1] else "The config file",
            str(error),
        )


def is_from_the_page(request: web.Request) -> bool:
    """True if a request has an Origin header, which a browser sends with every request for a change."""
    return "Origin" in request.headers


def problems_of(error: ConfigError) -> list[dict[str, object]]:
    return [{"line": each.line, "key": each.key_text, "message": each.message} for each in error.problems]


def _most_bytes(request: web.Request) -> float:
    if request.path.startswith(("/api/sequences/", "/api/music/", "/api/backup")):
        return math.inf  # these routes enforce their own limits, with their own messages
    return MOST_IMPORT_BYTES if request.path.startswith("/api/import/") else request.client_max_size


async def json_object(request: web.Request) -> dict[str, Any]:
    try:
        body = json.loads(await request.read())
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise Refused(400, "the body must be a JSON object")
    return body


async def validated(request: web.Request, model: type[Body]) -> Body:
    """Parse a request's JSON body as this pydantic model, or raise Refused with the first problem."""
    try:
        return model.model_validate(await json_object(request))
    except ValidationError as error:
        key, message = explain(error.errors()[0])
        place = ".".join(map(str, key))
        raise Refused(400, f"{place}: {message}", problems=[{"key": place, "message": message}]) from None


def caller_of(request: web.Request) -> Caller:
    """Return a `Caller` that says who sent a request, with its `If-Match` header and its query flags."""
    is_a_browser = is_from_the_page(request)
    is_a_command = request.headers.get("User-Agent") == "pixelbridge"
    kind = "the page" if is_a_browser else "a command" if is_a_command else "the API"
    return Caller(
        origin=f"{kind}, from {request.remote}",
        is_a_person=is_a_browser,
        if_match=request.headers.get("If-Match"),
        may_be_down="anyway" in request.query,
        asks_first="ask" in request.query,
        keeps_addresses="keep" in request.query,
        mends_zones="mend" in request.query,
    )


def light_in(request: web.Request, config: RunningConfig) -> str | None:
    """Return the strip or zone name in a request's path, or None. Raise Declined if the name is unknown."""
    if name := request.match_info.get("name"):
        (config.zone if request.path.startswith("/api/zones/") else config.strip)(name)
    return name


def unless_saved(storage: Storage) -> dict[str, object]:
    """Return the keys that warn in a reply that a change could not be saved, or an empty dict if it was."""
    return {"saved": False, "hint": storage.faults["not_saved"]} if storage.failure else {}


def _error(status: int, message: object, **more: object) -> web.Response:
    return web.json_response({"error": str(message), **more}, status=status)
