"""A colour or an effect that a strip shows with no console. Looks are kept in the state folder."""

import json
import logging
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from bridge.config.section import AnyCase, Color, Section
from bridge.system.access import keep_state, state_folder

log = logging.getLogger(__name__)

EffectName = Literal["solid", "gradient", "chase", "comet", "wipe", "wave", "sparkle", "rainbow", "fire"]
_NAME = "looks.json"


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


class _File(BaseModel):
    version: Literal[1]
    looks: dict[str, KeptLook]


def stored_looks() -> dict[str, KeptLook]:
    """By the strip's name."""
    path = state_folder() / _NAME
    try:
        return _File.model_validate(json.loads(path.read_bytes())).looks
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (OSError, ValueError, RecursionError):
        log.warning("%s cannot be read, so no strip has its look. Setting one fixes that", path)
        return {}


def store_looks(looks: Mapping[str, KeptLook]) -> None:
    """Raises OSError."""
    keep_state(_NAME, f"{json.dumps(_File(version=1, looks=dict(looks)).model_dump())}\n")
