"""Zones, which are parts of strips or several strips as one light, and scenes, which are sets of looks."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from bridge.config.layout import MAX_RIG_PIXELS
from bridge.config.looks import FadeSeconds, KeptLook
from bridge.config.section import Name, Section
from bridge.config.sequence_names import sequence_name

MAX_ZONES = 512
MAX_PARTS = 4096  # in all the zones together
MAX_PARTS_ON_A_STRIP = 256
MAX_SCENES = 256
MAX_SCENE_LOOKS = 1024
Pixel = Annotated[int, Field(ge=1, le=MAX_RIG_PIXELS)]


class Part(Section):
    strip: Name
    from_: Pixel | None = Field(None, alias="from")
    to: Pixel | None = None


def _whole_strip(value: Any) -> Any:
    return {"strip": value} if isinstance(value, str) else value


class Zone(Section):
    name: Name
    parts: Annotated[
        tuple[Annotated[Part, BeforeValidator(_whole_strip, json_schema_input_type=str | Part)], ...],
        Field(min_length=1, max_length=MAX_PARTS),
    ]
    across: Annotated[int, Field(ge=1, le=MAX_PARTS)] | None = None


def _scene_name(text: str) -> str:
    """Validate a scene's name like a sequence's, as the config's `trigger.slots` may list either."""
    try:
        return sequence_name(text)
    except ValueError as error:
        raise ValueError(str(error).replace("sequence", "scene")) from None


SceneName = Annotated[str, AfterValidator(_scene_name)]


class Scene(Section):
    name: SceneName
    looks: Annotated[dict[Name, KeptLook], Field(min_length=1, max_length=MAX_SCENE_LOOKS)]
    fade_s: FadeSeconds = 0.0
