"""Sends pixels to a microcontroller on a serial port, which makes the chip's waveform itself."""

import contextlib
import errno
import fcntl
import os
import termios
import time
from collections.abc import Sequence
from typing import Any

from bridge.config.errors import Refusal
from bridge.config.outputs import SerialOutput
from bridge.outputs.base import NOT_ALLOWED, Budget, Output, OutputError, StripLoad
from bridge.outputs.remote import RemotePixels
from bridge.protocols import serial_frames
from bridge.system.finding import Finding

# For each protocol: its encoder, the channels that a pixel may have, the most bytes, and the usual baud rate.
_PROTOCOLS = {
    "adalight": (serial_frames.adalight, (3,), 3 * 65_536, 115_200),
    "tpm2": (serial_frames.tpm2, (3, 4, 5), 65_535, 115_200),
    "awa": (serial_frames.awa, (3, 4), 4 * 65_536, 2_000_000),
}
_MOST_PICO_PIXELS = 4096
_FIXES = {
    errno.ENOENT: "Plug it in, or look for its name in /dev/serial/by-id; in a container, pass the device in",
    errno.EACCES: "Add this user to the dialout group: sudo usermod -aG dialout $USER, then log in again",
    errno.EPERM: NOT_ALLOWED,
    errno.EAGAIN: "Another program has the port open",
}


class SerialPort(Output):
    exclusive = True
    boot_s = 2.0

    def __init__(self, settings: SerialOutput, load: StripLoad) -> None:
        self._device = settings.device
        self._pixels = RemotePixels(load)
        self._frame, channels, most, usual_baud = _PROTOCOLS[settings.protocol]
        self._baud = settings.baud or usual_baud
        self.label = f"serial {settings.device} ({settings.protocol}, {self._baud} baud)"
        if self._pixels.channels not in channels:
            message = f"{settings.protocol} cannot carry {self._pixels.channels} channels a pixel"
            raise Refusal(f"{message}. Use tpm2, or adalight to send only RGB", "output", "protocol")
        if self._pixels.size > most:
            raise Refusal(
                f"{settings.protocol} holds at most {most // self._pixels.channels} pixels", "pixels"
            )
        size = len(self._frame(bytes(self._pixels.size), self._pixels.pixels))
        self.budget = Budget(max(size * 10 / self._baud, self._pixels.wire_seconds))  # 8N1
        self.fit = self._pixels.fit
        if settings.protocol != "adalight":
            self.notes = [
                f"WLED misreads {settings.protocol}, even as baud-rate commands. For WLED use adalight"
            ]
        if settings.protocol == "awa" and self._pixels.pixels > _MOST_PICO_PIXELS:
            cause = f"HyperSerialPico drops every frame of more than {_MOST_PICO_PIXELS} pixels"
            self.hazards = [Finding(cause, "split the strip over two adapters")]
        self._port: Any = None

    def open(self) -> None:
        import serial

        try:
            timeout_s = self.budget.frame_seconds + 1
            self._port = serial.Serial(
                self._device, self._baud, timeout=0, write_timeout=timeout_s, exclusive=True
            )
        except (OSError, ValueError, termios.error) as error:
            raise self._explain(error) from None
        if self._has_modem_lines():
            time.sleep(self.boot_s)

    def _has_modem_lines(self) -> bool:
        """True if the port has modem control lines, so that opening it may have restarted the board.

        Opening raises DTR, which restarts most boards. WLED, waking in mid-frame, would take levels for
        commands: 177 to 183 change its baud rate. So `open` waits until the board is up.
        """
        try:
            fcntl.ioctl(self._port.fileno(), termios.TIOCMGET, bytes(4))
        except OSError:
            return False
        return True

    def encode(self, frames: Sequence[bytes]) -> None:
        self._encoded = self._frame(self._pixels.levels(frames[0]), self._pixels.pixels)

    def send(self) -> None:
        try:
            self._port.reset_input_buffer()  # some firmware chats, and stalls if nobody listens
            self._port.write(self._encoded)
        except (OSError, termios.error) as error:
            raise self._explain(error) from None

    def close(self) -> None:
        port = self._port
        self._port = None
        if port:
            with contextlib.suppress(OSError):
                port.close()

    def _explain(self, error: Exception) -> OutputError:
        code = getattr(error, "errno", None)  # pyserial's own text has the path twice more
        fix = _FIXES.get(code or 0, "Check the cable, and that this is a serial port")
        return OutputError(f"{self._device}: {os.strerror(code) if code else error.args[-1]}. {fix}")
