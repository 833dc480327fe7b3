"""Turns pixel bytes into the symbols of a one-wire waveform, eight to a byte, first symbol highest."""

import numpy as np
from numpy.typing import NDArray

from bridge.chips.solver import Waveform


def symbol_table(waveform: Waveform) -> NDArray[np.uint8]:
    """Row n holds the `waveform.symbols` bytes that send the byte n."""
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    highs = np.where(bits, waveform.one_high, waveform.zero_high)
    return np.packbits((np.arange(waveform.symbols) < highs[:, :, None]).reshape(256, -1), axis=1)
