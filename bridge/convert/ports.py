"""Turns a controller's port into a strip, with a segment and a patch for each string of pixels on it.

Falcon Player and xLights share this. Both number all their channels in one run, through universes of any
sizes. A node is one pixel of the data, which may light a group of LEDs. A controller groups, then zigzags,
then reverses.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from bridge.chips.catalogue import find_chip
from bridge.config.layout import MAX_PIXELS
from bridge.convert.import_common import FileValue, ImportResult, map_text, set_only
from bridge.convert.notes import NoteGroup

_CHIPS = {"": "WS2811", "ws2811slow": "WS2811-400K", "ws2811 slow": "WS2811-400K", "ws2812": "WS2812B"}
_STAND_INS = {3: "WS2811", 4: "SK6812-RGBW", 5: "WS2805"}
_LEAST_GAMMA = 0.1
_MOST_GAMMA = 5


class UniverseRange(NamedTuple):
    """Consecutive universes of one size."""

    first: int  # the first channel, from 0
    universe: int
    size: int
    universes: int = 1

    @property
    def end(self) -> int:
        return self.first + self.size * self.universes

    def leads_to(self, other: "UniverseRange") -> bool:
        """True if `other` follows straight on from this range, in both channels and universe numbers."""
        return (self.end, self.universe + self.universes) == (other.first, other.universe)


class PatchPiece(NamedTuple):
    """The part of a string that one patch can cover: from `node` up to the next piece."""

    node: int
    patch: dict[str, int]
    is_exact: bool = True  # False: this one node straddles universes that no patch can join


class UniverseMap:
    """Maps a program's absolute channel numbers to the universes of one protocol."""

    def __init__(self, key: str, blocks: Iterable[UniverseRange]) -> None:
        """Sort the ranges of universes, and join those that follow on and have one universe size.

        `key` is the config key for a universe of this protocol, such as "sacn_universe".
        """
        self.key = key
        self._blocks: list[UniverseRange] = []
        for block in sorted(blocks):
            last = self._blocks[-1] if self._blocks else None
            if last and last.leads_to(block) and last.size == block.size:
                self._blocks[-1] = last._replace(universes=last.universes + block.universes)
            else:
                self._blocks.append(block)

    def pieces(self, first: int, nodes: int, node_channels: int) -> list[PatchPiece] | None:
        """Return the universes and start channels that cover `nodes` pixels from absolute channel `first`.

        Return None if some of the pixels are in no universe.
        """
        found = []
        node = 0
        while node < nodes:
            channel = first + node * node_channels
            index = bisect_right(self._blocks, channel, key=lambda block: block.first) - 1
            if index < 0 or channel >= self._blocks[index].end:
                return None
            block = self._blocks[index]
            number, slot = divmod(channel - block.first, block.size)
            patch = {
                self.key: block.universe + number,
                "start_channel": slot + 1,
                "universe_size": block.size,
            }
            reached = (self._reach(index) - channel) // node_channels
            found.append(PatchPiece(node, patch, is_exact=reached > 0))
            node += max(reached, 1)
        return found

    def _reach(self, index: int) -> int:
        """Return the absolute channel up to which one start address covers the range of universes `index`.

        It also covers the first universe of a range that follows straight on, up to the smaller size.
        """
        block = self._blocks[index]
        following = self._blocks[index + 1 : index + 2]
        if following and block.leads_to(following[0]):
            return block.end + min(block.size, following[0].size)
        return block.end


@dataclass
class PixelString:
    """One string of pixels on a controller's port, with the controller's settings for it."""

    name: str
    first: int  # the first channel, from 0, in the program's own numbering
    leds: int
    order: str  # the colour order on the wire
    group: int = 1
    zigzag: int = 0
    reverse: bool = False
    null_start: int = 0
    null_end: int = 0
    percent: float = 100
    gamma: float = 1

    @property
    def nodes(self) -> int:
        return math.ceil(self.leds / self.group)

    @property
    def end(self) -> int:
        return self.first + self.nodes * len(self.order)


def chip_for(protocol: str, channels: int, port: str, result: ImportResult) -> str:
    """Return the name of the chip for another program's pixel protocol. Add a note if it is a guess."""
    found = find_chip(_CHIPS.get(protocol, protocol))
    if found and len(found.order) == channels:
        if found.name == "WS2811":
            result.add_note(
                "the exact chip: the whole family is called ws2811 there. Set chip to the part that you have"
            )
        return found.name
    result.add_note(
        f"the chip ('{protocol}', with {channels} channels); {_STAND_INS[channels]} stands in for it", port
    )
    return _STAND_INS[channels]


def check_length(strings: Sequence[PixelString], where: FileValue) -> None:
    """Raise ConfigError if these strings have too many LEDs for one strip."""
    if (leds := sum(string.leds for string in strings)) > MAX_PIXELS:
        where.refuse(f"is part of {leds} pixels on one wire, and the limit is {MAX_PIXELS}. Use more ports")


def strip_of(
    strings: Sequence[tuple[PixelString, Sequence[PatchPiece]]], result: ImportResult
) -> dict[str, Any]:
    """Return the config of a strip made of these pixel strings: its length, patch, layout and colours."""
    segments = [segment for string, pieces in strings for segment in _segments(string, pieces, result)]
    if len(segments) == 1:
        return segments[0]
    strip: dict[str, Any] = {"pixels": sum(segment["pixels"] for segment in segments)}
    for key in ("color_order", "brightness", "gamma"):
        values = {segment.get(key) for segment in segments}
        if len(values) == 1 and (value := values.pop()) is not None:
            strip[key] = value
            for segment in segments:
                del segment[key]
    return strip | {"segments": segments}


def _segments(
    string: PixelString, pieces: Sequence[PatchPiece], result: ImportResult
) -> list[dict[str, Any]]:
    """Return the config's `segments` for a pixel string: one, unless the universe size changes within it."""
    for piece in pieces:
        if not piece.is_exact:
            result.add_note(
                f"node {piece.node + 1}, which straddles universes that are not consecutive", string.name
            )
    colors = _color_settings(string, result)
    runs = (
        [(string.leds, pieces[0].patch, _whole_layout(string))]
        if len(pieces) == 1
        else _split(string, pieces)
    )
    runs[0][2].update(set_only(null_start=string.null_start))
    runs[-1][2].update(set_only(null_end=string.null_end))
    return [
        {"pixels": leds, "patch": patch} | set_only(layout=layout) | colors for leds, patch, layout in runs
    ]


def _color_settings(string: PixelString, result: ImportResult) -> dict[str, Any]:
    """Return a string's colour order, brightness and gamma as config keys. Note any that is out of range."""
    colors: dict[str, Any] = {"color_order": string.order}
    if string.percent < 100:
        colors["brightness"] = string.percent / 100
    elif string.percent > 100:
        result.add_note(
            f"a brightness of {string.percent:g} %; 100 is the most", string.name, group=NoteGroup.INFO
        )
    gamma = min(max(string.gamma, _LEAST_GAMMA), _MOST_GAMMA)
    if gamma != string.gamma:
        result.add_note(
            f"a gamma of {string.gamma:g}; {gamma:g} is the nearest", string.name, group=NoteGroup.INFO
        )
    return colors | ({"gamma": gamma} if gamma != 1 else {})


def _whole_layout(string: PixelString) -> dict[str, Any]:
    """Return the config's `layout` (reversal, zigzag, grouping) for a pixel string that is one segment."""
    zigzag = string.zigzag if 1 < string.zigzag < string.leds else 0
    if zigzag and string.leds // zigzag % 2 and string.leds % zigzag > 1:
        return {"map": map_text(_nodes_along_the_wire(string))}  # our zigzag would flip the short last run
    return set_only(reverse=string.reverse, zigzag=zigzag, group=string.group if string.group > 1 else 0)


def _nodes_along_the_wire(string: PixelString) -> list[int]:
    """Return the node that each LED shows, in wiring order, after grouping, zigzag and reversal."""
    nodes = [led // string.group for led in range(string.leds)]
    if (run := string.zigzag) > 1:
        for start in range(run, string.leds - run + 1, 2 * run):
            nodes[start : start + run] = reversed(nodes[start : start + run])
    return nodes[::-1] if string.reverse else nodes


def _split(
    string: PixelString, pieces: Sequence[PatchPiece]
) -> list[tuple[int, dict[str, int], dict[str, Any]]]:
    """Split a pixel string where it needs a new start address. Return each part's size, patch and layout."""
    runs = []
    starts = [piece.node for piece in pieces]
    for index, nodes in groupby(_nodes_along_the_wire(string), lambda node: bisect_right(starts, node) - 1):
        own = [node - starts[index] for node in nodes]
        layout: dict[str, Any] = {}
        if own != list(range(len(own))):
            layout = {"reverse": True} if own[::-1] == list(range(len(own))) else {"map": map_text(own)}
        runs.append((len(own), pieces[index].patch, layout))
    return runs
