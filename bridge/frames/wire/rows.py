"""Finds strips in the arrays and dictionaries that hold something for each of them."""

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
        return np.fromiter(map(self.of.__getitem__, names), np.intp, len(names))

    def carry(self, old: NDArray[np.float64], old_rows: "RowIndex", blank: ArrayLike) -> NDArray[np.float64]:
        """Return an array with these rows. Each is the old one of its name, or else `blank`."""
        new = np.full((len(self.of), *old.shape[1:]), blank, float)
        kept = list(self.of.keys() & old_rows.of.keys())
        new[self.find(kept)] = old[old_rows.find(kept)]
        return new


def pick(values: Mapping[str, Value], names: Collection[str]) -> dict[str, Value]:
    """Return the items for these names."""
    return dict(zip(names, map(values.__getitem__, names), strict=True))


def take_out(values: dict[str, Value], names: Set[str]) -> dict[str, Value]:
    """Remove the items for those of the names that have one, and return them."""
    if values.keys() <= names:
        taken = values.copy()
        values.clear()
        return taken
    found = values.keys() & names
    return dict(zip(found, map(values.pop, found), strict=True))
