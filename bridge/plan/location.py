"""Whether the location fits the time zone, and what was probably mistyped if it does not."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, tzinfo
from functools import lru_cache
from importlib import resources
from typing import NamedTuple

from bridge.config.schedule import Location
from bridge.system.finding import Finding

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
