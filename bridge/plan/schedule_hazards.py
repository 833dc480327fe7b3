"""Finds why a valid schedule may not do what was meant: a wrong location, or an entry that never starts.

These are hazards, and never make the config invalid.
"""

from collections.abc import Iterator
from datetime import date, datetime, timedelta, tzinfo

from bridge.config.model import Config
from bridge.config.schedule import Entry
from bridge.config.times import DAYS
from bridge.plan.location import location_hazard
from bridge.plan.timetable import ScheduleWindow, Timetable, is_on
from bridge.system.finding import Finding

_YEAR_DAYS = 366
_CYCLE_DAYS = 28 * _YEAR_DAYS  # in 28 years, every date falls on every day of the week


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
