"""A look, which is a colour or an effect that a strip or a zone shows with no console."""

from typing import Annotated

from pydantic import Field

from bridge.config.look_names import EffectName
from bridge.config.section import AnyCase, Color, Section

FadeSeconds = Annotated[float, Field(ge=0, le=7200)]
LEAST_KELVIN = 2000
MOST_KELVIN = 6500


class KeptLook(Section):
    color: Color = "#ffffff"
    kelvin: Annotated[int, Field(ge=LEAST_KELVIN, le=MOST_KELVIN)] | None = None  # in place of the colour
    effect: Annotated[EffectName, AnyCase] = "solid"
    level: Annotated[float, Field(ge=0, le=1)] = 1.0
    background: Color = "#000000"
    speed: Annotated[float, Field(ge=-1, le=1)] = 0.5
    size: Annotated[float, Field(ge=0, le=1)] = 0.0

    @property
    def in_words(self) -> str:
        if self.effect != "solid":
            return f"the {self.effect} effect"
        return f"white at {self.kelvin} K" if self.kelvin else self.color

    def over(self, before: "KeptLook | None") -> "KeptLook":
        """Return a copy of the given colour and effect settings, overridden by those set in this object.

        A new colour clears `kelvin`.
        """
        given = self.model_dump(exclude_unset=True, include=set(KeptLook.model_fields))
        return (before or KeptLook()).model_copy(
            update={"kelvin": None} | given if "color" in given else given
        )
