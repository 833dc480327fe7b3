"""Starts and stops sequences by one channel of the desk's."""

import logging
import math
from collections.abc import Sequence

from bridge.config.blocks import BAND
from bridge.config.sequence_names import tidied
from bridge.frames.engine.playback import Playback

log = logging.getLogger(__name__)

STANDS_S = 0.2


class Trigger:
    """It acts once the level has stood still. A slow fade stays longer than that in each band, but moves."""

    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        self.deadline = math.inf
        self._level: int | None = None
        self._chosen: str | None = None  # by the band that it last acted on

    def hear(self, level: int, now: float) -> None:
        if level != self._level:
            self._level, self.deadline = level, now + STANDS_S

    def reconsider(self, now: float) -> None:
        """The slots may have changed."""
        if self._level is not None:
            self.deadline = now + STANDS_S

    def step(self, slots: Sequence[str], now: float) -> None:
        """Only a change of band acts, so it leaves alone what was started or stopped by hand."""
        if now < self.deadline or self._level is None:
            return
        self.deadline, band = math.inf, self._level // BAND
        before, self._chosen = self._chosen, slots[band - 1] if 0 < band <= len(slots) else None
        if self._chosen == before:
            return
        if self._chosen:
            log.info("the trigger plays '%s' in a loop", self._chosen)
            self._playback.play(self._playback.named(self._chosen), loop=True)
        elif self._playback.chosen and before and tidied(self._playback.chosen.name) == tidied(before):
            self._playback.stop()
