"""The addresses of the few channels by which a desk controls a strip as a fixture, or starts sequences."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.section import ArtNetUniverse, Channel, SacnUniverse, Section
from bridge.config.sequence_names import SequenceName
from bridge.protocols.common import SLOTS, Protocol

MODES = (4, 6, 15)
BAND = 8  # how many DMX levels select each effect, or each slot of the trigger


def _mode(value: int) -> int:
    if value not in MODES:
        raise ValueError(f"must be 4, 6 or 15, which is its number of channels, not {value}")
    return value


class Address(Section):
    channel: Channel = 1
    sacn_universe: SacnUniverse | None = None
    artnet_universe: ArtNetUniverse | None = None

    @property
    def universes(self) -> dict[Protocol, int]:
        given = {Protocol.SACN: self.sacn_universe, Protocol.ARTNET: self.artnet_universe}
        return {protocol: universe for protocol, universe in given.items() if universe is not None}

    @model_validator(mode="after")
    def _has_a_universe(self) -> Self:
        if not self.universes:
            raise Refusal(
                "names no universe, so no desk could reach it. Set sacn_universe or artnet_universe"
            )
        return self


class Fixture(Address):
    mode: Annotated[int, AfterValidator(_mode)]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.channel + self.mode - 1 > SLOTS:
            raise Refusal(
                f"must be at most {SLOTS - self.mode + 1}, for {self.mode} channels to fit", "channel"
            )
        return self


class Trigger(Address):
    slots: Annotated[tuple[SequenceName, ...], Field(min_length=1, max_length=256 // BAND - 1)]
