"""The interface of a driver."""

import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bridge.chips.linecode import line_levels
from bridge.chips.model import Chip
from bridge.chips.solver import Waveform
from bridge.outputs.budget import Budget
from bridge.outputs.support import Fit
from bridge.system.finding import Finding

# For EPERM, which is not about a file's mode.
NOT_ALLOWED = (
    "The service or container may not use this device. Restart it; if that does not help, add the device "
    "with DeviceAllow= or --device"
)
# Takes a frame for each strip of some outputs, and returns for how many of the outputs there was room.
# It never waits, and raises OutputError.
GroupWriter = Callable[[Sequence[bytes]], int]


@dataclass(frozen=True)
class Load:
    """What one strip puts on its wire in each frame."""

    chip: Chip
    wire_bytes: int
    header: bytes = b""
    trailer_bits: tuple[int, ...] = ()  # sent straight after the last pixel
    remote_order: str = ""  # for another controller: the channels that it gets, if the frames are not that

    @property
    def bits(self) -> int:
        return (len(self.header) + self.wire_bytes) * 8 + len(self.trailer_bits)

    def bits_of(self, frame: bytes) -> NDArray[np.uint8]:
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
    """A device that does not work. The text names the cause and the fix."""


class Output:
    """One device. Making one touches nothing, and raises `Refusal` if it cannot drive its strips.

    After a failure the player calls `close`, then `open` again with back-off.
    """

    label: str
    budget: Budget
    blocking = True  # `send` may wait, so it is called on a thread
    opens_slowly = True  # `open` may wait
    boot_s = 0.0  # for so long it may wait on purpose
    exclusive = False  # its hardware cannot be opened while another instance has it
    group: Hashable = None  # of those that do not block, the ones with the same are written together
    waveform: Waveform | None = None  # for a one-wire chip on a pin of this machine
    fit: Fit | None = None  # what the budget of a one-wire chip was worked out from
    notes: Sequence[str] = ()  # what the user should know; said once
    hazards: Sequence[Finding] = ()  # what the user should fix, though the strip may work

    def open(self) -> None:
        """Raises OutputError, and then holds nothing."""

    def encode(self, frames: Sequence[bytes]) -> None:
        """Make ready one frame of pixel bytes for each of the device's strips. It never waits."""

    def send(self) -> None:
        """Make the system call for what was last encoded. Raises OutputError."""

    def write(self, frames: Sequence[bytes]) -> None:
        self.encode(frames)
        self.send()

    def queue(self) -> bool:
        """Starts a `send` without waiting, if the device can. `started_at` or `send` must then end it."""
        return False

    def started_at(self) -> float | None:
        """When the queued frame began to go out. None if it has not, and then `send` waits for that."""
        return None

    def group_writer(self, outputs: Sequence[Self]) -> GroupWriter:
        """Return what writes to these open outputs of this one's group, again and again."""
        raise NotImplementedError

    def close(self) -> None:
        """Never raises, and may be called at any time."""

    def trace(self, load: Load, frame: bytes) -> Trace | None:
        """What `write` would put on one strip's data line; None if another device makes the signal."""
        return Trace.one_wire(self.waveform, load.chip, load.bits_of(frame)) if self.waveform else None


class FileOutput(Output):
    """A device that is one file descriptor. Closing it frees all that the kernel holds for it."""

    _fd = -1

    def close(self) -> None:
        fd = self._fd
        self._fd = -1
        if fd >= 0:
            os.close(fd)
