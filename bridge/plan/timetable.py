"""Works out what the schedule shows at any time, as a pure function of the config and the wall clock.

An entry has one window of time that starts on each day that matches its days and dates. Of the entries whose
windows hold a time, the first in the list wins.
"""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import takewhile
from typing import NamedTuple

from bridge.config.model import Config
from bridge.config.schedule import Entry
from bridge.config.times import DAYS, TimeOfDay, date_range, time_of_day

YEAR_DAYS = 372
_DAY = timedelta(days=1)
_MOMENT_S = 0.5  # windows start and end on whole seconds
_NOON_MINUTES = 12 * 60
_SMALL_HOURS_MINUTES = 4 * 60
# A window may start the evening before its day, and end on the morning of the second day after it.
_NEIGHBOURS = (-2, -1, 0, 1)


class ScheduleWindow(NamedTuple):
    start: float
    end: float
    entry: Entry


class ScheduleChange(NamedTuple):
    at: float
    entry: Entry | None  # the entry that shows from then on


class Timetable:
    def __init__(self, config: Config, zone: tzinfo) -> None:
        self._entries = config.schedule
        self._place = config.location
        self.zone = zone
        self._known: dict[date, list[ScheduleWindow]] = {}

    def showing(self, at: float) -> Entry | None:
        return _winner(self._windows_around(self._day_of(at)), at)

    def changes(self, after: float, days: int) -> Iterator[ScheduleChange]:
        """Yield, in order, each change in what the schedule shows in the `days` days after a time.

        Two windows that meet and show the same thing make no change.
        """
        before = _shown(self.showing(after))
        end = after + days * _DAY.total_seconds()
        for day in (self._day_of(after) + n * _DAY for n in range(days + 2)):
            windows = self._windows_around(day)
            edges = {at for window in windows for at in (window.start, window.end) if after < at <= end}
            for at in sorted(at for at in edges if self._day_of(at) == day):
                if _shown(entry := _winner(windows, at)) != before:
                    before = _shown(entry)
                    yield ScheduleChange(at, entry)

    def since(self, at: float) -> float:
        """Return the time at which the schedule began showing what it shows at `at`.

        If that was over a year ago, return 0. Any time would do then, as long as every bridge uses the same.
        """
        shown = _shown(self.showing(at))
        for day in (self._day_of(at) - n * _DAY for n in range(YEAR_DAYS)):
            windows = self._windows_around(day)
            edges = {edge for window in windows for edge in (window.start, window.end) if edge <= at}
            for edge in sorted((edge for edge in edges if self._day_of(edge) == day), reverse=True):
                if _shown(_winner(windows, edge - _MOMENT_S)) != shown:
                    return edge
        return 0.0

    def _windows_around(self, day: date) -> list[ScheduleWindow]:
        """Return the schedule's time windows that may touch this day, in the order of their entries."""
        near = [window for n in _NEIGHBOURS for window in self._windows(day + n * _DAY)]
        return [window for entry in self._entries for window in near if window.entry is entry]

    def _windows(self, day: date) -> list[ScheduleWindow]:
        if day not in self._known:
            self._known[day] = [self.window(entry, day) for entry in self._entries if is_on(entry, day)]
        return self._known[day]

    def windows_before(self, entry: Entry, day: date) -> list[ScheduleWindow]:
        """Return the time windows of schedule entries above `entry` that may overlap it on this day."""
        earlier = {id(each) for each in takewhile(lambda each: each is not entry, self._entries)}
        near = (window for n in range(-2, 3) for window in self._windows(day + n * _DAY))
        return [window for window in near if id(window.entry) in earlier] if earlier else []

    def window(self, entry: Entry, day: date) -> ScheduleWindow:
        """Return when a schedule entry starts and ends on this day. It is empty if the end comes first."""
        start = time_of_day(entry.from_)
        end = time_of_day(entry.until)
        last_day = day + _DAY if _ends_the_next_day(start, end) else day
        return ScheduleWindow(self._instant(start, day), self._instant(end, last_day), entry)

    def _instant(self, when: TimeOfDay, day: date) -> float:
        if when.after == "midnight":
            return _first_at(datetime.combine(day, time()) + timedelta(minutes=when.minutes), self.zone)
        from bridge.plan.sun import sun_time  # only a schedule that needs astral loads it

        return sun_time(when.after == "sunrise", day, self._place, self.zone) + when.minutes * 60

    def _day_of(self, at: float) -> date:
        return datetime.fromtimestamp(at, self.zone).date()


def is_on(entry: Entry, day: date) -> bool:
    return DAYS[day.weekday()] in entry.days and (not entry.dates or date_range(entry.dates).has(day))


def _winner(windows: list[ScheduleWindow], at: float) -> Entry | None:
    return next((window.entry for window in windows if window.start <= at < window.end), None)


def _shown(entry: Entry | None) -> object:
    return (entry.play, entry.look, entry.scene) if entry else None


def _ends_the_next_day(start: TimeOfDay, end: TimeOfDay) -> bool:
    """True if a schedule entry with these start and end times runs past midnight.

    The answer does not depend on the season. So "sunset until 22:00" is empty, and not 23 hours long, when
    the sun sets after 22:00.
    """
    if start.after == end.after:
        return end.minutes <= start.minutes
    if end.after == "midnight" and end.minutes < _SMALL_HOURS_MINUTES:
        return True
    return _is_after_noon(start) and not _is_after_noon(end)


def _is_after_noon(when: TimeOfDay) -> bool:
    return when.minutes >= _NOON_MINUTES if when.after == "midnight" else when.after == "sunset"


def _first_at(clock: datetime, zone: tzinfo) -> float:
    """Return the Unix time at which the local clock first shows this time or a later one.

    That is well defined even where a summer time change repeats the time or skips it.
    """
    at = clock.replace(tzinfo=zone).timestamp()
    while datetime.fromtimestamp(at - 60, zone).replace(tzinfo=None) >= clock:
        at -= 60
    return at
