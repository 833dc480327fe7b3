"""The pictures of the test patterns, as a row of levels for each pixel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Levels = NDArray[np.uint8]
Pattern = Callable[[bytes, int, float], Levels]  # colour, pixels, seconds since it began


def solid(color: bytes, pixels: int, elapsed_s: float) -> Levels:
    return np.tile(np.frombuffer(color, np.uint8), (pixels, 1))


def chase(color: bytes, pixels: int, elapsed_s: float) -> Levels:
    """Draw a bright pixel with a fading tail every 24 pixels, moving away from pixel 1."""
    behind = (int(elapsed_s * 20) - np.arange(pixels)) % 24
    return (solid(color, pixels, 0) >> np.minimum(behind, 8)[:, None]).astype(np.uint8)


def rainbow(color: bytes, pixels: int, elapsed_s: float) -> Levels:
    hue = (np.arange(pixels) / min(pixels, 170) - elapsed_s / 5) % 1 * 6
    levels = np.zeros((pixels, len(color)), np.uint8)
    levels[:, :3] = np.clip(abs((hue[:, None] + (0, 4, 2)) % 6 - 3) - 1, 0, 1) * 255
    return levels


def identify(color: bytes, pixels: int, elapsed_s: float) -> Levels:
    """Blink all the pixels once a second, well under the rates that trouble photosensitive people."""
    return solid(color if elapsed_s % 1 < 0.5 else bytes(len(color)), pixels, 0)


def corner(width: int, height: int) -> Levels:
    """Draw a picture that reveals wrong wiring of a matrix.

    The top row is red, the left column green, the diagonal blue, and the corner that they share white. A
    picture of one row goes from white through red to dark.
    """
    picture = np.zeros((height, width, 4), np.uint8)
    if height == 1:
        picture[0, :, 0] = np.linspace(255, 0, width)
    else:
        diagonal = np.arange(min(width, height))
        picture[0, :, 0] = picture[:, 0, 1] = picture[diagonal, diagonal, 2] = 255
    picture[0, 0, :3] = 255
    return picture.reshape(-1, 4)


PATTERNS = {"solid": solid, "chase": chase, "rainbow": rainbow}
