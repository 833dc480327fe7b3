"""Draws a strip: its test pattern, else its loss behaviour, else the last frame that it was fed.

The master is in the renderer that draws them all.
"""

import math
from typing import NamedTuple

from bridge.config.section import color_bytes
from bridge.pixels import dither
from bridge.pixels.canvas import Canvas
from bridge.pixels.patterns import Pattern, solid
from bridge.pixels.render import Rows
from bridge.plan.strips import StripPlan

ANIMATION_S = 1 / 60


class Override(NamedTuple):
    """A pattern of the bridge's own, which is shown in place of the console's."""

    name: str
    pattern: Pattern
    color: bytes
    start: float
    end: float
    moves: bool = True
    level: float = 1.0
    rows: Rows = "pixels"
    fits_one_plan: bool = False  # it was drawn for the strip's patch and layout


class Painter:
    __slots__ = (
        "_channels", "_clamps", "_dither", "_plan", "_wire", "blank", "gain", "lost_at", "on_loss",
        "override", "renderer", "step_s",
    )  # fmt: skip

    def __init__(self, plan: StripPlan, gain: float) -> None:
        self._plan, self._channels, self.gain = plan, b"", gain
        self.renderer = renderer = plan.renderer.dimmed(gain)
        self.on_loss = plan.settings.on_loss
        self.override: Override | None = None
        self.lost_at: float | None = None
        self.step_s = math.inf  # how soon the frame that `at` last gave should be followed by another
        self.blank = self._wire = bytes(renderer.wire_bytes)
        self._clamps = plan.chip.first_byte_most < 255
        slots = renderer.leds * renderer.pixel_slots
        self._dither = dither.Dither(slots, renderer.pixel_slots) if plan.settings.dither else None

    def load(self, channels: bytes, wire: bytes) -> None:
        """Takes the console's frame, and the same rendered."""
        self.lost_at, self._channels, self._wire = None, channels, wire
        if self._dither:
            self._dither.aim(self.renderer.exact([channels])[0])

    def as_channels(self, canvas: Canvas, now: float) -> bytes:
        """What a console would send for what is lit; empty if that is nothing."""
        if override := self.override:
            rows = override.pattern(
                override.color, self.renderer.row_count(override.rows), now - override.start
            )
            return canvas.channels_of(self.renderer.as_console_pixels(rows, override.rows, override.level))
        if self.lost_at is not None and self.on_loss.color:
            rows = solid(color_bytes(self.on_loss.color), self.renderer.console_pixels, 0)
            return canvas.channels_of(self.renderer.as_console_pixels(rows, "console", 1))
        return self._channels if self.lost_at is None or self.on_loss.action == "hold" else b""

    def dim(self, gain: float) -> None:
        """A frame that is being held is drawn again."""
        self.gain, self.renderer, lost_at = gain, self._plan.renderer.dimmed(gain), self.lost_at
        if self._channels:
            self.load(self._channels, self.renderer.render([self._channels])[0])
            self.lost_at = lost_at

    def at(self, now: float) -> bytes:
        """The top layer that is active, as pixel bytes that the chip can take."""
        self.step_s = math.inf
        if not (self.override or self._dither or self._clamps) and self.lost_at is None:
            return self._wire
        renderer = self.renderer
        if self._dither:
            self._wire = renderer.rounded(self._dither.next())
        if override := self.override:
            self.step_s = ANIMATION_S if override.moves else math.inf
            levels = override.pattern(override.color, renderer.row_count(override.rows), now - override.start)
            wire = renderer.paint(levels, override.rows, override.level)
        elif self.lost_at is not None and self.on_loss.action != "hold":
            wire = self._lost(now - self.lost_at)
        else:
            wire = self._wire
            if self._dither and self._dither.moving:
                self.step_s = 1 / dither.TOP_FPS
        return self._plan.chip.clamped(wire) if self._clamps else wire

    def _lost(self, elapsed_s: float) -> bytes:
        on_loss = self.on_loss
        if on_loss.color:
            return self.renderer.solid(color_bytes(on_loss.color))
        if on_loss.action == "fade" and elapsed_s < on_loss.fade_s:
            self.step_s = ANIMATION_S
            return self._plan.power.scaled([self._wire], [min(1 - elapsed_s / on_loss.fade_s, 1)])[0]
        return self.blank
