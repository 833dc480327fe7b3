"""Encodes frames for chips that have a clock line. Each format takes one row of levels for each pixel."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bridge.chips.model import Chip

Rows = NDArray[Any]


def _apa102(rows: Rows) -> bytes:
    """Encode a frame for an APA102 or an SK9822.

    With 16-bit levels, each pixel gets the lowest 5-bit brightness that can reach it, for finer low levels.
    """
    brightness = np.full((len(rows), 1), 31)
    if rows.itemsize == 2:
        brightness = np.maximum(-(rows.max(axis=1, keepdims=True).astype(int) * -31 // 65535), 1)
        rows = rows.astype(int) * 31 // (brightness * 257)
    # The zeros at the end latch an SK9822, and clock the data through to the last pixel.
    return bytes(4) + _joined(0xE0 | brightness, rows) + bytes(4 + math.ceil(len(rows) / 16))


def _hd108(rows: Rows) -> bytes:
    gains = np.full((len(rows), 2), 0xFF)  # the start bit, and three gains at full
    return bytes(16) + _joined(gains, rows.view(np.uint8)) + b"\xff" * (math.ceil(len(rows) / 16) + 1)


def _lpd8806(rows: Rows) -> bytes:
    latch = bytes(math.ceil(len(rows) / 32))  # sent first as well, in case the last frame was cut short
    return latch + _joined(0x80 | rows >> 1) + latch


def _p9813(rows: Rows) -> bytes:
    flags = 0xFF ^ (rows >> 6 << np.array([4, 2, 0])).sum(axis=1, keepdims=True)
    return bytes(4) + _joined(flags, rows) + bytes(8)


def _joined(*columns: Rows) -> bytes:
    return np.hstack(columns).astype(np.uint8).tobytes()


FORMATS: dict[str, Callable[[Rows], bytes]] = {
    "apa102": _apa102,
    "hd108": _hd108,
    "ws2801": _joined,
    "lpd8806": _lpd8806,
    "p9813": _p9813,
}


def encode(chip: Chip, pixels: bytes) -> bytes:
    return FORMATS[chip.format](np.frombuffer(pixels, ">u2" if chip.bits == 16 else np.uint8).reshape(-1, 3))
