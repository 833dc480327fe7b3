"""Keeps the bridge's identity in step with its config. Nothing is stored until an integration asks."""

import asyncio
import logging
from collections.abc import Callable

from bridge.config.model import Config
from bridge.state.identity import Identity, store_identity, stored_identity
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)


class Identities:
    def __init__(self) -> None:
        self._last: tuple[Config, Identity] | None = None
        self._lock = asyncio.Lock()
        self.replacements = 0

    async def of(self, config: Config) -> Identity:
        async with self._lock:
            if not self._last or self._last[0] is not config:
                self._last = config, await in_thread(lambda: self._renewed(config))
            return self._last[1]

    async def replace_by(self, swap: Callable[[], bool]) -> bool:
        """Run `swap`, which returns whether it stored another identity. None is read or written meanwhile."""
        async with self._lock:
            if has_swapped := await in_thread(swap):
                self._last = None
                self.replacements += 1
            return has_swapped

    def _renewed(self, config: Config) -> Identity:
        identity = (self._last[1] if self._last else stored_identity()).following(config.strips)
        try:
            store_identity(identity)
        except OSError as error:
            log.warning(
                "cannot store the strips' numbers: %s. A restart may give them others", error.strerror
            )
        return identity
