"""The state that the web page shows, in parts. Each part is built once for all the pages that want it.

| Part    | Has                                                              | Needs the token |
|---------|------------------------------------------------------------------|-----------------|
| status  | /api/status                                                      | if private      |
| library | /api/sequences                                                   | if private      |
| choices | what the forms offer, and their defaults                         | if private      |
| lights  | what the Lights screen needs, which lights.py adds               | if private      |
| config  | the file's text, its problems, and its items with their versions | yes             |
| system  | the machine, doctor's findings, the log and the history          | yes             |
"""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Iterator
from typing import Any, NamedTuple

from aiohttp import web

from bridge.config.errors import ConfigError
from bridge.config.file import etag
from bridge.config.items import read_items
from bridge.config.load import load_text
from bridge.control.actions.all import Commands
from bridge.control.telemetry.status import status
from bridge.control.web.choices import choices
from bridge.control.web.guard import problems_of
from bridge.control.web.machine import MachineRoutes
from bridge.control.web.sequences import SequenceRoutes
from bridge.plan.rig import make_plan
from bridge.system.threads import in_thread

NEED_THE_TOKEN = ("config", "system")
REST_PER_BUILD = 10  # a stale part is not rebuilt until its age is this many times its build time
LONGEST_REST_S = 3.0  # after a change, however long the last build took


class CachedPart(NamedTuple):
    value: Any  # in plain JSON types
    at: float  # when the build began
    took_s: float
    cause: object  # what the part's `cause()` returned at that time


class PageStatePart:
    """One part of the page's state, cached and shared by all the open pages."""

    def __init__(
        self, make: Callable[[], Awaitable[object]], fresh_s: float, cause: Callable[[], object]
    ) -> None:
        """Set up a cache of `make()`, which expires after `fresh_s` or when `cause()` changes its result."""
        self._make = make
        self._fresh_s = fresh_s
        self._cause = cause
        self._made: CachedPart | None = None
        self._making = asyncio.Lock()

    async def value(self, not_before: float) -> Any:
        """Return the cached value, rebuilding it first if it is stale or older than the time `not_before`."""
        async with self._making:
            now = time.monotonic()
            cause = self._cause()
            if not self._made or self._made.at < not_before or self._is_stale(self._made, now, cause):
                value = json.loads(json.dumps(await self._make()))
                self._made = CachedPart(value, now, time.monotonic() - now, cause)
            return self._made.value

    def _is_stale(self, made: CachedPart, now: float, cause: object) -> bool:
        age_s = now - made.at
        rest_s = REST_PER_BUILD * made.took_s
        if cause != made.cause:
            return age_s >= min(rest_s, LONGEST_REST_S)
        return age_s >= max(self._fresh_s, min(rest_s, 3 * self._fresh_s))


class PageState:
    def __init__(self, commands: Commands, sequences: SequenceRoutes, machine: MachineRoutes) -> None:
        self._commands = commands
        self._machine = machine
        self._config: tuple[tuple[str, str], dict[str, Any]] | None = None  # cached, with its source texts
        self._changes = 0  # requests that may have changed something
        self.parts = {
            "status": PageStatePart(self._status, 1.0, lambda: (self._changes, self._saved())),
            "library": PageStatePart(sequences.describe, 5.0, self._saved),
            "choices": PageStatePart(
                lambda: in_thread(lambda: choices(commands.config.settled)), 30.0, self._saved
            ),
            "config": PageStatePart(self._read_config, 2.0, self._saved),
            "system": PageStatePart(self._system, 5.0, self._saved),
        }

    async def note_answer(self, request: web.Request, response: web.StreamResponse) -> None:
        """Count each successful HTTP request for a change, so that every page gets fresh status at once."""
        if request.method not in ("GET", "HEAD") and response.status == 200:
            self._changes += 1

    def _saved(self) -> object:
        """Return a value to compare, which changes whenever the config, a sequence or the password does."""
        return self._commands.storage.state.serial, self._commands.config.kept.applied

    async def _status(self) -> object:
        return status(await self._commands.views.snapshot(with_senders=True))

    async def _system(self) -> object:
        return await self._machine.describe() | {"history": await self._commands.history.describe()}

    async def _read_config(self) -> object:
        config = self._commands.config
        running_text = config.kept.text
        text = await config.text()
        # A save writes the file before applying it. That difference must not look like an edit by hand.
        is_saving = self._commands.changes.is_under_way or config.kept.text != running_text
        texts = (text, running_text)
        if not self._config or self._config[0] != texts:
            self._config = (texts, await in_thread(lambda: self._describe_config(*texts)))
        return self._config[1] | {"is_edited": text != running_text and not is_saving}

    def _describe_config(self, text: str, running_text: str) -> dict[str, Any]:
        """Return the config file's text, problems, settings and list items, for the page.

        If the text cannot be loaded, the settings and items are those of the running config.
        """
        loaded = self._commands.config.settled.loaded
        problems = []
        try:
            if text != loaded.text:
                loaded = load_text(text, loaded.file)
                make_plan(loaded)
        except ConfigError as error:
            problems = problems_of(error)
        lists, settings = read_items(loaded)
        described = {key: [item._asdict() for item in items] for key, items in lists.items()}
        for item, entry in zip(described["schedule"], loaded.config.schedule, strict=True):
            item["checked"] = entry.model_dump(by_alias=True)  # to match it with status, which has no ids
        return {
            "text": text,
            "etag": etag(text),
            "problems": problems,
            "running_text": None if text == running_text else running_text,
            "settings": settings,
            **described,
        }


def differences(old: Any, new: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[object, Any]]:
    """Yield the path and the new value of each place at which two JSON values differ."""
    if old is new:
        return
    if isinstance(old, dict) and isinstance(new, dict) and list(old) == list(new):
        for key, value in new.items():
            yield from differences(old[key], value, (*path, key))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, value in enumerate(new):
            yield from differences(old[index], value, (*path, index))
    elif old != new:
        yield path, new
