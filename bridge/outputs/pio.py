"""Drives parallel strips on a Pi 5, through one state machine of /dev/pio0."""

import contextlib
import errno
import fcntl
import math
import os
import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bridge.chips.solver import Waveform
from bridge.config.errors import Refusal
from bridge.config.outputs import PioOutput
from bridge.outputs.base import NOT_ALLOWED, Budget, FileOutput, OutputError, StripLoad
from bridge.outputs.bitplanes import BitPlanes
from bridge.outputs.timing_fit import check_fit, pio_fit
from bridge.system.boot import Boot
from bridge.system.host import Board, Host
from bridge.system.pins import peripherals

STATE_MACHINES = 4
UDEV_RULE = 'SUBSYSTEM=="*-pio", GROUP="gpio", MODE="0660"'
_MAX_SHORT_BYTES = 0xFFFC  # the first kernels have only the calls with 16-bit sizes
_START_S = 0.0002  # allowed between the call's return and the first bit
_FIFO_WORDS = 17  # the joined FIFO and the shift register
_FUNCTION_PIO = 7
_FUNCTION_NONE = 0x1F
_ANY_ORIGIN = 0xFFFF
_TO_SM = 0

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
        """Pack the strips' bits for the PIO program tightly, when those of one bit time fill under a byte."""
        width = self._width
        sending, ones = self._fields.reshape(-1, 2)[: self._periods].T
        fields = ones << width | sending
        in_a_byte = 4 // width
        self.buffer[:] = fields[::in_a_byte]
        for place in range(1, in_a_byte):
            self.buffer |= fields[place::in_a_byte] << 2 * width * place


class _PioCall(IntEnum):
    """The PIO ioctls' numbers, from the Raspberry Pi kernel's include/uapi/misc/rp1_pio_if.h."""

    CONFIG_XFER = 0
    XFER_DATA = 1
    XFER_DATA32 = 2
    CONFIG_XFER32 = 3
    ADD_PROGRAM = 11
    CLAIM = 20
    INIT = 30
    CLEAR_FIFOS = 33
    SET_PINS = 35
    SET_PINDIRS = 36
    SET_ENABLED = 37
    SET_FUNCTION = 51
    SET_PULLS = 52
    SET_OUTOVER = 53


_UPGRADE = "Run sudo apt full-upgrade and reboot, or put fewer strips in this bank"
_FIXES = {
    errno.ENOENT: "It needs a Pi 5 with a recent kernel and firmware: sudo apt full-upgrade && sudo "
    "rpi-eeprom-update -a. In a container, pass the device in",
    errno.EACCES: f"Add the udev rule {UDEV_RULE}, and this user to that group",
    errno.EPERM: NOT_ALLOWED,
    errno.EBUSY: "All four state machines are in use. Remove any ws2812-pio or pwm-pio overlay",
    errno.ENOTTY: "This is not a PIO device. Set output.device to /dev/pio0",
    errno.EOPNOTSUPP: f"This kernel is too old for so long a frame. {_UPGRADE}",
    errno.ETIMEDOUT: f"Kernels 6.12.18 and 6.12.19 do this for a frame over 64 kB. {_UPGRADE}",
}


class Pio(FileOutput):
    """The PIO driver, for strips that the registry has grouped because they share a timing.

    On close, the kernel stops the state machine and frees it, the program and the DMA, but not the pins.
    """

    exclusive = True

    def __init__(self, strips: Sequence[tuple[PioOutput, StripLoad]], board: Board | None) -> None:
        settings, load = strips[-1]
        self._device = settings.device
        self._loads = {each.gpio: own for each, own in strips}
        self.label = f"pio on GPIO {', '.join(map(str, self._loads))}"
        if board and board.key != "pi5":
            raise Refusal(f"a {board.title} has no PIO. Use driver: spi or ws281x", "output", "driver")
        self.fit = pio_fit(load.chip)
        self.waveform = waveform = self.fit.waveform
        self.notes, self.hazards = check_fit(self.fit, board, settings.allow_out_of_spec)
        first = min(self._loads)
        self._program = PioProgram(waveform, first, max(self._loads) - first + 1)
        periods = self._program.periods(max(each.bits for each in self._loads.values()))
        self._bytes = periods * self._program.width // 4
        reset_s = max(each.chip.reset_us for each in self._loads.values()) / 1e6
        frame_s = periods * waveform.bit_ns / 1e9 + reset_s + _START_S
        # The newest kernels return once a transfer is queued, and older ones once its DMA is over.
        fifo_s = _FIFO_WORDS * max(16 / self._program.width, 1) * waveform.bit_ns / 1e9
        self.budget = Budget(frame_s, settle_seconds=frame_s, drain_seconds=min(fifo_s + reset_s, frame_s))
        self._machine = -1
        self._taken: list[int] = []

    @property
    def has_long_transfers(self) -> bool:
        return self._bytes > _MAX_SHORT_BYTES

    @cached_property
    def _words(self) -> PioWords:
        """The buffer that holds a frame in the format that the Pi 5's PIO program reads.

        It is built on first use, because checking a config builds this driver again for each added strip.
        """
        return PioWords(self._program, self._loads)

    def open(self) -> None:
        pins = sum(1 << pin for pin in self._loads)
        code = self._program.instructions
        try:
            self._fd = os.open(self._device, os.O_RDWR | os.O_NOCTTY)
            self._machine = machine = self._call(_PioCall.CLAIM, "H", 0)
            origin = self._call(
                _PioCall.ADD_PROGRAM, "34H", len(code), _ANY_ORIGIN, *code, *[0] * (32 - len(code))
            )
            self._call(_PioCall.CLEAR_FIFOS, "H", machine)
            self._call(_PioCall.SET_PINS, "HxxII", machine, 0, pins)
            self._call(_PioCall.SET_PINDIRS, "HxxII", machine, pins, pins)
            for pin, load in self._loads.items():
                self._call(_PioCall.SET_FUNCTION, "HH", pin, _FUNCTION_PIO)
                self._taken.append(pin)
                self._call(_PioCall.SET_OUTOVER, "HH", pin, load.chip.inverted)
            self._call(_PioCall.INIT, "HH4I", machine, origin, *self._program.registers(origin))
            self._call(_PioCall.SET_ENABLED, "HBx", 1 << machine, 1)
            # A buffer holds a whole frame, so that the DMA never waits for this thread in mid-frame.
            call, layout = (
                (_PioCall.CONFIG_XFER32, "HHII") if self.has_long_transfers else (_PioCall.CONFIG_XFER, "4H")
            )
            self._call(call, layout, machine, _TO_SM, self._bytes, 2)
        except OSError as error:
            self.close()
            raise self._explain(error) from None

    def encode(self, frames: Sequence[bytes]) -> None:
        self._words.fill(frames)

    def send(self) -> None:
        call, layout = (
            (_PioCall.XFER_DATA32, "HHIP") if self.has_long_transfers else (_PioCall.XFER_DATA, "HHHxxP")
        )
        try:
            self._call(call, layout, self._machine, _TO_SM, self._bytes, self._words.buffer.ctypes.data)
        except OSError as error:
            raise self._explain(error) from None

    def close(self) -> None:
        taken = self._taken
        self._taken = []
        if taken:
            with contextlib.suppress(OSError):
                self._restore_pins(taken)
        super().close()

    def _restore_pins(self, pins: Sequence[int]) -> None:
        """Return these pins to the functions that the boot config gives them, or else leave them idle.

        The kernel sets a pin's function only at boot, and PIO has no call that reads it.
        """
        host = Host()
        owned = {
            pin: function for each in peripherals(host, Boot(host)) for pin, function in each.pins.items()
        }
        for pin in pins:
            if pin not in owned:  # so that the line stays idle once nothing drives it
                idles_high = self._loads[pin].chip.inverted
                self._call(_PioCall.SET_PULLS, "HBB", pin, idles_high, not idles_high)
            self._call(_PioCall.SET_FUNCTION, "HH", pin, owned.get(pin, _FUNCTION_NONE))
            self._call(_PioCall.SET_OUTOVER, "HH", pin, 0)

    def _call(self, call: _PioCall, layout: str, *fields: int) -> int:
        argument = bytearray(struct.pack(layout, *fields))  # mutable, so that the call's result comes back
        return int(fcntl.ioctl(self._fd, 1 << 30 | len(argument) << 16 | 102 << 8 | call, argument))

    def _explain(self, error: OSError) -> OutputError:
        return OutputError(
            f"{self._device}: {error.strerror}. {_FIXES.get(error.errno or 0, 'Check the kernel log')}"
        )
