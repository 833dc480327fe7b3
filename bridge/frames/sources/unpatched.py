"""Bounded records of the traffic that reaches no strip, because it is unpatched or is refused."""

from dataclasses import dataclass

from bridge.messages import Refusal
from bridge.protocols.common import SLOTS, Drop, Protocol

MAX_ENTRIES = 256
FORGET_S = 10.0


@dataclass(slots=True)
class Stray:
    """What one address sends on a universe that no strip is patched to."""

    protocol: Protocol
    address: str
    universe: int  # for DDP, the byte offset
    name: bytes = b""
    levels: bytes = b""
    heard: float = 0.0
    packets: int = 0


class UnpatchedTraffic:
    def __init__(self) -> None:
        self.strays: dict[tuple[Protocol, str, int], Stray] = {}
        self.refusals: dict[tuple[Protocol, str, Drop, int | None], Refusal] = {}

    def note(
        self, protocol: Protocol, address: str, universe: int, levels: bytes, now: float, name: bytes = b""
    ) -> None:
        key = (protocol, address, universe)
        stray = self.strays.get(key) or Stray(*key)
        if len(self.strays) < MAX_ENTRIES:
            self.strays[key] = stray
        stray.name = name
        stray.levels = levels[:SLOTS]
        stray.heard = now
        stray.packets += 1

    def note_refusal(
        self, protocol: Protocol, address: str, reason: Drop, universe: int | None, data: bytes, now: float
    ) -> None:
        key = (protocol, address, reason, universe)
        if key in self.refusals or len(self.refusals) < MAX_ENTRIES:
            self.refusals[key] = Refusal(*key, data[: 2 * SLOTS], now)

    def expire(self, now: float) -> None:
        self.strays = {key: stray for key, stray in self.strays.items() if now - stray.heard < FORGET_S}
        self.refusals = {key: each for key, each in self.refusals.items() if now - each.heard < FORGET_S}
