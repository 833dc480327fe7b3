"""Which sequence of a playlist comes next."""

import random
from collections import deque

from bridge.config.playlists import Playlist


class RunningOrder:
    def __init__(self, playlist: Playlist, loop: bool, after: str | None = None) -> None:
        """It carries on from the sequence `after`, if the playlist has that."""
        self.playlist, self._loop, self._last = playlist, loop, after
        self.names = frozenset(playlist.sequences)
        self._left = self._round()
        if after in playlist.sequences and playlist.shuffle:
            self._left.remove(after)
        elif after in playlist.sequences:
            self._left = deque(playlist.sequences[playlist.sequences.index(after) + 1 :])

    def next(self) -> str | None:
        if not self._left and self._loop:
            self._left = self._round()
        self._last = self._left.popleft() if self._left else None
        return self._last

    def _round(self) -> deque[str]:
        """A shuffled one does not start with the sequence that ended the one before."""
        names = deque(self.playlist.sequences)
        if self.playlist.shuffle:
            random.shuffle(names)
            if names[0] == self._last:
                names.rotate(-1)
        return names
