"""Turns pixel bytes into the symbols of a one-wire waveform, eight to a byte, first symbol highest."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridge.chips.solver import Waveform


def symbol_table(waveform: Waveform) -> NDArray[np.uint8]:
    """Row n holds the `waveform.symbols` bytes that send the byte n."""
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    return encode_bits(waveform, bits)


def encode_bits(waveform: Waveform, bits: ArrayLike) -> NDArray[np.uint8]:
    """Encodes along the last axis. What is left of the last byte is idle."""
    return np.packbits(line_levels(waveform, bits), axis=-1)


def line_levels(waveform: Waveform, bits: ArrayLike) -> NDArray[np.uint8]:
    highs = np.where(bits, waveform.one_high, waveform.zero_high)
    return (np.arange(waveform.symbols) < highs[..., None]).reshape(*highs.shape[:-1], -1).astype(np.uint8)
