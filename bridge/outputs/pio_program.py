"""The PIO program that sends one-wire bits on adjacent pins at once, and the data that it takes.

For each bit it takes two fields, with one bit a pin: which pins send at all, and which send a 1.

    out x, width            ; sending
    out y, width            ; ones
    mov pins, x [a]
    mov pins, y [b]
    mov pins, null [c]

So each strip gets exactly its own number of bits, and a late DMA can only lengthen a low.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.chips.solver import Waveform

_OUT_X, _OUT_Y, _MOV_PINS = 0x6020, 0x6040, 0xA000
_X, _Y, _NULL = 1, 2, 3
_JOIN_TX, _SHIFT_RIGHT, _AUTOPULL = 1 << 30, 1 << 19, 1 << 17


class Registers(NamedTuple):
    clkdiv: int
    execctrl: int
    shiftctrl: int
    pinctrl: int


class Program:
    def __init__(self, waveform: Waveform, first_pin: int, pins: int) -> None:
        self._waveform, self._first_pin, self._pins = waveform, first_pin, pins
        self.width = 1 << (pins - 1).bit_length()  # so that fields never straddle two words
        low = waveform.symbols - waveform.one_high - 2  # the two outs take a cycle each
        holds = ((_X, waveform.zero_high), (_Y, waveform.one_high - waveform.zero_high), (_NULL, low))
        self.instructions = (
            *(out | self.width % 32 for out in (_OUT_X, _OUT_Y)),
            *(_MOV_PINS | cycles - 1 << 8 | source for source, cycles in holds),
        )

    def registers(self, origin: int) -> Registers:
        return Registers(
            clkdiv=self._waveform.rate.request << 16,
            execctrl=origin + len(self.instructions) - 1 << 12 | origin << 7,
            shiftctrl=_JOIN_TX | _SHIFT_RIGHT | _AUTOPULL,  # at 32 bits
            pinctrl=self._pins << 20 | self._first_pin,
        )

    def periods(self, bits: int) -> int:
        """How many bit times a frame of `bits` takes, padded to whole words."""
        return bits + -bits % max(16 // self.width, 1)

    def words(self, bits_by_pin: Mapping[int, NDArray[np.uint8]]) -> NDArray[np.uint8]:
        """Little-endian words, which are shifted out lowest bit first."""
        fields = np.zeros((self.periods(max(map(len, bits_by_pin.values()))), 2, self.width), np.uint8)
        for pin, bits in bits_by_pin.items():
            fields[: len(bits), 0, pin - self._first_pin] = 1
            fields[: len(bits), 1, pin - self._first_pin] = bits
        return np.packbits(fields, bitorder="little")
