"""The events that the receiver returns."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from bridge.protocols import artnet, ddp
from bridge.protocols.common import Protocol
from bridge.protocols.sockaddr import Peer


@dataclass(slots=True)
class Frame:
    strip: str
    channels: bytes
    received_at: float  # when its last packet, or its sync, came
    partial: bool


class SignalLost(NamedTuple):
    strip: str
    at: float


class Flaw(Enum):
    INCOMPLETE = auto()  # withheld, because it lost a packet
    OVERLOAD = auto()  # withheld, because its packets were discarded unread
    PARTIAL = auto()  # shown, and only later found to have lost a packet


class FlawedFrames(NamedTuple):
    """A number of a strip's frames that were withheld or partial, for the statistics."""

    strip: str
    flaw: Flaw
    frames: int = 1


class ReplyWanted(NamedTuple):
    """A received packet that needs a reply."""

    protocol: Protocol
    request: artnet.Poll | artnet.Address | artnet.TodRequest | artnet.Rdm | ddp.Query
    sender: Peer
    at: float


Event = Frame | SignalLost | FlawedFrames | ReplyWanted
