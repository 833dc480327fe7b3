"""Gives each pixel a row and a column. The only positions in a config are those in its matrices and zones."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.plan.zones import Area


class Spot(NamedTuple):
    """The row and column of one of a strip's pixels."""

    strip: str
    pixel: int  # as the console numbers them, from 0
    row: int
    column: int


def zone_spots(area: Area) -> Iterator[Spot]:
    """Yield the row and column of each pixel of a zone, in the grid on which its effects are drawn."""
    width = area.pictures[0].width
    for part in area.parts:
        places = area.places(part.strip, part.first, part.end).tolist()
        for pixel, place in enumerate(places, part.first):
            yield Spot(part.strip, pixel, *divmod(place, width))


def takes_whole_strips(plan: Plan, zone: str) -> bool:
    """True if a zone has every pixel of each strip that it touches."""
    area = plan.zoning.areas[zone]
    pixels = sum(plan.by_name[strip].renderer.console_pixels for strip in area.parts_on)
    return pixels == sum(part.end - part.first for part in area.parts)


def rig_pictures(plan: Plan, zones: Iterable[str]) -> list[list[Spot]]:
    """Lay out every pixel once, in a grid for each of these zones and for the rest of each strip.

    A zone is a named group of pixels. Of zones that share a pixel, one made of whole strips is preferred, and
    then the larger. The grids are returned in the order of their first strips.
    """
    spots_in = {zone: list(zone_spots(plan.zoning.areas[zone])) for zone in zones}
    placed: set[tuple[str, int]] = set()
    pictures = []
    for zone in sorted(spots_in, key=lambda name: (not takes_whole_strips(plan, name), -len(spots_in[name]))):
        first, *others = plan.zoning.areas[zone].parts
        pixels = {(spot.strip, spot.pixel) for spot in spots_in[zone]}
        if (others or first.is_reversed) and placed.isdisjoint(pixels):  # one plain part moves nothing
            placed |= pixels
            pictures.append(spots_in[zone])
    for strip in plan.strips:
        if rest := [spot for spot in _strip_spots(strip) if (spot.strip, spot.pixel) not in placed]:
            pictures.append(rest)
    order = {name: number for number, name in enumerate(plan.by_name)}
    return sorted(pictures, key=lambda spots: min(order[spot.strip] for spot in spots))


def _strip_spots(strip: StripPlan) -> Iterator[Spot]:
    """Yield the row and column of each pixel of a strip. Several matrices go one above another."""
    first = top = 0
    for picture in strip.canvas.pictures:
        for place in range(picture.width * picture.height):
            row, column = divmod(place, picture.width)
            yield Spot(strip.name, first + place, top + row, column)
        first += picture.width * picture.height
        top += picture.height
