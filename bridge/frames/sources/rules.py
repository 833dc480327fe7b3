"""The base class of the three protocols' rules for receiving, and the verdicts that those return."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import NamedTuple

from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.routes import Route
from bridge.frames.sources.unpatched import UnpatchedTraffic
from bridge.protocols import artnet, ddp
from bridge.protocols.common import Drop, Protocol


class AcceptedLevels(NamedTuple):
    """The verdict that a packet's levels are to be used."""

    route: Route
    steps: int  # how many packets on from the stream's last this one is, or 0 if that is not known
    levels: bytes
    repeatable: bool  # the verdict holds for every packet with this sender, header and length


Verdict = (
    AcceptedLevels | Drop | artnet.Poll | artnet.Address | artnet.TodRequest | artnet.Rdm | ddp.Query | None
)


class ProtocolRules(ABC):
    protocol: Protocol

    def __init__(self, patchbay: Patchbay, unpatched: UnpatchedTraffic) -> None:
        self._patchbay = patchbay
        self._unpatched = unpatched
        self._sources = patchbay.sources[self.protocol]

    @abstractmethod
    def judge(self, data: bytes, address: str, now: float) -> Verdict:
        """Parse a packet and decide what to do with it.

        Return its levels, the reason for dropping it, or a request to answer. Return None for a packet that
        has been dealt with and has no levels, such as a sync.
        """

    @abstractmethod
    def universe_of(self, data: bytes) -> int | None:
        """Return the universe of a data packet, or its offset for DDP. Return None for any other packet."""

    @abstractmethod
    def is_sync(self, data: bytes) -> bool:
        """True if the packet has no levels and only says "show now": a sync packet or a DDP push."""

    def may_be_meant_as_levels(self, data: bytes) -> bool:
        """True if a well-formed packet has no usable levels, but its sender probably meant it to."""
        return False

    @abstractmethod
    def tick(self, now: float) -> None: ...

    def _stray(
        self,
        key: Hashable,
        address: str,
        universe: int,
        number: int,
        levels: bytes,
        now: float,
        name: bytes = b"",
    ) -> Drop:
        """Record a packet for an unpatched universe, and return the reason for dropping it."""
        self._unpatched.note(self.protocol, address, universe, levels, now, name)
        if source := self._sources.get(key):
            source.numbering.pass_by(number, now)
        return Drop.UNPATCHED
