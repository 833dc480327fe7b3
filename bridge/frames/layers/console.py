"""The producers of the console layer and of the loss layer, which applies `on_loss` after signal loss.

A console can drive a strip by its *pixel map*, which has channels for every pixel, and by its *fixture*, a
short block of channels for dimmer, colour and effect. "Desk" here means the sender of the fixture's channels.
"""

import logging
import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence, Set
from operator import attrgetter
from typing import NamedTuple

from bridge.config.references import with_new_names
from bridge.config.section import color_bytes
from bridge.config.strips import OnLoss
from bridge.frames.layers.looks import Animation, start_cue
from bridge.frames.layers.producer import ANIMATION_S, News, Producer
from bridge.frames.sources.events import Frame, SignalLost
from bridge.frames.sources.mixer import Mixer
from bridge.frames.wire.counts import Counts
from bridge.frames.wire.painter import Drawing, StripLevels
from bridge.frames.wire.rows import pick, take_out
from bridge.messages import Dark, FrameDrop
from bridge.pixels.fixture import Cue
from bridge.pixels.patterns import solid
from bridge.plan.frame_plan import FramePlan
from bridge.plan.strips import StripPlan

log = logging.getLogger(__name__)

_STRIP_AND_TIME = attrgetter("strip", "received_at")
_IS_PARTIAL = attrgetter("partial")
_LEVELS = attrgetter("levels")


class LostSignal(NamedTuple):
    """When a strip lost its console, and the channels that it last showed."""

    at: float
    channels: bytes


class Console(Producer):
    """Offers the levels that consoles send, from each strip's pixel map and its fixture.

    The levels stay in the receiver's mixers. A `Frame` only says that they are new.
    """

    def __init__(self, counts: Counts) -> None:
        self.plans: Mapping[str, StripPlan] = {}
        self.lost: dict[str, LostSignal] = {}  # the strips whose console has fallen silent
        self.on_loss: dict[str, OnLoss] = {}  # as the config says, unless ArtAddress has changed it
        self._counts = counts
        self._mixers: Mapping[str, Mixer] = {}  # of the strips, and of their fixtures' blocks
        self._owners: dict[str, str] = {}  # the strip that each fixture's block of channels drives
        self._most_fps: dict[str, float] = {}
        self._maps: set[str] = set()  # the strips whose pixel map has a source
        self._desks: set[str] = set()  # the strips whose fixture has a source
        self._fixtures = Animation()  # a cue may be held after its desk has gone
        self._heard: dict[str, float] = {}  # the arrival time of each strip's new frame
        self._partial: set[str] = set()  # strips whose last frame lacked a universe and is not yet counted

    def configure(self, plan: FramePlan, mixers: Mapping[str, Mixer], changed: Set[str], now: float) -> None:
        """Switch to new settings for the strips, and to the mixers that hold each one's received channels.

        A strip keeps the levels that it has received as long as its patch is the same. A new or changed strip
        takes over the running cue of any old strip that had the same fixture (its dimmer, colour and effect
        channels).
        """
        old = self.plans
        self.plans = plan.by_name
        kept = {name for name in self.plans if self._mixers.get(name) is mixers[name]}
        fixtures = {
            old[name].settings.fixture: (running, name in self._desks)
            for name, running in self._fixtures.running.items()
        }
        for name in changed | (old.keys() - self.plans.keys()):
            fixture = self.plans[name].settings.fixture if name in self.plans else None
            running, has_desk = fixtures.get(fixture, (None, False))
            self._fixtures.run(name, running, now)
            self._desks.discard(name)
            if has_desk:
                self._desks.add(name)
            if name not in kept or fixture != old[name].settings.fixture:
                self.lost.pop(name, None)
        self._mixers = mixers
        self._owners = {strip.block.name: strip.name for strip in plan.strips if strip.block}
        self._most_fps = {
            strip.name: min(device.output.budget.max_fps, strip.settings.clock.most_fps)
            for device in plan.devices
            for strip in device.strips
            if strip.block
        }
        self.on_loss = {
            name: strip.settings.on_loss if name in changed else self.on_loss[name]
            for name, strip in self.plans.items()
        }
        self._maps &= kept
        self._partial &= kept
        self._note_sources()

    def rename(self, renames: Mapping[str, str]) -> None:
        """Move each renamed strip's state to its new name. Call `configure` afterwards."""
        self.plans = with_new_names(self.plans, renames)
        self.lost = with_new_names(self.lost, renames)
        self._mixers = with_new_names(self._mixers, renames)
        self._maps = set(with_new_names(dict.fromkeys(self._maps), renames))
        self._desks = set(with_new_names(dict.fromkeys(self._desks), renames))
        self._fixtures.rename(renames)

    def hear(self, frames: Sequence[Frame]) -> None:
        """Note that these frames have come from consoles, so that `news` reports their strips as changed."""
        heard = dict(map(_STRIP_AND_TIME, frames))
        if len(heard) < len(frames):
            earlier = Counter(frame.strip for frame in frames if frame.strip in self.plans)
            earlier.subtract(heard.keys())
            self._counts.add_withheld(FrameDrop.SUPERSEDED, list(earlier.elements()))
        if not heard.keys() <= self._maps:
            self._hear_others(take_out(heard, heard.keys() - self.plans.keys()), heard.keys() - self._maps)
        if self._partial or any(map(_IS_PARTIAL, frames)):
            self._partial.difference_update(heard)
            self._partial.update(name for name in heard if self._mixers[name].is_partial)
        if self._fixtures.running:
            for name, running in pick(self._fixtures.running, self._fixtures.running.keys() & heard).items():
                self._fixtures.run(name, running, heard[name])
        self._heard |= heard

    def lose(self, losses: Sequence[SignalLost]) -> list[str]:
        """Handle these signal losses, and return the strips that now have no console at all.

        A strip's per-pixel channels and its fixture (dimmer, colour and effect) channels can be lost apart.
        """
        silent = {
            name: at
            for name, at in losses
            if self.owner(name) in self.plans and not self._mixers[name].active
        }
        last = {self.owner(name): at for name, at in silent.items()}
        last_levels = {name: LostSignal(at, self._draw(name, at)) for name, at in last.items()}
        for name, at in silent.items():
            owner = self.owner(name)
            (self._maps if name == owner else self._desks).discard(owner)
            if self.on_loss[owner].action == "hold":
                continue
            if name == owner:
                self._mixers[name].forget_levels()
            else:
                self._fixtures.run(owner, None, at)
        self._note_sources()
        self._heard |= pick(last, last.keys() & self.strips)
        gone = [name for name in last if name not in self.strips]
        self.lost |= pick(last_levels, gone)
        self._counts.add("losses", gone)
        return gone

    def owner(self, name: str) -> str:
        """Return the strip that a named block of channels drives: its pixels' or its colour and effect's."""
        return self._owners.get(name, name)

    def cue_on(self, name: str) -> Cue | None:
        running = self._fixtures.running.get(name)
        return running.cue if running else None

    def dimmer_on(self, name: str) -> float:
        """Return the level, from 0 to 1, to which a console's two dimmers for a strip together dim it.

        One is among the strip's colour and effect channels, and the other follows its pixels' channels.
        """
        cue = self.cue_on(name)
        has_channel = name in self._maps and self.plans[name].has_dimmer
        return (cue.design.level if cue else 1) * (self._mixers[name].levels[-1] / 255 if has_channel else 1)

    def count_partial(self, shown: Set[str]) -> None:
        """Count a partial frame, just once, for each strip in `shown` whose last frame lacked a universe."""
        if self._partial:
            self._counts.add("partial", self._partial & shown)
            self._partial -= shown

    def news(self, wanted: Set[str], now: float) -> News | None:
        self.count_partial(wanted)
        heard = self._heard
        self._heard = {}
        fixtures = self._fixtures.news(wanted, now)
        self.deadline = self._fixtures.deadline
        if fixtures:
            return News({**fixtures.frames, **heard}, fixtures.steps)
        return News(heard) if heard else None

    def levels(self, names: Set[str], now: float) -> StripLevels:
        channels = dict(zip(names, map(_LEVELS, map(self._mixers.__getitem__, names)), strict=True))
        if self._fixtures.running:
            channels |= {name: self._draw(name, now) for name in self._fixtures.running.keys() & names}
        return StripLevels(channels)

    def why_dark(self, name: str) -> Dark:
        return Dark.FIXTURE if name in self._fixtures.running else Dark.CONSOLE_BLACK

    def _hear_others(self, blocks: Mapping[str, float], newcomers: Set[str]) -> None:
        """Apply strips' new colour and effect channels, and note strips whose pixel data has just begun."""
        self._maps.update(name for name in newcomers if self._mixers[name].active)
        for block in blocks.keys() & self._owners.keys():  # the rest are the trigger's, or a removed strip's
            if self._mixers[block].active:
                self._run_fixture_cue(self._owners[block], Cue.of(self._mixers[block].levels), blocks[block])
        self._note_sources()

    def _run_fixture_cue(self, name: str, cue: Cue, at: float) -> None:
        """Run the colour, effect and strobe that a console asks of a strip, unless already animating them."""
        before = self._fixtures.running.get(name)
        if name in self._desks and before and before.cue == cue and (before.moves or before.strobe.per_s):
            return  # the desk only repeated a cue that moves by itself
        self._desks.add(name)
        self._fixtures.run(name, start_cue(before, cue, min(cue.strobe_hz, self._most_fps[name] / 2), at), at)

    def _note_sources(self) -> None:
        """Update `strips` to those with a live sender, and log each strip whose signal has returned."""
        if (live := self._maps | self._desks) != self.strips:
            self.strips = frozenset(live)
            for name in take_out(self.lost, live):
                log.info("%s: the signal is back", name)

    def _draw(self, name: str, now: float) -> bytes:
        """Return a strip's channels, crossfading the effect that a console chose with its per-pixel data.

        If the strip has no Mix channel to set the crossfade, the per-pixel data wins whenever it is sent.
        """
        pixel_map = self._mixers[name].levels
        running = self._fixtures.running.get(name)
        plan = self.plans[name]
        if not running:
            return pixel_map
        cue = running.cue
        if not running.is_open(now):
            return plan.canvas.draw(cue.design._replace(effect="solid", level=0), 0)
        mix = float(name in self._maps) if cue.mix is None or not plan.spans else cue.mix
        if mix == 1 and cue.design.level == 1:
            return pixel_map
        drawn = running.draw(plan.canvas, now)
        return plan.canvas.crossfade(drawn, 1 - mix, pixel_map, mix * cue.design.level) if mix else drawn


class Loss(Producer):
    """The bottom layer. It offers each strip what its `on_loss` says, or darkness if it had no console."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._wanted: Set[str] = frozenset()
        self._lost: Set[str] = frozenset()  # the wanted strips that had lost a console, at the last `news`
        self._fading: set[str] = set()

    def configure(self, plans: Mapping[str, StripPlan]) -> None:
        self.strips = frozenset(plans)

    def change(self, name: str, on_loss: OnLoss) -> None:
        """Replace a strip's `on_loss` setting while the bridge runs."""
        self._console.on_loss[name] = on_loss
        self.deadline = -math.inf

    def note_lost(self, names: Collection[str]) -> None:
        """Have these strips redrawn. Their console may have come and gone before the compositor saw it."""
        self._lost = self._lost - set(names)
        self.deadline = -math.inf

    def news(self, wanted: Set[str], now: float) -> News | None:
        if wanted is self._wanted and now < self.deadline:
            return None
        on_loss = self._console.on_loss
        lost = pick(self._console.lost, self._console.lost.keys() & wanted)
        self._console.count_partial({name for name in lost if on_loss[name].action == "hold"})
        redrawn = self._fading | (lost.keys() ^ self._lost)
        fades = [name for name in lost if on_loss[name].action == "fade"]
        self._fading = {name for name in fades if now < lost[name].at + on_loss[name].fade_s}
        self._wanted = wanted
        self._lost = lost.keys()
        self.deadline = now + ANIMATION_S if self._fading else math.inf
        return News(redrawn=redrawn)

    def levels(self, names: Set[str], now: float) -> StripLevels:
        levels = StripLevels()
        for name in self._console.lost.keys() & names:
            lost = self._console.lost[name]
            on_loss = self._console.on_loss[name]
            if on_loss.color:
                pixels = self._console.plans[name].renderer.row_count("pixels")
                levels.drawings[name] = Drawing(solid(color_bytes(on_loss.color), pixels, 0))
            elif on_loss.action == "hold":
                levels.channels[name] = lost.channels
            elif on_loss.action == "fade" and now - lost.at < on_loss.fade_s:
                levels.channels[name] = lost.channels
                levels.shares[name] = min(1 - (now - lost.at) / on_loss.fade_s, 1)
        return levels

    def has_light_for(self, strip: str) -> bool:
        lost = self._console.lost.get(strip)
        on_loss = self._console.on_loss[strip]
        if not lost:
            return False
        if on_loss.color:
            return any(color_bytes(on_loss.color))
        pixels = lost.channels[: -1 if self._console.plans[strip].has_dimmer else None]
        return on_loss.action == "hold" and pixels != bytes(len(pixels))

    def name_on(self, name: str) -> str | None:
        """Return a strip's signal-loss action, such as "hold", if it has lost its console, or else None."""
        return self._console.on_loss[name].action if name in self._console.lost else None

    def why_dark(self, name: str) -> Dark:
        return Dark.SIGNAL_LOST if name in self._console.lost else Dark.NO_SOURCE
