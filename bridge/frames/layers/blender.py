"""Works out the colours of *mixed* strips, which no single producer can draw by itself.

A strip is mixed if it has a zone's look or test pattern, a level, a fade, or a white that a console's
channels cannot give. The compositor's decision is applied to each *cell*, which is a run of pixels that lie
in the same zones. The order of the layers still comes only from that decision.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Set
from typing import NamedTuple

from bridge.frames.layers.areas import Areas
from bridge.frames.layers.dimmings import Dimmings
from bridge.frames.layers.fades import MOST_SHARES, Fade, Fades, Share
from bridge.frames.layers.looks import RunningLook
from bridge.frames.layers.mixing import FrozenColors, Mix, MixTerm
from bridge.frames.layers.producer import Decision, LayerRow, LightSource, Producer
from bridge.messages import Layer
from bridge.pixels.effects import Fractions
from bridge.pixels.render import Renderer
from bridge.plan.strips import StripPlan
from bridge.state.dimming import Level

MOST_MIXES = 1024  # the cache's size. It has an entry for each set of strips that are due together


class CellState(NamedTuple):
    """What one cell shows: the producer that won it, that producer's layer and source, and its level."""

    strip: str
    producer: Producer
    row: LayerRow
    source: LightSource
    level: Level
    follows_desk: bool

    @property
    def share(self) -> Share:
        return Share(self.source, self.level.gain, self.follows_desk)


class Blender:
    def __init__(self, rows: Mapping[Producer, LayerRow], areas: Areas, dimmings: Dimmings) -> None:
        self._rows = rows
        self._areas = areas
        self._dimmings = dimmings
        self.fades = Fades()
        self._mixes: dict[Hashable, list[Mix]] = {}

    def answers(self, decision: Decision, strip: str) -> list[CellState]:
        """Return what each run of a strip's pixels shows: the top layer that lights it, and its dimming."""
        producers = [producer for producer, won in decision.items() if strip in won]
        answers = []
        for number, cell in enumerate(self._areas.cells(strip)):
            producer, source = next((p, s) for p in producers if (s := p.source_on(strip, number)))
            row = self._rows[producer]
            look_of = source.name if isinstance(source, RunningLook) else None
            level = self._dimmings.over((strip, *cell.zones), row.layer, look_of)
            follows_desk = row.layer is Layer.PLAYBACK and strip in self._dimmings.desk
            answers.append(CellState(strip, producer, row, source, level, follows_desk))
        return answers

    def mixed(self, decision: Decision, strips: Set[str]) -> set[str]:
        """Return those of these strips whose colours must be blended, and cannot be copied from one layer.

        The cause is a zone, a dimmed level, a fade, or a white that a console's channels cannot give.
        """
        found = {strip for producer, won in decision.items() for strip in strips & won & producer.mixed}
        maybe = strips & (self._dimmings.strips | self._dimmings.desk.keys() | self.fades.on.keys())
        for strip in maybe - found:
            answers = [each for each in self.answers(decision, strip) if not each.row.is_overlay]
            if answers and (strip in self.fades.on or any(a.share != Share(a.source, 1) for a in answers)):
                found.add(strip)
        return found

    def colors(
        self, decision: Decision, strips: Set[str], now: float, dims: bool = True
    ) -> dict[str, Fractions]:
        """Return each of these strips' pixel colours, blended from its layers, zones, dimming and fades.

        With `dims` False, ignore dimming and fades.
        """
        key = (*decision, frozenset(strips), dims)
        if key not in self._mixes:
            if len(self._mixes) >= MOST_MIXES:
                self.forget()
            self._mixes[key] = self._make_mixes(decision, strips, dims)
        colors: dict[str, Fractions] = {}
        for mix in self._mixes[key]:
            colors.update(zip(mix.names, mix.colors(now, self._dimmings.desk), strict=True))
        return colors

    def forget(self) -> None:
        """Drop the cached colour-blending tables. Call when any pixel's source or fade may have changed."""
        self._mixes = {}

    def begin_fade(self, decision: Decision, names: Collection[str], start: float, seconds: float) -> None:
        """Start fading these strips and zones from what they show now. `aim` sets the target later."""
        origins: dict[tuple[str, int], list[Share]] = {}
        for strip, cells in self._areas.cells_of(names):
            answers = self.answers(decision, strip)
            fades = self.fades.on.get(strip, {})
            for cell in cells:
                origins[strip, cell] = fades[cell].shares(start) if cell in fades else [answers[cell].share]
        crowded = {strip for (strip, _), shares in origins.items() if len(shares) > MOST_SHARES}
        stills = {
            strip: FrozenColors(colors) for strip, colors in self.colors(decision, crowded, start).items()
        }
        for (strip, cell), shares in origins.items():
            origin = [Share(stills[strip], 1)] if len(shares) > MOST_SHARES else shares
            self.fades.begin(strip, cell, Fade(origin, start, seconds))
            self._areas.rearranged.add(strip)

    def aim(self, decision: Decision, strips: Set[str]) -> None:
        """Point each fade on these strips at what its pixels are now to show, or end it if it should stop."""
        for strip in strips & self.fades.on.keys():
            answers = self.answers(decision, strip)
            for cell, fade in list(self.fades.on[strip].items()):
                if not _fade_continues(fade, answers[cell]):
                    self.fades.end(strip, cell)
                fade.aim = answers[cell].share

    def _make_mixes(self, decision: Decision, strips: Set[str], dims: bool) -> list[Mix]:
        """Build colour-blending tables (a `Mix`) for each group of these strips that are rendered alike."""
        groups: dict[tuple[Renderer, bool], list[StripPlan]] = defaultdict(list)
        for plan in map(self._areas.plans.__getitem__, strips):
            groups[plan.renderer, plan.canvas.mixes_white_in].append(plan)
        return [
            Mix(plans, [term for plan in plans for term in self._terms(decision, plan.name, dims)])
            for plans in groups.values()
        ]

    def _terms(self, decision: Decision, strip: str, dims: bool) -> Iterator[MixTerm]:
        """Yield the weighted sources of light to sum for each run of a strip's pixels.

        A fading run has both what it fades from and what it fades to.
        """
        fades = self.fades.on.get(strip, {})
        cells = self._areas.cells(strip)
        for number, (cell, answer) in enumerate(zip(cells, self.answers(decision, strip), strict=True)):
            share = answer.share if dims else Share(answer.source, 1)
            if not (dims and number in fades) or answer.row.is_overlay:
                yield MixTerm(strip, cell, 0, share, share.weight)
                continue
            fade = fades[number]
            yield MixTerm(strip, cell, 0, share._replace(weight=0), share.weight, fade.start, fade.seconds)
            for depth, origin in enumerate(fade.origin, 1):
                yield MixTerm(strip, cell, depth, origin, 0, fade.start, fade.seconds)


def _fade_continues(fade: Fade, answer: CellState) -> bool:
    """True if a fade on a run of pixels should continue, now that they are to show `answer`.

    A fade ends if something else has taken the pixels, or if there is no difference to fade. The exception is
    the schedule's sequence, which may arrive late because its file has to be opened. A console's frames are
    never faded; only the level over them is.
    """
    share = answer.share
    layer = answer.row.layer
    if layer is Layer.CONSOLE and any(each.source is not share.source for each in fade.origin):
        return False
    if fade.aim not in (None, share):
        return layer is Layer.SCHEDULE and answer.producer.is_sequence
    return fade.origin != [share] or layer in (Layer.SCHEDULE, Layer.IDLE, Layer.LOSS)
