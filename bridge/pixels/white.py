"""Converts between RGB and RGBW. Levels are linear light, from 0 to 1, with the colours on the last axis."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

Light = NDArray[np.float64]

# What a white LED is taken to be, unless the config says: a single one, and the two of a five-channel chip.
NEUTRAL_KELVIN = 4000
WARM_KELVIN = 2700
COOL_KELVIN = 6500
_XYZ_TO_RGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)  # sRGB
_WARMEST_Y = (-1.1063814, -1.34811020, 2.18555832, -0.20219683)


def tint(kelvin: float | None) -> Light:
    """Return the RGB mix that matches a white of this colour temperature. None gives an equal mix."""
    if kelvin is None:
        return np.ones(3)
    # The Planckian locus, by the cubic fit of Kim and others (2002).
    if kelvin <= 4000:
        x = np.polyval((-0.2661239, -0.2343589, 0.8776956, 0.179910), 1000 / kelvin)
        y = np.polyval(_WARMEST_Y if kelvin < 2222 else (-0.9549476, -1.37418593, 2.09137015, -0.16748867), x)
    else:
        x = np.polyval((-3.0258469, 2.1070379, 0.2226347, 0.240390), 1000 / kelvin)
        y = np.polyval((3.0817580, -5.87338670, 3.75112997, -0.37001483), x)
    rgb = _XYZ_TO_RGB @ (x / y, 1, (1 - x - y) / y)
    return np.asarray(rgb / rgb.max())


def to_rgbw(rgb: Light, white: Light, extract: bool) -> Light:
    """Convert RGB to RGBW, lighting the white LED by as much of its tint as the colour contains.

    With `extract`, that much is also subtracted from the red, green and blue.
    """
    level = reduce(np.minimum, _colors(rgb / white))
    return np.concatenate([np.maximum(rgb - level * white, 0) if extract else rgb, level], axis=-1)


def to_rgb(rgbw: Light, white: Light) -> Light:
    """Convert RGBW to RGB by mixing the white in. A pixel that would pass full is scaled down evenly."""
    rgb = rgbw[..., :3] + rgbw[..., 3:4] * white
    return np.asarray(rgb / np.maximum(reduce(np.maximum, _colors(rgb)), 1))


def _colors(rgb: Light) -> list[Light]:
    """Split RGB into an array per colour, which NumPy compares much faster than it reduces an axis of 3."""
    return [rgb[..., n : n + 1] for n in range(3)]


def of_kelvin(kelvin: float, colors: int, white_kelvin: float | None) -> Light:
    """Return the level of each of a chip's colours for a white of this temperature.

    The white LEDs are used as much as possible. `white_kelvin` is the temperature of the chip's white LED, or
    of the warm one of two.
    """
    wanted = tint(kelvin)
    if colors == 3:
        return wanted
    own = white_kelvin or (NEUTRAL_KELVIN if colors == 4 else WARM_KELVIN)
    if colors == 5 and own < min(kelvin, COOL_KELVIN):
        cool = min((1 / own - 1 / kelvin) / (1 / own - 1 / COOL_KELVIN), 1)  # mixtures are even in mireds
        return np.array([0, 0, 0, 1 - cool, cool])
    light = to_rgbw(wanted, tint(own), extract=True)
    return np.pad(light / light.max(), (0, colors - 4))
