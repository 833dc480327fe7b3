"""What an SPI transfer holds, for a one-wire chip and for a clocked one. The buffer never moves."""

import math

import numpy as np

from bridge.chips import clocked
from bridge.chips.linecode import encode_bits, symbol_table
from bridge.chips.solver import Waveform
from bridge.outputs.base import StripLoad

_MIN_BYTES = 96  # below this a Pi sends without DMA, and pauses after each byte


class OneWireFrame:
    """The SPI transfer for a one-wire chip, between two reset gaps. `buffer` never moves in memory."""

    def __init__(self, load: StripLoad, waveform: Waveform) -> None:
        idle = 0xFF * load.chip.inverted
        table = symbol_table(waveform)
        # A reset gap goes first too: MOSI may idle at the other level, which would lengthen the first pulse.
        gap = math.floor(load.chip.reset_us * 1000 / min(waveform.rate.symbol_ns) / 8) + 1
        lead = np.append(np.zeros(gap, np.uint8), table[np.frombuffer(load.header, np.uint8)])
        body = np.zeros(load.wire_bytes * waveform.symbols, np.uint8)
        trailer = encode_bits(waveform, load.trailer_bits)
        tail = np.zeros(max(gap, _MIN_BYTES - len(lead) - len(body) - len(trailer)), np.uint8)
        self.buffer = np.concatenate([lead, body, trailer, tail]) ^ np.uint8(idle)
        self._body = self.buffer[len(lead) : len(lead) + len(body)].reshape(-1, waveform.symbols)
        self._table = table ^ np.uint8(idle)

    def fill(self, frame: bytes) -> None:
        self._table.take(np.frombuffer(frame, np.uint8), axis=0, out=self._body, mode="clip")


class ClockedFrame:
    """The SPI transfer for a chip with a clock line. `buffer` never moves in memory."""

    def __init__(self, load: StripLoad) -> None:
        self._chip = load.chip
        self.buffer = np.zeros(len(clocked.encode(load.chip, bytes(load.wire_bytes))), np.uint8)

    def fill(self, frame: bytes) -> None:
        self.buffer[:] = np.frombuffer(clocked.encode(self._chip, frame), np.uint8)
