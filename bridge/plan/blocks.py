"""Control blocks: the channels of a strip's fixture, and of the trigger. Each is received like a strip."""

from dataclasses import dataclass
from typing import Literal, Self

from bridge.config.blocks import Address
from bridge.config.model import Config
from bridge.config.strips import OnLoss
from bridge.pixels.patch import ChannelSpan, Spans

BlockKind = Literal["fixture", "trigger"]


@dataclass(frozen=True)
class ControlBlock:
    name: str  # the receiver's key for the block. No strip can have this name, and it is never shown
    kind: BlockKind
    owner: str  # the name of a fixture's strip; the trigger's is empty
    spans: Spans
    channels: int
    loss_s: float
    has_dimmer = False  # a strip's last channel may be a dimmer, but a block's never is

    @classmethod
    def at(cls, address: Address, channels: int, kind: BlockKind, owner: str, on_loss: OnLoss) -> Self:
        spans: Spans = {
            protocol: (ChannelSpan(universe, address.channel - 1, channels, 0),)
            for protocol, universe in address.universes.items()
        }
        return cls(fixture_name(owner), kind, owner, spans, channels, on_loss.after_s)


def fixture_name(strip: str) -> str:
    """Return the internal name under which a strip's fixture (DMX control) channels are received."""
    return f"\0{strip}"


def trigger_block(config: Config) -> ControlBlock | None:
    return ControlBlock.at(config.trigger, 1, "trigger", "", OnLoss()) if config.trigger else None
