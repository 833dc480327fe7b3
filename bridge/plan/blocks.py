"""A fixture's channels, and the trigger's. Each is received as a strip of its own would be."""

from dataclasses import dataclass
from typing import Self

from bridge.config.blocks import Address
from bridge.config.model import Config
from bridge.config.strips import OnLoss
from bridge.pixels.patch import Span, Spans

MARK = "\0"  # before a block's name, which no strip's can have
TRIGGER = MARK


@dataclass(frozen=True)
class Block:
    name: str
    spans: Spans
    channels: int
    loss_s: float
    has_dimmer = False  # as a strip's last channel

    @classmethod
    def at(cls, address: Address, channels: int, owner: str, on_loss: OnLoss) -> Self:
        spans: Spans = {
            protocol: (Span(universe, address.channel - 1, channels, 0),)
            for protocol, universe in address.universes.items()
        }
        return cls(MARK + owner, spans, channels, on_loss.after_s)


def trigger_block(config: Config) -> Block | None:
    return Block.at(config.trigger, 1, "", OnLoss()) if config.trigger else None
