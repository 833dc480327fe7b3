"""Drives a strip through spidev. Each frame is one transfer, because a pause would latch the strip."""

import errno
import fcntl
import logging
import math
import os
import struct
from collections.abc import Sequence

import numpy as np

from bridge.chips import clocked, waveforms
from bridge.chips.linecode import encode_bits, symbol_table
from bridge.chips.solver import Waveform
from bridge.config.errors import Refusal
from bridge.config.outputs import SpiOutput
from bridge.outputs.base import NOT_ALLOWED, Budget, FileOutput, OutputError, StripLoad, Trace
from bridge.outputs.timing_fit import check_fit, spi_fit
from bridge.system.finding import Finding
from bridge.system.host import Board, Host

log = logging.getLogger(__name__)

# linux/spi/spidev.h
_WR_MODE = 0x40016B01
_WR_BITS_PER_WORD = 0x40016B03
_WR_MAX_SPEED_HZ = 0x40046B04
_MESSAGE = 0x40206B00
_TRANSFER = struct.Struct("=QQIIHB5x")  # tx, rx, length, speed, delay, bits per word

DEFAULT_BUFSIZ = 4096
_ASSUMED = "the board is not known, so the SPI clock is assumed to be as requested"
_IDLE_LOW = "this chip's line must idle high, and MOSI may not between frames. If it flickers, add a pull-up"
_SHRUNK = "cannot hold a frame of the safest waveform, so one with less margin is sent"
_MAX_BYTES = 65_532  # above this a Pi splits the transfer
_ALIGN = 128  # spidev rounds a length up to this, at most, before it compares with bufsiz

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


class Spi(FileOutput):
    def __init__(self, settings: SpiOutput, load: StripLoad, board: Board | None) -> None:
        chip = load.chip
        self.device = settings.device
        self._load = load
        self.label = f"spi {self.device}"
        sources = (settings.source_hz,) if settings.source_hz else board.spi_source_hz if board else ()
        notes: list[str] = []
        if chip.timing:
            if settings.speed_hz:
                raise Refusal("is for clocked chips. A one-wire chip's is solved for", "output", "speed_hz")
            self.fit = spi_fit(chip, sources)
            notes, self.hazards = check_fit(self.fit, board, settings.allow_out_of_spec)
            if not sources:
                notes.append(_ASSUMED)
            if chip.inverted:
                notes.append(_IDLE_LOW)
            self._use_waveform(self.fit.waveform)
            if self._shrink_to(_MAX_BYTES):
                self.hazards = [*self.hazards, Finding(f"one transfer {_SHRUNK}", "split the strip")]
        else:
            speed_hz = settings.speed_hz or chip.clock_hz
            if speed_hz > (chip.max_clock_hz or math.inf) and not settings.allow_out_of_spec:
                raise Refusal(f"the {chip.name} takes at most {chip.max_clock_hz} Hz", "output", "speed_hz")
            real_hz = min((waveforms.spi_clock_hz(speed_hz, hz) for hz in sources), default=speed_hz)
            self._use(ClockedFrame(load), speed_hz, 1e9 / real_hz)
        size = len(self._frame.buffer)
        latch_s = 0.0 if chip.timing else chip.reset_us / 1e6
        if size > _MAX_BYTES:
            most = load.wire_bytes // chip.pixel_bytes * (_MAX_BYTES - 1024) // size
            raise Refusal(f"one SPI transfer holds about {most} of these pixels. Split the strip", "pixels")
        self.budget = Budget(size * 8 * self._tick_ns / 1e9 + latch_s, latch_s)
        self.bufsiz_needed = math.ceil(size / _ALIGN) * _ALIGN
        if self.bufsiz_needed > DEFAULT_BUFSIZ:
            notes.append(self.bufsiz_advice())
        self.notes = notes

    def _use(self, frame: OneWireFrame | ClockedFrame, speed_hz: int, tick_ns: float) -> None:
        self._frame = frame
        self._speed_hz = speed_hz
        self._tick_ns = tick_ns
        self._message = _TRANSFER.pack(frame.buffer.ctypes.data, 0, len(frame.buffer), speed_hz, 0, 8)

    def _use_waveform(self, waveform: Waveform) -> None:
        self.waveform = waveform
        self._use(OneWireFrame(self._load, waveform), waveform.rate.request, waveform.symbol_ns)

    def _shrink_to(self, most_bytes: int) -> bool:
        """Switch to the smaller, datasheet-timed SPI encoding if only then a frame fits in `most_bytes`.

        Return True if it switched.
        """
        if not self.fit or len(self._frame.buffer) <= most_bytes:
            return False
        if len(OneWireFrame(self._load, self.fit.datasheet_waveform).buffer) > most_bytes:
            return False
        self._use_waveform(self.fit.datasheet_waveform)
        return True

    def bufsiz_advice(self) -> str:
        return (
            f"a frame needs spidev's bufsiz to be {self.bufsiz_needed} or more (the default is 4096). If it "
            "is less, add spidev.bufsiz=65536 to the line in /boot/firmware/cmdline.txt and reboot"
        )

    def open(self) -> None:
        if bufsiz := Host().spi_bufsiz():
            most_bytes = bufsiz // _ALIGN * _ALIGN
            if self._shrink_to(most_bytes):
                log.warning("%s: the kernel's buffer %s: %s", self.label, _SHRUNK, self.bufsiz_advice())
            if len(self._frame.buffer) > most_bytes:
                raise self._explain(OSError(errno.EMSGSIZE, os.strerror(errno.EMSGSIZE)))
        try:
            self._fd = os.open(self.device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            fcntl.ioctl(self._fd, _WR_MODE, b"\0")
            fcntl.ioctl(self._fd, _WR_BITS_PER_WORD, b"\x08")
            fcntl.ioctl(self._fd, _WR_MAX_SPEED_HZ, struct.pack("=I", self._speed_hz))
        except OSError as error:
            self.close()
            raise self._explain(error) from None

    def encode(self, frames: Sequence[bytes]) -> None:
        self._frame.fill(frames[0])

    def send(self) -> None:
        try:
            fcntl.ioctl(self._fd, _MESSAGE, self._message)
        except OSError as error:
            raise self._explain(error) from None

    def trace(self, load: StripLoad, frame: bytes) -> Trace:
        self._frame.fill(frame)
        return Trace(np.unpackbits(self._frame.buffer), self._tick_ns)

    def _explain(self, error: OSError) -> OutputError:
        fix = {
            errno.ENOENT: "Add dtparam=spi=on to /boot/firmware/config.txt and reboot; in a container, "
            "pass the device in",
            errno.EACCES: "Add this user to the spi group: sudo usermod -aG spi $USER, then log in again",
            errno.EPERM: NOT_ALLOWED,
            errno.ENOTTY: "This is not an SPI device. Set output.device to one such as /dev/spidev0.0",
            errno.EMSGSIZE: f"The kernel's buffer is too small: {self.bufsiz_advice()}",
        }.get(error.errno or 0, "Check the device and the kernel log")
        return OutputError(f"{self.device}: {error.strerror}. {fix}")
