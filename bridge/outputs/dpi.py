"""Drives up to 24 parallel strips on a Pi Zero to Pi 4, through the display output (DPI).

The scan of a picture is the strips' signal: a pixel is a symbol, and its bit n is GPIO n + 4. A line holds a
whole number of bits. Its blanking stands in for the last low symbol, so no bit is stretched, and the symbol
before that is low too, so it does not matter whether the pins hold or fall in the blanking. The vertical
blanking is the reset gap.
"""

import contextlib
import errno
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from bridge.chips.solver import Waveform
from bridge.chips.waveforms import MOST_DPI_SYMBOLS
from bridge.config.errors import Refusal
from bridge.config.outputs import DpiOutput
from bridge.outputs.base import NOT_ALLOWED, Budget, Output, OutputError, StripLoad
from bridge.outputs.bitplanes import BitPlanes
from bridge.outputs.kms import CONNECTOR_DPI, CONNECTOR_VIRTUAL, DisplayBuffer, DisplayCard, DisplayMode
from bridge.outputs.timing_fit import TimingFit, check_fit, dpi_fit
from bridge.system.display import NO_CONSOLE, bus_fault, console_may_use, dpi_card
from bridge.system.host import Board, Host

_TIMED_FRAMES = 8
_RATE_TOLERANCE = 0.02
_FIX = "Run sudo pixelbridge doctor --fix, and reboot"
_OPEN_FIXES = {
    errno.ENOENT: f"{_FIX}. In a container, pass /dev/dri in",
    errno.EACCES: "Add this user to the group video",
    errno.EPERM: NOT_ALLOWED,
}
_CALL_FIXES = {
    errno.EACCES: f"A desktop or another program has the display. {_FIX}",
    errno.ENOTTY: "This is not a display. Leave output.device out",
    errno.ENOMEM: "Raise the cma setting of the vc4-kms-v3d overlay",
}

FIRST_PIN = 4
_MOST_PIXELS = 2048  # across or down, up to the Pi 3
_LINE_BITS = _MOST_PIXELS // MOST_DPI_SYMBOLS
MOST_BITS = _MOST_PIXELS * _LINE_BITS
_LEAST_FRAME_S = 0.005  # long enough to be timed, and to keep the interrupts few


def mode_for(waveform: Waveform, bits: int, reset_s: float) -> DisplayMode:
    """Return a display mode whose picture can carry `bits` bits of LED data on each pin.

    Its vertical blanking lasts at least `reset_s`, the pause that latches the LEDs.
    """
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


class Dpi(Output):
    """The DPI driver. The display scans all the time, so a frame is drawn in a back buffer and flipped in.

    A third buffer is silence, with every pin low. The scan starts and stops on it, so that no pulse is cut
    short or sent at a rate that has not been checked.
    """

    exclusive = True

    def __init__(self, strips: Sequence[tuple[DpiOutput, StripLoad]], board: Board | None) -> None:
        self._settings = [settings for settings, _ in strips]
        self._loads = {settings.gpio: load for settings, load in strips}
        self.label = f"dpi on GPIO {', '.join(map(str, self._loads))}"
        self.fit = _fit(strips, board)
        self.waveform = self.fit.waveform
        self.notes, self.hazards = check_fit(self.fit, board, self._settings[-1].allow_out_of_spec)
        reset_s = max(load.chip.reset_us for load in self._loads.values()) / 1e6
        self._mode = mode_for(self.waveform, max(load.bits for load in self._loads.values()), reset_s)
        self.budget = Budget(self._mode.frame_seconds, self._mode.frame_seconds + reset_s, scans=True)
        self._device = ""
        self._card: DisplayCard | None = None
        self._silence = 0
        self._buffers: list[DisplayBuffer] = []  # the first is not being scanned
        self._is_queued = False  # the flip to the first buffer has been requested

    @cached_property
    def _painter(self) -> SymbolPainter:
        """The object that draws the strips' data signal as a picture in the display's buffers.

        It is built on first use, because checking a config builds this driver again for each added strip.
        """
        assert self.waveform
        return SymbolPainter(self.waveform, self._mode, self._loads)

    def open(self) -> None:
        self._device = self._find_device()
        try:
            self._card = card = DisplayCard(self._device)
        except OSError as error:
            raise self._explain(error, _OPEN_FIXES) from None
        try:
            self._start(card)
        except (OSError, OutputError) as error:
            self.close()
            raise self._explain(error, _CALL_FIXES) if isinstance(error, OSError) else error from None

    def encode(self, frames: Sequence[bytes]) -> None:
        self._painter.draw(self._buffers[0].pixels, frames)

    def send(self) -> None:
        assert self._card
        is_queued = self._is_queued
        self._is_queued = False
        try:
            if not is_queued:
                self._card.ask_for_flip(self._buffers[0].number)
            self._card.wait_for_flip()
        except OSError as error:
            self._buffers.clear()  # either of them may be scanned now
            raise self._explain(error, _CALL_FIXES) from None
        self._buffers.reverse()

    def queue(self) -> bool:
        """Request the page flip without waiting, and return whether that worked.

        Errors here and in `started_at` are ignored, and left for `send` to raise.
        """
        assert self._card
        with contextlib.suppress(OSError):
            self._card.ask_for_flip(self._buffers[0].number)
            self._is_queued = True
        return self._is_queued

    def started_at(self) -> float | None:
        assert self._card
        try:
            flipped_at = self._card.flipped_at()
        except OSError:
            return None
        self._is_queued = False
        self._buffers.reverse()
        return flipped_at

    def close(self) -> None:
        if not self._card:
            return
        with contextlib.suppress(OSError, OutputError):
            if self._buffers:
                self._show_black()
                self._card.flip(self._silence)
        with contextlib.suppress(OSError):
            if self._silence:
                self._card.stop_scanning()
        self._buffers.clear()
        self._silence = 0
        card = self._card
        self._card = None
        card.close()

    def _find_device(self) -> str:
        device = self._settings[0].device or dpi_card(Host())
        if not device:
            raise OutputError(f"the display output is off. {_FIX}")
        return device

    def _start(self, card: DisplayCard) -> None:
        """Set the display's mode, check that it is safe for the strips, and send a black frame."""
        if not card.choose((CONNECTOR_DPI, CONNECTOR_VIRTUAL)):
            raise OutputError(f"{self._device} has no DPI connector. Leave output.device out. {_FIX}")
        if not all(each.allow_console for each in self._settings) and console_may_use(Host(), self._device):
            raise OutputError(
                f"the text console could take {self._device} back, and light the strips at full white. "
                f"{_FIX}: that adds {NO_CONSOLE}. To run anyway, set allow_console: true on each strip"
            )
        card.stop_scanning()  # the bus's width is set only as a scan starts
        if not card.probe():
            raise OutputError(f"{self._device} has no panel, so its bus would have 18 bits, not 24. {_FIX}")
        self._silence = card.add_buffer(self._mode).number
        card.set_mode(self._mode, self._silence)
        if fault := bus_fault(Host(), self._device):
            raise OutputError(str(fault))
        if not all(each.allow_out_of_spec for each in self._settings):
            self._check_rate(card)
        for _ in range(2):
            self._buffers.append(card.add_buffer(self._mode))
            self._painter.prepare(self._buffers[-1].pixels)
        self._show_black()

    def _check_rate(self, card: DisplayCard) -> None:
        """Time the display's frames, and raise OutputError if its clock is not at the requested rate.

        The kernel accepts a mode even if it cannot make its clock. It derives its frame count from the mode,
        so only timestamps show the real rate. It ignores a blanking that comes in under half the mode's frame
        time, so only page flips reveal a scan as fast as that.
        """
        frame_s = min(_gaps([card.flip(self._silence) for _ in range(3)]))
        if frame_s > self._mode.frame_seconds * 0.75:
            times = sorted(set(card.blankings(_TIMED_FRAMES)))  # a slow scan ends several at once
            frame_s = statistics.median(_gaps(times) or [math.inf])
        error = frame_s / self._mode.frame_seconds - 1
        if abs(error) > _RATE_TOLERANCE:
            raise OutputError(
                f"{self._device} runs {'slower' if error > 0 else 'faster'} than the "
                f"{self._mode.clock_hz / 1e6:g} MHz that the strips need, so nothing is sent. Check "
                "the config's board, and see `vcgencmd measure_clock dpi`. Another kernel may make it"
            )

    def _show_black(self) -> None:
        self.write([bytes(load.wire_bytes) for load in self._loads.values()])

    def _explain(self, error: OSError, fixes: dict[int, str]) -> OutputError:
        fix = fixes.get(error.errno or 0, "Check the kernel log")
        return OutputError(f"{self._device}: {error.strerror}. {fix}")


def _gaps(times: Sequence[float]) -> list[float]:
    return [later - earlier for earlier, later in pairwise(times)]


def _fit(strips: Sequence[tuple[DpiOutput, StripLoad]], board: Board | None) -> TimingFit:
    """Return how well the Pi's display output (DPI) meets the timing of the last strip's LED chip.

    Raise Refusal if DPI cannot drive that strip, which must have the same device and waveform as the first.
    """
    first, first_load = strips[0]
    settings, load = strips[-1]
    if not board:
        raise Refusal("dpi's clock depends on the board. Set board: pi3 or pi4", "output", "driver")
    if not board.crystal_hz:
        raise Refusal(f"dpi is not for a {board.title}. Use driver: pio", "output", "driver")
    if load.chip.inverted:
        raise Refusal(f"the {load.chip.name} idles high, and dpi cannot. Use driver: spi", "output", "driver")
    if load.bits > MOST_BITS:
        most = (MOST_BITS - load.bits + 8 * load.wire_bytes) // (8 * load.chip.pixel_bytes)
        raise Refusal(f"dpi takes at most {most} pixels on a pin. Split the strip", "pixels")
    if settings.device != first.device:
        raise Refusal("must be the same for all dpi strips. Leave it out", "output", "device")
    fit = dpi_fit(load.chip, board.crystal_hz)
    bank = dpi_fit(first_load.chip, board.crystal_hz)
    if replace(fit.waveform, timing=bank.waveform.timing) != bank.waveform:
        raise Refusal(
            f"all dpi strips share one waveform, and the {load.chip.name} does not take that of the "
            f"{first_load.chip.name}. Put it on a serial or network output",
            "chip",
        )
    return fit
