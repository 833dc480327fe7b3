"""What shows when, and where on Earth."""

import zoneinfo
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.looks import FadeSeconds, KeptLook
from bridge.config.section import Section
from bridge.config.sequence_names import SequenceName
from bridge.config.times import DAYS, Dates, Days, Time, time_of_day
from bridge.config.zones import SceneName
from bridge.system.text import did_you_mean

MAX_ENTRIES = 64


def _zone(name: str) -> str:
    name = name.strip().replace(" ", "_")
    try:
        return zoneinfo.ZoneInfo(name).key
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = zoneinfo.available_timezones()
    if same := [each for each in known if each.lower() == name.lower()]:
        return same[0]
    raise ValueError(
        f"'{name}' is not a time zone, such as Europe/London.{did_you_mean(name, sorted(known))}"
    )


TimeZone = Annotated[str, AfterValidator(_zone)]


class Location(Section):
    latitude: Annotated[float, Field(ge=-90, le=90)]
    longitude: Annotated[float, Field(ge=-180, le=180)]


class Entry(Section):
    play: SequenceName | None = None
    look: KeptLook | None = None
    scene: SceneName | None = None
    fade_s: FadeSeconds | None = None
    finish: bool = False
    from_: Time = Field("00:00", alias="from")
    until: Time = "24:00"
    days: Days = DAYS
    dates: Dates | None = None

    @property
    def needs_the_sun(self) -> bool:
        return any(time_of_day(each).after != "midnight" for each in (self.from_, self.until))

    @property
    def in_words(self) -> str:
        if self.look:
            return self.look.in_words
        if self.scene:
            return f"the scene '{self.scene}'"
        return f"'{self.play}'"

    @model_validator(mode="after")
    def _shows_one_thing(self) -> Self:
        if sum(map(bool, (self.play, self.look, self.scene))) != 1:
            raise Refusal("needs either play, with a sequence's or a playlist's name, or look, or scene")
        return self
