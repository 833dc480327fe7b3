"""Turns the bytes of parallel strips into bit planes: for each bit time, one bit of every strip."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bridge.outputs.base import StripLoad
from bridge.system.buffers import put

# A byte from each of eight strips is an 8 x 8 bit matrix. Swapping its 4 x 4, 2 x 2 and 1 x 1 corners
# transposes it, and 64-bit words do that to eight matrices at once.
_SWAPS = ((4, 0x0F0F0F0F0F0F0F0F), (2, 0x3333333333333333), (1, 0x5555555555555555))


class BitPlanes:
    """Transposes the frames of parallel strips into an array, `planes`. Each strip is one *lane*.

    Bit n of `planes[byte, bit, group]` is that bit of that byte of lane 8 x group + n. A byte's bits are
    counted in the order of sending, from the highest.
    """

    def __init__(self, loads: Mapping[int, StripLoad], planes: NDArray[np.uint8]) -> None:
        """Prepare to transpose parallel strips' data into `planes`, one bit of every strip per time step.

        The keys of `loads` are the strips' bit positions. Until the first `fill`, `planes` has a 1 wherever a
        strip has a bit to send at all.
        """
        length = len(planes)
        groups = max(loads) // 8 + 1
        words = math.ceil(length / 8)
        buffer = np.zeros((groups * 8, words), np.uint64)
        spare = np.empty(groups * 4 * words, np.uint64)
        self._lanes = buffer.view(np.uint8)[:, :length]
        # One long copy for each is quicker than one in all, which NumPy would do eight bytes at a time.
        self._copies = [(planes[:, 7 - n % 8, n // 8], row) for n, row in enumerate(self._lanes)]
        self._swaps = []
        for rows, mask in _SWAPS:
            halves = buffer.reshape(-1, 2, rows * words)
            differing = spare.reshape(-1, rows * words)
            self._swaps.append((halves[:, 0], halves[:, 1], differing, np.uint64(rows), np.uint64(mask)))
        self._blank = np.zeros_like(self._lanes)  # the headers and trailers
        self._pixels: list[memoryview] = []  # where each strip's frame goes in its lane
        for lane, load in loads.items():
            fixed = np.packbits(load.bits_of(bytes(load.wire_bytes)))
            self._blank[lane, : len(fixed)] = fixed
            self._lanes[lane, : len(fixed)] = np.packbits(np.ones(load.bits, np.uint8))
            self._pixels.append(self._lanes[lane, len(load.header) :][: load.wire_bytes].data)
        self._is_all_pixels = sum(map(len, self._pixels)) == self._lanes.size
        self._transpose()

    def fill(self, frames: Sequence[bytes]) -> None:
        """Transpose a frame of each strip into the output array, one bit of every strip per time step."""
        if not self._is_all_pixels:
            self._lanes[...] = self._blank
        put(self._pixels, slice(None), frames)
        self._transpose()

    def _transpose(self) -> None:
        for upper, lower, differing, distance, mask in self._swaps:
            np.right_shift(upper, distance, differing)
            differing ^= lower
            differing &= mask
            lower ^= differing
            differing <<= distance
            upper ^= differing
        for plane, row in self._copies:
            plane[...] = row
