"""The test patterns that a technician can ask for."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.layout import GAP, Count
from bridge.config.section import AnyCase, Color, Section, color_bytes
from bridge.pixels import patterns
from bridge.pixels.patterns import Levels, Pattern
from bridge.plan.strips import StripPlan
from bridge.playout.look import Override
from bridge.protocols.common import Protocol

DEFAULT_S = 60.0
_MOVING: dict[str, Pattern] = {
    "chase": patterns.chase,
    "rainbow": patterns.rainbow,
    "identify": patterns.identify,
}


class PatternRequest(Section):
    pattern: Annotated[
        Literal["solid", "chase", "rainbow", "pixel", "ruler", "identify", "blackout"], AnyCase
    ]
    color: Color = "#ffffff"
    pixel: Count | None = None
    seconds: Annotated[float, Field(gt=0, le=86_400)] | None = None

    @model_validator(mode="after")
    def _has_its_pixel(self) -> Self:
        if self.pattern == "pixel" and not self.pixel:
            raise Refusal("is needed: the number of the LED to light, from 1", "pixel")
        return self

    def override(self, plan: StripPlan, now: float) -> Override:
        dark = self.pattern == "blackout"
        pattern = _MOVING.get(self.pattern, patterns.solid)
        if self.pattern == "pixel":
            pattern = self._one_pixel
        elif self.pattern == "ruler":
            marks = _ruler(plan)
            pattern = lambda *_: marks  # noqa: E731
        end = now + (self.seconds or (math.inf if dark else DEFAULT_S))
        return Override(
            self.pattern,
            pattern,
            bytes(4) if dark else color_bytes(self.color),
            now,
            end,
            self.pattern in _MOVING,
        )

    def _one_pixel(self, color: bytes, pixels: int, elapsed_s: float) -> Levels:
        return np.where(np.arange(1, pixels + 1)[:, None] == self.pixel, patterns.solid(color, pixels, 0), 0)


def _ruler(plan: StripPlan) -> Levels:
    """Every 10th LED is green, the first pixel of each universe is red, and the rest are dim blue."""
    renderer = plan.renderer
    marks = patterns.solid(b"\0\0\x30\0", plan.settings.pixels, 0)
    marks[9::10] = (0, 255, 0, 0)
    spans = plan.spans.get(Protocol.SACN) or plan.spans.get(Protocol.ARTNET) or plan.spans[Protocol.DDP]
    firsts = [span.offset // renderer.recipe.pixel_channels for span in spans]
    marks[np.isin(renderer.shows[renderer.numbers != GAP], firsts)] = (255, 0, 0, 0)
    return marks
