"""The routes of looks, levels and scenes."""

from typing import Annotated, Self

from aiohttp import web
from pydantic import Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.looks import FadeSeconds, KeptLook
from bridge.config.section import Section
from bridge.config.zones import SceneName
from bridge.control.actions.all import Commands
from bridge.control.actions.looks import GENTLE_LOOK
from bridge.control.web.config import saved
from bridge.control.web.guard import Refused, caller_of, light_in, unless_saved, validated


class FadeRequest(Section):
    fade_s: FadeSeconds = 0.0


class LookChange(KeptLook):
    fade_s: FadeSeconds = 0.0


class LevelChange(FadeRequest):
    level: Annotated[float, Field(ge=0, le=1)] | None = None
    on: bool | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.level is None and self.on is None:
            raise Refusal("is needed, from 0 to 1; or on, as true or false", "level")
        return self


class SceneChoice(Section):
    name: SceneName
    fade_s: FadeSeconds | None = None


class LookRoutes:
    def __init__(self, commands: Commands) -> None:
        self._looks = commands.looks
        self._scenes = commands.scenes
        self._config = commands.config
        self._storage = commands.storage

    async def get(self, request: web.Request) -> web.Response:
        name = light_in(request, self._config) or ""
        if not (look := self._looks.of(name)):
            raise Refused(404, f"'{name}' has no look")
        return web.json_response(look.model_dump())

    async def change(self, request: web.Request) -> web.Response:
        wanted = await validated(request, LookChange)
        name = light_in(request, self._config)
        first = GENTLE_LOOK if "gently" in request.query else None
        names = await self._looks.change(name, wanted, caller_of(request), wanted.fade_s, first)
        look = self._looks.of(name) if name else None
        return self._answer(names, look.model_dump() if look else {})

    async def clear(self, request: web.Request) -> web.Response:
        fade_s = await _fade_s(request)
        name = light_in(request, self._config)
        return self._answer(await self._looks.clear(name, caller_of(request), fade_s), {})

    async def get_level(self, request: web.Request) -> web.Response:
        return web.json_response(await self._level_of(light_in(request, self._config)))

    async def set_level(self, request: web.Request) -> web.Response:
        wanted = await validated(request, LevelChange)
        name = light_in(request, self._config)
        names = await self._looks.set_level(name, wanted.level, wanted.on, caller_of(request), wanted.fade_s)
        return self._answer(names, await self._level_of(name))

    async def clear_level(self, request: web.Request) -> web.Response:
        fade_s = await _fade_s(request)
        name = light_in(request, self._config)
        return self._answer(await self._looks.set_level(name, 1, True, caller_of(request), fade_s), {})

    async def recall(self, request: web.Request) -> web.Response:
        wanted = await validated(request, SceneChoice)
        names = await self._looks.recall(wanted.name, caller_of(request), wanted.fade_s)
        return self._answer(names, {"name": wanted.name})

    async def save_scene(self, request: web.Request) -> web.Response:
        wanted = await validated(request, SceneChoice)
        result, names = await self._scenes.save(wanted.name, wanted.fade_s, caller_of(request))
        return saved(self._config, result, looks=names)

    async def _level_of(self, name: str | None) -> dict[str, object]:
        light = (await self._looks.lights([name])).get(name) if name else None
        return {"level": round(light.whole_level, 4), "on": light.on} if light else {}

    def _answer(self, names: list[str], more: dict[str, object]) -> web.Response:
        """Return a JSON reply with the affected strips and zones, the keys in `more` and any save warning."""
        return web.json_response(self._config.sorted_by_kind(names) | more | unless_saved(self._storage))


async def _fade_s(request: web.Request) -> float:
    """Return the fade time in a DELETE request's body, or 0 if it has no body."""
    return (await validated(request, FadeRequest)).fade_s if request.body_exists else 0.0
