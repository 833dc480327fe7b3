"""What overrides the console: the master, and test patterns."""

import asyncio
import logging
import math
import time

from bridge import messages as m
from bridge.commands.config import ConfigCommands
from bridge.commands.errors import Declined, Why
from bridge.commands.frames import Frames, few_at_a_time
from bridge.config.master import Master, MasterChange, store_master
from bridge.config.patterns import PatternRequest
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

REST_S, RETRY_S = 1.5, 30.0


class MasterCommands:
    def __init__(self, frames: Frames, master: Master) -> None:
        self._frames, self.present = frames, master
        self.not_saved: str | None = None  # why
        self._storing, self._moved_at = asyncio.Lock(), -math.inf
        self._later: asyncio.Task[None] | None = None

    async def change(self, change: MasterChange) -> Master:
        """The lights change first, and whether or not it can be stored. A moving fader is, once it rests."""
        before, now = self.present, time.monotonic()
        self.present = master = change.applied_to(before)
        await self._frames.ask(m.SetMaster(master))
        is_moving = now - self._moved_at < REST_S and master.blackout == before.blackout
        if master.level != before.level:
            self._moved_at = now
        if (master.gain == 0) != (before.gain == 0):
            log.info("the master is now %s", master.in_words)
            is_moving = False
        if not is_moving:
            await self.store()
        if (is_moving or self.not_saved) and not self._later:
            self._later = asyncio.create_task(self._store_later())
        return master

    async def store(self) -> None:
        async with self._storing:
            before, self.not_saved = self.not_saved, await in_thread(lambda: store_master(self.present))
        if self.not_saved and not before:
            log.warning("%s", self.not_saved)

    async def close(self) -> None:
        if self._later:
            self._later.cancel()
            await self.store()

    async def _store_later(self) -> None:
        stored = None
        while stored != self.present or self.not_saved:
            await asyncio.sleep(RETRY_S if self.not_saved else REST_S / 2)
            if time.monotonic() - self._moved_at >= REST_S:
                stored = self.present
                await self.store()
        self._later = None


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
