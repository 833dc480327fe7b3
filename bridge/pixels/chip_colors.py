"""Converts light to and from the chip's own colours, the form in which layers are mixed, dimmed and faded.

Such an array has a row for each colour that the chip has, in the order of `COLORS`, and a column for each
console pixel. Its levels are from 0 to 1 and are not rounded. Like a console's, they have no gamma applied.
"""

from functools import lru_cache

import numpy as np

from bridge.config.look_names import WITH_OWN_COLORS
from bridge.config.per_color import of_color
from bridge.pixels import effects, white
from bridge.pixels.canvas import Canvas, Design, palette_of
from bridge.pixels.effects import Fractions
from bridge.pixels.render import COLORS, Recipe, Renderer


def from_channels(recipe: Recipe, channels: bytes) -> Fractions:
    """Convert a strip's DMX values to levels from 0 to 1, with a row for each colour of its LEDs."""
    count = (len(channels) - recipe.dimmer) * 8 // recipe.input_bits
    levels = np.frombuffer(channels, ">u2" if recipe.input_bits == 16 else "u1", count)
    scale = (channels[-1] / 255 if recipe.dimmer else 1) / ((1 << recipe.input_bits) - 1)
    return _from_input(recipe, levels.reshape(-1, len(recipe.input)) * np.float32(scale))


def from_rgbw(recipe: Recipe, canvas: Canvas, rgbw: Fractions) -> Fractions:
    """Convert RGBW pixels to an array with a row for each colour of the LEDs. W goes to any white LEDs."""
    if chip_colors(recipe) > 3:
        return rgbw.T[[0, 1, 2, 3, 3][: chip_colors(recipe)]]
    return from_channels(recipe, canvas.channels_of(rgbw))


def to_channels(canvas: Canvas, colors: Fractions) -> bytes:
    """Convert an array with a row for each colour of a strip's LEDs to the nearest DMX channel values."""
    return canvas.channels_of(np.vstack([colors[:3], colors[3:].max(axis=0, initial=0)]).T)


def chip_colors(recipe: Recipe) -> int:
    """Return how many colours the strip's chip has."""
    return len(recipe.runs[0].order)


def needs_the_chips_colors(recipe: Recipe, design: Design) -> bool:
    """True if an effect has a white or a colour temperature that the strip's DMX channels cannot express."""
    has_white = bool(design.color[3] or design.background[3])
    return design.kelvin is not None or (has_white and "W" not in recipe.input and chip_colors(recipe) > 3)


@lru_cache(maxsize=512)
def palette(renderer: Renderer, canvas: Canvas, design: Design) -> Fractions:
    """Return an effect's palette: a column for each of 256 entries, and a row for each colour of the LEDs."""
    recipe = renderer.recipe
    if not needs_the_chips_colors(recipe, design):
        return from_channels(recipe, palette_of(canvas, design).tobytes() + b"\xff" * recipe.dimmer)
    color = design.color if design.kelvin is None else bytes(4)
    colors = from_rgbw(recipe, canvas, effects.palette(design.effect, color, design.background))
    if design.kelvin is not None and design.effect not in WITH_OWN_COLORS:
        light = white.of_kelvin(design.kelvin, chip_colors(recipe), recipe.white_kelvin)
        colors += np.outer(light ** (1 / _gammas(recipe, len(light))), np.linspace(0, 1, 256))
    return np.asarray(colors * design.level, np.float32)


def _from_input(recipe: Recipe, pixels: Fractions) -> Fractions:
    """Convert pixels in the console's colour order to the chip's colours, applying the `white` setting."""
    pixels = pixels[:, [recipe.input.index(letter) for letter in COLORS[: len(recipe.input)]]]
    if recipe.white != "off":
        light = pixels ** _gammas(recipe, pixels.shape[1])
        tint = white.tint(recipe.white_kelvin)
        if pixels.shape[1] == 3:
            light = white.to_rgbw(light, tint, recipe.white == "extract")
        else:
            light = white.to_rgb(light, tint)
        pixels = np.asarray(light ** (1 / _gammas(recipe, light.shape[1])), np.float32)
    colors = np.zeros((chip_colors(recipe), len(pixels)), np.float32)
    shared = min(len(colors), pixels.shape[1])
    colors[:shared] = pixels.T[:shared]
    if (len(colors), shared) == (5, 4):  # one white channel drives both white LEDs
        colors[4] = colors[3]
    return colors


def _gammas(recipe: Recipe, count: int) -> white.Light:
    return np.array([of_color(recipe.runs[0].gamma, letter, 1.0) for letter in COLORS[:count]])
