"""Finds why a valid schedule may not do what was meant: a wrong location, or an entry that never starts.

These are hazards, and never make the config invalid.
"""

import math
import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta, tzinfo
from functools import lru_cache
from importlib import resources
from typing import NamedTuple

from bridge.config.model import Config
from bridge.config.schedule import Entry, Location
from bridge.config.times import DAYS
from bridge.plan.timetable import ScheduleWindow, Timetable, is_on
from bridge.system.finding import Finding

_YEAR_DAYS = 366
_CYCLE_DAYS = 28 * _YEAR_DAYS  # in 28 years, every date falls on every day of the week

_EARTH_RADIUS_KM = 6371
_NEAR_KM = 800  # a place as near as this to its zone's city is taken to be right
_EQUATORIAL_DEGREES = 8  # a zone may well reach this far to the other side of the equator
_MOST_HOURS = 3.5  # between solar time and standard time. The far west of China has 3.1
_USUAL_HOURS = 1.5


class _Point(NamedTuple):
    latitude: float
    longitude: float


def location_hazard(location: Location, zone: tzinfo, now: float) -> Finding | None:
    """Return a finding if the location does not fit the time zone, with what was probably mistyped."""
    given = _Point(location.latitude, location.longitude)
    misfit = f"the location ({given.latitude:g}, {given.longitude:g}) does not fit the time zone {zone}"
    if likely := _likely_mistake(given, zone, now):
        mistake, meant = likely
        fix = f"write latitude: {meant.latitude:g} and longitude: {meant.longitude:g}, or set timezone"
        return Finding(f"{misfit}: {mistake}", fix)
    if (hours := _hours_from_the_sun(given, zone, now)) > _MOST_HOURS:
        cause = f"{misfit}: the sun there is {hours:.0f} hours from that clock"
        return Finding(cause, "set timezone to that of the place, or correct the location")
    return None


def _mistakes(given: _Point) -> Iterator[tuple[str, _Point]]:
    """Yield each common mistake in typing coordinates, with the point that would then have been meant."""
    latitude, longitude = given
    yield "the longitude seems to have the wrong sign (west is minus)", _Point(latitude, -longitude)
    if abs(latitude) > _EQUATORIAL_DEGREES:
        yield "the latitude seems to have the wrong sign (south is minus)", _Point(-latitude, longitude)
    yield "both seem to have the wrong sign (south and west are minus)", _Point(-latitude, -longitude)
    if abs(longitude) <= 90:
        yield "the two seem to be swapped", _Point(longitude, latitude)
        yield "the two seem to be swapped, and west is minus", _Point(longitude, -latitude)


def _likely_mistake(given: _Point, zone: tzinfo, now: float) -> tuple[str, _Point] | None:
    """Return the typing mistake, and the corrected point, that best fits the time zone.

    Return None unless the corrected point fits far better than the given one.
    """
    if city := _city_of(str(zone)):
        mistake, meant = min(_mistakes(given), key=lambda each: _km(each[1], city))
        return (mistake, meant) if _km(given, city) > max(_NEAR_KM, 3 * _km(meant, city)) else None
    if "UTC" in str(zone) or _hours_from_the_sun(given, zone, now) <= _MOST_HOURS:
        return None
    fitting = (each for each in _mistakes(given) if _hours_from_the_sun(each[1], zone, now) < _USUAL_HOURS)
    return next(fitting, None)


def _hours_from_the_sun(point: _Point, zone: tzinfo, now: float) -> float:
    """Return how many hours the time zone's winter time is from solar time at this point."""
    clocks = (datetime.fromtimestamp(now + days * 86_400, zone) for days in (0, 122, 244))
    hours_east = (
        min(offset.total_seconds() for clock in clocks if (offset := clock.utcoffset()) is not None) / 3600
    )
    return abs((point.longitude / 15 - hours_east + 12) % 24 - 12)


def _km(one: _Point, other: _Point) -> float:
    """Return the great-circle distance between two points, in kilometres."""
    first = math.radians(one.latitude)
    second = math.radians(other.latitude)
    apart = math.radians(one.longitude - other.longitude)
    cosine = math.sin(first) * math.sin(second) + math.cos(first) * math.cos(second) * math.cos(apart)
    return _EARTH_RADIUS_KM * math.acos(max(-1, min(1, cosine)))


@lru_cache(maxsize=8)
def _city_of(zone: str) -> _Point | None:
    """Return the coordinates of a time zone's city, from tzdata, or None for a zone such as UTC."""
    folder = resources.files("tzdata") / "zoneinfo"
    cities = (folder / "zone.tab").read_text("utf-8")
    links = (folder / "tzdata.zi").read_text("utf-8")
    for name in (zone, *re.findall(rf"(?m)^L (\S+) {re.escape(zone)}$", links)):
        if found := re.search(rf"\t([+-]\d{{4}})\d*([+-]\d{{5}})\d*\t{re.escape(name)}\s", cities):
            return _Point(_degrees(found[1]), _degrees(found[2]))
    return None


def _degrees(text: str) -> float:
    """Parse a coordinate written as a sign, degrees and two digits of minutes, into decimal degrees."""
    size = int(text[1:-2]) + int(text[-2:]) / 60
    return -size if text.startswith("-") else size


def schedule_hazards(config: Config, zone: tzinfo, now: float) -> list[Finding]:
    """Return findings for a location outside the time zone, and entries that do not start within a year."""
    found = []
    if config.location and any(entry.needs_the_sun for entry in config.schedule):
        found.append(location_hazard(config.location, zone, now))
    table = Timetable(config, zone)
    today = datetime.fromtimestamp(now, zone).date()
    names = {id(entry): f"entry {n} ({entry.in_words})" for n, entry in enumerate(config.schedule, 1)}
    for entry in config.schedule:
        if why := _why_it_never_starts(entry, table, today, names):
            cause = f"the schedule's {names[id(entry)]} does not start in the next year: {why.cause}"
            found.append(Finding(cause, why.fix))
    return list(filter(None, found))


def _why_it_never_starts(
    entry: Entry, table: Timetable, today: date, names: dict[int, str]
) -> Finding | None:
    """Return why a schedule entry does not start in the next year, or None if it does start.

    `names` has each entry's name by its `id()`, because two entries may be equal.
    """
    hiders: set[int] = set()
    empty: tuple[date, ScheduleWindow] | None = None
    for day in _days_of(entry, today, _YEAR_DAYS):
        window = table.window(entry, day)
        if window.end <= window.start:
            empty = empty or (day, window)
        elif covering := _covering(window, table.windows_before(entry, day)):
            hiders.update(id(each.entry) for each in covering)
        else:
            return None
    if hiders:
        listed = " or ".join(name for key, name in names.items() if key in hiders)
        return Finding(f"at all of its times {listed} shows, as the earlier one wins", "move it up the list")
    if empty:
        return _empty(*empty, table.zone)
    if entry.days == DAYS:  # its date is 29 February
        return None
    first = next(_days_of(entry, today, _CYCLE_DAYS), None)
    until = f" until {first.day} {first:%b %Y}" if first else ""
    cause = f"its days ({', '.join(entry.days)}) and its dates ({entry.dates_in_words}) do not meet{until}"
    return Finding(cause, "leave out days, or change the dates")


def _days_of(entry: Entry, today: date, count: int) -> Iterator[date]:
    """Yield the dates, among the `count` days from today, that match a schedule entry's days and dates."""
    days = (today + timedelta(n) for n in range(count))
    return (day for day in days if is_on(entry, day))


def _covering(window: ScheduleWindow, others: list[ScheduleWindow]) -> list[ScheduleWindow]:
    """Return the time windows in `others` that together cover all of `window`, or [] if they leave a gap."""
    covering = []
    reached = window.start
    for other in sorted(others, key=lambda each: each.start):
        if other.start <= reached < min(other.end, window.end):
            covering.append(other)
            reached = other.end
    return covering if reached >= window.end else []


def _empty(day: date, window: ScheduleWindow, zone: tzinfo) -> Finding:
    """Return the finding for a schedule entry that ends before it begins, with this day as the example."""
    entry = window.entry
    start = datetime.fromtimestamp(window.start, zone)
    end = datetime.fromtimestamp(window.end, zone)
    cause = (
        f"from {entry.from_} until {entry.until} is over before it begins "
        f"(on {day.day} {day:%b}, from {start:%H:%M} until {end:%H:%M})"
    )
    return Finding(cause, "change from or until" + (", or the location" if entry.needs_the_sun else ""))
