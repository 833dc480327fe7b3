"""One strip, from the network to the wire."""

from typing import NamedTuple

from bridge.frames.playout.player import Player
from bridge.frames.playout.strip import Strip
from bridge.frames.sources.mixer import Mixer


class Chain(NamedTuple):
    mixer: Mixer
    strip: Strip
    player: Player

    @property
    def has_console(self) -> bool:
        return self.mixer.active or self.strip.generator.has_desk

    def levels(self, now: float) -> bytes:
        """The console's: its pixel map, and what its fixture's channels make of that."""
        return self.strip.generator.draw_fixture(self.mixer.levels, self.mixer.active, now)
