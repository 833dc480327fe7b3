"""The interface of an output driver, and the time that its frames take on the wire."""

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bridge.chips.linecode import line_levels
from bridge.chips.model import Chip
from bridge.chips.solver import Waveform
from bridge.outputs.timing_fit import TimingFit
from bridge.system.finding import Finding

# The advice for EPERM, which is not about a file's mode.
NOT_ALLOWED = (
    "The service or container may not use this device. Restart it; if that does not help, add the device "
    "with DeviceAllow= or --device"
)
# A function that writes a frame for each strip of some outputs, and returns how many outputs had room.
# It never waits, and raises OutputError.
GroupWriter = Callable[[Sequence[bytes]], int]


@dataclass(frozen=True)
class Budget:
    """How long one frame occupies a device's wire."""

    frame_seconds: float  # bits, padding and the reset gap
    settle_seconds: float = 0.0  # how much of the frame may still be unsent when a write returns
    drain_seconds: float | None = None  # the same, on kernels whose write waits for the DMA, if any do
    scans: bool = False  # a write ends as its frame starts, so the next may follow at once

    @property
    def max_fps(self) -> float:
        return 1 / self.frame_seconds


@dataclass(frozen=True)
class StripLoad:
    """What one strip puts on its wire in each frame."""

    chip: Chip
    wire_bytes: int
    header: bytes = b""
    trailer_bits: tuple[int, ...] = ()  # sent straight after the last pixel
    remote_order: str = ""  # the colour order to send to another controller, if the frames need converting

    @property
    def bits(self) -> int:
        return (len(self.header) + self.wire_bytes) * 8 + len(self.trailer_bits)

    def bits_of(self, frame: bytes) -> NDArray[np.uint8]:
        """Return every bit that is sent for a frame: the header, the pixels and the trailer."""
        bits = np.unpackbits(np.frombuffer(self.header + frame, np.uint8))
        return np.append(bits, np.array(self.trailer_bits, np.uint8))


class Trace(NamedTuple):
    """A data line's level at each tick of its clock."""

    levels: NDArray[np.uint8]
    tick_ns: float

    @classmethod
    def one_wire(cls, waveform: Waveform, chip: Chip, bits: NDArray[np.uint8]) -> "Trace":
        return cls(line_levels(waveform, bits) ^ chip.inverted, waveform.symbol_ns)


class OutputError(Exception):
    """A device has failed. The message names the cause and the fix."""


class Output:
    """The driver of one device. Its constructor opens nothing, and raises `Refusal` for unsuitable strips.

    After a failure, the frame process calls `close`, and then `open` again with back-off.
    """

    label: str
    budget: Budget
    blocking = True  # `send` may wait, so it is called on a thread
    opens_slowly = True  # `open` may wait
    boot_s = 0.0  # how long `open` may wait on purpose, for the device to boot
    exclusive = False  # its hardware cannot be opened while another instance has it
    group: Hashable = None  # non-blocking outputs with equal groups are written together
    waveform: Waveform | None = None  # for a one-wire chip on a pin of this machine
    fit: TimingFit | None = None  # what the budget of a one-wire chip was worked out from
    notes: Sequence[str] = ()  # what the user should know; reported once
    hazards: Sequence[Finding] = ()  # what the user should fix, though the strip may work

    def open(self) -> None:
        """Open the device. On failure, release everything and raise OutputError."""

    def encode(self, frames: Sequence[bytes]) -> None:
        """Encode one frame of pixel bytes for each of the device's strips, for `send`. This never blocks."""

    def send(self) -> None:
        """Send the last encoded frames to the device. Raise OutputError on failure."""

    def write(self, frames: Sequence[bytes]) -> None:
        self.encode(frames)
        self.send()

    def queue(self) -> bool:
        """Start sending the encoded frames without blocking, if the device can. Return whether it did.

        If so, `started_at` or `send` must be called to finish the write.
        """
        return False

    def started_at(self) -> float | None:
        """Return the time at which the queued frame began to go out.

        Return None if it has not begun. `send` then waits for it.
        """
        return None

    def group_writer(self, outputs: Sequence[Self]) -> GroupWriter:
        """Return a reusable function that writes frames to these open outputs of one group at once."""
        raise NotImplementedError

    def close(self) -> None:
        """Release the device. This never raises, and may be called at any time."""

    def trace(self, load: StripLoad, frame: bytes) -> Trace | None:
        """Return the signal that a frame makes on a strip's data line, or None if another device makes it."""
        return Trace.one_wire(self.waveform, load.chip, load.bits_of(frame)) if self.waveform else None


class FileOutput(Output):
    """A device that is one file descriptor. Closing that frees all that the kernel holds for the device."""

    _fd = -1

    def close(self) -> None:
        fd = self._fd
        self._fd = -1
        if fd >= 0:
            os.close(fd)
