"""When a schedule entry really starts and ends, given that a song may be allowed to finish, or be skipped.

Like the timetable, this follows from the wall clock and the files alone, so it survives a restart.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from bridge.config.schedule import Entry
from bridge.messages import Skip
from bridge.plan.timetable import Timetable
from bridge.sequences.timeline import Timeline

MOST_IN_A_ROW = 8  # consecutive entries that can start late because the one before finished its song
_MOMENT_S = 0.5


class EntryPeriod(NamedTuple):
    """A period in which one schedule entry shows without a break. With no entry, it is a gap between two."""

    entry: Entry | None
    since: float  # when the timetable starts the entry
    start: float  # when its loop starts: later if a song had to finish first, and earlier after a Next
    end: float = math.inf  # when its last song ends, if that is allowed to finish


class PeriodFinder:
    """Works out when schedule entries really start and end."""

    def __init__(self, table: Timetable, read: Callable[[str, int], Timeline], skip: Skip | None) -> None:
        """Store the timetable, a function that reads timelines, and the last skip by the Next button.

        `read` takes a playlist's or sequence's name and a shuffle seed. It blocks, and so `at` does too.
        """
        self._table = table
        self._read = read
        self._skip = skip

    def at(self, now: float, since: float, until: float | None) -> EntryPeriod:
        """Return the schedule period in effect at `now`, between timetable changes `since` and `until`."""
        return self._period(self._table.showing(now), since, until, now, MOST_IN_A_ROW)

    def _period(
        self, entry: Entry | None, since: float, until: float | None, now: float, depth: int
    ) -> EntryPeriod:
        """Return this entry's period, or an earlier entry's if its last song is still playing at `now`."""
        start = since
        if self._skip and self._skip.since == since:
            start = self._skip.start
        elif since and depth and (earlier := self._finishing_at(since)):
            before = self._period(earlier, self._table.since(since - _MOMENT_S), since, now, depth - 1)
            if now < before.end:
                return before
            start = before.end
        period = EntryPeriod(entry, since, start)
        return (
            period._replace(end=self._end(period, until)) if until and self._finishing_at(until) else period
        )

    def _finishing_at(self, change: float) -> Entry | None:
        """Return the entry that ends at this time if it is set to let its song finish, or else None."""
        entry = self._table.showing(change - _MOMENT_S)
        return entry if entry and entry.finish and entry.play else None

    def _end(self, period: EntryPeriod, until: float) -> float:
        """Return the end time of the song that this period is playing at the time `until`."""
        assert period.entry and period.entry.play
        if self._skip and self._skip.since == period.since and self._skip.at >= until:
            return self._skip.at
        timeline = self._read(period.entry.play, int(period.since))
        if period.start >= until or not timeline.lengths_ms:
            return max(period.start, until)
        return period.start + timeline.slot_at(math.ceil((until - period.start) * 1000) - 1).end_ms / 1000
