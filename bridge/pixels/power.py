"""Estimates the current of a frame from the chip's own figures."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from bridge.pixels.render import COLORS, Renderer


class PowerModel:
    def __init__(self, renderer: Renderer, channel_ma: Mapping[str, float], idle_ma: float) -> None:
        self._renderer = renderer
        self._step_ma = np.array([channel_ma.get(letter, 0) for letter in COLORS]) / renderer.full
        self.idle_ma = idle_ma * renderer.leds

    def light_ma(self, wire: bytes) -> float:
        """What the frame draws on top of `idle_ma`."""
        levels = np.frombuffer(wire, self._renderer.dtype)
        return float(np.bincount(self._renderer.colors, levels, len(COLORS)) @ self._step_ma)

    @cached_property
    def worst_ma(self) -> float:
        """With every LED at full, as a test pattern can have it, and no limit."""
        return self.idle_ma + self.light_ma(self._renderer.solid(b"\xff" * 4))

    def scaled(self, wire: bytes, scale: float) -> bytes:
        """One factor for all channels keeps the hue. Rounding down keeps the limit."""
        dtype = self._renderer.dtype
        return np.asarray(np.frombuffer(wire, dtype) * scale, dtype).tobytes()
