"""The grand master. It is kept in the state folder, so that a restart does not end a blackout."""

import logging
from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field

from bridge.config.section import Section
from bridge.system.access import store_state, stored_state

log = logging.getLogger(__name__)

NAME = "master.json"


class Master(NamedTuple):
    level: float = 1.0
    blackout: bool = False

    @property
    def gain(self) -> float:
        """What multiplies every strip's brightness."""
        return 0.0 if self.blackout else self.level

    @property
    def in_words(self) -> str:
        return "blacked out" if self.blackout else f"at {self.level:.0%}"


class MasterChange(Section):
    model_config = ConfigDict(strict=True)

    level: Annotated[float, Field(ge=0, le=1)] | None = None
    blackout: bool | None = None

    def applied_to(self, master: Master) -> Master:
        return master._replace(**self.model_dump(exclude_none=True))


def stored_master() -> Master:
    stored = stored_state(
        NAME, MasterChange.model_validate, "the master starts at full. Setting it fixes that"
    )
    master = stored.applied_to(Master()) if stored else Master()
    if master != Master():
        log.warning("the master is as it was left: %s", master.in_words)
    return master


def store_master(master: Master) -> None:
    """Raises OSError."""
    store_state(NAME, master._asdict())
