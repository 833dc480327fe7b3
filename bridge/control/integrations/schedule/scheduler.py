"""Makes the strips show what the schedule says. It reads the wall clock each second, as the clock may jump.

An entry's real start and end can differ from the timetable's, because a song may be allowed to finish, or be
skipped. Like the timetable, they follow from the wall clock and the files alone, so they survive a restart.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable
from datetime import date, datetime
from typing import NamedTuple

from bridge.config.model import Config
from bridge.config.schedule import Entry
from bridge.control.actions.all import Commands
from bridge.control.integrations.schedule.outlook import Outlook
from bridge.control.telemetry.snapshot import Report
from bridge.messages import SetScheduled, Skip
from bridge.plan.schedule_hazards import schedule_hazards
from bridge.plan.timetable import Timetable
from bridge.sequences.timeline import Timeline
from bridge.system import clock
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

POLL_S = 1.0
FRESH_S = 60.0  # an outlook's lifetime, as the week moves on and the machine's time zone may change
REREAD_S = 10.0  # between two readings of the sequences, as a file may be changed by hand
STEP_S = 0.005  # if the wall clock moves by more against the monotonic clock, it has been set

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
        """Set up to work out when scheduled shows really start and end, which may differ from the timetable.

        `skip` is the last press of the Next button. `read` takes a playlist's or sequence's name and a
        shuffle seed, and returns the sequences' order and lengths. It blocks, and so `at` does too.
        """
        self._table = table
        self._read = read
        self._skip = skip

    def at(self, now: float, since: float, until: float | None) -> EntryPeriod:
        """Return the schedule entry that is really showing at `now`, with its real start and end.

        `since` and `until` are the timetable's last and next changes, which a finishing sequence may overrun.
        """
        return self._period(self._table.showing(now), since, until, now, MOST_IN_A_ROW)

    def _period(
        self, entry: Entry | None, since: float, until: float | None, now: float, depth: int
    ) -> EntryPeriod:
        """Return a schedule entry with its real start and end, or an earlier entry that overruns at `now`.

        An entry overruns if it is allowed to finish its last sequence.
        """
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
        """Return the schedule entry that ends at this time, if it may finish its last sequence, or None."""
        entry = self._table.showing(change - _MOMENT_S)
        return entry if entry and entry.finish and entry.play else None

    def _end(self, period: EntryPeriod, until: float) -> float:
        """Return when a scheduled show really ends, if it finishes the sequence playing at `until`."""
        assert period.entry and period.entry.play
        if self._skip and self._skip.since == period.since and self._skip.at >= until:
            return self._skip.at
        timeline = self._read(period.entry.play, int(period.since))
        if period.start >= until or not timeline.lengths_ms:
            return max(period.start, until)
        return period.start + timeline.slot_at(math.ceil((until - period.start) * 1000) - 1).end_ms / 1000


async def run(commands: Commands) -> None:
    if not commands.config.plan.config.schedule:
        commands.views.report("schedule", None)
        await commands.playing.set_scheduled(SetScheduled(None, None, 0.0), 0.0)
        await commands.looks.follow_the_schedule(-math.inf, None, clock_is_right=True)
        return
    scheduler = Scheduler(commands)
    while True:
        is_synchronised = clock.is_synchronised()  # first, so a time from before it was set never counts
        wait_s = await scheduler.step(time.time(), clock.wall_clock_lead(), is_synchronised)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                await commands.config.next_change()


class Scheduler:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._outlook: Outlook | None = None
        self._since = 0.0  # when the timetable's present entry or gap began, by the wall clock
        self._lead_s = math.inf  # how far the wall clock is ahead of the monotonic clock
        self._period = EntryPeriod(None, 0.0, 0.0)
        self._sent: SetScheduled | None = None
        self._missing: list[str] = []
        self._hazards: list[str] = []
        self._hazards_of: date | None = None  # the day on which the hazards were last checked
        self._read_for: object = None  # the change key at the last reading of the sequences
        self._clock_is_right: bool | None = None

    async def step(self, now: float, lead_s: float, is_synchronised: bool | None) -> float:
        """Apply what the schedule has due at wall-clock time `now`. Return the seconds until the next step.

        `lead_s` is how far the wall clock is ahead of the monotonic clock.
        """
        commands = self._commands
        config = commands.config.plan.config
        self._note_the_clock(is_synchronised)
        if abs(lead_s - self._lead_s) > STEP_S:
            self._lead_s = lead_s
        outlook = await self._renew_outlook(config, now)
        before = self._period.entry
        if self._missing or self._read_for != self._change_key(config, now):
            self._missing = await commands.sequences.lacking(_sequences(config))
        if self._read_for != self._change_key(config, now):
            await self._show(outlook, config, now)
        entry = self._period.entry
        next_change = outlook.next_change if self._period.end == math.inf else self._period.end
        fade_s = _fade_s(entry or before, config)
        await commands.looks.follow_the_schedule(now, next_change, bool(self._clock_is_right), fade_s)
        await self._renew_hazards(config, outlook, now)
        awaited = None if entry else ("scheduled", outlook.awaited)
        entries = [each.model_dump(by_alias=True) for each in config.schedule]
        state = outlook._replace(showing=entry).as_json()
        state |= {"entries": entries, "clock_synchronised": self._clock_is_right}
        commands.views.report("schedule", Report(state, self._faults(outlook, now), awaited))
        return min(_stale_at(outlook) - now, self._period.end - now, POLL_S)

    async def _renew_outlook(self, config: Config, now: float) -> Outlook:
        """Return what is scheduled now and the coming starts and stops, recomputing them if stale."""
        before = self._outlook
        if before and before.made_at <= now < _stale_at(before):
            return before
        outlook = await in_thread(lambda: Outlook.of(config, now))
        goes_on = before and before.made_at <= now < (before.next_change or math.inf)
        is_needed = outlook.showing or any(entry.finish for entry in config.schedule)
        if is_needed and not (goes_on and before and str(before.zone) == str(outlook.zone)):
            self._since = await in_thread(lambda: Timetable(config, outlook.zone).since(now))
        self._outlook = outlook
        return outlook

    async def _renew_hazards(self, config: Config, outlook: Outlook, now: float) -> None:
        """Check daily for an implausible latitude and longitude, and for scheduled shows that never start."""
        today = datetime.fromtimestamp(now, outlook.zone).date()
        if today == self._hazards_of:
            return
        self._hazards_of = today
        found = [str(each) for each in await in_thread(lambda: schedule_hazards(config, outlook.zone, now))]
        for hazard in found if found != self._hazards else ():
            log.warning("%s", hazard)
        self._hazards = found

    def _change_key(self, config: Config, now: float) -> object:
        """Return a value that changes whenever the show scheduled for now, or its files, may have changed."""
        commands = self._commands
        times = (self._outlook, self._lead_s, commands.config.kept.skip, now // REREAD_S)
        files = (config.playlists, self._missing, commands.storage.state.serial)
        return times, files, now >= self._period.end

    async def _show(self, outlook: Outlook, config: Config, now: float) -> None:
        """Work out which schedule entry is due, and send it to the frame process if it has changed."""
        playing = self._commands.playing
        periods = PeriodFinder(
            Timetable(config, outlook.zone), playing.read_timeline, self._commands.config.kept.skip
        )
        before = self._period.entry
        self._period = self._period._replace(end=math.inf)  # the period found below has not ended
        self._read_for = self._change_key(config, now)
        self._period = await in_thread(lambda: periods.at(now, self._since, outlook.next_change))
        entry, since, start, end = self._period
        if entry is not before or not self._sent:
            log.info("the schedule shows %s", entry.in_words if entry else "nothing")
        due = SetScheduled(None, None, 0.0, _fade_s(entry or before, config))
        if entry:
            preset = entry.look or entry.scene
            due = SetScheduled(entry.play, preset, start - self._lead_s, due.fade_s, end - self._lead_s)
        if entry and (name := entry.play) and config.playlist(name):
            due.play = await in_thread(lambda: playing.read_timeline(name, int(since)))
        if due != self._sent:
            await playing.set_scheduled(due, since)
            self._sent = due

    def _note_the_clock(self, is_synchronised: bool | None) -> None:
        """Record whether the system clock is synchronised, and log a change.

        Once synchronised, it always counts as right: it stays good for weeks, though the kernel marks it as
        unsynchronised after nine hours.
        """
        if self._clock_is_right or is_synchronised == self._clock_is_right:
            return
        if is_synchronised is False:
            log.warning("the clock is not synchronised, so the schedule may run at the wrong times")
        elif self._clock_is_right is False:
            log.info("the clock is synchronised now")
        self._clock_is_right = is_synchronised

    def _faults(self, outlook: Outlook, now: float) -> dict[str, str]:
        faults = {}
        if self._clock_is_right is False:
            says = f"{datetime.fromtimestamp(now, outlook.zone):%F %H:%M}"
            faults["clock_not_set"] = (
                f"The clock is not synchronised. It says {says}, and the schedule goes by that. "
                "Let the bridge reach a time server, on the internet or on your router."
            )
        if self._missing:
            names = ", ".join(f"'{name}'" for name in self._missing[:10])
            faults["sequence_missing"] = f"The schedule needs what is not here: {names}. Upload that."
        if self._hazards:
            faults["schedule_mistake"] = " ".join(
                f"{each[0].upper()}{each[1:]}." for each in self._hazards[:3]
            )
        return faults


def _fade_s(entry: Entry | None, config: Config) -> float:
    """Return a schedule entry's fade time in seconds: its own, or else its scene's, or else 0.

    The entry fades in over this time, and also out if no other entry follows.
    """
    if entry and entry.fade_s is not None:
        return entry.fade_s
    scene = config.scene(entry.scene) if entry and entry.scene else None
    return scene.fade_s if scene else 0.0


def _stale_at(outlook: Outlook) -> float:
    return min(outlook.made_at + FRESH_S, outlook.next_change or math.inf)


def _sequences(config: Config) -> list[str]:
    """Return the names of all the sequences that the schedule plays, including those in playlists."""
    names: list[str] = []
    for name in filter(None, (entry.play for entry in config.schedule)):
        playlist = config.playlist(name)
        names += playlist.sequences if playlist else [name]
    return names
