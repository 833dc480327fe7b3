"""Announces the page by mDNS, and follows changes to the config and to the machine's addresses."""

from __future__ import annotations

import asyncio
import logging
import re
from collections.abc import Callable
from typing import TYPE_CHECKING

from bridge.control.actions.config import RunningConfig
from bridge.network.interfaces import reachable_addresses
from bridge.system.threads import in_thread

if TYPE_CHECKING:
    from bridge.network.mdns import MdnsResponder

log = logging.getLogger(__name__)

POLL_S = 3.0


class Announcer:
    def __init__(self, config: RunningConfig, http_address: Callable[[], tuple[str, int]]) -> None:
        self._config = config
        self._http_address = http_address
        self._responder: MdnsResponder | None = None

    async def follow(self) -> None:
        """Renew the announcement whenever the name, port or IPv4 addresses change, until cancelled."""
        announced = None
        while True:
            config = self._config.plan.config
            (host, port) = self._http_address()
            reachable = reachable_addresses(host) if config.http.announce else []
            wanted = (config.name, port, tuple(each for each in reachable if re.fullmatch(r"[\d.]+", each)))
            if wanted != announced:
                announced = wanted
                await self.close()
                if wanted[2]:
                    await self._announce(*wanted)
            await asyncio.sleep(POLL_S)

    async def close(self) -> None:
        responder = self._responder
        self._responder = None
        if responder:
            await in_thread(responder.close)

    async def _announce(self, name: str, port: int, addresses: tuple[str, ...]) -> None:
        def start() -> MdnsResponder:
            from bridge.network.mdns import (  # only a bridge that announces loads it
                Announcement,
                MdnsResponder,
            )

            return MdnsResponder(Announcement(name, port, addresses))

        try:
            self._responder = await in_thread(start)
        except Exception as error:  # the show does not need it
            log.warning(
                "the page is not announced by mDNS: %r. Use its address, or set http.announce: false", error
            )
        else:
            log.info("the page is announced as %s", self._responder.url)
