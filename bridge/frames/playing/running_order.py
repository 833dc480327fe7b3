"""Which sequence of a playlist comes next: the one after the last, or the one that the clock says."""

import random
from collections import deque
from typing import NamedTuple

from bridge.config.playlists import Playlist
from bridge.sequences.timeline import Timeline


class QueuedSequence(NamedTuple):
    """A sequence that a playlist is to play, and when."""

    sequence: str
    start: float | None = None  # when its first frame is due. None means when the one before has ended


class RunningOrder:
    """Gives a playlist's sequences one after another."""

    def __init__(self, playlist: Playlist, loop: bool, after: str | None = None) -> None:
        """Begin at the start of the playlist, or just after the sequence `after` if the playlist has it."""
        self._playlist = playlist
        self._loop = loop
        self._last = after
        self.names = frozenset(playlist.sequences)
        self._left = self._round()
        if after in playlist.sequences and playlist.shuffle:
            self._left.remove(after)
        elif after in playlist.sequences:
            self._left = deque(playlist.sequences[playlist.sequences.index(after) + 1 :])

    def next(self, now: float) -> QueuedSequence | None:
        if not self._left and self._loop:
            self._left = self._round()
        self._last = self._left.popleft() if self._left else None
        return QueuedSequence(self._last) if self._last else None

    def _round(self) -> deque[str]:
        """Return the names for one pass of the playlist. A shuffle does not start with the last played."""
        names = deque(self._playlist.sequences)
        if self._playlist.shuffle:
            random.shuffle(names)
            if names[0] == self._last:
                names.rotate(-1)
        return names


class ClockOrder:
    """Gives the sequences of a timeline that began at `start`, each with its start time."""

    def __init__(self, timeline: Timeline, start: float) -> None:
        self._timeline = timeline
        self._start = start
        self._given_to_ms = 0
        self.names = frozenset(timeline.lengths_ms)

    def next(self, now: float) -> QueuedSequence:
        """Return the sequence after the last one returned, or the one that is due now if that is later."""
        slot = self._timeline.slot_at(max(int((now - self._start) * 1000), self._given_to_ms))
        self._given_to_ms = slot.end_ms
        return QueuedSequence(slot.sequence, self._start + slot.start_ms / 1000)
