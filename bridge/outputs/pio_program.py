"""The PIO program that sends one-wire bits on adjacent pins at once, and the data that it takes.

For each bit it takes two fields, with one bit a pin: which pins send at all, and which send a 1.

    out x, width            ; sending
    out y, width            ; ones
    mov pins, x [a]
    mov pins, y [b]
    mov pins, null [c]

So each strip gets exactly its own number of bits, and a late DMA can only lengthen a low.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bridge.chips.solver import Waveform
from bridge.outputs.base import StripLoad
from bridge.outputs.bitplanes import BitPlanes

_OUT_X = 0x6020
_OUT_Y = 0x6040
_MOV_PINS = 0xA000
_X = 1
_Y = 2
_NULL = 3
_JOIN_TX = 1 << 30
_SHIFT_RIGHT = 1 << 19
_AUTOPULL = 1 << 17


class Registers(NamedTuple):
    clkdiv: int
    execctrl: int
    shiftctrl: int
    pinctrl: int


class PioProgram:
    """The PIO program that sends one-wire bits on adjacent pins at once.

    For each bit it reads two fields, with one bit for each pin: which pins send at all, and which send a 1.

        out x, width            ; sending
        out y, width            ; ones
        mov pins, x [a]
        mov pins, y [b]
        mov pins, null [c]

    So each strip gets exactly its own number of bits, and a late DMA can only lengthen a low.
    """

    def __init__(self, waveform: Waveform, first_pin: int, pins: int) -> None:
        self._waveform = waveform
        self.first_pin = first_pin
        self.pins = pins
        self.width = 1 << (pins - 1).bit_length()  # so that fields never straddle two words
        low = waveform.symbols - waveform.one_high - 2  # the two outs take a cycle each
        holds = ((_X, waveform.zero_high), (_Y, waveform.one_high - waveform.zero_high), (_NULL, low))
        self.instructions = (
            *(out | self.width % 32 for out in (_OUT_X, _OUT_Y)),
            *(_MOV_PINS | cycles - 1 << 8 | source for source, cycles in holds),
        )

    def registers(self, origin: int) -> Registers:
        """Return the state machine's register values for this program, loaded at the address `origin`."""
        return Registers(
            clkdiv=self._waveform.rate.request << 16,
            execctrl=origin + len(self.instructions) - 1 << 12 | origin << 7,
            shiftctrl=_JOIN_TX | _SHIFT_RIGHT | _AUTOPULL,  # at 32 bits
            pinctrl=self.pins << 20 | self.first_pin,
        )

    def periods(self, bits: int) -> int:
        """Return how many bit times a frame of `bits` takes, once it is padded to whole words."""
        return bits + -bits % max(16 // self.width, 1)


class PioWords:
    """One frame as the PIO program reads it: little-endian words, which are shifted out lowest bit first.

    `buffer` never moves in memory. What is the same in every frame is written once.
    """

    def __init__(self, program: PioProgram, loads: Mapping[int, StripLoad]) -> None:
        """Allocate the buffer for the strips in `loads`, whose keys are GPIO numbers."""
        self._width = width = program.width
        self._periods = program.periods(max(load.bits for load in loads.values()))
        length = math.ceil(self._periods / 8)
        # For each byte and bit of the strips: who sends, then who sends a 1. Under 8 pins, a byte for each.
        self._fields = np.zeros((length, 8, 2, max(width // 8, 1)), np.uint8)
        sending = self._fields[:, :, 0]
        ones = self._fields[:, :, 1]
        self._bits = BitPlanes({pin - program.first_pin: load for pin, load in loads.items()}, ones)
        sending[...] = ones
        size = self._periods * width // 4
        self.buffer = self._fields.reshape(-1)[:size] if width >= 8 else np.zeros(size, np.uint8)

    def fill(self, frames: Sequence[bytes]) -> None:
        self._bits.fill(frames)
        if self._width < 8:
            self._pack()

    def _pack(self) -> None:
        """Pack the fields tightly into the buffer, when they are narrower than a byte."""
        width = self._width
        sending, ones = self._fields.reshape(-1, 2)[: self._periods].T
        fields = ones << width | sending
        in_a_byte = 4 // width
        self.buffer[:] = fields[::in_a_byte]
        for place in range(1, in_a_byte):
            self.buffer |= fields[place::in_a_byte] << 2 * width * place
