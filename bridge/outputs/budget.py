"""How long a frame holds the wire."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Budget:
    frame_seconds: float  # bits, padding and the reset gap
    settle_seconds: float = 0.0  # how much of that may be left when the driver's write returns
    drain_seconds: float | None = None  # that, on a kernel whose write waits for the DMA; if there are such
    scans: bool = False  # a write ends as its frame starts, so the next may follow at once

    @property
    def max_fps(self) -> float:
        return 1 / self.frame_seconds
