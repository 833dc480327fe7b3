"""Times of day, days and dates, as people write them. Each is kept as text in one spelling."""

import re
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

DAY_MINUTES, MOST_OFFSET_MINUTES = 24 * 60, 6 * 60
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = re.compile(r"(\d\d?)(?:[:.](\d\d)(?::00)?)?(am|pm)?")
_SUN = re.compile(r"(sunrise|sunset)(?:([+-])(?:(\d):([0-5]\d)|(\d{1,3})(m|min|h)))?")
_LEAP_YEAR = 2024


class TimeOfDay(NamedTuple):
    after: Literal["midnight", "sunrise", "sunset"]
    minutes: int

    def __str__(self) -> str:
        hours, minutes = divmod(abs(self.minutes), 60)
        if self.after == "midnight":
            return f"{hours:02}:{minutes:02}"
        return (
            f"{self.after}{'-' if self.minutes < 0 else '+'}{hours}:{minutes:02}"
            if self.minutes
            else self.after
        )


def time_of_day(text: str) -> TimeOfDay:
    """Raises ValueError."""
    plain = re.sub(r"\s", "", _plain(text))
    if sun := _SUN.fullmatch(plain):
        event, sign, hours, minutes, count, unit = sun.groups(default="")
        offset = int(hours or 0) * 60 + int(minutes or 0) + int(count or 0) * (60 if unit == "h" else 1)
        if offset > MOST_OFFSET_MINUTES:
            raise ValueError(f"'{text}' is more than {MOST_OFFSET_MINUTES // 60} hours from {event}")
        return TimeOfDay("sunrise" if event == "sunrise" else "sunset", -offset if sign == "-" else offset)
    if (clock := _CLOCK.fullmatch(plain)) and (clock[2] or clock[3]):
        hour, minute, half = int(clock[1]), int(clock[2] or 0), clock[3]
        since_midnight = (hour % 12 + (12 if half == "pm" else 0) if half else hour) * 60 + minute
        if minute < 60 and since_midnight <= DAY_MINUTES and (not half or 1 <= hour <= 12):
            return TimeOfDay("midnight", since_midnight)
    instead = {"dusk": "sunset+0:30", "dawn": "sunrise-0:30", "midnight": "24:00", "noon": "12:00"}.get(plain)
    advice = f"Write {instead}" if instead else "Write it as 22:00, sunset, sunrise or sunset-0:30"
    raise ValueError(f"'{text}' is not a time. {advice}")


class DateRange(NamedTuple):
    """Each end is a month and a day, and belongs to it. It may run over the new year."""

    first: tuple[int, int]
    last: tuple[int, int]

    def has(self, day: date) -> bool:
        is_from_first, is_up_to_last = (day.month, day.day) >= self.first, (day.month, day.day) <= self.last
        if self.first <= self.last:
            return is_from_first and is_up_to_last
        return is_from_first or is_up_to_last

    def __str__(self) -> str:
        return "..".join(f"{month:02}-{day:02}" for month, day in dict.fromkeys(self))


def date_range(text: str) -> DateRange:
    """Raises ValueError."""
    ends = [re.fullmatch(r"(\d\d?)-(\d\d?)", end.strip()) for end in re.split(r"\.{2,3}| to ", _plain(text))]
    try:
        days = [date(_LEAP_YEAR, int(end[1]), int(end[2])) for end in ends if end]
    except ValueError:
        days = []
    if len(days) != len(ends) or len(days) > 2:
        raise ValueError(
            f"'{text}' is not a range of dates. Write month-day, with no year, as in 12-01..01-06"
        )
    return DateRange((days[0].month, days[0].day), (days[-1].month, days[-1].day))


def _days(value: Any) -> Any:
    """A list, or text with commas. Each is a day, or a range of them."""
    entries = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(entry, str) for entry in entries):
        raise ValueError("must be a list of days, such as [fri, sat]")
    chosen: set[int] = set()
    for entry in filter(str.strip, ",".join(entries).split(",")):
        first, _, last = _plain(entry).replace("..", "-").partition("-")
        start, end = _day(first), _day(last or first)
        chosen.update((start + n) % 7 for n in range((end - start) % 7 + 1))
    if not chosen:
        raise ValueError("names no day. For every day, leave it out")
    return tuple(DAYS[number] for number in sorted(chosen))


def _day(text: str) -> int:
    text = text.strip()
    for number, name in enumerate(_DAY_NAMES):
        if len(text) >= 3 and name.startswith(text):
            return number
    raise ValueError(f"'{text}' is not a day. Use {', '.join(DAYS)}, or a range such as mon-fri")


def _plain(text: str) -> str:
    """Without a word processor's dashes and ellipsis."""
    return re.sub("[\u2010-\u2014\u2212]", "-", text).replace("\u2026", "..").strip().lower()


Time = Annotated[str, AfterValidator(lambda text: str(time_of_day(text)))]
Dates = Annotated[str, AfterValidator(lambda text: str(date_range(text)))]
Days = Annotated[tuple[str, ...], BeforeValidator(_days), WithJsonSchema({"type": ["array", "string"]})]
