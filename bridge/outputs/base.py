"""The interface of a driver."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from bridge.chips.model import Chip
from bridge.chips.solver import Waveform
from bridge.clock.budget import Budget


@dataclass(frozen=True)
class Load:
    """What one strip puts on its wire in each frame."""

    chip: Chip
    wire_bytes: int
    trailer_bits: tuple[int, ...] = ()  # sent straight after the last pixel


class OutputError(Exception):
    """A device that does not work. The text names the cause and the mend."""


class Output(Protocol):
    """One device. Making one touches nothing, and raises `Refusal` if it cannot drive its strips.

    After a failure the player calls `close`, then `open` again with back-off.
    """

    label: str
    blocking: bool  # whether a call may wait, and so needs a thread
    budget: Budget
    waveform: Waveform | None
    notes: list[str]  # what the user should know; said once

    def open(self) -> None:
        """Raises OutputError, and then holds nothing."""

    def write(self, frames: Sequence[bytes]) -> None:
        """Send one frame of pixel bytes to each of the device's strips. Raises OutputError."""

    def close(self) -> None:
        """Never raises, and may be called at any time."""
