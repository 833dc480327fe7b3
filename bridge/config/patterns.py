"""A technician's request for a test pattern."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.layout import Count
from bridge.config.section import AnyCase, Color, Section


class PatternRequest(Section):
    pattern: Annotated[
        Literal["solid", "chase", "rainbow", "pixel", "ruler", "identify", "layout", "blackout"], AnyCase
    ]
    color: Color = "#ffffff"
    level: Annotated[float, Field(gt=0, le=1)] = 1.0
    pixel: Count | None = None
    seconds: Annotated[float, Field(gt=0, le=86_400)] | None = None

    @model_validator(mode="after")
    def _has_its_pixel(self) -> Self:
        if self.pattern == "pixel" and not self.pixel:
            raise Refusal("is needed: the number of the LED to light, from 1", "pixel")
        return self
