"""The producers of the two overlays: blackout, and the test patterns that a technician can request."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bridge.config.layout import GAP
from bridge.config.patterns import PatternRequest
from bridge.config.references import with_new_names
from bridge.config.section import color_bytes
from bridge.frames.layers.areas import AreaProducer, Areas
from bridge.frames.layers.producer import ANIMATION_S, LightSource, News, Producer
from bridge.frames.wire.painter import Drawing, StripLevels
from bridge.messages import Dark
from bridge.pixels import patterns
from bridge.pixels.effects import Fractions
from bridge.pixels.patterns import Levels, Pattern
from bridge.pixels.render import Rows
from bridge.plan.strips import StripPlan
from bridge.plan.zones import Area
from bridge.protocols.common import Protocol

DEFAULT_S = 60.0
MARKER = "count"
CHOICE = "zone"
_MOVING: dict[str, Pattern] = {
    "chase": patterns.chase,
    "rainbow": patterns.rainbow,
    "identify": patterns.identify,
}


class Blackout(Producer):
    def levels(self, names: Set[str], now: float) -> StripLevels:
        return StripLevels()

    def cover(self, names: Iterable[str]) -> None:
        """Black out exactly these strips, and release all others."""
        self.strips = frozenset(names)

    def why_dark(self, name: str) -> Dark:
        return Dark.MASTER


class ActivePattern(NamedTuple):
    """A test pattern on one strip or zone."""

    name: str
    pattern: Pattern
    color: bytes
    start: float
    end: float
    moves: bool = True
    level: float = 1.0
    rows: Rows = "pixels"
    fits_one_plan: bool = False  # True if it was drawn for the strip's present patch and layout


@dataclass(frozen=True)
class ZonePattern(LightSource):
    """A test pattern that is running across a zone, as a source of light."""

    area: Area
    override: ActivePattern

    def rgbw(self, now: float) -> Fractions:
        """Return the pattern's present RGBW levels, from 0 to 1, with a row for each of the zone's pixels."""
        override = self.override
        levels = override.pattern(override.color, self.area.size, now - override.start)
        return np.asarray(levels * np.float32(override.level / 255))


class Patterns(AreaProducer):
    """Draws the test pattern that is set on each strip and zone, until its time is up."""

    def __init__(self, areas: Areas) -> None:
        super().__init__(areas)
        self.overrides: dict[str, ActivePattern] = {}  # by the strip or the zone
        self._changed: set[str] = set()

    def drop_outdated(self, changed: Set[str]) -> None:
        """End the test patterns that no longer fit the config.

        These are on strips and zones that were removed, or were drawn for the old layout of one in `changed`.
        """
        known = self._areas.plans.keys() | self._areas.zoning.areas.keys()
        outdated = [
            name
            for name, override in self.overrides.items()
            if name not in known or (name in changed and override.fits_one_plan)
        ]
        self.show(dict.fromkeys(outdated))

    def rename(self, renames: Mapping[str, str]) -> None:
        super().rename(renames)
        self.overrides = with_new_names(self.overrides, renames)

    def show(self, overrides: Mapping[str, ActivePattern | None]) -> None:
        """Start a test pattern on each of these strips and zones. A value of None ends the pattern."""
        self.overrides = {name: each for name, each in (self.overrides | dict(overrides)).items() if each}
        self._stack({name: bool(each) for name, each in overrides.items()})
        self._changed.update(overrides)

    def show_choice(
        self, runs: Mapping[str, Sequence[range]], level: float, now: float, seconds: float
    ) -> None:
        """Light these ranges of each strip's console pixels in white, to show what a user has selected.

        A strip that is given no ranges stops showing any such selection.
        """
        changes: dict[str, ActivePattern | None] = {}
        for name, own in runs.items():
            if own and name in self._areas.plans:
                changes[name] = _choice(self._areas.plans[name], own, level, now, now + seconds)
            elif name in self.overrides and self.overrides[name].name == CHOICE:
                changes[name] = None
        if changes:
            self.show(changes)

    def on(self, strip: str) -> ActivePattern | None:
        """Return the most recently set test pattern that shows on a strip, or None."""
        return self.overrides[self.top_on(strip)] if strip in self.strips else None

    def poll(self, now: float) -> None:
        if now < self.deadline:
            return
        if ended := [name for name, override in self.overrides.items() if now >= override.end]:
            self.show(dict.fromkeys(ended))

    def news(self, wanted: Set[str], now: float) -> News | None:
        if not self._changed and now < self.deadline:
            return None
        moving = {name for name, override in self.overrides.items() if override.moves}
        redrawn = self._changed | moving
        self._changed = set()
        ends = [override.end for override in self.overrides.values()]
        self.deadline = min([now + ANIMATION_S if moving else math.inf, *ends])
        return News(redrawn=self._areas.strips_of(redrawn))

    def levels(self, names: Set[str], now: float) -> StripLevels:
        return StripLevels(drawings={name: self._draw(name, now) for name in names})

    def source_on(self, strip: str, cell: int) -> LightSource | None:
        if not (name := self.tops[strip][cell]):
            return None
        if name == strip:
            return self
        return ZonePattern(self._areas.area(name), self.overrides[name])

    def name_on(self, name: str) -> str:
        return self.overrides[self.top_on(name)].name

    def why_dark(self, name: str) -> Dark:
        return Dark.TEST_PATTERN

    def _draw(self, name: str, now: float) -> Drawing:
        override = self.overrides[name]
        pixels = self._areas.plans[name].renderer.row_count(override.rows)
        return Drawing(
            override.pattern(override.color, pixels, now - override.start), override.rows, override.level
        )


def pattern_for(request: PatternRequest, plan: StripPlan | Area, now: float) -> ActivePattern:
    """Build the test pattern that a request asks for, for one strip or zone, starting now."""
    name = request.pattern
    if name == "blackout":
        return ActivePattern(
            name, patterns.solid, bytes(4), now, now + (request.seconds or math.inf), moves=False
        )

    def one_pixel(color: bytes, pixels: int, elapsed_s: float) -> Levels:
        return np.where(
            np.arange(1, pixels + 1)[:, None] == request.pixel, patterns.solid(color, pixels, 0), 0
        )

    pattern = one_pixel if name == "pixel" else _MOVING.get(name, patterns.solid)
    end = now + (request.seconds or DEFAULT_S)
    override = ActivePattern(
        name, pattern, color_bytes(request.color), now, end, name in _MOVING, request.level
    )
    if name == "ruler":
        marks = _ruler(plan)
        return override._replace(pattern=lambda *_: marks, fits_one_plan=True)
    if name == "layout":
        picture = _corners(plan)
        return override._replace(pattern=lambda *_: picture, fits_one_plan=True, rows="console")
    return override


def marker(pixel: int, now: float, seconds: float) -> ActivePattern:
    """Build the test pattern for counting LEDs: LED number `pixel` blinks, and the 8 before it glow.

    That LED may be past the configured end of the strip.
    """

    def pattern(color: bytes, pixels: int, elapsed_s: float) -> Levels:
        levels = np.zeros((pixels, 4), np.uint8)
        levels[max(pixel - 9, 0) : pixel - 1, :3] = 64
        levels[pixel - 1 : pixel] = patterns.identify(color, 1, elapsed_s)
        return levels

    return ActivePattern(MARKER, pattern, b"\xff\xff\xff\0", now, now + seconds, level=0.5, rows="to_the_end")


def _choice(plan: StripPlan, runs: Sequence[range], level: float, start: float, end: float) -> ActivePattern:
    """Return the test pattern that shows which pixels a user is choosing for a zone: white, on dark."""
    picture = np.zeros((plan.renderer.console_pixels, 4), np.uint8)
    for run in runs:
        picture[run.start : run.stop, :3] = 255
    return ActivePattern(
        CHOICE, lambda *_: picture, bytes(4), start, end, False, level, rows="console", fits_one_plan=True
    )


def _corners(plan: StripPlan | Area) -> Levels:
    """Return the picture of the `layout` test pattern, which marks the top left of each matrix or line."""
    if isinstance(plan, Area):
        return patterns.corner(*plan.pictures[0])
    runs = plan.renderer.recipe.runs
    sizes = (run.layout.matrix.size if run.layout.matrix else (run.console_pixels, 1) for run in runs)
    return np.concatenate([patterns.corner(*size) for size in sizes])


def _ruler(plan: StripPlan | Area) -> Levels:
    """Return the picture of the `ruler` test pattern.

    Every 10th LED is green, the first LED in each of a strip's universes is red, and the rest are blue.
    """
    marks = patterns.solid(b"\0\0\x30\0", plan.size if isinstance(plan, Area) else plan.settings.pixels, 0)
    marks[9::10] = (0, 255, 0, 0)
    if isinstance(plan, Area):
        return marks
    renderer = plan.renderer
    spans = (
        plan.spans.get(Protocol.SACN) or plan.spans.get(Protocol.ARTNET) or plan.spans.get(Protocol.DDP, ())
    )
    firsts = [span.offset // renderer.recipe.pixel_channels for span in spans]
    marks[np.isin(renderer.shows[renderer.numbers != GAP], firsts)] = (255, 0, 0, 0)
    return marks
