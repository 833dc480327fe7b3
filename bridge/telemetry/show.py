"""The running parts, as telemetry and the routes see them."""

from dataclasses import dataclass
from typing import NamedTuple

from bridge.plan import Plan
from bridge.playout.player import Player
from bridge.playout.strip import Strip
from bridge.sources.mixer import Mixer
from bridge.sources.receiver import Receiver


class Chain(NamedTuple):
    """One strip, from the network to the wire."""

    mixer: Mixer
    strip: Strip
    player: Player


@dataclass
class Show:
    plan: Plan
    receiver: Receiver
    chains: dict[str, Chain]
    started_at: float

    def faults(self, now: float) -> dict[str, str]:
        """Why each strip whose output is down is down."""
        return {name: fault for name, chain in self.chains.items() if (fault := chain.player.fault(now))}
