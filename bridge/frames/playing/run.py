"""Plays a sequence or a playlist, and chooses which of a playlist's sequences comes next.

A playlist opens its next sequence while one plays, and starts it just as the last frame of that one ends. So
no frame is dark or repeated, whatever their frame rates. A sequence that will not open is skipped beforehand.
If the machine is short of a resource, nothing is skipped: the run waits, and tries again.

A run that is given a start time joins at the position that it would have reached by now. Each sequence of a
`Timeline` then starts at its own time, whatever happened to the one before.
"""

import math
import random
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from bridge.config.schedule import Playlist
from bridge.config.sequence_names import tidied
from bridge.frames.playing.playhead import OpenSequence, Playhead, PlayheadState
from bridge.messages import Songs
from bridge.sequences.timeline import Timeline

REOPEN_S = 1.0
STEERED_S = 0.1  # a sequence that is out of step by less is steered back, and does not jump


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


class PlayResult(NamedTuple):
    """How one of a playlist's sequences ended."""

    sequence: str
    failure: str | None


class SequenceRun:
    """One playing of a sequence or a playlist. `head` is the playhead of the current sequence."""

    def __init__(
        self, what: str | Playlist, loop: bool, open_sequence: OpenSequence, start: float | None, now: float
    ) -> None:
        self.what = what
        self.loop = loop
        self._open_sequence = open_sequence
        self._now = now  # the latest time that was passed in
        self._order: RunningOrder | ClockOrder | None = None
        self._upcoming: Playhead | None = None
        self._reopen_at = -math.inf
        self._unplayable: set[str] = set()  # sequences that gave no frame, since the last one that did
        if isinstance(what, str):
            self.head = self._open(QueuedSequence(what, start), loop)
            return
        self._order = _clock_order(what, start) or RunningOrder(what, loop)
        first = self._order.next(now) or QueuedSequence("")
        is_awaited = first.start is None and start is not None and start > now
        self.head = self._open(first._replace(start=start) if is_awaited else first)
        self._open_next()

    @property
    def name(self) -> str:
        return self.what if isinstance(self.what, str) else self.what.name

    @property
    def playlist(self) -> Playlist | None:
        return None if isinstance(self.what, str) else self.what

    @property
    def is_over(self) -> bool:
        return self.head.is_over and not self._upcoming

    @property
    def failure(self) -> str | None:
        """Return the error that ended the run early, or None."""
        if not self.playlist:
            return self.head.failure
        return "none of its sequences can be played" if self._has_given_up else None

    def songs(self) -> Songs:
        """Return the name and timing of the current sequence and of the next, for their music to follow."""
        present = self.head.song()
        end = present.start + present.seconds if present else None
        if present and end is not None and self.loop and not self.playlist:
            head, rounds = present.number
            return Songs(present, present._replace(number=(head, rounds + 1), start=end))
        return Songs(present, self._upcoming.song(end) if self._upcoming else None)

    def steer(self, number: tuple[int, int], start: float) -> None:
        """Correct the start time of the song with this number, if its sequence is still the one playing."""
        head, rounds = number
        if head == self.head.number and self.head.header:
            self.head.steer(start - rounds * self.head.header.seconds)

    def skip(self) -> bool:
        """Go on to a playlist's next sequence at once. Return False if there is none."""
        if not self._upcoming:
            return False
        self.head.close()
        self.head = self._upcoming
        self._upcoming = None
        self._open_next()
        return True

    def poll(self, now: float) -> Iterator[PlayResult]:
        """Update the playhead, and go on to the playlist's next sequence if the current one is over.

        Yield the result of each sequence that has finished or has been skipped.
        """
        self._now = now
        while self._upcoming and self._upcoming.failure:
            yield self._close(self._upcoming)
            self._open_next()
        self.head.poll(now)
        if self.head.state is PlayheadState.WAITING and now >= self._reopen_at:
            self._reopen_at = now + REOPEN_S
            self.head = self.head.reopened(now)
        if self._order and self.head.is_over:
            yield self._close(self.head)
            if not self._upcoming:  # the others may all have failed meanwhile, so try them again
                self._open_next()
            if self._upcoming:
                self._take_upcoming(self._upcoming, now)
                yield from self.poll(now)

    def carry_on_as(self, what: str | Playlist, start: float, now: float) -> bool:
        """Turn this run into a loop of `what` that began at `start`, without interrupting playback.

        That works only if such a loop would now be at the same place as this run. If not, return False and
        change nothing.
        """
        order = _clock_order(what, start)
        if order and isinstance(self._order, ClockOrder):
            turn = order.next(now)
        elif isinstance(what, str) and what == self.what:
            turn = QueuedSequence(what, start)
        else:
            return False
        if not self._is_at(turn):
            return False
        self.what = what
        self._order = order
        self._now = now
        self._unplayable.clear()
        self.head.wanted_start = turn.start
        self._open_next()
        return True

    def change_playlist(self, playlist: Playlist) -> None:
        """Switch to an edited playlist. The sequence that is playing continues to its end."""
        self.what = playlist
        self._order = RunningOrder(playlist, self.loop, after=self.head.name)
        self._unplayable.clear()
        self._open_next()

    def note_changed(self, name: str | None) -> None:
        """Reopen the playlist's next sequence if `name`, the file that changed, is its file or is None."""
        self._unplayable.clear()
        if self._upcoming and (name is None or tidied(self._upcoming.name) == tidied(name)):
            self._upcoming.close()
            self._upcoming = self._open(QueuedSequence(self._upcoming.name, self._upcoming.wanted_start))

    def close(self) -> None:
        for head in filter(None, (self.head, self._upcoming)):
            head.close()

    @property
    def _has_given_up(self) -> bool:
        """True if every sequence of the playlist has failed to give a frame."""
        return bool(self._order and self._unplayable >= self._order.names)

    def _is_at(self, turn: QueuedSequence) -> bool:
        """True if the given sequence is the one that is playing, and began at about the given time."""
        began = self.head.wanted_start
        if began is None or turn.start is None:
            return False
        return turn.sequence == self.head.name and abs(turn.start - began) < STEERED_S

    def _close(self, head: Playhead) -> PlayResult:
        """Close a sequence's reader, record whether it gave any frame, and return its name and any error."""
        head.close()
        if head.frame:
            self._unplayable.clear()
        else:
            self._unplayable.add(head.name)
        return PlayResult(head.name, head.failure)

    def _take_upcoming(self, upcoming: Playhead, now: float) -> None:
        """Make the next sequence the current one, timed to start as the last frame of the old one ends.

        A sequence that is not ready yet starts when it is, and loses no frame.
        """
        upcoming.poll(now)
        is_ready = upcoming.state is PlayheadState.PAUSED and upcoming.good_frames
        if self.head.frame and is_ready and upcoming.wanted_start is None:
            upcoming.steer(self.head.frame_ends_at)
        self.head = upcoming
        self._upcoming = None
        self._open_next()

    def _open_next(self) -> None:
        if self._upcoming:
            self._upcoming.close()
        turn = self._order.next(self._now) if self._order and not self._has_given_up else None
        self._upcoming = self._open(turn) if turn else None

    def _open(self, turn: QueuedSequence, loop: bool = False) -> Playhead:
        if turn.start is None:
            return Playhead(turn.sequence, loop, self._open_sequence)
        head = Playhead(turn.sequence, loop, self._open_sequence, max(self._now - turn.start, 0))
        head.steer(turn.start)
        return head


def _clock_order(what: str | Playlist, start: float | None) -> ClockOrder | None:
    """Return a picker of sequences by the clock if `what` is a timed playlist with a start, or else None.

    A timed playlist with no readable sequence also gives None, and is then tried like any playlist.
    """
    if isinstance(what, Timeline) and what.lengths_ms and start is not None:
        return ClockOrder(what, start)
    return None
