"""Turns the bytes on the wire back into a picture: RGBW, a matrix as it hangs and a line along its wire."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bridge.config.layout import GAP
from bridge.pixels.render import Renderer


class View(NamedTuple):
    """One run. A line has a height of 1."""

    width: int
    height: int


def views(renderer: Renderer) -> list[View]:
    return [
        View(*run.layout.matrix.size) if run.layout.matrix else View(run.pixels, 1)
        for run in renderer.recipe.runs
    ]


def picture(renderer: Renderer, wire: bytes) -> bytes:
    return np.frombuffer(wire + b"\0", np.uint8).take(_index(renderer)).tobytes()


def shrunk(rgbw: bytes, most: int) -> bytes:
    """Each of its pixels is the brightest of those that it stands for, so that a single one still shows."""
    pixels = np.frombuffer(rgbw, np.uint8).reshape(-1, 4)
    if len(pixels) <= most:
        return rgbw
    return np.maximum.reduceat(pixels, np.arange(most) * len(pixels) // most).tobytes()


@lru_cache(maxsize=64)
def _index(renderer: Renderer) -> np.ndarray:
    leds, parts, size = np.flatnonzero(renderer.numbers != GAP), [], renderer.dtype.itemsize
    for run in renderer.recipe.runs:
        own, leds = leds[: run.pixels], leds[run.pixels :]
        if run.layout.matrix:
            own = own[np.unique(run.shows, return_index=True)[1]]
        within = np.array([run.order.find(letter) for letter in "RGBW"])
        parts.append(
            np.where(within < 0, renderer.wire_bytes, (own[:, None] * len(run.order) + within) * size)
        )
    return np.concatenate(parts).ravel()
