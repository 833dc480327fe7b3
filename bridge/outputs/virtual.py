"""A strip that is not there, but takes as long as a real wire."""

from collections.abc import Sequence

from bridge.chips import waveforms
from bridge.chips.solver import Waveform
from bridge.clock.budget import Budget
from bridge.outputs.base import Load


class Virtual:
    label = "virtual"
    blocking = False

    def __init__(self, load: Load) -> None:
        waveform = waveforms.spi(load.chip.timing, ())
        self.waveform: Waveform | None = waveform
        bits_s = (load.wire_bytes * 8 + len(load.trailer_bits)) * waveform.symbols * waveform.symbol_ns / 1e9
        self.budget = Budget(bits_s + load.chip.reset_us / 1e6)
        self.notes: list[str] = []

    def open(self) -> None:
        """There is no device."""

    def write(self, frames: Sequence[bytes]) -> None:
        """The strip keeps its last frame, and the pacer holds the wire for the budget."""

    def close(self) -> None:
        """There is no device."""
