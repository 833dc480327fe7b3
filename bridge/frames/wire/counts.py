"""Counts what has happened to each strip's frames. The counts survive a reload."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterable, Mapping
from itertools import repeat
from operator import sub

import numpy as np
from numpy.typing import NDArray

from bridge.frames.wire.rows import RowIndex
from bridge.messages import LATENCY_BOUNDS_S, FrameDrop, Tally

# The table has a column for each count, each reason for a drop and each bucket of latency, and two for times.
_COUNTS = ("received", "output", "repeated", "partial", "limited", "losses")
_COLUMNS = {kind: column for column, kind in enumerate((*_COUNTS, *FrameDrop))}
_FIRST_BUCKET = len(_COLUMNS)
_LATENCY_SUM = _FIRST_BUCKET + len(LATENCY_BOUNDS_S) + 1
_TAKEN_AT = _LATENCY_SUM + 1
_MAX_PENDING = 1000  # pending frames; adding up more at once would delay the next frame


class Counts:
    """A table of counters, with a row for each strip.

    Counting a frame only appends its strip's name to a list. The lists are added to the table in bulk, which
    costs far less.
    """

    def __init__(self, now: float) -> None:
        self._rows = RowIndex(())
        self._table = np.zeros((0, _TAKEN_AT + 1))
        self._history = deque([self._table], maxlen=3)  # a copy of the table for each of the last seconds
        self._copied_at = now
        self._pending: dict[str, list[str]] = defaultdict(list)
        self._latencies_s: list[float] = []  # for each name that is pending under "output"

    def configure(self, names: Collection[str], now: float) -> None:
        self._add_up()
        rows = RowIndex(names)
        blank = np.zeros(_TAKEN_AT + 1)
        blank[_TAKEN_AT] = now
        self._table = rows.carry(self._table, self._rows, blank)
        self._history = deque([rows.carry(table, self._rows, blank) for table in self._history], maxlen=3)
        self._rows = rows

    def add(self, kind: str, names: Iterable[str]) -> None:
        """Add one to a counter of each named strip. `kind` is a field of `Tally`, or a `FrameDrop`."""
        self._pending[kind] += names

    def add_withheld(self, reason: FrameDrop, names: Collection[str]) -> None:
        """Count one frame of each named strip as received, and also as dropped for this reason."""
        self.add("received", names)
        self.add(reason, names)

    def add_output(self, received_at: Mapping[str, float], written_at: float) -> None:
        """Count one written frame for each strip in `received_at`, and record its latency."""
        self._pending["output"] += received_at
        self._latencies_s += map(sub, repeat(written_at), received_at.values())

    def tick(self, now: float) -> None:
        """Save a snapshot of the strips' frame counters once a second, and add up any large backlog.

        Call this about ten times a second.
        """
        if now - self._copied_at >= 1:
            self._add_up()
            self._copied_at = self._table[:, _TAKEN_AT] = now
            self._history.append(self._table.copy())
        elif len(self._latencies_s) > _MAX_PENDING:
            self._add_up()

    def tally(self, name: str, now: float) -> Tally:
        self._add_up()
        return _tally(self._table[self._rows.of[name]])._replace(at=now)

    def writes(self, name: str) -> int:
        self._add_up()
        row = self._table[self._rows.of[name]]
        return int(row[_COLUMNS["output"]] + row[_COLUMNS["repeated"]])

    def earlier(self, name: str) -> Tally:
        """Return a strip's counters as they were two or three seconds ago, for working out recent rates."""
        return _tally(self._history[0][self._rows.of[name]])

    def _add_up(self) -> None:
        """Add the frame counts and latencies noted since the last call to each strip's totals."""
        strips = len(self._table)
        while self._pending:
            kind, names = self._pending.popitem()
            rows = self._rows.find(names)
            self._table[:, _COLUMNS[kind]] += np.bincount(rows, minlength=strips)
            if kind == "output":
                latencies_s = np.maximum(self._latencies_s, 0)
                self._latencies_s = []
                np.add.at(
                    self._table, (rows, _FIRST_BUCKET + np.searchsorted(LATENCY_BOUNDS_S, latencies_s)), 1
                )
                self._table[:, _LATENCY_SUM] += np.bincount(rows, latencies_s, minlength=strips)


def _tally(row: NDArray[np.float64]) -> Tally:
    counts = row[:_LATENCY_SUM].astype(np.int64).tolist()
    return Tally(
        at=float(row[_TAKEN_AT]),
        **dict(zip(_COUNTS, counts, strict=False)),
        dropped=dict(zip(FrameDrop, counts[len(_COUNTS) :], strict=False)),
        latency_counts=counts[_FIRST_BUCKET:],
        latency_sum_s=float(row[_LATENCY_SUM]),
    )
