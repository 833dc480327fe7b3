"""The looks that were set by hand."""

from collections.abc import Mapping
from typing import Literal

from pydantic import BaseModel

from bridge.config.looks import KeptLook
from bridge.system.access import store_state, stored_state

NAME = "looks.json"


class StoredLooks(BaseModel):
    version: Literal[1] = 1
    looks: dict[str, KeptLook] = {}  # by the strip's name
    until: float | None = None  # by the wall clock: the schedule's next start or stop, which ends them


def stored_looks(now: float) -> StoredLooks:
    """None that the schedule has ended while the bridge was off."""
    stored = stored_state(NAME, StoredLooks.model_validate, "no strip has its look. Setting one fixes that")
    return stored if stored and (stored.until is None or now < stored.until) else StoredLooks()


def store_looks(looks: Mapping[str, KeptLook], until: float | None) -> None:
    """Raises OSError."""
    stored = StoredLooks(looks=dict(looks), until=until if looks else None)
    store_state(NAME, stored.model_dump())
