"""The grand master. It is saved in the store, so that a restart does not end a blackout."""

from typing import Annotated, NamedTuple

from pydantic import ConfigDict, Field

from bridge.config.section import Section


class Master(NamedTuple):
    level: float = 1.0
    blackout: bool = False

    @property
    def gain(self) -> float:
        """Return the factor for every strip's brightness: the master's level, or 0 in a blackout."""
        return 0.0 if self.blackout else self.level

    @property
    def in_words(self) -> str:
        return "blacked out" if self.blackout else f"at {self.level:.0%}"


class MasterChange(Section):
    model_config = ConfigDict(strict=True)

    level: Annotated[float, Field(ge=0, le=1)] | None = None
    blackout: bool | None = None

    def applied_to(self, master: Master) -> Master:
        return master._replace(**self.model_dump(exclude_none=True, include=set(Master._fields)))
