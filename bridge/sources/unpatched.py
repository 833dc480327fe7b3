"""A bounded record of traffic that no strip is patched to."""

from dataclasses import dataclass

from bridge.protocols.common import SLOTS, Protocol

MAX_ENTRIES = 256
FORGET_S = 10.0


@dataclass(slots=True)
class Stray:
    protocol: Protocol
    address: str
    universe: int  # for DDP, the byte offset
    name: bytes = b""
    levels: bytes = b""
    heard: float = 0.0
    packets: int = 0


class Unpatched:
    def __init__(self) -> None:
        self.strays: dict[tuple[Protocol, str, int], Stray] = {}

    def note(
        self, protocol: Protocol, address: str, universe: int, levels: bytes, now: float, name: bytes = b""
    ) -> None:
        key = (protocol, address, universe)
        stray = self.strays.get(key)
        if stray is None:
            if len(self.strays) >= MAX_ENTRIES:
                return
            stray = self.strays[key] = Stray(*key)
        stray.name, stray.levels, stray.heard = name, levels[:SLOTS], now
        stray.packets += 1

    def expire(self, now: float) -> None:
        self.strays = {key: stray for key, stray in self.strays.items() if now - stray.heard < FORGET_S}
