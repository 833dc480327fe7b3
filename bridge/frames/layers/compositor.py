"""Decides what every strip shows: the levels of the top producer that offers it any.

Only `LAYERS` holds the order of the layers, and only `decide` applies it. The outputs, status, the metrics
and the recorder all take their answer from here. A producer never hands a strip to another: it stops offering
the strip, and the next one down is asked. A producer that offers only some of a strip's pixels shares the
strip with the next; `blender` then works out each run of pixels, with its level and its fade.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from functools import reduce
from itertools import dropwhile

from bridge.frames.layers.areas import Areas
from bridge.frames.layers.blender import Blender, CellState
from bridge.frames.layers.dimmings import Dimmings
from bridge.frames.layers.looks import STEP_S
from bridge.frames.layers.producer import Decision, LayerRow, News, Producer
from bridge.frames.wire.counts import Counts
from bridge.frames.wire.painter import StripLevels
from bridge.frames.wire.rows import pick, take_out
from bridge.messages import Dark, FrameDrop, Layer, Showing
from bridge.pixels.chip_colors import to_channels
from bridge.plan.strips import StripPlan

LAYERS = (
    LayerRow(Layer.BLACKOUT, True, None),
    LayerRow(Layer.TEST_PATTERN, True, FrameDrop.TEST_PATTERN),
    LayerRow(Layer.PLAYBACK, False, FrameDrop.PLAYBACK),
    LayerRow(Layer.CONSOLE, False, FrameDrop.SUPERSEDED),
    LayerRow(Layer.LOOK, False, FrameDrop.SUPERSEDED),
    LayerRow(Layer.SCHEDULE, False, FrameDrop.SUPERSEDED),
    LayerRow(Layer.IDLE, False, FrameDrop.SUPERSEDED),
    LayerRow(Layer.LOSS, False, FrameDrop.SUPERSEDED),
)
_NONE: frozenset[str] = frozenset()


def decide(producers: Iterable[Producer], strips: frozenset[str]) -> Decision:
    """Return the strips that each producer (source of light) gets to drive, given them from the top down.

    A strip goes to the first producer that offers it. If that one covers only some of its pixels, the strip
    also goes to the next.
    """
    decision = {}
    for producer in producers:
        if won := strips & producer.strips:
            decision[producer] = won
            strips -= won - producer.partial
    return decision


class Compositor:
    """Chooses the producer for each strip, and tracks which strips need writing."""

    def __init__(
        self, producers: Mapping[Layer, Sequence[Producer]], counts: Counts, areas: Areas, dimmings: Dimmings
    ) -> None:
        self._rows = {producer: row for row in LAYERS for producer in producers[row.layer]}  # from the top
        self._counts = counts
        self._areas = areas
        self._dimmings = dimmings
        self._blender = Blender(self._rows, areas, dimmings)
        self._mixed: set[str] = set()  # the strips that the blender draws
        self._fade_step_at = math.inf
        self._plans: Mapping[str, StripPlan] = {}
        self._offers: list[frozenset[str]] = []  # each producer's strips, at the last decision
        self._shown: Decision = {}
        self._lit: Decision = {}  # what would be shown but for a blackout
        self._under_overlays: Decision = {}  # what would be shown but for blackout and test patterns
        self._lights_any: dict[Producer, bool] = {}  # caches `lights_any` until the next decision
        self._wanted: Decision = {}  # `_under_overlays`, plus the strips fading out from each sequence
        self._fading_from: dict[Producer, set[str]] = {each: set() for each in self._rows if each.is_sequence}
        self.waiting: set[str] = set()  # the strips whose levels have changed since they were last taken
        self._touched: set[str] = set()  # the waiting strips that `step` has not yet returned
        self._maybe_changed: set[str] = set()  # strips with no new frame, whose levels may still have changed
        self._frames: dict[str, float] = {}  # the arrival time of each waiting strip's new frame
        self._taken: dict[str, bytes] = {}  # each strip's last channels, if they were shown unscaled

    def configure(self, plans: Mapping[str, StripPlan], changed: Set[str]) -> None:
        """Switch to new settings for the strips. Call this after `Areas` and every layer have them.

        `changed` names the strips whose settings or division into zones are new. They are redrawn, and their
        fades end.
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
        """Mark these strips as needing to be written, even if they have no new frame."""
        self.waiting.update(names)
        self._touched.update(names)

    def fade(self, names: Collection[str], start: float, seconds: float) -> None:
        """Start a fade from what these strips and zones show now. Call this just before changing them."""
        if seconds:
            self._decide()
            self._blender.begin_fade(self._under_overlays, names, start, seconds)
            self._fade_step_at = min(self._fade_step_at, start)

    def hand_over(self, producer: Producer, successor: Producer) -> None:
        """Make fades from one source of light start from `successor`, which now plays what it was playing."""
        self._blender.fades.hand_over(producer, successor)

    @property
    def deadline(self) -> float:
        """The time at which `step` must next be called."""
        return min([self._fade_step_at, *[producer.deadline for producer in self._rows]])

    def step(self, now: float) -> set[str]:
        """Bring every layer up to date, and return the strips marked for output since the last call."""
        for producer in self._rows:
            producer.poll(now)
        if now >= self._fade_step_at:
            self._step_fades(now)
        self._decide()
        for producer in self._rows:
            if news := producer.news(self._wanted.get(producer, _NONE), now):
                self._apply_news(producer, news)
        if self._maybe_changed:
            self._redraw_if_changed(now)
        touched = self._touched
        self._touched = set()
        return touched

    def take(self, names: Set[str], now: float) -> tuple[StripLevels, dict[str, float]]:
        """Return these changed strips' levels, and the arrival times of their new frames.

        The caller is about to send them to the LEDs, so they no longer count as waiting for output.
        """
        self.waiting.difference_update(names)
        levels = self._levels(self._shown, names, self._mixed, now)
        self._taken |= levels.channels
        if len(levels.channels) < len(names) or levels.shares:
            take_out(self._taken, (names - levels.channels.keys()) | levels.shares.keys())
        return levels, take_out(self._frames, names)

    def showing(self, name: str, wire: bytes, now: float) -> Showing:
        """Return which layer a strip shows, the name of that pattern, sequence or effect, and why it is dark.

        `wire` is the pixel bytes last rendered for the strip. There is a reason only if they are all zero.
        """
        self._decide()
        shown = _winner(self._shown, name)
        underneath = _winner(self._under_overlays, name)
        dark = None if _any(wire) else self._why_dark(name, shown, now)
        sequence = underneath.name_on(name) if underneath.is_sequence else None
        return Showing(
            self._rows[shown].layer, shown.name_on(name), dark, self._rows[underneath].layer, sequence
        )

    def lights_any(self, producer: Producer) -> bool:
        """True if this source of light shows on any pixel that is not switched off.

        Blackout and test patterns are ignored.
        """
        self._decide()
        underneath = self._under_overlays
        if producer not in self._lights_any:
            self._lights_any[producer] = any(
                each.producer is producer and each.share.weight
                for strip in underneath.get(producer, _NONE)
                for each in self._blender.answers(underneath, strip)
            )
        return self._lights_any[producer]

    def answers(self, name: str, top: Layer | None = None) -> list[CellState]:
        """Return the layer, source of light and dimming that each run of a strip's or zone's pixels shows.

        Blackout and test patterns are ignored. If `top` is given, the layers above that one are instead.
        """
        self._decide()
        decision = self._under_overlays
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
        """The layers that can light a strip (blackout, console and so on), highest in priority first."""
        return list(dict.fromkeys(row.layer for row in self._rows.values()))

    def lit_levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the levels that these strips show, or would show if there were no blackout."""
        self._decide()
        return self._as_channels(self._levels(self._lit, names, self._blender.mixed(self._lit, names), now))

    def recorded_levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the channels to record for these strips.

        These are what the strips would show with no blackout, test pattern, sequence, level or fade.
        """
        self._decide()
        recorded = (each for each, row in self._rows.items() if not (row.is_overlay or each.is_sequence))
        decision = decide(recorded, frozenset(self._plans))
        mixed = {name for producer, won in decision.items() for name in won & producer.mixed}
        return self._as_channels(self._levels(decision, names, mixed, now, dims=False))

    def _levels(
        self, decision: Decision, names: Set[str], mixed: Set[str], now: float, dims: bool = True
    ) -> StripLevels:
        """Return these strips' levels from the sources that `decision` chose, blending those in `mixed`."""
        if not mixed or not (own := mixed & names):
            return _plain_levels(decision, names, now)
        levels = _plain_levels(decision, names - own, now)
        levels.colors = self._blender.colors(decision, own, now, dims)
        return levels

    def _as_channels(self, levels: StripLevels) -> StripLevels:
        """Convert the blended pixel colours in `levels` to DMX values, add those to it, and return it."""
        for name, colors in levels.colors.items():
            levels.channels[name] = to_channels(self._plans[name].canvas, colors)
        return levels

    def _why_dark(self, name: str, shown: Producer, now: float) -> Dark:
        """Return the reason why a strip is dark, given the source of light that is driving it."""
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
        """End the finished fades and redraw the fading strips. Steps fall at the same times as effects'."""
        fades = self._blender.fades
        self._areas.rearranged |= fades.end_those_due(now)
        self.redraw(fades.on.keys() & self._mixed)
        self._fade_step_at = math.ceil(now / STEP_S + 0.5) * STEP_S if fades.on else math.inf

    def _decide(self, lost_frames: FrameDrop = FrameDrop.SUPERSEDED) -> None:
        """Choose again which source of light drives each strip, if what any of them offers has changed.

        A frame not yet output whose source has lost its strip is counted as dropped, for the reason
        `lost_frames`.
        """
        offers = [producer.strips for producer in self._rows]
        if offers == self._offers and not self._areas.rearranged:
            return
        self._offers = offers
        self._lights_any = {}
        rows = self._rows
        strips = frozenset(self._plans)
        was_shown = self._shown
        was_lit = self._lit
        was_under_overlays = self._under_overlays
        self._shown = decide(rows, strips)
        self._lit = decide((each for each in rows if rows[each].hides_as), strips)
        self._under_overlays = decide((each for each in rows if not rows[each].is_overlay), strips)
        for producer, names in was_lit.items():
            self._counts.add(lost_frames, take_out(self._frames, names - self._lit.get(producer, _NONE)))
        moved = _moved(was_shown, self._shown) & strips
        self._blend(
            moved | (self._areas.rearranged | _moved(was_under_overlays, self._under_overlays)) & strips
        )
        self._maybe_changed |= moved

    def _blend(self, strips: set[str]) -> None:
        """Work out again which of these strips need their colours blended, and what their fades lead to."""
        blender = self._blender
        self._areas.rearranged = set()
        blender.forget()
        blender.aim(self._under_overlays, strips)
        mixed = blender.mixed(self._shown, strips)
        self.redraw(mixed | self._mixed & strips)
        self._mixed = self._mixed - strips | mixed
        self._wanted = dict(self._under_overlays)
        for track, before in self._fading_from.items():
            fading = self._fading_from[track] = before - strips | blender.fades.fading_from(track, strips)
            self._wanted[track] = self._under_overlays.get(track, _NONE) | fading & self._plans.keys()

    def _apply_news(self, producer: Producer, news: News) -> None:
        """Count the new frames from one source of light, and mark the strips that show them for output."""
        frames = news.frames
        lit = self._lit.get(producer, _NONE)
        if producer.is_sequence and self._blender.fades.on:  # a sequence that fades out counts no frames
            frames = pick(frames, frames.keys() & self._under_overlays.get(producer, _NONE))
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
            self._maybe_changed |= self._shown.get(producer, _NONE).intersection(news.redrawn)

    def _redraw_if_changed(self, now: float) -> None:
        """Redraw the strips whose levels may have changed, unless their channels are as last written.

        They are the same, for example, when `on_loss` holds a console's last frame.
        """
        names = self._maybe_changed & self._plans.keys()
        self._maybe_changed = set()
        levels = _plain_levels(self._shown, (names & self._taken.keys()) - self._mixed, now)
        self.redraw([name for name in names if levels.undimmed_channels(name) != self._taken.get(name)])

    def _count_hidden(self, producer: Producer, names: set[str]) -> None:
        """Count a source's frames for these strips as dropped, blaming the nearest layer that hides each."""
        producers = list(self._rows)
        for above in reversed(producers[: producers.index(producer)]):
            if reason := self._rows[above].hides_as:
                self._counts.add(reason, names & above.strips)
                names -= above.strips
        self._counts.add(FrameDrop.SUPERSEDED, names)  # the producer has since released these strips


def _moved(before: Decision, after: Decision) -> set[str]:
    """Return the strips that any source of light gained or lost between two assignments of strips."""
    return set().union(*[before.get(each, _NONE) ^ after.get(each, _NONE) for each in before | after])


def _plain_levels(decision: Decision, names: Set[str], now: float) -> StripLevels:
    """Collect the levels of these strips, which need no blending, from the source that drives each."""
    offers = [producer.levels(own, now) for producer, won in decision.items() if (own := won & names)]
    return reduce(StripLevels.add, offers) if offers else StripLevels()


def _winner(decision: Decision, name: str) -> Producer:
    return next(producer for producer, won in decision.items() if name in won)


def _any(levels: bytes) -> bool:
    return levels != bytes(len(levels))
