"""Controls a display through the kernel's mode setting (KMS): dumb buffers, one mode, and page flips.

The calls are from include/uapi/drm/drm.h and drm_mode.h. Their layouts are the same on 32 and 64 bits.
"""

import contextlib
import errno
import fcntl
import mmap
import os
import select
import struct
from array import array
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

CONNECTOR_VIRTUAL = 15
CONNECTOR_DPI = 17
_OBJECT_CRTC = 0xCCCCCCCC
_USER_MODE = 1 << 5
_SEND_EVENT = 1
_FROM_NOW = 1
_MODE = struct.Struct("=I10H3I32s")
_FLIP_EVENT = struct.Struct("=16xII8x")  # the event's time, in seconds and microseconds
_BLANKING_EVENT = struct.Struct("=16xq8x")  # the event's time, in nanoseconds
_MOST_OBJECTS = 64
_EVENT_WAIT_S = 1.0


class _DrmCall(Enum):
    """The DRM ioctls, each with its number and the struct layout of its argument."""

    QUEUE_SEQUENCE = 0x3C, "=2IQ8x"
    GET_RESOURCES = 0xA0, "=4Q8I"
    SET_CRTC = 0xA2, "=Q7I68s"
    GET_ENCODER = 0xA6, "=5I"
    GET_CONNECTOR = 0xA7, "=4Q12I"
    GET_PROPERTY = 0xAA, "=16xI4x32s8x"
    ADD_FB = 0xAE, "=7I"
    PAGE_FLIP = 0xB0, "=3I12x"
    CREATE_DUMB = 0xB2, "=6IQ"
    MAP_DUMB = 0xB3, "=I4xQ"
    GET_PROPERTIES = 0xB9, "=2Q3I4x"
    SET_PROPERTY = 0xBA, "=Q3I4x"

    def __init__(self, number: int, layout: str) -> None:
        self.layout = struct.Struct(layout)
        self.request = 3 << 30 | self.layout.size << 16 | ord("d") << 8 | number


class DisplayMode(NamedTuple):
    """A display mode. Each line has one pixel of blanking, the least that is known to work on a Pi."""

    clock_hz: int
    width: int
    height: int
    blank_lines: int  # three or more

    @property
    def frame_seconds(self) -> float:
        return (self.width + 1) * (self.height + self.blank_lines) / self.clock_hz

    def packed(self) -> bytes:
        """Return the mode as the bytes of the kernel's `drm_mode_modeinfo`.

        The vertical front porch has one line, as vc4 takes its interrupt there. No flag asks for sync pulses.
        """
        across = (self.width, self.width, self.width + 1, self.width + 1, 0)
        down = (self.height, self.height + 1, self.height + 2, self.height + self.blank_lines, 0)
        return _MODE.pack(self.clock_hz // 1000, *across, *down, 0, 0, _USER_MODE, b"pixelbridge")


class DisplayBuffer(NamedTuple):
    number: int
    pixels: NDArray[np.uint32]  # XRGB8888


class DisplayCard:
    """An open DRM device. All its methods but `close` may raise OSError.

    A process that opens a free card becomes its master, and needs no privilege.
    """

    def __init__(self, path: str) -> None:
        self._fd = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        self._events = select.poll()
        self._events.register(self._fd, select.POLLIN)
        self._maps: list[mmap.mmap] = []
        self._connector = self._crtc = 0

    def choose(self, kinds: tuple[int, ...]) -> bool:
        """Select the first connector of one of these types, and its CRTC. Return False if there is none."""
        crtcs = _ids()
        connectors = _ids()
        encoders = _ids()
        counts = (0, _MOST_OBJECTS, _MOST_OBJECTS, 0, 0, 0, 0, 0)
        found = self._call(_DrmCall.GET_RESOURCES, 0, _address(crtcs), _address(connectors), 0, *counts)[6]
        mode = _ids()  # room for one, since a count of none would have the kernel probe each monitor
        for connector in connectors[:found]:
            wanted = (_address(encoders), _address(mode), 0, 0, 1, 0, _MOST_OBJECTS, 0, connector)
            if self._call(_DrmCall.GET_CONNECTOR, *wanted, *[0] * 7)[9] in kinds:
                possible = self._call(_DrmCall.GET_ENCODER, encoders[0], 0, 0, 0, 0)[3]
                self._connector = connector
                self._crtc = crtcs[possible.bit_length() - 1]
                return True
        return False

    def probe(self) -> bool:
        """Make the kernel probe the connector's modes, and return whether it has any.

        vc4 learns the bus's width only with the modes, and until then uses 18 bits. With no text console,
        nothing else asks for them.
        """
        modes: int = self._call(_DrmCall.GET_CONNECTOR, *[0] * 8, self._connector, *[0] * 7)[4]
        return modes > 0

    def stop_scanning(self) -> None:
        """Turn the display's scan off.

        Closing the card only drops the picture, and older kernels then send stray pixels.
        """
        self._call(_DrmCall.SET_CRTC, 0, 0, self._crtc, 0, 0, 0, 0, 0, b"")

    def blankings(self, count: int) -> list[float]:
        """Wait for the next `count` vertical blankings, and return their times.

        All are requested in advance, so that none is missed, as a flip may be.
        """
        for ahead in range(1, count + 1):
            self._call(_DrmCall.QUEUE_SEQUENCE, self._crtc, _FROM_NOW, ahead)
        times = []
        for _ in range(count):
            self._wait_for_event()
            times.append(_BLANKING_EVENT.unpack(os.read(self._fd, _BLANKING_EVENT.size))[0] / 1e9)
        return times

    def add_buffer(self, mode: DisplayMode) -> DisplayBuffer:
        """Allocate and map a cleared framebuffer for this mode. Drop the result before calling `close`."""
        *_, handle, pitch, size = self._call(_DrmCall.CREATE_DUMB, mode.height, mode.width, 32, 0, 0, 0, 0)
        number = self._call(_DrmCall.ADD_FB, 0, mode.width, mode.height, pitch, 32, 24, handle)[0]
        self._maps.append(mmap.mmap(self._fd, size, offset=self._call(_DrmCall.MAP_DUMB, handle, 0)[1]))
        pixels = np.frombuffer(self._maps[-1], np.uint32, mode.height * pitch // 4)
        return DisplayBuffer(number, pixels.reshape(mode.height, -1)[:, : mode.width])

    def set_mode(self, mode: DisplayMode, buffer: int) -> None:
        self._clear_colour_tables()
        connectors = array("I", [self._connector])
        self._call(_DrmCall.SET_CRTC, _address(connectors), 1, self._crtc, buffer, 0, 0, 0, 1, mode.packed())

    def flip(self, buffer: int) -> float:
        """Show a buffer from the next frame on, wait for that, and return the time of the flip."""
        self.ask_for_flip(buffer)
        return self.wait_for_flip()

    def ask_for_flip(self, buffer: int) -> None:
        """Queue a page flip to this buffer for the next frame. The kernel queues only one at a time."""
        self._call(_DrmCall.PAGE_FLIP, self._crtc, buffer, _SEND_EVENT)

    def wait_for_flip(self) -> float:
        self._wait_for_event()
        return self.flipped_at()

    def flipped_at(self) -> float:
        """Return the monotonic time of the queued page flip. Raise BlockingIOError if it is still to come."""
        seconds, microseconds = _FLIP_EVENT.unpack(os.read(self._fd, _FLIP_EVENT.size))
        return float(seconds + microseconds / 1e6)

    def close(self) -> None:
        """Unmap the buffers and close the card. The kernel frees a buffer once it has no mapping."""
        for each in self._maps:
            with contextlib.suppress(BufferError):
                each.close()
        os.close(self._fd)

    def _wait_for_event(self) -> None:
        if not self._events.poll(_EVENT_WAIT_S * 1000):
            raise OSError(errno.ETIMEDOUT, "the display has stopped")

    def _clear_colour_tables(self) -> None:
        """Remove any gamma table or colour matrix left by another program, as it would alter pixels' bits."""
        properties = _ids()
        values = array("Q", [0] * _MOST_OBJECTS)
        owner = (self._crtc, _OBJECT_CRTC)
        count = self._call(
            _DrmCall.GET_PROPERTIES, _address(properties), _address(values), _MOST_OBJECTS, *owner
        )[2]
        for each, value in zip(properties[:count], values, strict=False):
            name = self._call(_DrmCall.GET_PROPERTY, each, b"")[1].rstrip(b"\0")
            if value and name in (b"GAMMA_LUT", b"DEGAMMA_LUT", b"CTM"):
                self._call(_DrmCall.SET_PROPERTY, 0, each, *owner)

    def _call(self, call: _DrmCall, *fields: int | bytes) -> tuple[Any, ...]:
        argument = bytearray(call.layout.pack(*fields))
        while True:
            with contextlib.suppress(InterruptedError):
                fcntl.ioctl(self._fd, call.request, argument)
                return call.layout.unpack(argument)


def _ids() -> "array[int]":
    return array("I", [0] * _MOST_OBJECTS)


def _address(values: "array[int]") -> int:
    return values.buffer_info()[0]
