"""Between RGB and RGBW. Levels here are linear light, from 0 to 1, with the colours on the last axis."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

Light = NDArray[np.float64]

_XYZ_TO_RGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)  # sRGB


def tint(kelvin: float | None) -> Light:
    """A white LED's colour as a mix of red, green and blue. With no temperature, it is their equal mix."""
    if kelvin is None:
        return np.ones(3)
    # The Planckian locus, by the cubic fit of Kim and others (2002).
    if kelvin <= 4000:
        x = np.polyval((-0.2661239, -0.2343589, 0.8776956, 0.179910), 1000 / kelvin)
        y = np.polyval((-0.9549476, -1.37418593, 2.09137015, -0.16748867), x)
    else:
        x = np.polyval((-3.0258469, 2.1070379, 0.2226347, 0.240390), 1000 / kelvin)
        y = np.polyval((3.0817580, -5.87338670, 3.75112997, -0.37001483), x)
    rgb = _XYZ_TO_RGB @ (x / y, 1, (1 - x - y) / y)
    return np.asarray(rgb / rgb.max())


def to_rgbw(rgb: Light, white: Light, extract: bool) -> Light:
    """Light the white LED as far as the colour contains it. `extract` takes that much out of the colour."""
    level = reduce(np.minimum, _colors(rgb / white))
    return np.concatenate([np.maximum(rgb - level * white, 0) if extract else rgb, level], axis=-1)


def to_rgb(rgbw: Light, white: Light) -> Light:
    """Mix the white in. A pixel that would pass full is scaled down, which keeps its hue."""
    rgb = rgbw[..., :3] + rgbw[..., 3:4] * white
    return np.asarray(rgb / np.maximum(reduce(np.maximum, _colors(rgb)), 1))


def _colors(rgb: Light) -> list[Light]:
    """Return the three colours apart. NumPy compares these much faster than it reduces so short an axis."""
    return [rgb[..., n : n + 1] for n in range(3)]
