"""Has the strips show what the timetable says. It looks at the wall clock each second, as that may step."""

import asyncio
import logging
import math
import time
from datetime import datetime

from bridge.config.model import Config
from bridge.config.schedule import Entry
from bridge.control.actions.all import Commands
from bridge.control.integrations.schedule.outlook import Outlook
from bridge.control.telemetry.reports import Report
from bridge.system import clock
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

LOOK_S = 1.0
FRESH_S = 60.0  # and then the outlook is made again, as the week moves on and the machine's zone may change


async def run(commands: Commands) -> None:
    if not commands.config.plan.config.schedule:
        commands.views.report("schedule", None)
        await commands.playing.set_scheduled(None)
        await commands.looks.follow_the_schedule(-math.inf, None, clock_is_right=True)
        return
    scheduler = Scheduler(commands)
    while True:
        await asyncio.sleep(await scheduler.step(time.time(), clock.is_synchronised()))


class Scheduler:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._outlook: Outlook | None = None
        self._missing: list[str] = []
        self._serial = 0  # of the last change before `_missing` was worked out
        self._clock_is_right: bool | None = None

    async def step(self, now: float, is_synchronised: bool | None) -> float:
        """Returns the seconds until it wants the next."""
        commands, config = self._commands, self._commands.config.plan.config
        self._note_the_clock(is_synchronised)
        outlook = before = self._outlook
        if not outlook or not outlook.made_at <= now < _stale_at(outlook):
            outlook = self._outlook = await in_thread(lambda: Outlook.of(config, now))
        fade_s = _fade_s(outlook.showing or (before and before.showing), config)
        if not before or before.showing is not outlook.showing:
            log.info("the schedule shows %s", outlook.showing.in_words if outlook.showing else "nothing")
            await commands.playing.set_scheduled(outlook.showing, fade_s)
        await commands.looks.follow_the_schedule(now, outlook.next_change, bool(self._clock_is_right), fade_s)
        if outlook is not before or self._missing or self._serial != commands.storage.state.serial:
            self._serial = commands.storage.state.serial
            self._missing = await commands.sequences.lacking(_sequences(config))
        awaited = None if outlook.showing else ("scheduled", outlook.awaited)
        entries = [entry.model_dump(by_alias=True) for entry in config.schedule]
        state = outlook.as_json() | {"entries": entries, "clock_synchronised": self._clock_is_right}
        commands.views.report("schedule", Report(state, self._faults(outlook, now), awaited))
        return min(_stale_at(outlook) - now, LOOK_S)

    def _note_the_clock(self, is_synchronised: bool | None) -> None:
        """One that has been set stays good for weeks, though the kernel doubts it after nine hours."""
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
        return faults


def _fade_s(entry: Entry | None, config: Config) -> float:
    """Return the seconds in which an entry fades in, and out if nothing follows: its own, or its scene's."""
    if entry and entry.fade_s is not None:
        return entry.fade_s
    scene = config.scene(entry.scene) if entry and entry.scene else None
    return scene.fade_s if scene else 0.0


def _stale_at(outlook: Outlook) -> float:
    return min(outlook.made_at + FRESH_S, outlook.next_change or math.inf)


def _sequences(config: Config) -> list[str]:
    names: list[str] = []
    for name in filter(None, (entry.play for entry in config.schedule)):
        playlist = config.playlist(name)
        names += playlist.sequences if playlist else [name]
    return names
