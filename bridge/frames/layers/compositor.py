"""Decides what every strip shows: the levels of the top producer that offers it any.

`LAYERS` is the only place that has the order, and `decide` the only function that applies it. The wire,
status, the metrics and the recorder all take their answer from here. A producer never hands a strip back: it
stops offering it, and the next one down is asked. One that offers only some of a strip's pixels shares it
with the next; `blender` then works out each run of pixels, with its level and its fade.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from functools import reduce
from itertools import dropwhile

from bridge.frames.layers.areas import Areas
from bridge.frames.layers.blender import Answer, Blender
from bridge.frames.layers.dimmings import Dimmings
from bridge.frames.layers.looks import STEP_S
from bridge.frames.layers.producer import Decision, News, Producer, Row
from bridge.frames.wire.counts import Counts
from bridge.frames.wire.painter import StripLevels
from bridge.frames.wire.rows import pick, take_out
from bridge.messages import Dark, FrameDrop, Layer, Showing
from bridge.pixels.chip_colors import to_channels
from bridge.plan.strips import StripPlan

LAYERS = (
    Row(Layer.BLACKOUT, True, None),
    Row(Layer.TEST_PATTERN, True, FrameDrop.TEST_PATTERN),
    Row(Layer.PLAYBACK, False, FrameDrop.PLAYBACK),
    Row(Layer.CONSOLE, False, FrameDrop.SUPERSEDED),
    Row(Layer.LOOK, False, FrameDrop.SUPERSEDED),
    Row(Layer.SCHEDULE, False, FrameDrop.SUPERSEDED),
    Row(Layer.IDLE, False, FrameDrop.SUPERSEDED),
    Row(Layer.LOSS, False, FrameDrop.SUPERSEDED),
)
_NONE: frozenset[str] = frozenset()


def decide(producers: Iterable[Producer], strips: frozenset[str]) -> Decision:
    """Give each strip to the first of the producers that offers it levels, and on down past any gaps."""
    decision = {}
    for producer in producers:
        if won := strips & producer.strips:
            decision[producer] = won
            strips -= won - producer.partial
    return decision


class Compositor:
    def __init__(
        self, producers: Mapping[Layer, Sequence[Producer]], counts: Counts, areas: Areas, dimmings: Dimmings
    ) -> None:
        self._rows = {producer: row for row in LAYERS for producer in producers[row.layer]}  # from the top
        self._counts = counts
        self._areas = areas
        self._dimmings = dimmings
        self._blender = Blender(self._rows, areas, dimmings)
        self._mixed: set[str] = set()  # as they are shown
        self._fade_step_at = math.inf
        self._plans: Mapping[str, StripPlan] = {}
        self._offers: list[frozenset[str]] = []  # each producer's strips, at the last decision
        self._shown: Decision = {}
        self._lit: Decision = {}  # what would be shown but for a blackout
        self._fed: Decision = {}  # but for the overlays
        self._lights_any: dict[Producer, bool] = {}  # what has been worked out from that decision
        self._wanted: Decision = {}  # that, with the strips that fade from a sequence
        self._fading_from: dict[Producer, set[str]] = {each: set() for each in self._rows if each.is_sequence}
        self.waiting: set[str] = set()  # the strips whose levels have changed since they were last taken
        self._touched: set[str] = set()  # those of them that `step` has not yet returned
        self._doubted: set[str] = set()  # their levels may have changed, though they have no new frame
        self._frames: dict[str, float] = {}  # when the frame came, for those of them that have one
        self._taken: dict[str, bytes] = {}  # each strip's last channels, if it had all their light

    def configure(self, plans: Mapping[str, StripPlan], changed: Set[str]) -> None:
        """Call after the areas and the producers have been given the plans.

        `changed` has the strips whose settings or cells are new. Their fades end.
        """
        self._plans = plans
        for strip in self._blender.fades.on.keys() - (plans.keys() - changed):
            del self._blender.fades.on[strip]
        self._mixed &= plans.keys()
        self._areas.rearranged |= plans.keys()
        self._offers = []
        self._decide(FrameDrop.RELOAD)
        self.waiting.intersection_update(plans)
        self._taken = pick(self._taken, self._taken.keys() & plans.keys() - changed)
        self.redraw(changed)

    def redraw(self, names: Collection[str]) -> None:
        """Have these strips written again, though they have no new frame."""
        self.waiting.update(names)
        self._touched.update(names)

    def fade(self, names: Collection[str], start: float, seconds: float) -> None:
        """Call just before a change to these strips and zones, which then fades in from what is lit."""
        if seconds:
            self._decide()
            self._blender.begin_fade(self._fed, names, start, seconds)
            self._fade_step_at = min(self._fade_step_at, start)

    def hand_over(self, producer: Producer, successor: Producer) -> None:
        """Have the fades from a producer go on from another, which has taken over what it was playing."""
        self._blender.fades.hand_over(producer, successor)

    @property
    def deadline(self) -> float:
        """When to call `step`."""
        return min([self._fade_step_at, *[producer.deadline for producer in self._rows]])

    def step(self, now: float) -> set[str]:
        """Hear from every producer. Return the strips that have come to be `waiting` since the last call."""
        for producer in self._rows:
            producer.poll(now)
        if now >= self._fade_step_at:
            self._step_fades(now)
        self._decide()
        for producer in self._rows:
            if news := producer.news(self._wanted.get(producer, _NONE), now):
                self._note(producer, news)
        if self._doubted:
            self._redraw_doubted(now)
        touched = self._touched
        self._touched = set()
        return touched

    def take(self, names: Set[str], now: float) -> tuple[StripLevels, dict[str, float]]:
        """Return the levels of waiting strips that are to be written now, and when their new frames came."""
        self.waiting.difference_update(names)
        levels = self._levels(self._shown, names, self._mixed, now)
        self._taken |= levels.channels
        if len(levels.channels) < len(names) or levels.shares:
            take_out(self._taken, (names - levels.channels.keys()) | levels.shares.keys())
        return levels, take_out(self._frames, names)

    def showing(self, name: str, wire: bytes, now: float) -> Showing:
        """Return what the strip shows. `wire` is what its last levels came to, and so whether it is dark."""
        self._decide()
        shown = _winner(self._shown, name)
        fed = _winner(self._fed, name)
        dark = None if _any(wire) else self._why_dark(name, shown, now)
        sequence = fed.name_on(name) if fed.is_sequence else None
        return Showing(self._rows[shown].layer, shown.name_on(name), dark, self._rows[fed].layer, sequence)

    def lights_any(self, producer: Producer) -> bool:
        """Return whether a producer has a pixel that is not switched off, under any overlay."""
        self._decide()
        fed = self._fed
        if producer not in self._lights_any:
            self._lights_any[producer] = any(
                each.producer is producer and each.share.weight
                for strip in fed.get(producer, _NONE)
                for each in self._blender.answers(fed, strip)
            )
        return self._lights_any[producer]

    def answers(self, name: str, top: Layer | None = None) -> list[Answer]:
        """Return what each cell of a strip or a zone shows with no overlay, or no layer above `top`."""
        self._decide()
        decision = self._fed
        if top:
            below = dropwhile(lambda each: self._rows[each].layer is not top, self._rows)
            decision = decide(below, frozenset(self._areas.strips_of([name])))
        found = []
        for strip, cells in self._areas.cells_of([name]):
            answers = self._blender.answers(decision, strip)
            found += [answers[cell] for cell in cells]
        return found

    @property
    def order(self) -> list[Layer]:
        """The layers, from the top."""
        return list(dict.fromkeys(row.layer for row in self._rows.values()))

    def lit_levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the channels or the drawings that the strips have, or would have but for a blackout."""
        self._decide()
        return self._as_channels(self._levels(self._lit, names, self._blender.mixed(self._lit, names), now))

    def recorded_levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the channels that the strips would have with no overlay, sequence, level or fade."""
        self._decide()
        recorded = (each for each, row in self._rows.items() if not (row.is_overlay or each.is_sequence))
        decision = decide(recorded, frozenset(self._plans))
        mixed = {name for producer, won in decision.items() for name in won & producer.mixed}
        return self._as_channels(self._levels(decision, names, mixed, now, dims=False))

    def _levels(
        self, decision: Decision, names: Set[str], mixed: Set[str], now: float, dims: bool = True
    ) -> StripLevels:
        if not mixed or not (own := mixed & names):
            return _plain_levels(decision, names, now)
        levels = _plain_levels(decision, names - own, now)
        levels.colors = self._blender.colors(decision, own, now, dims)
        return levels

    def _as_channels(self, levels: StripLevels) -> StripLevels:
        for name, colors in levels.colors.items():
            levels.channels[name] = to_channels(self._plans[name].canvas, colors)
        return levels

    def _why_dark(self, name: str, shown: Producer, now: float) -> Dark:
        if name not in self._mixed:
            levels = self._taken.get(name, b"")
            if self._plans[name].has_dimmer:
                levels = levels[:-1] if _any(levels[-1:]) else b""  # a dimmer at 0 was asked for
            return Dark.DIMMED if _any(levels) else shown.why_dark(name)
        answers = self._blender.answers(self._shown, name)
        if any(not each.share.weight for each in answers if each.producer is shown):
            return Dark.SWITCHED_OFF
        if any(each.follows_desk for each in answers) and not self._dimmings.desk[name]:
            return Dark.FIXTURE
        has_levels = self._blender.colors(self._shown, {name}, now, dims=False)[name].any()
        return Dark.DIMMED if has_levels else shown.why_dark(name)

    def _step_fades(self, now: float) -> None:
        """Have the fading strips written again, on the grid that effects move on."""
        fades = self._blender.fades
        self._areas.rearranged |= fades.end_those_due(now)
        self.redraw(fades.on.keys() & self._mixed)
        self._fade_step_at = math.ceil(now / STEP_S + 0.5) * STEP_S if fades.on else math.inf

    def _decide(self, lost_frames: FrameDrop = FrameDrop.SUPERSEDED) -> None:
        """Decide again, if any producer's offer has changed, or anything has been rearranged."""
        offers = [producer.strips for producer in self._rows]
        if offers == self._offers and not self._areas.rearranged:
            return
        self._offers = offers
        self._lights_any = {}
        rows = self._rows
        strips = frozenset(self._plans)
        was_shown = self._shown
        was_lit = self._lit
        was_fed = self._fed
        self._shown = decide(rows, strips)
        self._lit = decide((each for each in rows if rows[each].hides_as), strips)
        self._fed = decide((each for each in rows if not rows[each].is_overlay), strips)
        for producer, names in was_lit.items():
            self._counts.add(lost_frames, take_out(self._frames, names - self._lit.get(producer, _NONE)))
        moved = _moved(was_shown, self._shown) & strips
        self._blend(moved | (self._areas.rearranged | _moved(was_fed, self._fed)) & strips)
        self._doubted |= moved

    def _blend(self, strips: set[str]) -> None:
        """Work out again which of these strips are mixed, and what their fades go to."""
        blender = self._blender
        self._areas.rearranged = set()
        blender.forget()
        blender.aim(self._fed, strips)
        mixed = blender.mixed(self._shown, strips)
        self.redraw(mixed | self._mixed & strips)
        self._mixed = self._mixed - strips | mixed
        self._wanted = dict(self._fed)
        for track, before in self._fading_from.items():
            fading = self._fading_from[track] = before - strips | blender.fades.fading_from(track, strips)
            self._wanted[track] = self._fed.get(track, _NONE) | fading & self._plans.keys()

    def _note(self, producer: Producer, news: News) -> None:
        frames = news.frames
        lit = self._lit.get(producer, _NONE)
        if producer.is_sequence and self._blender.fades.on:  # a fade from it has no frames of its own
            frames = pick(frames, frames.keys() & self._fed.get(producer, _NONE))
        if news.steps:
            frames = {**pick(news.steps, news.steps.keys() - self._frames.keys()), **frames}
        self._counts.add("received", frames)
        if not frames.keys() <= lit:
            self._count_hidden(producer, frames.keys() - lit)
            frames = pick(frames, frames.keys() & lit)
        if self._frames:
            self._counts.add(FrameDrop.SUPERSEDED, frames.keys() & self._frames.keys())
        self._frames.update(frames)
        self.redraw(frames)
        if news.redrawn:
            self._doubted |= self._shown.get(producer, _NONE).intersection(news.redrawn)

    def _redraw_doubted(self, now: float) -> None:
        """A strip whose channels are the same needs no write, as when `on_loss` holds a console's frame."""
        names = self._doubted & self._plans.keys()
        self._doubted = set()
        levels = _plain_levels(self._shown, (names & self._taken.keys()) - self._mixed, now)
        self.redraw([name for name in names if levels.undimmed_channels(name) != self._taken.get(name)])

    def _count_hidden(self, producer: Producer, names: set[str]) -> None:
        """Count frames as dropped, for the reason of the nearest layer that is over them."""
        producers = list(self._rows)
        for above in reversed(producers[: producers.index(producer)]):
            if reason := self._rows[above].hides_as:
                self._counts.add(reason, names & above.strips)
                names -= above.strips
        self._counts.add(FrameDrop.SUPERSEDED, names)  # their producer has let go of the strip since


def _moved(before: Decision, after: Decision) -> set[str]:
    """Return the strips that a producer has won or lost."""
    return set().union(*[before.get(each, _NONE) ^ after.get(each, _NONE) for each in before | after])


def _plain_levels(decision: Decision, names: Set[str], now: float) -> StripLevels:
    offers = [producer.levels(own, now) for producer, won in decision.items() if (own := won & names)]
    return reduce(StripLevels.add, offers) if offers else StripLevels()


def _winner(decision: Decision, name: str) -> Producer:
    return next(producer for producer, won in decision.items() if name in won)


def _any(levels: bytes) -> bool:
    return levels != bytes(len(levels))
