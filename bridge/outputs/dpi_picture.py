"""The picture whose scan is the strips' signal: a pixel is a symbol, and its bit n is GPIO n + 4.

A line holds a whole number of bits. Its blanking stands in for the last low symbol, so no bit is stretched,
and the symbol before that is low too, so it does not matter whether the pins hold or fall in the blanking.
The vertical blanking is the reset gap.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from bridge.chips.solver import Waveform
from bridge.chips.waveforms import MOST_DPI_SYMBOLS
from bridge.outputs.base import StripLoad
from bridge.outputs.bitplanes import BitPlanes
from bridge.outputs.kms import DisplayMode

FIRST_PIN = 4
_MOST_PIXELS = 2048  # across or down, up to the Pi 3
_LINE_BITS = _MOST_PIXELS // MOST_DPI_SYMBOLS
MOST_BITS = _MOST_PIXELS * _LINE_BITS
_LEAST_FRAME_S = 0.005  # long enough to be timed, and to keep the interrupts few


def mode_for(waveform: Waveform, bits: int, reset_s: float) -> DisplayMode:
    """Return the display mode whose picture holds this many bits, with a blanking of at least `reset_s`."""
    line_s = _LINE_BITS * waveform.bit_ns / 1e9
    height = math.ceil(bits / _LINE_BITS)
    blank_lines = max(3, math.ceil(reset_s / line_s), math.ceil(_LEAST_FRAME_S / line_s) - height)
    return DisplayMode(waveform.rate.request, _LINE_BITS * waveform.symbols - 1, height, blank_lines)


class SymbolPainter:
    """Draws the strips' signal as a picture. Only the symbols in which 1 and 0 differ are redrawn."""

    def __init__(self, waveform: Waveform, mode: DisplayMode, loads: Mapping[int, StripLoad]) -> None:
        """Prepare to draw the strips in `loads`, whose keys are GPIO numbers."""
        self._waveform = waveform
        planes = np.zeros((mode.height * _LINE_BITS // 8, 8, 4), np.uint8)
        self._bits = BitPlanes({pin - FIRST_PIN: load for pin, load in loads.items()}, planes)
        self._ones = planes.view(np.uint32).reshape(mode.height, _LINE_BITS)  # a pixel for each bit time
        self._sending = self._ones.copy()

    def prepare(self, picture: NDArray[np.uint32]) -> None:
        """Draw the high start of every bit, which never changes, into a new and cleared picture.

        Past the end of a strip, its pin stays low.
        """
        for symbol in range(self._waveform.zero_high):
            picture[:, symbol :: self._waveform.symbols] = self._sending

    def draw(self, picture: NDArray[np.uint32], frames: Sequence[bytes]) -> None:
        self._bits.fill(frames)
        for symbol in range(self._waveform.zero_high, self._waveform.one_high):
            picture[:, symbol :: self._waveform.symbols] = self._ones
