"""SPI through spidev. Each frame is one transfer, because a pause would latch the strip."""

import errno
import fcntl
import math
import os
import struct
from collections.abc import Sequence

import numpy as np

from bridge.chips import waveforms
from bridge.chips.linecode import encode_bits, symbol_table
from bridge.chips.solver import Waveform
from bridge.clock.budget import Budget
from bridge.config.errors import Refusal
from bridge.config.outputs import SpiOutput
from bridge.host import Board
from bridge.outputs.base import Load, OutputError
from bridge.outputs.support import require_in_spec

# linux/spi/spidev.h
_WR_MODE, _WR_BITS_PER_WORD, _WR_MAX_SPEED_HZ, _MESSAGE = 0x40016B01, 0x40016B03, 0x40046B04, 0x40206B00
_TRANSFER = struct.Struct("=QQIIHB5x")  # tx, rx, length, speed, delay, bits per word

DEFAULT_BUFSIZ = 4096
_MIN_BYTES = 96  # below this a Pi sends without DMA, and pauses after each byte
_MAX_BYTES = 65_532  # above this it splits the transfer
_ALIGN = 128  # spidev rounds a length up to this, at most, before it compares with bufsiz


class Spi:
    blocking = True

    def __init__(self, settings: SpiOutput, load: Load, board: Board | None) -> None:
        chip, self.device = load.chip, settings.device
        self.label = f"spi {self.device}"
        sources = (settings.source_hz,) if settings.source_hz else board.spi_source_hz if board else ()
        waveform = waveforms.spi(chip.timing, sources)
        self.waveform: Waveform | None = waveform
        self.notes = require_in_spec("spi", waveform, chip, board, settings.allow_out_of_spec)
        if not sources:
            self.notes.append("the board is not known, so the SPI clock is assumed to be as requested")
        # A reset gap of zeros goes first too: MOSI may idle high, which would lengthen the first pulse.
        gap = math.floor(chip.reset_us * 1000 / min(waveform.rate.symbol_ns) / 8) + 1
        body = load.wire_bytes * waveform.symbols
        trailer = encode_bits(waveform, load.trailer_bits)
        self._buffer = np.zeros(max(gap + body + len(trailer) + gap, _MIN_BYTES), np.uint8)
        self._buffer[gap + body :][: len(trailer)] = trailer
        self._body = self._buffer[gap : gap + body].reshape(-1, waveform.symbols)
        self._table = symbol_table(waveform)
        self._speed_hz = waveform.rate.request
        if len(self._buffer) > _MAX_BYTES:
            most = (_MAX_BYTES - 2 * gap) // waveform.symbols // chip.pixel_bytes
            raise Refusal(f"one SPI transfer holds at most {most} of these pixels. Split the strip", "pixels")
        self.budget = Budget(len(self._buffer) * 8 * waveform.symbol_ns / 1e9)
        self.bufsiz_needed = math.ceil(len(self._buffer) / _ALIGN) * _ALIGN
        if self.bufsiz_needed > DEFAULT_BUFSIZ:
            self.notes.append(self.bufsiz_advice())
        self._message = _TRANSFER.pack(self._buffer.ctypes.data, 0, len(self._buffer), self._speed_hz, 0, 8)
        self._fd = -1

    def bufsiz_advice(self) -> str:
        return (
            f"a frame needs spidev's bufsiz to be {self.bufsiz_needed} or more (the default is 4096). If it "
            "is less, add spidev.bufsiz=65536 to the line in /boot/firmware/cmdline.txt and reboot"
        )

    def open(self) -> None:
        try:
            self._fd = os.open(self.device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            fcntl.ioctl(self._fd, _WR_MODE, b"\0")
            fcntl.ioctl(self._fd, _WR_BITS_PER_WORD, b"\x08")
            fcntl.ioctl(self._fd, _WR_MAX_SPEED_HZ, struct.pack("=I", self._speed_hz))
        except OSError as error:
            self.close()
            raise self._explain(error) from None

    def write(self, frames: Sequence[bytes]) -> None:
        self._table.take(np.frombuffer(frames[0], np.uint8), axis=0, out=self._body, mode="clip")
        try:
            fcntl.ioctl(self._fd, _MESSAGE, self._message)
        except OSError as error:
            raise self._explain(error) from None

    def close(self) -> None:
        fd, self._fd = self._fd, -1
        if fd >= 0:
            os.close(fd)

    def _explain(self, error: OSError) -> OutputError:
        mend = {
            errno.ENOENT: "Add dtparam=spi=on to /boot/firmware/config.txt and reboot; in a container, "
            "pass the device in",
            errno.EACCES: "Add this user to the spi group: sudo usermod -aG spi $USER, then log in again",
            errno.ENOTTY: "This is not an SPI device. Set output.device to one such as /dev/spidev0.0",
            errno.EMSGSIZE: f"The kernel's buffer is too small: {self.bufsiz_advice()}",
        }.get(error.errno or 0, "Check the device and the kernel log")
        return OutputError(f"{self.device}: {error.strerror}. {mend}")
