"""Which sequence of a playlist comes next: the one after the last, or the one that the clock says."""

import random
from collections import deque
from typing import NamedTuple

from bridge.config.playlists import Playlist
from bridge.sequences.timeline import Timeline


class Turn(NamedTuple):
    sequence: str
    start: float | None = None  # when its first frame is due. None means when the one before has ended


class RunningOrder:
    """Gives a playlist's sequences one after another."""

    def __init__(self, playlist: Playlist, loop: bool, after: str | None = None) -> None:
        """It carries on from the sequence `after`, if the playlist has that."""
        self._playlist = playlist
        self._loop = loop
        self._last = after
        self.names = frozenset(playlist.sequences)
        self._left = self._round()
        if after in playlist.sequences and playlist.shuffle:
            self._left.remove(after)
        elif after in playlist.sequences:
            self._left = deque(playlist.sequences[playlist.sequences.index(after) + 1 :])

    def next(self, now: float) -> Turn | None:
        if not self._left and self._loop:
            self._left = self._round()
        self._last = self._left.popleft() if self._left else None
        return Turn(self._last) if self._last else None

    def _round(self) -> deque[str]:
        """Return a round's order. A shuffled one does not start with the sequence that ended the last."""
        names = deque(self._playlist.sequences)
        if self._playlist.shuffle:
            random.shuffle(names)
            if names[0] == self._last:
                names.rotate(-1)
        return names


class ClockOrder:
    """Gives the sequences of a timeline that began at `start`, each with its time."""

    def __init__(self, timeline: Timeline, start: float) -> None:
        self._timeline = timeline
        self._start = start
        self._given_to_ms = 0
        self.names = frozenset(timeline.lengths_ms)

    def next(self, now: float) -> Turn:
        """Return the turn after the last one given, or the one that is due now if that is later."""
        slot = self._timeline.slot_at(max(int((now - self._start) * 1000), self._given_to_ms))
        self._given_to_ms = slot.end_ms
        return Turn(slot.sequence, self._start + slot.start_ms / 1000)
