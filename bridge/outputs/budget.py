"""How long a frame holds the wire."""

from dataclasses import dataclass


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
