"""A colour or an effect that a strip shows with no console."""

from typing import Annotated

from pydantic import Field

from bridge.config.effect_names import EffectName
from bridge.config.section import AnyCase, Color, Section


class KeptLook(Section):
    color: Color = "#ffffff"
    effect: Annotated[EffectName, AnyCase] = "solid"
    level: Annotated[float, Field(ge=0, le=1)] = 1.0
    background: Color = "#000000"
    speed: Annotated[float, Field(ge=-1, le=1)] = 0.5
    size: Annotated[float, Field(ge=0, le=1)] = 0.0

    def over(self, before: "KeptLook | None") -> "KeptLook":
        """What this one was not given stays as it was."""
        return (before or KeptLook()).model_copy(update=self.model_dump(exclude_unset=True))
