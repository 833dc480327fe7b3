"""Works out how many nodes (pixels) each string of an xLights model has.

A model's shape is not needed, as xLights has already rendered that into the channel data.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, cycle, islice, pairwise
from typing import NamedTuple

from bridge.convert.import_common import FileValue
from bridge.convert.xlights.xml_reader import Element

_MOST_STRINGS = _MOST_DROPS = 4096
_LINES = ("Single Line", "Circle", "Star", "Wreath", "Icicles")
_ON_ONE_PORT = ("Arches", "Candy Canes", "Window Frame", "Channel Block")
_ONE_NODE_IF_DUMB = ("Cube", "Poly Line", "MultiPoint")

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
        """Return the pixel count of each string of an xLights Custom model, given their first channels.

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


class StringSpan(NamedTuple):
    """The first channel of a string in the show, and its number of nodes."""

    first: int  # the first channel, from 0
    nodes: int


class ShowModel:
    """One model (prop) of an xLights show. `own` has its XML attributes, and `connection` its port's."""

    def __init__(self, element: Element) -> None:
        self.own = own = element.attributes
        self.name = own["name"].text()
        self.kind = own["DisplayAs"].text()
        self.string_type = own["StringType"].text("RGB Nodes")
        self.connection = (
            element.children[0].attributes if element.children else FileValue(None, own.file, own.key)
        )
        if old := re.fullmatch(r"([^:]*):(\d{1,4})(:.*)?", own["ControllerConnection"].text()):
            self.connection = FileValue({"Protocol": old[1], "Port": old[2]}, own.file, own.key)

    @cached_property
    def protocol(self) -> str:
        return self.connection["Protocol"].text().lower()[:40]

    @cached_property
    def has_nodes(self) -> bool:
        return any(self.strings or [])

    @property
    def is_fixture(self) -> bool:
        """True if the model's channels are not pixels: a DMX fixture, channel block, image or label."""
        return self.kind.startswith("Dmx") or self.kind in ("Image", "Label", "Channel Block")

    @property
    def is_on_one_port(self) -> bool:
        return self.kind in _ON_ONE_PORT

    @cached_property
    def order(self) -> str:
        """Return the colour order of a node's channels, or "" if it is no pixel. C is a second white."""
        found = re.fullmatch(r"([RGBW]{3,5}) Nodes|[34] Channel ([RGBW]{3,4})", self.string_type)
        order = (found[1] or found[2]).replace("WW", "WC") if found and not self.is_fixture else ""
        return order if sorted(order) == sorted("RGBWC"[: len(order)]) else ""

    @cached_property
    def node_channels(self) -> int | None:
        """Return the number of channels in each node, or None if that is not known."""
        if self.order:
            return len(self.order)
        if self.is_fixture or re.match("Node Single Color|Single Color|Strobes", self.string_type):
            return 1
        if self.string_type == "Superstring":
            return next(n for n in range(_MOST_STRINGS + 1) if not self.own[f"SuperStringColour{n}"]) or None
        return None

    @cached_property
    def strings(self) -> list[int] | None:
        """Return the number of nodes in each string, or None for an unknown kind of model."""
        if self.is_fixture:
            named = "NumChannels" if self.kind == "Channel Block" else "DmxChannelCount"
            return [1 if self.kind in ("Image", "Label") else self._count(named, 1)]
        if self.custom:
            return self.custom.sizes(self.custom.offsets, 1)
        strings = self._strings()
        if not strings or not self._is_dumb or self.kind == "Arches":  # an arch's segments are its nodes
            return strings
        return [1] if self.kind in _ONE_NODE_IF_DUMB else [1] * len(strings)

    @cached_property
    def custom(self) -> CustomGrid | None:
        if self.kind != "Custom":
            return None
        return CustomGrid(self.own, self.own["CustomStrings"].whole(1, most=_MOST_STRINGS))

    def spans(self, starts: Sequence[int | None]) -> list[StringSpan]:
        """Return the first channel and the pixel count of each string of this xLights model (a prop).

        `starts` has the start channels that the file gives. A string with none follows the one before.
        """
        size = self.node_channels or 0
        firsts = []
        origin = 0
        for number, offset in enumerate(self._offsets()):
            if number < len(starts) and (start := starts[number]) is not None:
                origin = start - offset * size if self.own["Advanced"].whole(0) else start
            firsts.append(origin + offset * size)
        sizes = self.custom.sizes(firsts, size) if self.custom and size else self.strings or [0]
        return [StringSpan(first, nodes) for first, nodes in zip(firsts, sizes, strict=True)]

    @property
    def _is_dumb(self) -> bool:
        """True if each string lights as a whole, and has no separate pixels."""
        return "Node" not in self.string_type

    @property
    def _has_strands(self) -> bool:
        return "Matrix" in self.kind or "Tree" in self.kind or self.kind == "Sphere"

    def _offsets(self) -> list[int]:
        """Return where each string starts within this xLights model (a prop), in pixels.

        In a matrix, tree or sphere, pixels left over after a string's whole strands (rows or columns) do not
        exist, but still take up channels.
        """
        if self.custom:
            return self.custom.offsets
        steps = self.strings or [0]
        if self._has_strands and not self._is_dumb and not self.is_fixture:
            steps = [self._count("NodesPerString", 2)] * len(steps)
        return [0, *accumulate(steps[:-1])]

    def _strings(self) -> list[int] | None:
        """Return the number of nodes in each string, by the rule for the model's kind, or None if unknown."""
        kind = self.kind
        count = self._count
        if kind in _LINES:
            return self._alike("NumStrings", count("NodesPerString", 2))
        if self._has_strands:
            nodes = count("NodesPerString", 2)
            strands = max(count("StrandsPerString", 3), 1)
            return self._alike("NumStrings", nodes - nodes % strands if strands <= nodes else nodes)
        if kind == "Arches" and self.own["LayerSizes"].text().strip("0,"):
            return [count("NodesPerArch", 2)]
        if kind == "Arches":
            return self._alike("NumArches", count("NodesPerArch", 2))
        if kind == "Candy Canes":
            return self._alike("NumCanes", count("NodesPerCane", 2))
        if kind == "Spinner":
            return self._alike("NumStrings", count("NodesPerArm", 2) * count("ArmsPerString", 3))
        if kind == "Window Frame":
            return [count("TopNodes", 1) + 2 * count("SideNodes", 2) + count("BottomNodes", 3)]
        if kind == "Cube":
            return self._divided(
                count("CubeWidth", 1) * count("CubeHeight", 2) * count("CubeDepth", 3), "Strings", ""
            )
        if kind == "Poly Line":
            return self._divided(self._poly_line_nodes(), "PolyStrings", "PolyNode")
        if kind == "MultiPoint":
            return self._divided(self.own["NumPoints"].whole(1), "MultiStrings", "MultiNode")
        return None

    def _count(self, name: str, parm: int, most: int = 1 << 24) -> int:
        """Return the model's integer attribute `name`, or else parm1, 2 or 3, which older xLights wrote."""
        return (self.own[name] or self.own[f"parm{parm}"]).whole(1, most=most)

    def _alike(self, name: str, nodes: int) -> list[int]:
        """Return the pixel count `nodes` once for each string that the XML attribute `name` counts."""
        return [nodes] * self._count(name, 1, _MOST_STRINGS)

    def _divided(self, nodes: int, strings_key: str, start_key: str) -> list[int]:
        """Divide nodes among strings, at the starts in the file or else evenly, and return the sizes."""
        strings = max(self.own[strings_key].whole(1, most=_MOST_STRINGS), 1)
        even = [n * nodes // strings + 1 for n in range(strings)]
        starts = [
            self.own[f"{start_key}{n + 1}"].whole(each) if start_key and n else each
            for n, each in enumerate(even)
        ]
        if starts != sorted(starts) or starts[-1] > nodes + 1:
            self.own.refuse("has strings that start out of order, or past its last node. Fix it in xLights")
        return [after - before for before, after in pairwise([*starts, nodes + 1])]

    def _poly_line_nodes(self) -> int:
        """Return the number of pixels in an xLights Poly Line model.

        Each point on the line has a drop (a hanging run of pixels), sized by a repeating pattern.
        """
        pattern = self.own["DropPattern"]
        drops = [max(abs(size), 1) for size in islice(numbers_in(pattern), _MOST_DROPS + 1)] or [1]
        if len(drops) > _MOST_DROPS:
            pattern.refuse(f"is past the limit of {_MOST_DROPS} drops")
        if self.own["Seg1"]:
            # Each segment has an attribute, so the number of attributes limits the number of points.
            points = min(self.own["NumPoints"].whole(_MOST_STRINGS), len(self.own.value))
            lengths = (self.own[f"Seg{n}"] for n in range(1, points))
            rounds, rest = divmod(sum(length.whole(0) for length in lengths), len(drops))
            return rounds * sum(drops) + sum(drops[:rest])
        wanted = self._count("NodesPerString", 2)
        nodes = wanted - wanted % sum(drops)
        sizes = cycle(drops)
        while nodes < wanted:
            nodes += next(sizes)
        return nodes
