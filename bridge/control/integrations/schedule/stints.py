"""When an entry really begins and ends, given that a song may be let finish, or be skipped.

Like the timetable, this follows from the wall clock and the files alone, so it holds through a restart.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from bridge.config.schedule import Entry
from bridge.messages import Skip
from bridge.plan.timetable import Timetable
from bridge.sequences.timeline import Timeline

MOST_IN_A_ROW = 8  # entries that each start late, as the one before was let finish
_MOMENT_S = 0.5


class Stint(NamedTuple):
    """One unbroken showing of an entry, or with none a pause between two."""

    entry: Entry | None
    since: float  # by the timetable
    start: float  # of its loop, which is later if a song had to finish first, and earlier after a Next
    end: float = math.inf  # of its last song, if that is let finish


class Stints:
    def __init__(self, table: Timetable, read: Callable[[str, int], Timeline], skip: Skip | None) -> None:
        """`read` gives the timeline of a playlist or a sequence, for a seed. It blocks, and so does `at`."""
        self._table = table
        self._read = read
        self._skip = skip

    def at(self, now: float, since: float, until: float | None) -> Stint:
        """Return the stint at this time, which lies between these two changes of the timetable."""
        return self._stint(self._table.showing(now), since, until, now, MOST_IN_A_ROW)

    def _stint(self, entry: Entry | None, since: float, until: float | None, now: float, depth: int) -> Stint:
        """Return the entry's stint, or an earlier one whose song is still playing at `now`."""
        start = since
        if self._skip and self._skip.since == since:
            start = self._skip.start
        elif since and depth and (earlier := self._finishing_at(since)):
            before = self._stint(earlier, self._table.since(since - _MOMENT_S), since, now, depth - 1)
            if now < before.end:
                return before
            start = before.end
        stint = Stint(entry, since, start)
        return stint._replace(end=self._end(stint, until)) if until and self._finishing_at(until) else stint

    def _finishing_at(self, change: float) -> Entry | None:
        """Return the entry that this change ends, if it lets its song finish."""
        entry = self._table.showing(change - _MOMENT_S)
        return entry if entry and entry.finish and entry.play else None

    def _end(self, stint: Stint, until: float) -> float:
        """Return when the song that is playing at `until` ends."""
        assert stint.entry and stint.entry.play
        if self._skip and self._skip.since == stint.since and self._skip.at >= until:
            return self._skip.at
        timeline = self._read(stint.entry.play, int(stint.since))
        if stint.start >= until or not timeline.lengths_ms:
            return max(stint.start, until)
        return stint.start + timeline.slot_at(math.ceil((until - stint.start) * 1000) - 1).end_ms / 1000
