"""Turns pixel bytes into the symbols of a one-wire waveform, eight to a byte, first symbol highest.

A symbol is the line's level for one tick of the output clock.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridge.chips.solver import Waveform


def symbol_table(waveform: Waveform) -> NDArray[np.uint8]:
    """Return a table whose row n holds the packed waveform that sends the byte n."""
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    return encode_bits(waveform, bits)


def encode_bits(waveform: Waveform, bits: ArrayLike) -> NDArray[np.uint8]:
    """Encode data bits as a packed waveform, along the last axis. The last byte is padded with idle."""
    return np.packbits(line_levels(waveform, bits), axis=-1)


def line_levels(waveform: Waveform, bits: ArrayLike) -> NDArray[np.uint8]:
    """Return the data line's level, 0 or 1, at each clock tick while it sends these bits."""
    highs = np.where(bits, waveform.one_high, waveform.zero_high)
    return (np.arange(waveform.symbols) < highs[..., None]).reshape(*highs.shape[:-1], -1).astype(np.uint8)
