"""One playing of a sequence, or of a playlist.

A playlist opens its next sequence while one plays, and starts it just when that one's last frame has had its
time. So no frame is dark or repeated, whatever their steps. One that will not open is passed over beforehand.
If it is the machine that is short of something, no sequence is passed over: the run waits, and tries again.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from bridge.config.playlists import Playlist
from bridge.config.sequence_names import tidied
from bridge.frames.playing.playhead import Open, Playhead, State
from bridge.frames.playing.running_order import RunningOrder

REOPEN_S = 1.0


class Outcome(NamedTuple):
    """Of one of a playlist's sequences."""

    sequence: str
    failure: str | None


class Run:
    def __init__(self, what: str | Playlist, loop: bool, open_sequence: Open, from_s: float = 0.0) -> None:
        self.loop, self._open = loop, open_sequence
        self._order: RunningOrder | None = None
        self._upcoming: Playhead | None = None
        self._reopen_at = -math.inf
        self._unplayable: set[str] = set()  # those that have given no frame, since the last that did
        if isinstance(what, str):
            self.name, self.head = what, Playhead(what, loop, open_sequence, from_s)
        else:
            self.name, self._order = what.name, RunningOrder(what, loop)
            self.head = Playhead(self._order.next() or "", False, open_sequence)
            self._open_next()

    @property
    def playlist(self) -> Playlist | None:
        return self._order.playlist if self._order else None

    @property
    def is_over(self) -> bool:
        return self.head.is_over and not self._upcoming

    @property
    def failure(self) -> str | None:
        """Why it is over before its time."""
        if not self.playlist:
            return self.head.failure
        return "none of its sequences can be played" if self._has_given_up else None

    def poll(self, now: float) -> Iterator[Outcome]:
        """Moves `head` on, if it is over. Yields what has become of each sequence that it is done with."""
        while self._upcoming and self._upcoming.failure:
            yield self._close(self._upcoming)
            self._open_next()
        self.head.poll(now)
        if self.head.state is State.WAITING and now >= self._reopen_at:
            self._reopen_at = now + REOPEN_S
            self.head = self.head.reopened(now)
        if self._order and self.head.is_over:
            yield self._close(self.head)
            if not self._upcoming:  # all may have failed while it played. Then they get another round
                self._open_next()
            if self._upcoming:
                self._take_upcoming(self._upcoming, now)
                yield from self.poll(now)

    def rename(self, playlist: Playlist) -> None:
        """Take the same playlist under another name, and keep the place in it."""
        assert self._order
        self.name = playlist.name
        self._order.playlist = playlist

    def change_playlist(self, playlist: Playlist) -> None:
        """The sequence that is playing goes on to its end."""
        self._order = RunningOrder(playlist, self.loop, after=self.head.name)
        self._unplayable.clear()
        self._open_next()

    def note_changed(self, name: str | None) -> None:
        """Open a playlist's next sequence again if its file has changed. With no name, it may have."""
        self._unplayable.clear()
        if self._upcoming and (name is None or tidied(self._upcoming.name) == tidied(name)):
            self._upcoming.close()
            self._upcoming = Playhead(self._upcoming.name, False, self._open)

    def close(self) -> None:
        for head in filter(None, (self.head, self._upcoming)):
            head.close()

    @property
    def _has_given_up(self) -> bool:
        return bool(self._order and self._unplayable >= self._order.names)

    def _close(self, head: Playhead) -> Outcome:
        head.close()
        if head.frame:
            self._unplayable.clear()
        else:
            self._unplayable.add(head.name)
        return Outcome(head.name, head.failure)

    def _take_upcoming(self, upcoming: Playhead, now: float) -> None:
        """One that is not ready yet starts when it is, and loses no frame."""
        upcoming.poll(now)
        if self.head.frame and upcoming.state is State.PAUSED and upcoming.good_frames:
            upcoming.steer(self.head.frame_ends_at)
        self.head, self._upcoming = upcoming, None
        self._open_next()

    def _open_next(self) -> None:
        if self._upcoming:
            self._upcoming.close()
        name = self._order.next() if self._order and not self._has_given_up else None
        self._upcoming = Playhead(name, False, self._open) if name else None
