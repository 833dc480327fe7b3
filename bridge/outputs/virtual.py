"""The driver of a strip that has no hardware, but takes as long as a real wire would."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from bridge.chips import clocked
from bridge.outputs.base import Budget, GroupWriter, Output, StripLoad, Trace
from bridge.outputs.timing_fit import spi_fit


class Virtual(Output):
    """A driver that sends nothing. The strip's last frame is retained, and writes are paced as on a wire."""

    label = group = "virtual"
    blocking = opens_slowly = False

    def __init__(self, load: StripLoad) -> None:
        chip = load.chip
        if chip.timing:
            self.fit = spi_fit(chip, ())
            self.waveform = self.fit.waveform
            bits_s = load.bits * self.waveform.bit_ns / 1e9
        else:
            bits_s = len(clocked.encode(chip, bytes(load.wire_bytes))) * 8 / chip.clock_hz
        self.budget = Budget(bits_s + chip.reset_us / 1e6)

    def group_writer(self, outputs: Sequence[Self]) -> GroupWriter:
        return len

    def trace(self, load: StripLoad, frame: bytes) -> Trace | None:
        if self.waveform:
            return super().trace(load, frame)
        data = np.frombuffer(clocked.encode(load.chip, frame), np.uint8)
        return Trace(np.unpackbits(data), 1e9 / load.chip.clock_hz)
