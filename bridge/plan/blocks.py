"""A fixture's channels, and the trigger's. Each is received as a strip of its own would be."""

from dataclasses import dataclass
from typing import Literal, Self

from bridge.config.blocks import Address
from bridge.config.model import Config
from bridge.config.strips import OnLoss
from bridge.pixels.patch import Span, Spans

Kind = Literal["fixture", "trigger"]


@dataclass(frozen=True)
class Block:
    name: str  # by which the receiver knows it. No strip can have it, and it is only ever looked up
    kind: Kind
    owner: str  # the name of a fixture's strip; the trigger's is empty
    spans: Spans
    channels: int
    loss_s: float
    has_dimmer = False  # as a strip's last channel

    @classmethod
    def at(cls, address: Address, channels: int, kind: Kind, owner: str, on_loss: OnLoss) -> Self:
        spans: Spans = {
            protocol: (Span(universe, address.channel - 1, channels, 0),)
            for protocol, universe in address.universes.items()
        }
        return cls(fixture_name(owner), kind, owner, spans, channels, on_loss.after_s)


def fixture_name(strip: str) -> str:
    """Return the name by which the receiver knows a strip's fixture."""
    return f"\0{strip}"


def trigger_block(config: Config) -> Block | None:
    return Block.at(config.trigger, 1, "trigger", "", OnLoss()) if config.trigger else None
