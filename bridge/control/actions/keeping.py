"""Stores what a user sets, without wearing the card while a finger drags."""

import asyncio
import logging
import math
import time
from collections.abc import Callable

from bridge.system.access import state_folder
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

REST_S, RETRY_S = 1.5, 30.0


class Keeper:
    def __init__(self, what: str, write: Callable[[], None]) -> None:
        """`write` stores it as it is by then. It is called on a thread, and raises OSError."""
        self._what, self._write = what, write
        self.not_saved: str | None = None  # why, with the fix
        self._storing, self._moved_at, self._is_stale = asyncio.Lock(), -math.inf, False
        self._later: asyncio.Task[None] | None = None

    async def note(self, has_moved: bool, is_a_step: bool) -> None:
        """A step is stored at once, and so is a first move. What goes on moving is, once it rests."""
        now = time.monotonic()
        is_moving, self._is_stale = now - self._moved_at < REST_S and not is_a_step, True
        if has_moved:
            self._moved_at = now
        if not is_moving:
            await self.store()
        if (self._is_stale or self.not_saved) and not self._later:
            self._later = asyncio.create_task(self._store_later())

    async def store(self) -> None:
        async with self._storing:
            self._is_stale = False
            try:
                await in_thread(self._write)
            except OSError as error:
                fix = f"{state_folder()}: {error.strerror}. See that the disk has room, and can be written."
                text = f"{self._what} is not saved, so a restart would bring the old one back. {fix}"
                if not self.not_saved:
                    log.warning("%s", text)
                self.not_saved = text
            else:
                self.not_saved = None

    async def store_if_stale(self) -> None:
        if self._is_stale:
            await self.store()

    async def close(self) -> None:
        if self._later:
            self._later.cancel()
            await self.store()

    async def _store_later(self) -> None:
        while self._is_stale or self.not_saved:
            await asyncio.sleep(RETRY_S if self.not_saved else REST_S / 2)
            if time.monotonic() - self._moved_at >= REST_S:
                await self.store()
        self._later = None
