"""Which sequence of a looping playlist is due at any time after its start.

It depends only on the playlist, the lengths of its files and a seed. So bridges that have the same files and
the same clock agree, whenever each of them started.
"""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple, Self

from bridge.config.schedule import Playlist
from bridge.sequences.header import SequenceError
from bridge.sequences.library import Library, reason


class TimelineSlot(NamedTuple):
    """One playing of a sequence, in milliseconds since the playlist started."""

    sequence: str
    start_ms: int
    end_ms: int


class Timeline(Playlist):
    """A playlist, with the length of each sequence that can be read and the error of each that cannot."""

    lengths_ms: dict[str, int]
    unreadable: dict[str, str]
    seed: int

    @classmethod
    def read(cls, playlist: Playlist, library: Library, seed: int) -> Self:
        """Build a playlist's timeline by reading the length of each of its sequences. This blocks."""
        lengths_ms = {}
        unreadable = {}
        for name in dict.fromkeys(playlist.sequences):
            try:
                header = library.header(name)
                lengths_ms[name] = header.frames * header.step_ms
            except (SequenceError, OSError) as error:
                unreadable[name] = reason(error)
        return cls.model_construct(**dict(playlist), lengths_ms=lengths_ms, unreadable=unreadable, seed=seed)

    def slot_at(self, at_ms: int) -> TimelineSlot:
        """Return the sequence that plays `at_ms` after the playlist's start, with its start and end.

        At least one of the sequences must be readable.
        """
        names = [name for name in self.sequences if name in self.lengths_ms]
        round_ms = sum(map(self.lengths_ms.__getitem__, names))
        number = at_ms // round_ms
        end_ms = number * round_ms
        for name in self._round(names, number):
            end_ms += self.lengths_ms[name]
            if at_ms < end_ms:
                break
        return TimelineSlot(name, end_ms - self.lengths_ms[name], end_ms)

    def _round(self, names: list[str], number: int) -> list[str]:
        """Return the order of the sequences in one pass through the playlist.

        A shuffled pass does not start with the sequence that ended the one before.
        """
        if not self.shuffle:
            return names
        if len(names) < 3:  # two can only take turns
            return self._shuffled(names, 0)
        order = self._shuffled(names, number)
        if order[0] == self._shuffled(names, number - 1)[-1]:
            order[:2] = order[1], order[0]  # which leaves the last as the next round expects it
        return order

    def _shuffled(self, names: Sequence[str], number: int) -> list[str]:
        """Return the names in a random order that depends only on the seed and the pass's number.

        Python promises that `random` gives the same results in every version, but not `shuffle`.
        """
        generator = Random(f"{self.seed} {number}")
        return sorted(names, key=lambda _: generator.random())
