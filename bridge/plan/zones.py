"""Lays each zone out as a picture, and cuts each strip into the runs of pixels that are in the same zones."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bridge.config.errors import Refusal
from bridge.config.layout import MAX_RIG_PIXELS
from bridge.config.model import Config
from bridge.config.zones import MAX_PARTS_ON_A_STRIP, Part, Zone
from bridge.pixels.effects import Picture
from bridge.pixels.layout import Indexes
from bridge.plan.strips import StripPlan
from bridge.system.text import did_you_mean


class PlacedPart(NamedTuple):
    """A run of one strip's console pixels, and the rectangle that it fills in a picture."""

    strip: str
    first: int
    end: int
    corner: int  # the index of the rectangle's top left, counted along the picture's rows
    width: int
    is_reversed: bool = False


@dataclass(frozen=True)
class Area:
    """A zone or a whole strip, as the surface that an effect is drawn across."""

    pictures: tuple[Picture, ...]  # only a strip with several matrices has more than one
    parts: tuple[PlacedPart, ...]

    @cached_property
    def parts_on(self) -> Mapping[str, Sequence[PlacedPart]]:
        """The pixel ranges that make up this zone or strip, by the name of the strip that each is on."""
        found = defaultdict(list)
        for part in self.parts:
            found[part.strip].append(part)
        return dict(found)

    @property
    def size(self) -> int:
        """The number of positions in the grids that effects are drawn on. A zone need not fill them all."""
        return sum(picture.width * picture.height for picture in self.pictures)

    def places(self, strip: str, first: int, end: int) -> Indexes:
        """Return where a strip's pixels from `first` up to `end` are in the grid that effects are drawn on.

        The results are flat indexes. The pixels must all be in one of this area's pixel ranges.
        """
        part = next(each for each in self.parts_on[strip] if each.first <= first < each.end)
        places = _rectangle(part.corner, part.width, part.end - part.first, self.pictures[0].width)
        return (places[::-1] if part.is_reversed else places)[first - part.first : end - part.first]


class Cell(NamedTuple):
    """A run of a strip's console pixels that are all in the same zones."""

    first: int
    end: int
    zones: tuple[str, ...] = ()


class Zoning(NamedTuple):
    areas: Mapping[str, Area]  # by the zone's name
    cells: Mapping[str, Sequence[Cell]]  # by the name of each strip that is in a zone


def plan_zones(config: Config, strips: Mapping[str, StripPlan]) -> Zoning:
    """Lay out each zone (named group of pixels) as a 2D picture. Raises Refusal.

    Also check the names that the scenes and the schedule refer to.
    """
    areas: dict[str, Area] = {}
    runs: dict[str, list[tuple[PlacedPart, str]]] = defaultdict(list)
    size = 0
    for index, zone in enumerate(config.zones):
        try:
            area = areas[zone.name] = _laid_out(zone, strips)
            size += area.size
            if size > MAX_RIG_PIXELS:
                raise Refusal(f"takes the zones' pictures past the limit of {MAX_RIG_PIXELS} pixels")
            for number, part in enumerate(area.parts):
                _check_part(part, runs[part.strip], zone.name, number)
                runs[part.strip].append((part, zone.name))
        except Refusal as refusal:
            raise refusal.under("zones", index) from None
    _check_scenes(config, {*strips, *areas})
    cells = {name: [*_cells(own, strips[name].renderer.console_pixels)] for name, own in runs.items()}
    return Zoning(areas, cells)


@lru_cache(maxsize=256)
def _rectangle(corner: int, width: int, count: int, picture_width: int) -> Indexes:
    """Return the index in a picture of each pixel of a rectangle, row by row."""
    along = np.arange(count)
    return corner + along + along // width * (picture_width - width)


def whole_strip(strip: StripPlan) -> Area:
    pixels = strip.renderer.console_pixels
    return Area(strip.canvas.pictures, (PlacedPart(strip.name, 0, pixels, 0, pixels),))


def _laid_out(zone: Zone, strips: Mapping[str, StripPlan]) -> Area:
    """Arrange a zone's pixel ranges as one 2D picture: side by side, `zone.across` to a row, tops in line."""
    runs = []
    for number, part in enumerate(zone.parts):
        try:
            runs.append(_run_of(part, strips))
        except Refusal as refusal:
            raise refusal.under("parts", number) from None
    across = zone.across or len(runs)
    rows = [runs[at : at + across] for at in range(0, len(runs), across)]
    width = max(sum(run.width for run in row) for row in rows)
    placed = []
    top = 0
    for row in rows:
        left = 0
        for run in row:
            placed.append(run._replace(corner=top * width + left))
            left += run.width
        top += max(math.ceil((run.end - run.first) / run.width) for run in row)
    return Area((Picture(width, top),), tuple(placed))


def _run_of(part: Part, strips: Mapping[str, StripPlan]) -> PlacedPart:
    """Return the bounds and the width of one of a zone's pixel ranges, before it is positioned in the zone.

    A range that is whole rows of a matrix has the matrix's width. Any other is a single line.
    """
    if part.strip not in strips:
        raise Refusal(f"there is no strip called '{part.strip}'.{did_you_mean(part.strip, strips)}")
    pixels = strips[part.strip].renderer.console_pixels
    pictures = strips[part.strip].canvas.pictures
    start = part.from_ or 1
    stop = part.to or pixels
    if max(start, stop) > pixels:
        key, last = ("from", start) if start > pixels else ("to", stop)
        raise Refusal(f"is {last}, but '{part.strip}' has only {pixels} pixels. Shorten this part", key)
    first = min(start, stop) - 1
    end = max(start, stop)
    row = pictures[0].width
    is_whole_rows = len(pictures) == 1 and first % row == 0 and end % row == 0
    return PlacedPart(part.strip, first, end, 0, row if is_whole_rows else end - first, start > stop)


def _check_part(part: PlacedPart, earlier: Sequence[tuple[PlacedPart, str]], zone: str, number: int) -> None:
    if len(earlier) >= MAX_PARTS_ON_A_STRIP:
        message = f"takes '{part.strip}' past the limit of {MAX_PARTS_ON_A_STRIP} parts on one strip"
        raise Refusal(message, "parts", number)
    for other, its_zone in earlier:
        if its_zone == zone and other.first < part.end and part.first < other.end:
            pixel = max(part.first, other.first) + 1
            raise Refusal(f"has pixel {pixel} of '{part.strip}', as an earlier part does", "parts", number)


def _check_scenes(config: Config, lights: set[str]) -> None:
    for index, scene in enumerate(config.scenes):
        for name in scene.looks:
            if name not in lights:
                message = f"there is no strip or zone called '{name}'.{did_you_mean(name, sorted(lights))}"
                raise Refusal(message, "scenes", index, "looks", name)
    for index, entry in enumerate(config.schedule):
        if entry.scene and not config.scene(entry.scene):
            near = did_you_mean(entry.scene, [scene.name for scene in config.scenes])
            raise Refusal(f"there is no scene called '{entry.scene}'.{near}", "schedule", index, "scene")


def _cells(runs: Sequence[tuple[PlacedPart, str]], pixels: int) -> Iterator[Cell]:
    edges = sorted({0, pixels, *(edge for part, _ in runs for edge in (part.first, part.end))})
    for first, end in pairwise(edges):
        yield Cell(first, end, tuple(zone for part, zone in runs if part.first <= first < part.end))
