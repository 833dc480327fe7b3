"""Keeps the master in the state folder, so that a restart does not end a blackout."""

import asyncio
import json
import logging
from typing import Annotated

from pydantic import ConfigDict, Field

from bridge.config.section import Section
from bridge.engine.show import Show
from bridge.playout.master import Master
from bridge.system.access import state_folder
from bridge.system.files import write_atomically
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)


class MasterChange(Section):
    model_config = ConfigDict(strict=True)

    level: Annotated[float, Field(ge=0, le=1)] | None = None
    blackout: bool | None = None

    def applied_to(self, master: Master) -> Master:
        return master._replace(**self.model_dump(exclude_none=True))


class MasterStore:
    def __init__(self, show: Show) -> None:
        self._show, self._path = show, state_folder() / "master.json"
        self._lock = asyncio.Lock()

    def restore(self) -> None:
        try:
            stored = MasterChange.model_validate(json.loads(self._path.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return
        except (OSError, ValueError, RecursionError):
            log.warning("%s cannot be read, so the master starts at full. Setting it fixes that", self._path)
            return
        self._show.set_master(stored.applied_to(Master()))
        if self._show.master != Master():
            log.warning("the master is as it was left: %s", _words(self._show.master))

    async def change(self, change: MasterChange) -> Master:
        """The lights change first, and whether or not it can be stored."""
        before = self._show.master
        self._show.set_master(master := change.applied_to(before))
        if (master.gain == 0) != (before.gain == 0):
            log.info("the master is now %s", _words(master))
        async with self._lock:
            text = json.dumps(self._show.master._asdict())
            try:
                await in_thread(lambda: self._write(text))
            except OSError as error:
                log.warning(
                    "cannot write %s: %s. A restart will forget the master", self._path, error.strerror
                )
        return master

    def _write(self, text: str) -> None:
        self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
        write_atomically(self._path, f"{text}\n".encode())


def _words(master: Master) -> str:
    return "blacked out" if master.blackout else f"at {master.level:.0%}"
