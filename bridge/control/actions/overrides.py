"""The actions that override the console: the grand master, and test patterns."""

import logging
import time
from dataclasses import replace

from bridge import messages as m
from bridge.config.patterns import PatternRequest
from bridge.control.actions.caller import Caller
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frame_client import FrameClient, few_at_a_time
from bridge.control.actions.light_sync import LightSync
from bridge.control.actions.storage import Storage
from bridge.state.master import Master, MasterChange

log = logging.getLogger(__name__)


class MasterActions:
    def __init__(self, storage: Storage, lights: LightSync) -> None:
        self._storage = storage
        self._lights = lights

    @property
    def present(self) -> Master:
        return self._storage.state.master

    async def change(self, change: MasterChange, caller: Caller, fade_s: float = 0) -> Master:
        """Change the grand master and return it. The lights change first, even if it cannot be stored."""
        before = self.present
        master = change.applied_to(before)
        self._storage.state = replace(self._storage.state, master=master)
        await self._lights.send_master(fade_s)
        turns_dark_or_light = (master.gain == 0) != (before.gain == 0)
        if turns_dark_or_light:
            log.info("the master is now %s", master.in_words)
        if turns_dark_or_light or master.blackout != before.blackout:
            await self._storage.note_change("blackout", True, caller)
        elif master != before or self._storage.failure:
            await self._storage.note_change("master", False, caller)
        return master


class PatternActions:
    def __init__(self, frames: FrameClient, config: RunningConfig) -> None:
        self._frames = frames
        self._config = config

    async def show(self, name: str | None, pattern: PatternRequest | None) -> list[str]:
        """Show a test pattern on a strip or zone, or with no name on all strips. Return the names.

        With no pattern, end the test there, or with no name everywhere.
        """
        plan = self._config.plan
        names = [name] if name else list(plan.by_name) if pattern else plan.light_names
        zones = plan.zoning.areas
        sizes = (zones[n].size if n in zones else self._config.strip(n).settings.pixels for n in names)
        most = max(sizes, default=0)
        if pattern and pattern.pattern == "pixel" and (pattern.pixel or 0) > most:
            raise Declined(Why.INVALID, f"pixel: must be at most {most}, not {pattern.pixel}")
        start = time.monotonic()
        for some in few_at_a_time(names):
            await self._frames.ask(m.SetPattern(some, pattern, start))
        if pattern:
            log.info("%s: test pattern %s", name or "all strips", pattern.pattern)
        return names
