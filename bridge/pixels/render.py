"""A strip's channels to its pixel bytes, in one gather."""

import numpy as np


class Renderer:
    def __init__(self, pixels: int, input_order: str, wire_order: str) -> None:
        self.channels = pixels * len(input_order)
        self.wire_bytes = pixels * len(wire_order)
        self._wire_order, self._pixels = wire_order, pixels
        within = np.array([input_order.find(letter) for letter in wire_order])
        index = np.arange(pixels)[:, None] * len(input_order) + within
        self._index = np.where(within < 0, self.channels, index).ravel()  # past the end is a zero

    def render(self, channels: bytes) -> bytes:
        return np.frombuffer(channels + b"\0", np.uint8).take(self._index).tobytes()

    def solid(self, rgbw: bytes) -> bytes:
        return bytes(rgbw["RGBW".index(letter)] for letter in self._wire_order) * self._pixels

    def paint(self, rgbw: np.ndarray) -> bytes:
        return rgbw[:, ["RGBW".index(letter) for letter in self._wire_order]].tobytes()
