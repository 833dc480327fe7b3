"""The routes of the page's Lights screen, and the state that it needs beyond /api/status."""

import base64
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cache
from typing import Annotated, Any

import numpy as np
from aiohttp import web
from pydantic import Field

from bridge.config.look_names import EFFECT_NAMES, WITH_OWN_COLORS
from bridge.config.looks import LEAST_KELVIN, MOST_KELVIN, KeptLook
from bridge.config.section import Section
from bridge.config.zones import MAX_PARTS, Part, Scene
from bridge.control.actions.all import Commands
from bridge.control.actions.looks import GENTLE_LOOK
from bridge.control.web import page_state
from bridge.control.web.guard import caller_of, unless_saved, validated
from bridge.control.web.looks import FadeRequest
from bridge.pixels import effects, white
from bridge.pixels.preview import console_shape
from bridge.plan.rig import Plan
from bridge.plan.zones import Cell
from bridge.state.dimming import Level, combined
from bridge.state.model import State
from bridge.system.threads import in_thread

FILM_PIXELS = 28
FILM_FRAMES = 64  # in one cycle of an effect
KELVIN_STEP = 100
MOST_SCENE_COLORS = 6
SCREEN_GAMMA = 2.2


class SelectionRequest(Section):
    """The request to light some ranges of pixels briefly, so that the user sees what is selected."""

    parts: Annotated[tuple[Part, ...], Field(max_length=MAX_PARTS)]
    level: Annotated[float, Field(gt=0, le=1)]


class LightsScreenRoutes:
    def __init__(self, commands: Commands) -> None:
        self._config = commands.config
        self._storage = commands.storage
        self._counting = commands.counting
        self._looks = commands.looks
        self.part = page_state.PageStatePart(self._describe, 30.0, self._cause)

    async def effects(self, _: web.Request) -> web.Response:
        response = web.json_response(await in_thread(_effect_previews))
        response.enable_compression()
        return response

    async def show_choice(self, request: web.Request) -> web.Response:
        """Light the pixels that the user has selected, for a few seconds."""
        wanted = await validated(request, SelectionRequest)
        await self._counting.show_choice(wanted.parts, wanted.level)
        return web.json_response({})

    async def clear_by_hand(self, request: web.Request) -> web.Response:
        """Clear every colour, effect and brightness that a user set by hand, and undo every switch-off."""
        wanted = await validated(request, FadeRequest)
        await self._looks.clear_all_by_hand(caller_of(request), wanted.fade_s)
        return web.json_response(unless_saved(self._storage))

    def _cause(self) -> object:
        """Return a cache key that changes with the config, or with a light's colour, effect or brightness."""
        state = self._storage.state
        return self._config.kept.applied, list(state.looks.items()), state.dimmings

    async def _describe(self) -> object:
        plan = self._config.settled
        state = self._storage.state
        return await in_thread(lambda: describe(plan, state))


def describe(plan: Plan, state: State) -> dict[str, Any]:
    """Return the data for the web page's Lights screen.

    That is each strip's shape, whose colour or effect shows where, the scenes, and the colour picker's
    values.
    """
    tops = _top_looks(plan, state.looks)
    dimmed = {name for each in state.dimmings.values() if combined([each]) != Level() for name in each.looks}

    def is_lit(scene: Scene) -> bool:
        return all(
            state.looks.get(name) == look and name not in dimmed and tops[name] <= scene.looks.keys()
            for name, look in scene.looks.items()
        )

    return {
        "shapes": [[name, console_shape(strip.canvas)._asdict()] for name, strip in plan.by_name.items()],
        "looks_on": [[name, sorted(tops[name])] for name in plan.light_names],
        "scenes": [
            {
                "name": scene.name,
                "colors": _colors_of(scene.looks.values()),
                "fade_s": scene.fade_s if "fade_s" in scene.model_fields_set else None,
                "is_lit": is_lit(scene),
            }
            for scene in plan.config.scenes
        ],
        "is_set_by_hand": bool(state.looks or state.dimmings),
        "first_look": GENTLE_LOOK.model_dump(),
        "whites": [[kelvin, _white(kelvin)] for kelvin in range(LEAST_KELVIN, MOST_KELVIN + 1, KELVIN_STEP)],
    }


def _top_looks(plan: Plan, looks: Mapping[str, KeptLook]) -> dict[str, set[str]]:
    """Map each strip and zone to the names of the strips and zones whose colour or effect shows in it.

    Where they overlap, only the one that is last in `looks` shows.
    """
    ranks = {name: rank for rank, name in enumerate(looks)}
    tops: dict[str, set[str]] = defaultdict(set)
    for strip in plan.by_name:
        for cell in plan.zoning.cells.get(strip) or [Cell(0, 0)]:
            names = (strip, *cell.zones)
            if top := max(ranks.keys() & names, key=ranks.__getitem__, default=None):
                for name in names:
                    tops[name].add(top)
    return tops


def _colors_of(looks: Collection[KeptLook]) -> list[str]:
    """Return up to six hex colours that represent these looks on a screen."""
    colors = []
    for look in looks:
        if not look.level:
            colors.append("#000000")
        elif look.effect in WITH_OWN_COLORS:
            colors += [f"#{row.tobytes().hex()}" for row in _own_palette(look.effect)[40::43]]
        else:
            colors.append(_white(look.kelvin) if look.kelvin else _with_its_white(look.color))
    return list(dict.fromkeys(colors))[:MOST_SCENE_COLORS]


def _with_its_white(color: str) -> str:
    """Convert a hex RGB or RGBW colour to hex RGB, by adding its white to each channel."""
    red, green, blue, own_white = bytes.fromhex(color[1:].ljust(8, "0"))
    return "#" + bytes(min(each + own_white, 255) for each in (red, green, blue)).hex()


@cache
def _white(kelvin: int) -> str:
    """Return the hex colour that shows this colour temperature on a screen."""
    light = np.maximum(white.tint(kelvin), 0)
    return "#" + np.rint(255 * light ** (1 / SCREEN_GAMMA)).astype(np.uint8).tobytes().hex()


def _own_palette(effect: str) -> np.ndarray:
    return np.rint(255 * effects.palette(effect, b"", b"")[:, :3]).astype(np.uint8)


@cache
def _effect_previews() -> dict[str, Any]:
    """Return a preview animation of each effect: one cycle of palette indexes, and any palette, in Base64."""
    turns = np.arange(FILM_FRAMES) / FILM_FRAMES
    films = {}
    for name in EFFECT_NAMES:
        shades = effects.shades(name, 0, turns, effects.Picture(FILM_PIXELS)).astype(np.uint8)
        palette = _own_palette(name).tobytes() if name in WITH_OWN_COLORS else b""
        films[name] = {
            "shades": base64.b64encode(shades.tobytes()).decode(),
            "palette": base64.b64encode(palette).decode(),
        }
    rates = [round(effects.turns_per_s(percent / 100), 4) for percent in range(101)]
    return {"pixels": FILM_PIXELS, "turns_per_s": rates, "films": films}
