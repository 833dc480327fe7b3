"""A Custom model: a grid of node numbers, which its strings divide by where each one starts."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from bridge.convert.foreign import FileValue

_CELL = re.compile(r"([^,;|]+)")
_PACKED_CELL = re.compile(r"([^,;]+)[^;]*")  # node, row, column and perhaps layer
_NUMBER = re.compile(r"\s*(-?[0-9]{1,6})?\s*")


class CustomGrid:
    """An xLights Custom model: a grid of node numbers, divided into strings by where each one starts."""

    def __init__(self, own: FileValue, strings: int) -> None:
        packed = own["CustomModelCompressed"]
        cells = numbers_in(packed, _PACKED_CELL) if packed else numbers_in(own["CustomModel"])
        used = {number for number in cells if number > 0}
        self.nodes = max(used, default=0)  # numbers that are not used take channels too
        self.unused_at_start = min(used, default=1) - 1
        starts = [1]
        if strings > 1:
            starts = [_start(own, n + 1) or n * len(used) // strings + 1 for n in range(strings)]
        self.has_odd_starts = min(starts) > 1 or max(starts) > max(self.nodes, 1)
        self.offsets = [max(min(start, self.nodes) - 1, 0) for start in starts]  # in nodes

    def sizes(self, firsts: Sequence[int], node_channels: int) -> list[int]:
        """Return the number of nodes in each string, given the channels at which the strings start.

        Each string runs to the next start, or to the model's end.
        """
        end = min(firsts) + self.nodes * node_channels
        ends = dict(pairwise([*sorted({first for first in firsts if first < end}), end]))
        return [(ends.get(first, first) - first) // node_channels for first in firsts]


def _start(own: FileValue, string: int) -> int:
    """Return the node at which a Custom model's string starts, or 0 if the file does not say.

    Older releases of xLights stored it in StringN, which is a channel instead if Advanced is set.
    """
    written = own[f"NodeStart{string}"].text()
    if not written and not own["Advanced"].whole(0):
        written = own[f"String{string}"].text()
    digits = re.match("[0-9]{1,9}", written)  # as xLights does: a start channel left there counts as none
    return int(digits[0]) if digits else 0


def numbers_in(where: FileValue, cell: re.Pattern[str] = _CELL) -> Iterator[int]:
    """Yield the numbers in an attribute's list or grid one by one, as a grid may have millions of cells."""
    for found in cell.finditer(where.value or ""):
        number = _NUMBER.fullmatch(found[1][:40])
        if not number:
            where.refuse(f"has '{found[1][:20]}' where a node's number, of up to six digits, should be")
        if number[1]:
            yield int(number[1])
