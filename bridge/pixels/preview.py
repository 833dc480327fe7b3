"""Turns a strip's pixel bytes back into an RGBW picture: a matrix as it hangs, and a line in wire order."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bridge.config.layout import GAP
from bridge.pixels.canvas import Canvas
from bridge.pixels.patterns import Levels
from bridge.pixels.render import COLORS, Renderer


class ViewSize(NamedTuple):
    """The size of the preview of one strip or segment. A line has a height of 1."""

    width: int
    height: int


def views(renderer: Renderer) -> list[ViewSize]:
    return [
        ViewSize(*run.layout.matrix.size) if run.layout.matrix else ViewSize(run.pixels, 1)
        for run in renderer.recipe.runs
    ]


def picture(renderer: Renderer, wire: bytes) -> bytes:
    """Return the RGBW bytes of a strip's preview, given the pixel bytes that were sent to it."""
    return np.frombuffer(wire + b"\0", np.uint8).take(_index(renderer)).tobytes()


def shrunk(rgbw: bytes, most: int) -> bytes:
    """Shrink a line of RGBW bytes to at most `most` pixels.

    Each new pixel is the brightest of those that it replaces, so that a single lit pixel still shows.
    """
    return fitted(np.frombuffer(rgbw, np.uint8).reshape(1, -1, 4), ViewSize(most, 1)).tobytes()


def console_shape(canvas: Canvas) -> ViewSize:
    """Return the width and height of a strip's incoming picture. Several pictures count as one line."""
    if len(canvas.pictures) == 1:
        return ViewSize(*canvas.pictures[0])
    return ViewSize(sum(each.width * each.height for each in canvas.pictures), 1)


def console_picture(renderer: Renderer, wire: bytes) -> Levels:
    """Convert the bytes sent to a strip back to RGBW for each incoming pixel, adding warm and cool white."""
    colors = np.frombuffer(wire + b"\0", np.uint8).take(_console_index(renderer))
    colors[:, 3] += np.minimum(colors[:, 4], 255 - colors[:, 3])
    return colors[:, :4]


def fitted(rgbw: Levels, most: ViewSize) -> Levels:
    """Shrink an RGBW picture to fit within `most`. Each pixel is the brightest of those that it replaces."""
    for axis, limit in enumerate((most.height, most.width)):
        if (size := rgbw.shape[axis]) > limit:
            rgbw = np.maximum.reduceat(rgbw, np.arange(limit) * size // limit, axis)
    return rgbw


@lru_cache(maxsize=256)
def _console_index(renderer: Renderer) -> np.ndarray:
    """Return, for each colour of each incoming pixel, its offset in the bytes sent to the strip.

    An offset one past the end stands for dark.
    """
    index = np.full((renderer.console_pixels, len(COLORS)), renderer.wire_bytes)
    pixels = renderer.shows.repeat(renderer.pixel_slots)
    slots = np.flatnonzero(pixels != GAP)
    index[pixels[slots], renderer.colors[slots]] = slots * renderer.dtype.itemsize
    return index


@lru_cache(maxsize=64)
def _index(renderer: Renderer) -> np.ndarray:
    """Return, for each byte of a strip's RGBW preview, its offset in the bytes sent to the strip.

    An offset one past the end stands for dark.
    """
    leds = np.flatnonzero(renderer.numbers != GAP)
    parts = []
    size = renderer.dtype.itemsize
    for run in renderer.recipe.runs:
        own = leds[: run.pixels]
        leds = leds[run.pixels :]
        if run.layout.matrix:
            own = own[np.unique(run.shows, return_index=True)[1]]
        within = np.array([run.order.find(letter) for letter in "RGBW"])
        parts.append(
            np.where(within < 0, renderer.wire_bytes, (own[:, None] * len(run.order) + within) * size)
        )
    return np.concatenate(parts).ravel()
