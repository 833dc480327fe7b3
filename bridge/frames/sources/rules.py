"""What the three protocols' rules have in common."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import NamedTuple

from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.routes import Route
from bridge.frames.sources.unpatched import Unpatched
from bridge.protocols import artnet, ddp
from bridge.protocols.common import Drop, Protocol


class Levels(NamedTuple):
    """The verdict on a packet of levels that is to be taken."""

    route: Route
    steps: int  # after the stream's last, or 0 if that is not known
    levels: bytes
    repeatable: bool  # the same holds for every packet with this sender, header and length


Verdict = Levels | Drop | artnet.Poll | artnet.Address | artnet.TodRequest | artnet.Rdm | ddp.Query | None


class Rules(ABC):
    protocol: Protocol

    def __init__(self, patchbay: Patchbay, unpatched: Unpatched) -> None:
        self._patchbay = patchbay
        self._unpatched = unpatched
        self._sources = patchbay.sources[self.protocol]

    @abstractmethod
    def judge(self, data: bytes, address: str, now: float) -> Verdict:
        """None: the packet was used, and has no levels."""

    @abstractmethod
    def universe_of(self, data: bytes) -> int | None:
        """For a packet of levels: its universe, or its offset."""

    @abstractmethod
    def is_sync(self, data: bytes) -> bool:
        """Whether it is a sync or a push, and nothing more."""

    def may_be_meant_as_levels(self, data: bytes) -> bool:
        """For a well-formed packet that has none."""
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
        self._unpatched.note(self.protocol, address, universe, levels, now, name)
        if source := self._sources.get(key):
            source.numbering.pass_by(number, now)
        return Drop.UNPATCHED
