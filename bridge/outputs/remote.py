"""Code shared by the drivers that pass pixels on to another controller."""

import math
from dataclasses import replace

import numpy as np

from bridge.config.errors import Refusal
from bridge.outputs.base import StripLoad
from bridge.outputs.virtual import Virtual


class RemotePixels:
    """A strip's pixels as another controller takes them: 8-bit RGB or RGBW, which it reorders itself."""

    def __init__(self, load: StripLoad, wires: int = 1, size: int | None = None) -> None:
        """Work out how many channels to send to another LED controller, and its time to show them.

        That controller splits the pixels over `wires` outputs. `size` limits how many channels are sent.
        """
        chip = load.chip
        if load.trailer_bits:
            raise Refusal(
                "cannot be passed on to another controller. Use driver: spi, pio or dpi", "current_ma"
            )
        self.channels = len(chip.order)
        self.pixels = load.wire_bytes // chip.pixel_bytes
        self.size = size or self.pixels * self.channels
        if self.size > self.pixels * self.channels:
            most = f"must be at most {self.pixels * self.channels}, which is all that the strip has"
            raise Refusal(most, "output", "channels")
        one_wire = replace(load, wire_bytes=math.ceil(self.pixels / wires) * chip.pixel_bytes)
        ours = Virtual(one_wire)  # its wire is no faster than ours would be
        self.wire_seconds = ours.budget.frame_seconds
        self.fit = ours.fit
        self.columns = [chip.order.index(letter) * chip.bits // 8 for letter in load.remote_order]
        self.changes_frames = bool(self.columns) or self.size < self.pixels * self.channels

    def levels(self, frame: bytes) -> bytes:
        """Return the channels to send to the other controller for a frame of pixel bytes."""
        if not self.columns:
            return frame[: self.size]
        return np.frombuffer(frame, np.uint8).reshape(self.pixels, -1)[:, self.columns].tobytes()[: self.size]
