"""Adds up the light of strips that have zones, levels or fades, for a group of similar strips at a time.

Every colour that the strips can have is a column of one table, which holds a palette for each look and the
pixels of every other source. Each pixel of a source has a *slot*, which holds the index of the column that it
shows now. For each frame, the effects' shades are put in their slots, each strip's pixel is looked up once
for each of its shares, and the results are weighted and summed. So the Python work grows with the kinds of
effect, and not with the number of zones.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.frames.layers.fades import Share
from bridge.frames.layers.looks import RunningLook
from bridge.frames.layers.overlays import ZonePattern
from bridge.frames.layers.producer import LightSource, Producer
from bridge.pixels import chip_colors, effects
from bridge.pixels.effects import Fractions, Picture
from bridge.pixels.layout import Indexes
from bridge.plan.strips import StripPlan
from bridge.plan.zones import Cell


class FrozenColors(LightSource):
    """A snapshot of one strip's colours, to fade from."""

    def __init__(self, colors: Fractions) -> None:
        self.colors = colors


class MixTerm(NamedTuple):
    """A share of a cell's light, whose weight moves linearly from the share's own to `last_weight`."""

    strip: str
    cell: Cell
    depth: int  # this term's index among the cell's terms
    share: Share
    last_weight: float
    start: float = 0.0
    seconds: float = 1.0


class _Batch(NamedTuple):
    """Looks that have the same effect, size and shape of picture, and so are drawn in one call."""

    effect: str
    size: float
    picture: Picture
    motions: NDArray[np.float64]  # a row for each field of `Motion`
    palettes: Indexes  # the column at which each look's palette starts
    slots: slice


class Mix:
    """The lookup tables that compute the colours of a group of strips from their cells' terms."""

    def __init__(self, plans: Sequence[StripPlan], terms: Sequence[MixTerm]) -> None:
        """Build lookup tables that sum weighted sources of light (`terms`) into these strips' colours.

        All the strips must share one renderer.
        """
        self.names = [plan.name for plan in plans]
        self._plans = dict(zip(self.names, plans, strict=True))
        self._columns: list[Fractions] = []
        self._width = 0
        self._add_columns(np.zeros((chip_colors.chip_colors(plans[0].renderer.recipe), 1), np.float32))
        self._slot_runs = [np.zeros(1, np.intp)]  # the first slot holds darkness
        self._slot_count = 1
        self._batches: list[_Batch] = []
        self._live: list[
            tuple[LightSource, StripPlan, slice]
        ] = []  # sources that are read again for each frame
        sources = {_key(term): term for term in terms}
        slots = self._add_looks(sources) | self._add_others(sources)
        self._table = np.hstack(self._columns)
        self._slots = np.concatenate(self._slot_runs)
        shape = (max(term.depth for term in terms) + 1, len(plans), plans[0].renderer.console_pixels)
        self._pixel_slots = np.zeros(shape, np.intp)
        self._pixel_terms = np.zeros(shape, np.intp)
        rows = {name: row for row, name in enumerate(self.names)}
        for number, term in enumerate(terms):
            pixels = (term.depth, rows[term.strip], slice(term.cell.first, term.cell.end))
            self._pixel_slots[pixels] = slots[_key(term)][_places(term)]
            self._pixel_terms[pixels] = number
        self._ramps = np.array([(t.share.weight, t.last_weight, t.start, t.seconds) for t in terms]).T
        self._on_the_desk = {number: t.strip for number, t in enumerate(terms) if t.share.follows_desk}

    def colors(self, now: float, desk: Mapping[str, float]) -> Fractions:
        """Return each strip's blended pixel colours now, from 0 to 1, in the format of `chip_colors`.

        `desk` has the level of the console's dimmer for each strip.
        """
        for effect, size, picture, (turns, since, per_s), palettes, slots in self._batches:
            shades = effects.shades(effect, size, turns + (now - since) * per_s, picture)
            np.add(shades, palettes, out=self._slots[slots].reshape(shades.shape))
        for source, plan, columns in self._live:
            self._table[:, columns] = _colors_of(source, plan, now)
        first, last, start, seconds = self._ramps
        weights = (first + (last - first) * np.clip((now - start) / seconds, 0, 1)).astype(np.float32)
        for number, strip in self._on_the_desk.items():
            weights[number] *= desk.get(strip, 1)
        shares = self._table.take(self._slots.take(self._pixel_slots, mode="clip"), axis=1, mode="clip")
        shares *= weights.take(self._pixel_terms, mode="clip")
        return np.asarray(shares.sum(axis=1).swapaxes(0, 1))

    def _add_looks(self, sources: Mapping[Hashable, MixTerm]) -> dict[Hashable, Indexes]:
        """Add each look's (colour or effect's) palette to the colour table, and give its pixels slots.

        A slot holds the index of a pixel's colour. Return each look's slots. Those of looks that are drawn in
        one call are adjacent.
        """
        alike: dict[tuple[str, float, Picture], list[tuple[Hashable, int, RunningLook, int]]] = defaultdict(
            list
        )
        for key, term in sources.items():
            if isinstance(look := term.share.source, RunningLook):
                plan = self._plans[term.strip]
                design = look.running.cue.design
                palette = self._add_columns(chip_colors.palette(plan.renderer, plan.canvas, design))
                for number, picture in enumerate(look.area.pictures):
                    alike[design.effect, design.size, picture].append((key, number, look, palette))
        pictures: dict[Hashable, dict[int, Indexes]] = defaultdict(dict)
        for (effect, size, picture), members in alike.items():
            slots = self._add_slots(np.zeros(len(members) * picture.width * picture.height, np.intp))
            motions = np.array([look.running.effect for *_, look, _ in members]).T
            palettes = np.array([[palette] for *_, palette in members])
            self._batches.append(
                _Batch(effect, size, picture, motions, palettes, slice(slots[0], slots[-1] + 1))
            )
            for (key, number, *_), own in zip(members, slots.reshape(len(members), -1), strict=True):
                pictures[key][number] = own
        return {key: np.concatenate([own[n] for n in sorted(own)]) for key, own in pictures.items()}

    def _add_others(self, sources: Mapping[Hashable, MixTerm]) -> dict[Hashable, Indexes]:
        """Give each pixel of each source that is not a colour or effect a column in the colour table.

        Return each source's slots, which are the entries in the per-pixel index that point to its columns.
        """
        slots = {}
        for key, term in sources.items():
            source = term.share.source
            plan = self._plans[term.strip]
            if not isinstance(source, RunningLook):
                size = source.area.size if isinstance(source, ZonePattern) else plan.renderer.console_pixels
                first = self._add_columns(np.zeros((len(self._columns[0]), size), np.float32))
                self._live.append((source, plan, slice(first, first + size)))
                slots[key] = self._add_slots(np.arange(first, first + size))
        return slots

    def _add_columns(self, colors: Fractions) -> int:
        """Append colours to the colour lookup table, one to a column, and return the first one's index."""
        first = self._width
        self._columns.append(colors)
        self._width += len(colors[0])
        return first

    def _add_slots(self, columns: Indexes) -> Indexes:
        """Append these colour-table columns to the per-pixel index, and return their positions in it."""
        self._slot_runs.append(columns)
        self._slot_count += len(columns)
        return np.arange(self._slot_count - len(columns), self._slot_count)


def _key(term: MixTerm) -> Hashable:
    """Return a key that is equal for inputs to a blend that draw the same picture, so it is drawn once."""
    source = term.share.source
    if isinstance(source, RunningLook):
        return id(source.area), source.running
    if isinstance(source, ZonePattern):
        return id(source.area), id(source.override)
    return id(source), term.strip


def _places(term: MixTerm) -> Indexes | slice:
    """Return which pixels of a source of light's picture fall on the run of strip pixels in `term`."""
    source = term.share.source
    cell = term.cell
    if isinstance(source, RunningLook | ZonePattern):
        return source.area.places(term.strip, cell.first, cell.end)
    return slice(cell.first, cell.end)


def _colors_of(source: LightSource, plan: StripPlan, now: float) -> Fractions | float:
    """Return the colours that a sequence, console, test pattern or snapshot gives a strip now, or 0.0."""
    recipe = plan.renderer.recipe
    if isinstance(source, FrozenColors):
        return source.colors
    if isinstance(source, ZonePattern):
        return chip_colors.from_rgbw(recipe, plan.canvas, source.rgbw(now))
    assert isinstance(source, Producer)
    if plan.name not in source.strips:  # the source has ended, but is still being faded out
        return 0.0
    levels = source.levels({plan.name}, now)
    if drawing := levels.drawings.get(plan.name):
        return chip_colors.from_rgbw(recipe, plan.canvas, plan.renderer.as_console_pixels(*drawing))
    if channels := levels.channels.get(plan.name):
        return chip_colors.from_channels(recipe, channels) * np.float32(levels.shares.get(plan.name, 1))
    return 0.0
