"""PWM and PCM on a Pi Zero to Pi 4, through the C library inside the rpi-ws281x package.

The library is called with ctypes and not through its Python wrapper, which keeps the GIL, sets one
pixel a call, cannot share the PWM between two strips, and crashes at exit after a failed start.
"""

import ctypes
import importlib.util
import math
import os
from collections.abc import Sequence

import numpy as np

from bridge.config.errors import Refusal
from bridge.config.outputs import Ws281xOutput
from bridge.outputs import ws281x_cleanup as cleanup
from bridge.outputs.base import Budget, Output, OutputError, StripLoad, Trace
from bridge.outputs.timing_fit import check_fit, pwm_fit
from bridge.system.host import Board

# GPIO to (peripheral, channel). GPIO 10 is left to the spi driver, which is twice as fast there.
PINS = {12: ("PWM", 0), 18: ("PWM", 0), 13: ("PWM", 1), 19: ("PWM", 1), 21: ("PCM", 0), 31: ("PCM", 0)}
_MAX_WORDS = {"PWM": 2700, "PCM": 5400}  # what one DMA transfer holds
_RAW = 0x18000810  # the strip type that sends each word's four bytes in memory order
_TAIL_US = 55
_ROOT = (
    "Run as root, with /dev/mem and /dev/vcio (for the service: sudo pixelbridge setup); or use driver: spi, "
    "which needs neither"
)
_UNKNOWN_BOARD = -3
_ERRORS = {
    _UNKNOWN_BOARD: "this board is not one that the library knows. It knows no Pi 5, nor the newest "
    "revisions of some older boards: use driver: spi there. A container needs /proc/device-tree unmasked",
    -5: f"/dev/mem cannot be mapped. {_ROOT}",
    -6: f"the registers cannot be mapped. {_ROOT}",
    -9: f"/dev/vcio cannot be opened. {_ROOT}",
    -10: "the DMA failed. Is the channel in use, or onboard audio on?",
    -11: "this board does not have that GPIO",
}


class _Channel(ctypes.Structure):
    _fields_ = (
        ("gpionum", ctypes.c_int),
        ("invert", ctypes.c_int),
        ("count", ctypes.c_int),
        ("strip_type", ctypes.c_int),
        ("leds", ctypes.c_void_p),
        ("brightness", ctypes.c_uint8),
        ("shifts", ctypes.c_uint8 * 4),
        ("gamma", ctypes.c_void_p),
    )


class _Hardware(ctypes.Structure):
    _fields_ = (("type", ctypes.c_uint32), ("hwver", ctypes.c_uint32), ("periph_base", ctypes.c_uint32))


class _State(ctypes.Structure):
    _fields_ = (
        ("render_wait_time", ctypes.c_uint64),
        ("device", ctypes.c_void_p),
        ("rpi_hw", ctypes.c_void_p),
        ("freq", ctypes.c_uint32),
        ("dmanum", ctypes.c_int),
        ("channel", _Channel * 2),
    )


def pin(settings: Ws281xOutput) -> tuple[str, int]:
    """Return the peripheral (PWM or PCM) and channel of the strip's GPIO. Raise Refusal if it has none."""
    if settings.gpio not in PINS:
        allowed = "12 or 18 (PWM 0), 13 or 19 (PWM 1), or 21 (PCM). For GPIO 10 use driver: spi"
        raise Refusal(f"GPIO {settings.gpio} cannot be used. Allowed: {allowed}", "output", "gpio")
    return PINS[settings.gpio]


class Ws281x(Output):
    exclusive = True

    def __init__(self, strips: Sequence[tuple[Ws281xOutput, StripLoad]], board: Board | None) -> None:
        self._strips = strips
        settings, load = strips[-1]
        peripheral = pin(settings)[0]
        self.label = f"ws281x {peripheral} on GPIO {' and '.join(str(s.gpio) for s, _ in strips)}"
        if board and not board.crystal_hz:
            raise Refusal(
                f"ws281x does not work on a {board.title}. Use driver: pio or spi", "output", "driver"
            )
        if load.trailer_bits:
            message = (
                "ws281x sends whole words, and this needs exactly 20 bits after the pixels. Use driver: spi"
            )
            raise Refusal(message, "current_ma")
        if settings.dma == 5 or (settings.dma > 10 and not (board and board.key in ("pi1", "pi3"))):
            message = "channel 5 corrupts SD cards, and 11 to 14 do not work on a Pi 4. Use 10"
            raise Refusal(message, "output", "dma")
        if settings.dma != strips[0][0].dma:
            raise Refusal("both PWM channels share one DMA channel. Give them the same", "output", "dma")
        if load.chip.inverted and peripheral == "PCM":
            raise Refusal("PCM cannot idle high, as this chip needs. Use a PWM pin", "output", "gpio")
        self.fit = pwm_fit(load.chip, board)
        self.waveform = waveform = self.fit.waveform
        self._freq = waveform.rate.request
        first = strips[0][1].chip
        if load.chip.timing != first.timing and waveform.rate != pwm_fit(first, board).waveform.rate:
            raise Refusal("both PWM channels share one clock, and these chips need different rates", "chip")
        verdicts = [check_fit(pwm_fit(own.chip, board), board, s.allow_out_of_spec) for s, own in strips]
        self.notes = list(dict.fromkeys(note for notes, _ in verdicts for note in notes))
        self.hazards = list(dict.fromkeys(hazard for _, hazards in verdicts for hazard in hazards))
        words = max(math.ceil(each.bits / 32) for _, each in strips)
        if words > _MAX_WORDS[peripheral]:
            most = _MAX_WORDS[peripheral] * 4 // load.chip.pixel_bytes
            raise Refusal(f"{peripheral} holds at most {most} of these pixels. Split the strip", "pixels")
        # The library sends whole words, then a low tail of its own that is shorter than most reset gaps.
        symbol_s = max(waveform.rate.symbol_ns) / 1e9
        tail_s = (_TAIL_US * self._freq * 3 // 10**6 + 64) * symbol_s
        reset_s = max(each.chip.reset_us for _, each in strips) / 1e6
        frame_s = words * 96 * symbol_s + max(tail_s, reset_s)
        self.budget = Budget(frame_s, settle_seconds=frame_s)  # a render returns as the DMA starts
        self._state: _State | None = None

    def open(self) -> None:
        spec = importlib.util.find_spec("_rpi_ws281x")
        if not spec or not spec.origin:
            raise OutputError("rpi-ws281x is not installed. Install pixelbridge with its pi extra")
        self._library = ctypes.CDLL(spec.origin)
        state = _State(freq=self._freq, dmanum=self._strips[0][0].dma)
        for settings, load in self._strips:
            channel = _Channel(
                settings.gpio, load.chip.inverted, math.ceil(load.bits / 32), _RAW, brightness=255
            )
            state.channel[pin(settings)[1]] = channel
        with cleanup.lock:
            self._start(state)
        self._state = state  # only now: ws2811_fini crashes after a failed init

    def _start(self, state: _State) -> None:
        """Initialise the library. If that fails, undo what it left behind and raise OutputError."""
        detect = self._library.rpi_hw_detect
        detect.restype = ctypes.POINTER(_Hardware)
        hardware = detect()
        if not hardware:
            self._check(_UNKNOWN_BOARD)
        gpios = [settings.gpio for settings, _ in self._strips]
        self._functions = cleanup.PinFunctions(hardware.contents.periph_base, gpios)
        before = cleanup.library_descriptors()
        code = self._library.ws2811_init(ctypes.byref(state))
        if code:
            for fd in cleanup.library_descriptors() - before:
                os.close(fd)
            self._library.free(ctypes.c_void_p(state.device))
            self._functions.restore()
        self._check(code)

    def encode(self, frames: Sequence[bytes]) -> None:
        state = self._state
        assert state is not None
        for (settings, load), frame in zip(self._strips, frames, strict=True):
            ctypes.memmove(state.channel[pin(settings)[1]].leds, load.header + frame, load.bits // 8)

    def send(self) -> None:
        state = self._state
        assert state is not None
        # A render encodes into the live DMA buffer before it waits, so wait first.
        self._check(self._library.ws2811_wait(ctypes.byref(state)))
        state.render_wait_time = 0  # its own pause assumes 800 kHz; the pacer has already waited
        self._check(self._library.ws2811_render(ctypes.byref(state)))

    def close(self) -> None:
        state = self._state
        self._state = None
        if state is not None:
            with cleanup.lock:
                self._library.ws2811_fini(ctypes.byref(state))
                self._functions.restore()

    def trace(self, load: StripLoad, frame: bytes) -> Trace:
        bits = np.pad(load.bits_of(frame), (0, -load.bits % 32))
        assert self.waveform
        return Trace.one_wire(self.waveform, load.chip, bits)

    def _check(self, code: int) -> None:
        if code:
            raise OutputError(
                f"rpi-ws281x error {code}: {_ERRORS.get(code, 'the hardware refused. ' + _ROOT)}"
            )
