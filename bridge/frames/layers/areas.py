"""Finds the pixels of strips and zones by name, and has the base class of producers that light zones."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count

from bridge.config.references import with_new_names
from bridge.frames.layers.producer import Producer
from bridge.plan.strips import StripPlan
from bridge.plan.zones import Area, Cell, Zoning, whole_strip


class Areas:
    """The pixels of every strip and zone, by name. A name that is not in the config has no pixels."""

    def __init__(self) -> None:
        self.plans: Mapping[str, StripPlan] = {}
        self.zoning = Zoning({}, {})
        # The strips with a change that does not show in any producer's `strips`. Whatever makes
        # such a change add to it, and the compositor empties it.
        self.rearranged: set[str] = set()
        self._whole_strips: dict[str, Area] = {}

    def configure(self, plans: Mapping[str, StripPlan], zoning: Zoning) -> None:
        self._whole_strips = {
            name: area for name, area in self._whole_strips.items() if plans.get(name) is self.plans.get(name)
        }
        self.plans = plans
        self.zoning = zoning

    def area(self, name: str) -> Area:
        """Return the layout of the pixels of the strip or zone that has this name."""
        if name in self.zoning.areas:
            return self.zoning.areas[name]
        if name not in self._whole_strips:
            self._whole_strips[name] = whole_strip(self.plans[name])
        return self._whole_strips[name]

    def cells(self, strip: str) -> Sequence[Cell]:
        """Return a strip's cells, which are the runs of its pixels that lie in the same zones."""
        return self.zoning.cells.get(strip) or [Cell(0, self.plans[strip].renderer.console_pixels)]

    def strips_of(self, names: Iterable[str]) -> set[str]:
        """Return the strips that have pixels in any of these strips and zones."""
        strips: set[str] = set()
        for name in names:
            if name in self.zoning.areas:
                strips.update(self.zoning.areas[name].parts_on)
            elif name in self.plans:
                strips.add(name)
        return strips

    def cells_of(self, names: Collection[str]) -> Iterator[tuple[str, list[int]]]:
        """Yield each strip that has pixels in these strips and zones, with the indexes of its cells there.

        A cell is a run of pixels that lie in the same zones.
        """
        wanted = set(names)
        for strip in self.strips_of(wanted):
            cells = enumerate(self.cells(strip))
            yield strip, [n for n, cell in cells if strip in wanted or not wanted.isdisjoint(cell.zones)]


class AreaProducer(Producer):
    """A producer with content set on some strips and zones. Where they overlap, the last set is on top."""

    def __init__(self, areas: Areas) -> None:
        self._areas = areas
        self._ranks: dict[str, int] = {}
        self._next_rank = count()
        self.tops: dict[str, list[str | None]] = {}  # by strip: the strip or zone on top in each cell

    def configure(self) -> None:
        """Work out again whose content shows where strips and zones overlap. Call after `Areas.configure`."""
        self._arrange({*self.tops, *self._areas.strips_of(self._ranks)})

    def rename(self, renames: Mapping[str, str]) -> None:
        """Apply the new names of renamed strips and zones. Call `configure` afterwards."""
        self._ranks = with_new_names(self._ranks, renames)

    def _stack(self, are_set: Mapping[str, bool]) -> None:
        """Put each strip's or zone's content over all that overlaps it, in order, or remove it if False."""
        for name, is_set in are_set.items():
            self._ranks.pop(name, None)
            if is_set:
                self._ranks[name] = next(self._next_rank)
        self._arrange(self._areas.strips_of(are_set))

    def _arrange(self, strips: set[str]) -> None:
        """Work out which strip's or zone's content shows on each run of these strips' pixels.

        Also update the sets of strips that this object lights, lights in part, and needs blending for.
        """
        for strip in strips:
            cells = self._areas.cells(strip) if strip in self._areas.plans else ()
            tops = [self._top(strip, *cell.zones) for cell in cells]
            self.tops.pop(strip, None)
            if any(tops):
                self.tops[strip] = tops
        own = strips & self.tops.keys()
        self.strips = frozenset(self.tops)
        self.partial = self.partial - strips | {strip for strip in own if None in self.tops[strip]}
        self.mixed = self.mixed - strips | {strip for strip in own if not self._is_plain(strip)}
        self._areas.rearranged |= strips

    def _top(self, *names: str) -> str | None:
        """Return whichever of these strips and zones was given content last, or None if none has any."""
        return max((name for name in names if name in self._ranks), key=self._ranks.__getitem__, default=None)

    def _is_plain(self, strip: str) -> bool:
        """True if the strip's own content shows on all its pixels, so no zone's has to be blended in."""
        return all(top == strip for top in self.tops[strip])

    def top_on(self, strip: str) -> str:
        """Return the strip or zone whose content was set last, of those whose content shows on this strip."""
        return max(filter(None, self.tops[strip]), key=self._ranks.__getitem__)
