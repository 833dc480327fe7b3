"""What the drivers share that hand pixels to another controller."""

import numpy as np

from bridge.config.errors import Refusal
from bridge.outputs.base import Load
from bridge.outputs.virtual import Virtual
from bridge.pixels.render import COLORS


class RemotePixels:
    """Such controllers take 8-bit RGB or RGBW, and put it in their chip's order themselves."""

    def __init__(self, load: Load) -> None:
        chip = load.chip
        if load.trailer_bits:
            raise Refusal("cannot be passed on to another controller. Use driver: spi or pio", "current_ma")
        self.channels = len(chip.order)
        self.pixels = load.wire_bytes // chip.pixel_bytes
        self.size = self.pixels * self.channels
        self.wire_seconds = Virtual(load).budget.frame_seconds  # its strip is no faster than ours would be
        order = chip.order if load.own_order else COLORS[: self.channels]
        self._columns = [chip.order.index(letter) * chip.bits // 8 for letter in order]

    def levels(self, frame: bytes) -> bytes:
        return np.frombuffer(frame, np.uint8).reshape(self.pixels, -1)[:, self._columns].tobytes()
