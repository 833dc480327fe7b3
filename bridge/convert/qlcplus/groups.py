"""Makes QLC+'s fixture groups, which are grids of heads (pixels), for the whole rig, each zone and each
strip.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bridge.convert.desk.layout import Spot, rig_pictures, takes_whole_strips, zone_spots
from bridge.convert.qlcplus.patch import Head, QlcPatch
from bridge.plan.rig import Plan

Cells = dict[Head, tuple[int, int]]  # each head's row and column


class HeadGroup(NamedTuple):
    name: str
    width: int
    height: int
    cells: Cells
    strips: list[str]


def played_groups(plan: Plan, patch: QlcPatch, notes: list[str]) -> list[HeadGroup]:
    """Return the fixture groups that get a button: the whole rig, and then each zone.

    Add a note for any zone that QLC+ cannot show as it is.
    """
    groups = [_whole_rig(plan, patch)]
    for name, area in plan.zoning.areas.items():
        spots = list(zone_spots(area))
        cells = _cells(spots, patch)
        groups.append(
            HeadGroup(name, area.pictures[0].width, area.pictures[0].height, cells, [*area.parts_on])
        )
        mapped = [patch.head(spot.strip, spot.pixel) for spot in spots if not patch.is_one_head(spot.strip)]
        heads = [head for head in mapped if head]
        if not cells:
            notes.append(f"the zone {name} is left out, as all its pixels are")
        elif len(set(heads)) < len(heads):
            notes.append(f"in the zone {name}, pixels that share channels all show the first one's colour")
        if single := [strip for strip in area.parts_on if patch.is_one_head(strip)]:
            notes.append(f"in the zone {name}, a strip with no pixel map lights as one: {', '.join(single)}")
    return [group for group in groups if group.cells]


def strip_groups(plan: Plan, patch: QlcPatch) -> Iterator[HeadGroup]:
    """Yield a QLC+ fixture group for each strip whose pixels are patched, or for each of its segments."""
    for strip in plan.strips:
        runs = strip.renderer.recipe.runs
        first = 0
        for number, run in enumerate(runs, 1):
            width = run.layout.matrix.size[0] if run.layout.matrix else run.console_pixels
            spots = (Spot(strip.name, first + n, *divmod(n, width)) for n in range(run.console_pixels))
            name = f"{strip.name} {number}" if len(runs) > 1 else strip.name
            if not patch.is_one_head(strip.name) and (cells := _cells(spots, patch)):
                yield HeadGroup(name, width, run.console_pixels // width, cells, [strip.name])
            first += run.console_pixels


def _whole_rig(plan: Plan, patch: QlcPatch) -> HeadGroup:
    """Return the QLC+ fixture group (a grid of pixels) of all the strips, one above another.

    Strips that a zone (a named group of pixels) covers completely are arranged as in that zone.
    """
    cells: Cells = {}
    top = 0
    for spots in rig_pictures(plan, [zone for zone in plan.zoning.areas if takes_whole_strips(plan, zone)]):
        new = {head: cell for head, cell in _cells(spots, patch).items() if head not in cells}
        cells |= {head: (top + row, column) for head, (row, column) in new.items()}
        top += max((row + 1 for row, _ in new.values()), default=0)
    width = max((column + 1 for _, column in cells.values()), default=0)
    return HeadGroup("Whole rig", width, top, cells, [*plan.by_name])


def _cells(spots: Iterable[Spot], patch: QlcPatch) -> Cells:
    """Return the row and column of each QLC+ head (one light of a fixture) that lights these pixels.

    A head gets only its first position, as at a second one an RGB matrix would overwrite its colour.
    """
    cells: Cells = {}
    for spot in spots:
        if head := patch.head(spot.strip, spot.pixel):
            cells.setdefault(head, (spot.row, spot.column))
    return cells
