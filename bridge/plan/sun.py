"""Sunrise and sunset, on every day of the year, anywhere.

They are the times at which the sun's rim crosses the horizon, before and after a day's noon. So a summer
sunset that comes after midnight still belongs to its evening. Where the sun does not cross the horizon, both
are at noon in the polar night, and both are at solar midnight under the midnight sun. Those are the limits
that they approach on the days before.
"""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from astral import Observer
from astral.sun import elevation, noon

from bridge.config.schedule import Location

HORIZON_DEGREES = -0.833  # of the sun's centre, with its radius and the usual refraction
_DAY = timedelta(days=1)


@lru_cache(maxsize=2048)
def sun_time(is_sunrise: bool, day: date, place: Location, zone: tzinfo) -> float:
    """Return the Unix time of a day's sunrise or sunset at a place."""
    observer = Observer(place.latitude, place.longitude)

    def is_up(at: float) -> bool:
        return elevation(observer, datetime.fromtimestamp(at, UTC), with_refraction=False) > HORIZON_DEGREES

    up = _noon(day, observer, zone)
    down = (up + _noon(day - _DAY if is_sunrise else day + _DAY, observer, zone)) / 2
    if is_up(down):
        return round(down)
    if not is_up(up):
        return round(up)
    while abs(up - down) > 1:
        middle = (up + down) / 2
        up, down = (middle, down) if is_up(middle) else (up, middle)
    return round(up)


def _noon(day: date, observer: Observer, zone: tzinfo) -> float:
    """Return the solar noon nearest to 12:00 local time. Near the date line, astral gives it another date."""
    by_the_clock = datetime.combine(day, time(12), zone).timestamp()
    noons = (noon(observer, day + n * _DAY).timestamp() for n in (-1, 0, 1))
    return min(noons, key=lambda at: abs(at - by_the_clock))
