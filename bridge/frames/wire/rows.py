"""Helpers for the arrays and dictionaries that hold a value for each strip."""

from collections.abc import Collection, Iterable, Mapping, Set
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Value = TypeVar("Value")


class RowIndex:
    """Gives each name a row in an array."""

    def __init__(self, names: Iterable[str]) -> None:
        self.of = {name: row for row, name in enumerate(names)}

    def find(self, names: Collection[str]) -> NDArray[np.intp]:
        """Return the row numbers of these names, as an array."""
        return np.fromiter(map(self.of.__getitem__, names), np.intp, len(names))

    def carry(self, old: NDArray[np.float64], old_rows: "RowIndex", blank: ArrayLike) -> NDArray[np.float64]:
        """Copy an array that has a row for each name, rearranged from the index `old_rows` to this index.

        The row of a new name is filled with `blank`.
        """
        new = np.full((len(self.of), *old.shape[1:]), blank, float)
        kept = list(self.of.keys() & old_rows.of.keys())
        new[self.find(kept)] = old[old_rows.find(kept)]
        return new


def pick(values: Mapping[str, Value], names: Collection[str]) -> dict[str, Value]:
    """Return a dictionary of only the items with these names."""
    return dict(zip(names, map(values.__getitem__, names), strict=True))


def take_out(values: dict[str, Value], names: Set[str]) -> dict[str, Value]:
    """Remove the items with these names from `values`, and return them. Missing names are ignored."""
    if values.keys() <= names:
        taken = values.copy()
        values.clear()
        return taken
    found = values.keys() & names
    return dict(zip(found, map(values.pop, found), strict=True))
