"""Starts and stops sequences and scenes by one channel of the desk's."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence

from bridge.config.blocks import BAND
from bridge.config.sequence_names import tidied
from bridge.frames.layers.playback import Playback
from bridge.frames.layers.track import new_name
from bridge.frames.sources.mixer import Mixer

log = logging.getLogger(__name__)

STANDS_S = 0.2


class Trigger:
    """It acts once the level has stood still. A slow fade stays longer than that in each band, but moves."""

    def __init__(self, playback: Playback, start: Callable[[str | None, float], None]) -> None:
        """`start` is given a slot's name, or None to stop, and the time."""
        self._playback = playback
        self._start = start
        self.deadline = math.inf
        self._level: int | None = None
        self._chosen: str | None = None  # by the band that it last acted on
        self._slots: Sequence[str] = ()
        self._mixer: Mixer | None = None  # of its channel

    def rename(self, playlists: Mapping[str, str]) -> None:
        """Know playlists and scenes by new names, given by their old ones. Call just before `configure`."""
        if self._chosen:
            self._chosen = new_name(self._chosen, playlists)

    def configure(self, slots: Sequence[str], mixer: Mixer | None, now: float) -> None:
        self._slots = slots
        self._mixer = mixer
        if self._level is not None:
            self.deadline = now + STANDS_S

    def step(self, now: float) -> None:
        """Only a change of band acts, so it leaves alone what was started or stopped by hand."""
        if self._mixer and self._mixer.active and self._mixer.levels[0] != self._level:
            self._level = self._mixer.levels[0]
            self.deadline = now + STANDS_S
        if now < self.deadline or self._level is None:
            return
        self.deadline, band = math.inf, self._level // BAND
        before = self._chosen
        self._chosen = self._slots[band - 1] if 0 < band <= len(self._slots) else None
        if self._chosen == before:
            return
        playing = self._playback.scene.chosen or self._playback.played.name
        if self._chosen:
            log.info("the trigger starts '%s'", self._chosen)
            self._start(self._chosen, now)
        elif isinstance(playing, str) and before and tidied(playing) == tidied(before):
            self._start(None, now)
