"""Converts between a look's colour and Home Assistant's, in the colour mode of the light's chip."""

from collections.abc import Mapping
from typing import Literal

from bridge.config.looks import LEAST_KELVIN, MOST_KELVIN, KeptLook
from bridge.config.section import color_bytes
from bridge.pixels.chip_colors import chip_colors
from bridge.pixels.render import Recipe
from bridge.pixels.white import COOL_KELVIN, WARM_KELVIN
from bridge.plan.rig import Plan

Key = Literal["r", "g", "b", "c", "w"]

_KEYS: tuple[Key, ...] = ("r", "g", "b", "c", "w")
_MODES = {3: "rgb", 4: "rgbw", 5: "rgbww"}  # by the number of a chip's colours
WHITE: Mapping[Key, int] = {"r": 255, "g": 255, "b": 255}


def strips_of(plan: Plan, name: str) -> list[str]:
    """Return the names of a zone's strips. Given a strip's name, return a list of just that name."""
    area = plan.zoning.areas.get(name)
    return list(area.parts_on) if area else [name]


def richest_recipe(plan: Plan, name: str) -> Recipe:
    """Return a strip's pixel format settings, or for a zone those of its strip with the most LED colours."""
    return max((plan.by_name[strip].renderer.recipe for strip in strips_of(plan, name)), key=chip_colors)


def mode_of(recipe: Recipe) -> str:
    return _MODES[chip_colors(recipe)]


def color_state(look: KeptLook, recipe: Recipe) -> dict[str, object]:
    """Return a look's colour or colour temperature as the keys of a Home Assistant light's state."""
    if look.kelvin:
        return {"color_mode": "color_temp", "color_temp": look.kelvin}
    mode = mode_of(recipe)
    *rgb, white = color_bytes(look.color)
    if mode == "rgb":
        color = {key: min(level + white, 255) for key, level in zip("rgb", rgb, strict=True)}
    else:
        whites = "w" if mode == "rgbw" else "cw"
        color = dict(zip("rgb", rgb, strict=True)) | dict.fromkeys(whites, white)
    return {"color_mode": mode, "color": color}


def look_of_color(color: Mapping[Key, int], recipe: Recipe) -> KeptLook:
    """Convert a Home Assistant colour to a look with only its colour set. A missing channel counts as 0.

    A look has one white level, which drives both white LEDs of a five-channel chip equally. So an uneven mix
    of only those two whites becomes a colour temperature.
    """
    red, green, blue, cool, warm = (color.get(key, 0) for key in _KEYS)
    mode = mode_of(recipe)
    if mode == "rgbww" and cool != warm and not (red or green or blue):
        mireds = warm / (recipe.white_kelvin or WARM_KELVIN) + cool / COOL_KELVIN
        return look_of_kelvin((warm + cool) / mireds)
    if mode != "rgb" and red == green == blue and color.keys().isdisjoint("cw"):
        return look_of_color({"c": red, "w": red}, recipe)
    levels = [red, green, blue]
    if white := max(cool, warm):
        levels.append(white)
    return KeptLook(color=bytes(levels).hex())


def look_of_kelvin(kelvin: float) -> KeptLook:
    """Return a look with only its colour temperature set, clamped to the range that a look allows."""
    return KeptLook(kelvin=round(min(max(kelvin, LEAST_KELVIN), MOST_KELVIN)))
