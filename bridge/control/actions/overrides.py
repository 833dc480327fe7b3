"""What overrides the console: the master, and test patterns."""

import logging
import time

from bridge import messages as m
from bridge.config.patterns import PatternRequest
from bridge.control.actions.config import ConfigCommands
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frames import Frames, few_at_a_time
from bridge.control.actions.keeping import Keeper
from bridge.state.master import Master, MasterChange, store_master

log = logging.getLogger(__name__)


class MasterCommands:
    def __init__(self, frames: Frames, master: Master) -> None:
        self._frames, self.present = frames, master
        self.keeper = Keeper("The master", lambda: store_master(self.present))

    async def change(self, change: MasterChange) -> Master:
        """The lights change first, and whether or not it can be stored."""
        before = self.present
        self.present = master = change.applied_to(before)
        await self._frames.ask(m.SetMaster(master))
        is_a_step = (master.gain == 0) != (before.gain == 0)
        if is_a_step:
            log.info("the master is now %s", master.in_words)
        await self.keeper.note(master.level != before.level, is_a_step or master.blackout != before.blackout)
        return master


class Patterns:
    def __init__(self, frames: Frames, config: ConfigCommands) -> None:
        self._frames, self._config = frames, config

    async def show(self, name: str | None, pattern: PatternRequest | None) -> list[str]:
        """On that strip, or on all. No pattern releases them. Returns their names."""
        strips = self._config.plan.strips if name is None else [self._config.strip(name)]
        most = max((strip.settings.pixels for strip in strips), default=0)
        if pattern and pattern.pattern == "pixel" and (pattern.pixel or 0) > most:
            raise Declined(Why.INVALID, f"pixel: must be at most {most}, not {pattern.pixel}")
        names, start = [strip.name for strip in strips], time.monotonic()
        for some in few_at_a_time(names):
            await self._frames.ask(m.SetPattern(some, pattern, start))
        if pattern:
            log.info("%s: test pattern %s", name or "all strips", pattern.pattern)
        return names
