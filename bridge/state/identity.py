"""Numbers by which others know the bridge and its strips, whatever their names and addresses become."""

import hashlib
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from bridge.config.model import MAX_STRIPS
from bridge.config.strips import StripConfig
from bridge.system.access import state_folder, store_state, stored_state
from bridge.system.host import Host

NAME = "identity.json"
Number = Annotated[int, Field(ge=0, lt=MAX_STRIPS)]


class Known(BaseModel):
    name: str
    number: Number
    settings: str  # a digest of all but its name


class Identity(BaseModel):
    version: Literal[1] = 1
    bridge: Annotated[str, Field(pattern=r"^[0-9a-f]{12}$")]
    strips: list[Known] = []  # in the config's order
    last_number: Number = 0

    @property
    def numbers(self) -> dict[str, int]:
        return {strip.name: strip.number for strip in self.strips}

    def following(self, strips: Sequence[StripConfig]) -> "Identity":
        """A new name is a renamed strip if one that has gone had its settings, or else its place."""
        names, numbers = {strip.name for strip in strips}, self.numbers
        gone = {index: each for index, each in enumerate(self.strips) if each.name not in names}
        digests = {strip.name: _settings_digest(strip) for strip in strips}
        for strip in (strip for strip in strips if strip.name not in numbers):
            if alike := [index for index, each in gone.items() if each.settings == digests[strip.name]]:
                numbers[strip.name] = gone.pop(alike[0]).number
        for index, strip in enumerate(strips):
            if strip.name not in numbers and index in gone:
                numbers[strip.name] = gone.pop(index).number
        last, taken = self.last_number, {numbers[name] for name in names if name in numbers}
        for strip in (strip for strip in strips if strip.name not in numbers):
            while (last := (last + 1) % MAX_STRIPS) in taken:
                pass
            numbers[strip.name] = last
        known = [Known(name=name, number=numbers[name], settings=digest) for name, digest in digests.items()]
        return Identity(bridge=self.bridge, strips=known, last_number=last)


def stored_identity() -> Identity:
    """A first one is made from the machine, so that it is the same again where it cannot be stored."""
    if stored := stored_state(NAME, Identity.model_validate, "the strips are numbered afresh"):
        return stored
    host = Host()
    cards = sorted(path.parent.name for path in host.path("/sys/class/net").glob("*/device"))
    marks = [host.read(path) for path in ("/etc/machine-id", *(f"/sys/class/net/{n}/address" for n in cards))]
    return Identity(bridge=_digest(f"{marks} {state_folder().absolute()}"))


def store_identity(identity: Identity) -> None:
    """Raises OSError."""
    store_state(NAME, identity.model_dump())


def _settings_digest(strip: StripConfig) -> str:
    """Not of its JSON, as a map's ranges have none."""
    return _digest(repr({key: value for key, value in strip if key != "name"}))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
