"""The config's playlists and schedule, with the location and the time zone that the schedule uses."""

import re
import zoneinfo
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.looks import FadeSeconds, KeptLook
from bridge.config.section import Section
from bridge.config.sequence_names import PlaylistName, SequenceName
from bridge.config.times import DAYS, Dates, Days, Time, date_range, time_of_day
from bridge.config.zones import SceneName
from bridge.system.text import did_you_mean

MAX_ENTRIES = 64

MAX_PLAYLISTS = 256
MAX_SEQUENCES = 1024


class Playlist(Section):
    name: PlaylistName
    sequences: Annotated[tuple[SequenceName, ...], Field(min_length=1, max_length=MAX_SEQUENCES)]
    shuffle: bool = False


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


def _degrees(plus: str, minus: str) -> BeforeValidator:
    """Return a validator that parses degrees as maps give them: with a decimal comma, minutes or a letter.

    `plus` and `minus` are the compass letters of the two signs, such as N and S.
    """
    number = r"(\d{1,3}(?:\.\d+)?)"
    side = f"([{plus}{minus}]?)"
    parts = f"(?:{number}['\u2032\u2019] ?(?:{number}[\"\u2033\u201d] ?)?)?"
    pattern = f"{side} ?([+-]?){number} ?(?:[°º] ?{parts})?{side}"

    def read(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = re.sub("[\u2010-\u2014\u2212]", "-", value).replace(",", ".").strip().upper()
        if not (found := re.fullmatch(pattern, text)):
            return value
        before, sign, degrees, minutes, seconds, after = found.groups(default="0")
        if len(before + sign + after) > 1 and (before + sign + after).strip("-") != minus:
            return value
        size = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
        return -size if sign == "-" or minus in (before, after) else size

    return BeforeValidator(read)


class Location(Section):
    latitude: Annotated[float, Field(ge=-90, le=90), _degrees("N", "S")]
    longitude: Annotated[float, Field(ge=-180, le=180), _degrees("E", "W")]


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
    def dates_in_words(self) -> str | None:
        return date_range(self.dates).in_words if self.dates else None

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
