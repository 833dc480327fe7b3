"""A colour or an effect that a strip shows with no console. One set by hand is kept in the state folder."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from bridge.config.effect_names import EffectName
from bridge.config.section import AnyCase, Color, Section
from bridge.system.access import store_state, stored_state

NAME = "looks.json"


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


class StoredLooks(BaseModel):
    version: Literal[1] = 1
    looks: dict[str, KeptLook] = {}  # by the strip's name
    until: float | None = None  # by the wall clock: the schedule's next start or stop, which ends them


def stored_looks(now: float) -> StoredLooks:
    """None that the schedule has ended while the bridge was off."""
    stored = stored_state(NAME, StoredLooks.model_validate, "no strip has its look. Setting one fixes that")
    return stored if stored and (stored.until is None or now < stored.until) else StoredLooks()


def store_looks(looks: Mapping[str, KeptLook], until: float | None) -> None:
    """Raises OSError."""
    stored = StoredLooks(looks=dict(looks), until=until if looks else None)
    store_state(NAME, stored.model_dump())
