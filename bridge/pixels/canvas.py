"""Draws an effect as the channels that a console would send to a strip, so that both are rendered alike."""

from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bridge.pixels import effects
from bridge.pixels.effects import Fractions, Picture
from bridge.pixels.render import Recipe


class Design(NamedTuple):
    """All the settings of an effect except its progress. Its colours are four bytes: R, G, B and W."""

    effect: str
    color: bytes
    background: bytes
    size: float
    level: float
    kelvin: int | None = None  # replaces the colour. Only `chip_colors` can draw a kelvin


class Canvas(NamedTuple):
    """The shape and channel format of a strip. Strips with equal canvases get equal channels."""

    pictures: tuple[Picture, ...]
    order: str
    bits: int
    has_dimmer: bool
    mixes_white_in: bool  # add any white to red, green and blue, if the order has no W

    @classmethod
    def of(cls, recipe: Recipe, mixes_white_in: bool) -> Self:
        """Build the shape and channel format in which effects are drawn, from a strip's settings.

        The strip's segments join into one line, unless one is a matrix.
        """
        runs = recipe.runs
        pictures = [
            Picture(*r.layout.matrix.size) if r.layout.matrix else Picture(r.console_pixels) for r in runs
        ]
        if all(picture.height == 1 for picture in pictures):
            pictures = [Picture(sum(picture.width for picture in pictures))]
        return cls(tuple(pictures), recipe.input, recipe.input_bits, recipe.dimmer, mixes_white_in)

    def draw(self, design: Design, turns: float) -> bytes:
        """Return the strip's DMX channel values for an effect that has run for `turns` cycles."""
        return _draw_cached(self, design, turns)

    def crossfade(self, channels: bytes, share: float, other: bytes, other_share: float) -> bytes:
        """Return the weighted sum of two sets of channels. Any dimmer channel is applied first."""
        levels = self._levels(channels, share) + self._levels(other, other_share)
        return self._as_channels((levels + 0.5).astype(self._dtype))

    def channels_of(self, rgbw: Fractions) -> bytes:
        """Convert RGBW levels from 0 to 1, with a row for each pixel, to the strip's channels."""
        return self._as_channels(self.in_order(rgbw))

    def in_order(self, rgbw: Fractions, level: float = 1) -> NDArray[Any]:
        """Convert rows of RGBW from 0 to 1 to integers in the console's colour order, scaled by `level`."""
        if "W" not in self.order and self.mixes_white_in:
            rgbw = rgbw[:, :3] + rgbw[:, 3:]
            rgbw /= np.maximum(rgbw.max(axis=1, keepdims=True), 1)  # which keeps the hue
        columns = ["RGBW".index(letter) for letter in self.order.replace("C", "W")]
        return np.asarray(rgbw[:, columns] * (level * ((1 << self.bits) - 1)) + 0.5, self._dtype, "C")

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(">u2" if self.bits == 16 else np.uint8)

    def _levels(self, channels: bytes, share: float) -> Fractions:
        if self.has_dimmer:
            share = share * channels[-1] / 255
            channels = channels[:-1]
        return np.asarray(np.frombuffer(channels, self._dtype) * np.float32(share))

    def _as_channels(self, levels: NDArray[Any]) -> bytes:
        return levels.tobytes() + b"\xff" * self.has_dimmer


@lru_cache(maxsize=32)
def _draw_cached(canvas: Canvas, design: Design, turns: float) -> bytes:
    """Draw an effect as a strip's DMX channel values. The cache lets like strips share one drawing."""
    colors = palette_of(canvas, design)
    channels = b""
    for picture in canvas.pictures:
        shades = effects.shades(design.effect, design.size, np.array([turns]), picture)
        channels += colors.take(shades, axis=0).tobytes()
    return channels + b"\xff" * canvas.has_dimmer


@lru_cache(maxsize=512)
def palette_of(canvas: Canvas, design: Design) -> NDArray[Any]:
    """Return an effect's palette of 256 colours, each as one pixel's DMX channel values."""
    return canvas.in_order(effects.palette(design.effect, design.color, design.background), design.level)
