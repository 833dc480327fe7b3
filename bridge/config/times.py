"""Parses times of day, days and dates as people write them. Each is stored as text in one spelling."""

import calendar
import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema

DAY_MINUTES = 24 * 60
MOST_OFFSET_MINUTES = 6 * 60
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTH_NAMES = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_DAY_GROUPS = {"weekends?": "sat-sun", "weekdays?": "mon-fri", "daily|every[ ,]?(day|night)|all": "mon-sun"}
_NAMED_TIMES = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
# These three are matched against text that has no spaces.
_CLOCK = re.compile(r"(\d\d?)(?:[:.h](\d\d)(?::00)?)?(?:([ap])\.?(?:m\.?)?|(h|hrs|uhr))?")
_SUN = re.compile(r"(?:(.+)(before|after))?(sunrise|sunset)(?:([+-])(.+))?")
_SPAN = re.compile(
    r"(?:(\d\d?(?:[.,]\d\d?)?)(?:h|hrs?|hours?))?(?:(\d{1,3})(?:m|mins?|minutes?))?|(\d\d?)[:h]([0-5]\d)h?"
)
_TO = r"\.{2,}|\b(?:to|through|thru|until|till)\b"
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


@lru_cache(maxsize=256)
def time_of_day(text: str) -> TimeOfDay:
    """Parse a clock time, or a time relative to sunrise or sunset. Raises ValueError."""
    plain = re.sub(r"\s", "", _plain(text)).replace("sundown", "sunset")
    found = _by_the_sun(plain) or _by_the_clock(_NAMED_TIMES.get(plain, plain))
    if not found:
        instead = {"dusk": "sunset+0:30", "dawn": "sunrise-0:30"}.get(plain)
        advice = f"Write {instead}" if instead else "Write it as 22:00, sunset, sunrise or sunset-0:30"
        raise ValueError(f"'{text}' is not a time. {advice}")
    if found.after != "midnight" and abs(found.minutes) > MOST_OFFSET_MINUTES:
        raise ValueError(f"'{text}' is more than {MOST_OFFSET_MINUTES // 60} hours from {found.after}")
    return found


def _by_the_sun(plain: str) -> TimeOfDay | None:
    sun = _SUN.fullmatch(plain)
    if not sun or (sun[1] and sun[5]):
        return None
    span = _SPAN.fullmatch(sun[1] or sun[5] or "")
    if not span:
        return None
    hours = float((span[1] or span[3] or "0").replace(",", "."))
    minutes = round(hours * 60) + int(span[2] or span[4] or 0)
    is_earlier = sun[2] == "before" or sun[4] == "-"
    return TimeOfDay("sunrise" if sun[3] == "sunrise" else "sunset", -minutes if is_earlier else minutes)


def _by_the_clock(plain: str) -> TimeOfDay | None:
    clock = _CLOCK.fullmatch(plain)
    if not clock or plain.isdigit():  # a bare 10 may be the morning or the evening
        return None
    hour = int(clock[1])
    minute = int(clock[2] or 0)
    if half := clock[3]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if half == "p" else 0)
    if minute >= 60 or hour * 60 + minute > DAY_MINUTES:
        return None
    return TimeOfDay("midnight", hour * 60 + minute)


class DateRange(NamedTuple):
    """A range of dates in any year. Each end is an inclusive month and day. It may span the new year."""

    first: tuple[int, int]
    last: tuple[int, int]

    def has(self, day: date) -> bool:
        is_from_first = (day.month, day.day) >= self.first
        is_up_to_last = (day.month, day.day) <= self.last
        if self.first <= self.last:
            return is_from_first and is_up_to_last
        return is_from_first or is_up_to_last

    def __str__(self) -> str:
        return "..".join(f"{month:02}-{day:02}" for month, day in dict.fromkeys(self))

    @property
    def in_words(self) -> str:
        """The range with its months' names, as in "1 Dec to 6 Jan"."""
        ends = (f"{day} {_MONTH_NAMES[month - 1][:3].title()}" for month, day in dict.fromkeys(self))
        return " to ".join(ends)


@lru_cache(maxsize=256)
def date_range(text: str) -> DateRange:
    """Parse one date or a range of dates, with no year. Raises ValueError."""
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|from)\b", "", _plain(text)).strip()
    ends = [end.strip() for end in re.split(rf"{_TO}| - ", plain)]
    if len(ends) == 1 and re.search(r"[a-z/.]", plain) and not re.fullmatch(r"\d+-[a-z]+|[a-z]+-\d+", plain):
        ends = plain.split("-")  # no date has a dash of its own, so one is between two dates
    found = _with_month_names(ends) if re.search("[a-z]", "".join(ends)) else _in_numbers(text, ends)
    if not found:
        raise ValueError(
            f"'{text}' is not a range of dates. Write one range with no year, "
            "as in Dec 1..Jan 6, or as month-day: 12-01..01-06"
        )
    return found


def _in_numbers(text: str, ends: Sequence[str]) -> DateRange | None:
    """Parse a date range that is written in numbers, or return None. Raises ValueError if it is ambiguous.

    12-01 is always month-day. 12/24 or 24.12. is read in whichever order gives real dates.
    """
    matches = [re.fullmatch(r"(\d\d?)[-/.](\d\d?)\.?", end.strip()) for end in ends]
    pairs = [(int(each[1]), int(each[2])) for each in matches if each]
    if len(pairs) != len(ends):
        return None
    month_first = _range_of(pairs)
    day_first = _range_of([(month, day) for day, month in pairs])
    if all("-" in end for end in ends):
        if day_first and not month_first:
            raise ValueError(f"'{text}' is not month-day. If the day is first, write {day_first.in_words}")
        return month_first
    if month_first and day_first and month_first != day_first:
        raise ValueError(f"'{text}' is ambiguous. Write {month_first.in_words}, or {day_first.in_words}")
    return month_first or day_first


def _with_month_names(ends: Sequence[str]) -> DateRange | None:
    """Parse a date range such as Dec 1..Jan 6, Dec 1..24 or Nov..Jan, or return None.

    A month with no day means the whole month.
    """
    months: list[int | None] = []
    days: list[int | None] = []
    for end in ends:
        words = re.findall(r"[^\W\d]+", end)
        numbers = re.findall(r"\d+", end)
        month = _number_of(words[0], _MONTH_NAMES) if words else None
        if len(words) > 1 or len(numbers) > 1 or (month is None and (words or not numbers)):
            return None
        months.append(None if month is None else month + 1)
        days.append(int(numbers[0][:9]) if numbers else None)
    first_month = months[0] or months[-1]
    last_month = months[-1] or months[0]
    if len(ends) > 2 or not first_month or not last_month or (None in months and None in days):
        return None
    first = (first_month, 1 if days[0] is None else days[0])
    last = (last_month, calendar.monthrange(_LEAP_YEAR, last_month)[1] if days[-1] is None else days[-1])
    if None in months and last < first:  # Dec 24..6 is not meant to last for most of a year
        return None
    return _range_of([first, last])


def _range_of(ends: Sequence[tuple[int, int]]) -> DateRange | None:
    """Return the DateRange for one or two valid (month, day) pairs, or else None."""
    try:
        for month, day in ends:
            date(_LEAP_YEAR, month, day)
    except ValueError:
        return None
    return DateRange(ends[0], ends[-1]) if len(ends) <= 2 else None


def _days(value: Any) -> Any:
    """Parse weekdays and ranges of them, from a list or a string, into short names in the week's order.

    A range may span several entries of a list, because the web page splits what was typed at its spaces.
    """
    entries = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(entry, str) for entry in entries):
        raise ValueError("must be a list of days, such as [fri, sat]")
    text = " ".join(_plain(",".join(entries)).split())
    for group, days in _DAY_GROUPS.items():
        text = re.sub(rf"\b({group})\b", days, text)
    text = re.sub(", *- *,| *- *", "-", re.sub(_TO, "-", text))
    chosen: set[int] = set()
    for entry in re.findall(r"[^ ,;/&+]+", re.sub(r"\b(and|every|from)\b", " ", text)):
        first, _, last = entry.partition("-")
        start = _day(first)
        end = _day(last or first)
        chosen.update((start + n) % 7 for n in range((end - start) % 7 + 1))
    if not chosen:
        raise ValueError("names no day. For every day, leave it out")
    return tuple(DAYS[number] for number in sorted(chosen))


def _day(text: str) -> int:
    word = text.rstrip(".")
    number = _number_of(word.removesuffix("s") if len(word) > 3 else word, _DAY_NAMES)
    if number is None:
        raise ValueError(f"'{text}' is not a day. Use {', '.join(DAYS)}, or a range such as mon-fri")
    return number


def _number_of(word: str, names: Sequence[str]) -> int | None:
    """Return the index of the one day or month in `names` that `word` (2+ letters) abbreviates, or None."""
    found = [number for number, name in enumerate(names) if name.startswith(word)]
    return found[0] if len(found) == 1 and len(word) > 1 else None


def _plain(text: str) -> str:
    """Return the text stripped and in lower case, with a word processor's dashes and ellipsis made ASCII."""
    return re.sub("[\u2010-\u2014\u2212]", "-", text).replace("\u2026", "..").strip().lower()


Time = Annotated[str, AfterValidator(lambda text: str(time_of_day(text)))]
Dates = Annotated[str, AfterValidator(lambda text: str(date_range(text)))]
Days = Annotated[tuple[str, ...], BeforeValidator(_days), WithJsonSchema({"type": ["array", "string"]})]
