"""Works out which console pixel each LED of a strip or a segment shows."""

import math
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from bridge.config.errors import Refusal
from bridge.config.layout import Layout, Matrix, Wiring

Indexes = NDArray[np.intp]


def console_pixels(layout: Layout, pixels: int) -> Indexes:
    """Return, for each LED along the wire, the index of the incoming pixel that it shows, or GAP for none.

    Null pixels (LEDs that only pass data on) are left out. Raises Refusal if the layout's matrix or map does
    not fit the number of pixels.
    """
    place = np.arange(pixels)
    if layout.reverse:
        place = place[::-1]
    if layout.zigzag > 1:
        first = place - place % layout.zigzag
        last = np.minimum(first + layout.zigzag, pixels) - 1
        place = np.where(place // layout.zigzag % 2, first + last - place, place)
    place = place // layout.group
    cells = math.ceil(pixels / layout.group)
    grouped = f" in groups of {layout.group}, so {cells}" if layout.group > 1 else ""
    if layout.matrix:
        width, height = layout.matrix.size
        if width * height != cells:
            message = (
                f"is {width} x {height} = {width * height} in all, but there are {pixels} pixels{grouped}"
            )
            raise Refusal(message, "layout", "matrix")
        return _matrix(layout.matrix)[place]
    if layout.map:
        if (entries := sum(map(len, layout.map))) != cells:
            raise Refusal(f"has {entries} entries, but there are {pixels} pixels{grouped}", "layout", "map")
        return np.fromiter(chain.from_iterable(layout.map), np.intp)[place]
    return place


def _matrix(matrix: Matrix) -> Indexes:
    """Return, for each position along an LED matrix's wire, the index of the incoming pixel that it shows.

    The console sends a matrix as a picture: row by row, from the top left.
    """
    x, y = _walk(matrix, matrix.width, matrix.height)
    panel_x, panel_y = _walk(matrix.panels, matrix.panels.across, matrix.panels.down)
    rows = panel_y[:, None] * matrix.height + y
    columns = panel_x[:, None] * matrix.width + x
    return np.ravel(rows * matrix.size[0] + columns)


def _walk(wiring: Wiring, width: int, height: int) -> tuple[Indexes, Indexes]:
    """Return the x and the y of each position along a wire that runs through a grid."""
    length = width if wiring.direction == "rows" else height
    line, along = np.divmod(np.arange(width * height), length)
    if wiring.serpentine:
        along = np.where(line % 2, length - 1 - along, along)
    x, y = (along, line) if wiring.direction == "rows" else (line, along)
    return width - 1 - x if "right" in wiring.start else x, height - 1 - y if "bottom" in wiring.start else y
