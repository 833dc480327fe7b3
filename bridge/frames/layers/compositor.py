"""Decides what every strip shows: the levels of the top producer that offers it any.

`LAYERS` is the only place that has the order, and `decide` the only function that applies it. The wire,
status, the metrics and the recorder all take their answer from here. A producer never hands a strip back: it
stops offering it, and the next one down is asked.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from functools import reduce
from typing import NamedTuple

from bridge.frames.layers.producer import News, Producer
from bridge.frames.wire.counts import Counts
from bridge.frames.wire.painter import StripLevels
from bridge.frames.wire.rows import pick, take_out
from bridge.messages import Dark, FrameDrop, Layer, Showing
from bridge.plan.strips import StripPlan


class Row(NamedTuple):
    layer: Layer
    is_overlay: bool  # what is under it runs on as if it were shown, and status says what that is
    hides_as: FrameDrop | None  # how the frames that it hides are counted. None: they go out, dark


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
Decision = dict[Producer, frozenset[str]]  # the strips that each producer has won, if it has any
_NONE: frozenset[str] = frozenset()


def decide(producers: Iterable[Producer], strips: frozenset[str]) -> Decision:
    """Give each strip to the first of the producers that offers it levels."""
    decision = {}
    for producer in producers:
        if won := strips & producer.strips:
            decision[producer] = won
            strips -= won
    return decision


class Compositor:
    def __init__(self, producers: Mapping[Layer, Sequence[Producer]], counts: Counts) -> None:
        self._rows = {producer: row for row in LAYERS for producer in producers[row.layer]}  # from the top
        self._counts = counts
        self._plans: Mapping[str, StripPlan] = {}
        self._offers: list[frozenset[str]] = []  # each producer's strips, at the last decision
        self._shown: Decision = {}
        self._lit: Decision = {}  # what would be shown but for a blackout
        self._fed: Decision = {}  # but for the overlays
        self.waiting: set[str] = set()  # the strips whose levels have changed since they were last taken
        self._touched: set[str] = set()  # those of them that `step` has not yet returned
        self._doubted: set[str] = set()  # their levels may have changed, though they have no new frame
        self._frames: dict[str, float] = {}  # when the frame came, for those of them that have one
        self._taken: dict[str, bytes] = {}  # each strip's last channels, if it had all their light

    def configure(self, plans: Mapping[str, StripPlan], changed: Set[str]) -> None:
        """Call after the producers have been given the plans."""
        self._plans = plans
        self._offers = []
        self._decide(FrameDrop.RELOAD)
        self.waiting.intersection_update(plans)
        self._taken = pick(self._taken, self._taken.keys() & plans.keys() - changed)
        self.redraw(changed)

    def redraw(self, names: Collection[str]) -> None:
        """Have these strips written again, though they have no new frame."""
        self.waiting.update(names)
        self._touched.update(names)

    @property
    def deadline(self) -> float:
        """When to call `step`."""
        return min([producer.deadline for producer in self._rows])

    def step(self, now: float) -> set[str]:
        """Hear from every producer. Return the strips that have come to be `waiting` since the last call."""
        for producer in self._rows:
            producer.poll(now)
        self._decide()
        for producer in self._rows:
            if news := producer.news(self._fed.get(producer, _NONE), now):
                self._note(producer, news)
        if self._doubted:
            self._redraw_doubted(now)
        touched, self._touched = self._touched, set()
        return touched

    def take(self, names: Set[str], now: float) -> tuple[StripLevels, dict[str, float]]:
        """Return the levels of waiting strips that are to be written now, and when their new frames came."""
        self.waiting.difference_update(names)
        levels = _levels(self._shown, names, now)
        self._taken |= levels.channels
        if len(levels.channels) < len(names) or levels.shares:
            take_out(self._taken, (names - levels.channels.keys()) | levels.shares.keys())
        return levels, take_out(self._frames, names)

    def showing(self, name: str, wire: bytes) -> Showing:
        """Return what the strip shows. `wire` is what its last levels came to, and so whether it is dark."""
        self._decide()
        shown, fed = _winner(self._shown, name), _winner(self._fed, name)
        dark = None
        if not _any(wire):
            pixels = self._taken.get(name, b"")[: -1 if self._plans[name].has_dimmer else None]
            dark = Dark.DIMMED if _any(pixels) else shown.why_dark(name)
        sequence = fed.name_on(name) if fed.is_sequence else None
        return Showing(self._rows[shown].layer, shown.name_on(name), dark, self._rows[fed].layer, sequence)

    def lit_levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the levels that the strips have, or would have but for a blackout."""
        self._decide()
        return _levels(self._lit, names, now)

    def recorded_levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the levels that the strips would have with no blackout, test pattern or sequence."""
        recorded = (each for each, row in self._rows.items() if not (row.is_overlay or each.is_sequence))
        return _levels(decide(recorded, frozenset(self._plans)), names, now)

    def _decide(self, lost_frames: FrameDrop = FrameDrop.SUPERSEDED) -> None:
        """Decide again, if any producer's offer has changed."""
        offers = [producer.strips for producer in self._rows]
        if offers == self._offers:
            return
        self._offers = offers
        rows, strips, was_shown, was_lit = self._rows, frozenset(self._plans), self._shown, self._lit
        self._shown = decide(rows, strips)
        self._lit = decide((each for each in rows if rows[each].hides_as), strips)
        self._fed = decide((each for each in rows if not rows[each].is_overlay), strips)
        for producer, names in self._shown.items():
            self._doubted |= names - was_shown.get(producer, _NONE)
        for producer, names in was_lit.items():
            self._counts.add(lost_frames, take_out(self._frames, names - self._lit.get(producer, _NONE)))

    def _note(self, producer: Producer, news: News) -> None:
        frames, lit = news.frames, self._lit.get(producer, _NONE)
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
        names, self._doubted = self._doubted & self._plans.keys(), set()
        levels = _levels(self._shown, names & self._taken.keys(), now)
        self.redraw([name for name in names if levels.undimmed_channels(name) != self._taken.get(name)])

    def _count_hidden(self, producer: Producer, names: set[str]) -> None:
        """Count frames as dropped, for the reason of the nearest layer that is over them."""
        producers = list(self._rows)
        for above in reversed(producers[: producers.index(producer)]):
            if reason := self._rows[above].hides_as:
                self._counts.add(reason, names & above.strips)
                names -= above.strips
        self._counts.add(FrameDrop.SUPERSEDED, names)  # their producer has let go of the strip since


def _levels(decision: Decision, names: Set[str], now: float) -> StripLevels:
    offers = [producer.levels(own, now) for producer, won in decision.items() if (own := won & names)]
    return reduce(StripLevels.add, offers) if offers else StripLevels()


def _winner(decision: Decision, name: str) -> Producer:
    return next(producer for producer, won in decision.items() if name in won)


def _any(levels: bytes) -> bool:
    return levels != bytes(len(levels))
