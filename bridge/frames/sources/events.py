"""What comes back from the receiver."""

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
    received_at: float  # its last packet, or its sync
    partial: bool


class SignalLost(NamedTuple):
    strip: str
    at: float


class Flaw(Enum):
    INCOMPLETE = auto()  # withheld, because it lost a packet
    OVERLOAD = auto()  # withheld, because its packets were discarded unread
    PARTIAL = auto()  # shown, and only later found to have lost a packet


class Flawed(NamedTuple):
    """Frames that are only to be counted."""

    strip: str
    flaw: Flaw
    frames: int = 1


class Asked(NamedTuple):
    """A packet that wants a reply."""

    protocol: Protocol
    request: artnet.Poll | artnet.Address | artnet.TodRequest | artnet.Rdm | ddp.Query
    sender: Peer
    at: float


Event = Frame | SignalLost | Flawed | Asked
