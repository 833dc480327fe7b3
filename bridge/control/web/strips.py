"""The routes that add, change, clone and remove strips, for the page's forms.

With `?ask`, an edit that would move or overlap another strip is refused with `warnings`. With `?keep`, the
strips that it would move stay where they are.
"""

from collections.abc import Callable, Collection
from typing import Annotated, Any

from aiohttp import web
from pydantic import Field

from bridge.config import edit
from bridge.config.errors import Refusal
from bridge.config.load import Loaded, load_text
from bridge.config.samples import is_sample
from bridge.config.section import Section
from bridge.config.store import etag
from bridge.control.actions.config import ConfigCommands
from bridge.control.web.configuring import apply_edit
from bridge.control.web.guard import Refused, json_object, validated
from bridge.plan import side_effects
from bridge.plan.addressing import Run, readdressed
from bridge.plan.cloning import clones
from bridge.plan.rig import make_plan
from bridge.system.host import Host
from bridge.system.threads import in_thread


class Cloning(Section):
    count: Annotated[int, Field(ge=1, le=256)]


class Several(Section):
    """The same changes to each, or new addresses in a run."""

    strips: Annotated[list[str], Field(min_length=1)]
    changes: dict[str, Any] = Field(default_factory=dict)
    run: Run | None = None


class Strips:
    def __init__(self, config: ConfigCommands) -> None:
        self._config = config

    async def get(self, request: web.Request) -> web.Response:
        name, loaded = self._name(request), await self._config.load()
        settings = await in_thread(lambda: edit.strip_settings(loaded, name))
        return web.json_response(settings, headers={"ETag": etag(loaded.text)})

    async def add(self, request: web.Request) -> web.Response:
        """With `?first`, it takes the place of the sample strips."""
        settings = await json_object(request)

        def add(loaded: Loaded) -> Loaded:
            samples = [strip.name for strip in loaded.config.strips if is_sample(strip)]
            return edit.replace_strips(loaded, samples if "first" in request.query else [], [settings])

        return await self._edit(request, add, [str(settings.get("name"))])

    async def change(self, request: web.Request) -> web.Response:
        changes, name = await json_object(request), self._name(request)

        def change(loaded: Loaded) -> Loaded:
            return edit.change_strip(loaded, name, self._with_present_patch(loaded, name, changes))

        return await self._edit(request, change, [name])

    async def change_several(self, request: web.Request) -> web.Response:
        several = await validated(request, Several)
        names = {self._config.strip(name).name for name in several.strips}

        def change(loaded: Loaded) -> Loaded:
            if not several.run:
                return edit.change_strips(loaded, dict.fromkeys(names, several.changes))
            strips = [strip for strip in make_plan(loaded).strips if strip.name in names]
            try:
                return edit.change_strips(loaded, readdressed(strips, several.run))
            except Refusal as refusal:
                raise loaded.error(refusal) from None

        return await self._edit(request, change, names)

    async def remove(self, request: web.Request) -> web.Response:
        name = self._name(request)
        return await self._edit(request, lambda loaded: edit.replace_strips(loaded, [name], []), [name])

    async def clone(self, request: web.Request) -> web.Response:
        count, name = (await validated(request, Cloning)).count, self._name(request)

        def clone(loaded: Loaded) -> Loaded:
            settings, plan = edit.typed(edit.strip_settings(loaded, name)), make_plan(loaded)
            strip = next(each for each in plan.strips if each.name == name)
            try:
                return edit.replace_strips(loaded, [], clones(plan, Host(), strip, settings, count))
            except Refusal as refusal:
                raise loaded.error(refusal) from None

        return await self._edit(request, clone, [])

    def _name(self, request: web.Request) -> str:
        return self._config.strip(request.match_info["name"]).name

    def _with_present_patch(self, loaded: Loaded, name: str, changes: dict[str, Any]) -> dict[str, Any]:
        """A strip that follows another is on all three protocols, and one typed key must not drop two."""
        written = edit.strip_settings(loaded, name)
        strip = next((each for each in self._config.settled.strips if each.name == name), None)
        if (
            strip
            and isinstance(changes.get("patch"), dict)
            and not (written.get("patch") or written.get("mirror"))
        ):
            return changes | {"patch": side_effects.present_patch(strip) | changes["patch"]}
        return changes

    async def _edit(
        self, request: web.Request, change: Callable[[Loaded], Loaded], edited: Collection[str]
    ) -> web.Response:
        def carefully(text: str, file: str) -> Loaded:
            before, loaded = self._config.settled, change(load_text(text, file))
            if "keep" in request.query and (moves := side_effects.moved(before, make_plan(loaded), edited)):
                loaded = edit.change_strips(loaded, side_effects.pinned(before, moves))
            if "ask" in request.query:
                after = make_plan(loaded)
                if warnings := side_effects.warnings(before, after, edited):
                    moves = side_effects.moved(before, after, edited)
                    raise Refused(409, " ".join(warnings), warnings=warnings, moves=bool(moves))
            return loaded

        return await apply_edit(self._config, request, carefully)
