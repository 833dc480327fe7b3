"""Starts and stops sequences, playlists and scenes from one DMX channel of the console."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence

from bridge.config.blocks import BAND
from bridge.config.sequence_names import tidied
from bridge.frames.layers.playback import Playback
from bridge.frames.layers.track import new_name
from bridge.frames.sources.mixer import Mixer

log = logging.getLogger(__name__)

SETTLE_S = 0.2


class TriggerInput:
    """Watches the trigger channel, whose range is divided into bands that each choose one slot.

    It acts only once the value stops changing. Time spent in a band would not do, as a slow fade lingers in
    each.
    """

    def __init__(self, playback: Playback, start: Callable[[str | None, float], None]) -> None:
        """Set up the watcher of the DMX channel by which a console starts sequences, playlists and scenes.

        It calls `start` with the chosen name (None to stop) and the time.
        """
        self._playback = playback
        self._start = start
        self.deadline = math.inf
        self._level: int | None = None
        self._chosen: str | None = None  # the slot of the band that was last acted on
        self._slots: Sequence[str] = ()
        self._mixer: Mixer | None = None  # the mixer that receives the trigger channel

    def rename(self, playlists: Mapping[str, str]) -> None:
        """Follow a rename of the playlist or scene last chosen by DMX. Call this just before `configure`."""
        if self._chosen:
            self._chosen = new_name(self._chosen, playlists)

    def configure(self, slots: Sequence[str], mixer: Mixer | None, now: float) -> None:
        self._slots = slots
        self._mixer = mixer
        if self._level is not None:
            self.deadline = now + SETTLE_S

    def step(self, now: float) -> None:
        """Read the DMX channel that selects what plays, and act once it settles in a new range of values.

        Start that range's sequence, playlist or scene, or if it has none, stop the last one. Only a change of
        range acts, so whatever was started or stopped by hand is left alone.
        """
        if self._mixer and self._mixer.active and self._mixer.levels[0] != self._level:
            self._level = self._mixer.levels[0]
            self.deadline = now + SETTLE_S
        if now < self.deadline or self._level is None:
            return
        self.deadline = math.inf
        band = self._level // BAND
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
