"""The schedule's present entry and its coming changes, as data and as text for users."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from itertools import islice
from typing import NamedTuple, Self

from bridge.config.model import Config
from bridge.config.schedule import Entry
from bridge.plan.timetable import YEAR_DAYS, ScheduleChange, Timetable
from bridge.system.clock import time_zone

WEEK_DAYS = 7
MOST_CHANGES = 200


class Outlook(NamedTuple):
    """What the schedule shows at the time `made_at`, and the changes that come after that."""

    made_at: float
    zone: tzinfo
    showing: Entry | None
    coming: list[ScheduleChange]  # the next week's changes; or if there are none, the first in the next year
    entries: Sequence[Entry] = ()

    @classmethod
    def of(cls, config: Config, now: float) -> Self:
        table = Timetable(config, time_zone(config.timezone))
        coming = list(islice(table.changes(now, WEEK_DAYS), MOST_CHANGES))
        coming = coming or list(islice(table.changes(now, YEAR_DAYS), 1))
        return cls(now, table.zone, table.showing(now), coming, config.schedule)

    @property
    def next_change(self) -> float | None:
        return self.coming[0].at if self.coming else None

    @property
    def awaited(self) -> str:
        """Return a sentence that says when the schedule next starts, to explain a strip that is dark."""
        if self.next_change is None:
            return "The schedule has nothing in the next year."
        day, clock = self._day_and_clock(self.next_change)
        is_today = day == self._day_and_clock(self.made_at)[0]
        return f"It is scheduled from {clock}{'' if is_today else f' on {day}'}."

    def as_json(self) -> dict[str, object]:
        return {
            "timezone": str(self.zone),
            "showing": self.showing.in_words if self.showing else None,
            "changes": [self.described(change) for change in self.coming],
            "dates": [entry.dates_in_words for entry in self.entries],
        }

    def described(self, change: ScheduleChange) -> dict[str, str | None]:
        """Return a scheduled show's start or stop as JSON: its local time, and what starts, if any."""
        day, clock = self._day_and_clock(change.at)
        return {
            "at": datetime.fromtimestamp(change.at, self.zone).isoformat(),
            "day": day,
            "time": clock,
            "starts": change.entry.in_words if change.entry else None,
        }

    def _day_and_clock(self, at: float) -> tuple[str, str]:
        local = datetime.fromtimestamp(at, self.zone)
        return f"{local:%a} {local.day} {local:%b}", f"{local:%H:%M}"
