"""The producers of looks, and the timing of effects, which looks and fixtures share."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.config.looks import KeptLook
from bridge.config.model import Config
from bridge.config.references import with_new_names
from bridge.config.section import color_bytes
from bridge.frames.layers.areas import AreaProducer, Areas
from bridge.frames.layers.producer import LightSource, News
from bridge.frames.layers.track import new_name
from bridge.frames.wire.painter import StripLevels
from bridge.messages import Dark
from bridge.pixels.canvas import Canvas, Design
from bridge.pixels.chip_colors import needs_the_chips_colors
from bridge.pixels.effects import turns_per_s
from bridge.pixels.fixture import Cue
from bridge.plan.zones import Area

STEP_S = 1 / 40  # the time between the frames of a moving effect
FLASH_S = 0.05  # the longest flash of a strobe
_EDGE_MARGIN = 1e-6  # so that the time computed for a strobe's edge falls just after the edge


class Motion(NamedTuple):
    """The progress of an effect or a strobe: `turns` cycles at the time `since`, and `per_s` a second.

    The cycles are accumulated, so that a change of speed makes no jump.
    """

    turns: float
    since: float
    per_s: float

    def at(self, now: float) -> float:
        """Return the number of cycles completed at this time."""
        return self.turns + (now - self.since) * self.per_s

    def changed(self, per_s: float, now: float) -> "Motion":
        """Return a motion that continues from the present position at a new speed."""
        return self if per_s == self.per_s else Motion(self.at(now), now, per_s)


class RunningCue(NamedTuple):
    """A cue, with the progress of its effect and strobe. Strips given one cue at once stay in step."""

    cue: Cue
    effect: Motion
    strobe: Motion

    @property
    def moves(self) -> bool:
        return bool(self.effect.per_s and self.cue.design.effect != "solid" and self.cue.design.level)

    def draw(self, canvas: Canvas, now: float) -> bytes:
        design = self.cue.design
        return canvas.draw(design, 0 if design.effect == "solid" else self.effect.at(now) + self.cue.phase)

    def is_open(self, now: float) -> bool:
        """True unless the strobe is in the dark gap between two flashes."""
        return not self.strobe.per_s or (self.strobe.at(now) + _EDGE_MARGIN) % 1 < self._lit_share

    def next_change(self, drawn_at: float) -> float:
        """Return the time of the next effect step or strobe edge, when the cue must be drawn again.

        All effects step at the same times, so that strips are written together.
        """
        step_at = math.ceil(drawn_at / STEP_S + 0.5) * STEP_S if self.moves else math.inf
        strobe = self.strobe
        if not (strobe.per_s and self.cue.design.level):
            return step_at
        into = (strobe.at(drawn_at) + _EDGE_MARGIN) % 1
        lit = self._lit_share
        edge_at = drawn_at + ((lit if into < lit else 1) - into + _EDGE_MARGIN) / strobe.per_s
        return edge_at if into >= lit or step_at > edge_at - STEP_S else step_at

    @property
    def _lit_share(self) -> float:
        """The fraction of each strobe cycle that is lit."""
        return min(FLASH_S * self.strobe.per_s, 0.5)


def start_cue(before: RunningCue | None, cue: Cue, strobe_hz: float, now: float) -> RunningCue:
    """Start the clocks of a cue's effect and strobe, carrying on from `before` if it has the same effect.

    A different effect starts from its beginning, so that separate controllers stay in step. So does a strobe
    that was off.
    """
    effect = Motion(0, now, cue.turns_per_s)
    strobe = Motion(0, now, strobe_hz)
    if before and before.cue.design.effect == cue.design.effect:
        effect = before.effect.changed(cue.turns_per_s, now)
    if before and before.strobe.per_s and strobe_hz:
        strobe = before.strobe.changed(strobe_hz, now)
    return RunningCue(cue, effect, strobe)


class Animation:
    """The running cues of some strips or zones, and the times at which each needs a new frame."""

    def __init__(self) -> None:
        self.running: dict[str, RunningCue] = {}
        self.deadline = math.inf
        self._changed: dict[str, float] = {}  # the strips that want a frame at once, and since when
        self._due_at: dict[str, float] = {}  # the time of each wanted strip's next step
        self._wanted: Set[str] = frozenset()

    def run(self, name: str, running: RunningCue | None, now: float) -> None:
        """Set a strip's running cue and request a frame of it at once. None removes the cue."""
        if running:
            self.running[name] = running
            self._changed[name] = now
        else:
            for held in (self.running, self._changed, self._due_at):
                held.pop(name, None)

    def rename(self, renames: Mapping[str, str]) -> None:
        self.running = with_new_names(self.running, renames)
        self._changed = with_new_names(self._changed, renames)
        self._due_at = with_new_names(self._due_at, renames)

    def news(self, wanted: Set[str], now: float) -> News | None:
        """Return the strips in `wanted` whose cue is new or is due a frame, and schedule their next ones."""
        if not self._changed and wanted is self._wanted and now < self.deadline:
            return None
        if wanted is not self._wanted:
            self._wanted = wanted
            self._due_at = {
                name: self._due_at.get(name) or self.running[name].next_change(now)
                for name in self.running.keys() & wanted
            }
        frames = {name: at for name, at in self._changed.items() if name in wanted}
        steps = {name: at for name, at in self._due_at.items() if at <= now}
        self._changed = {}
        self._due_at |= {name: self.running[name].next_change(now) for name in frames | steps}
        self.deadline = min(self._due_at.values(), default=math.inf)
        return News(frames, steps)


@dataclass(frozen=True)
class RunningLook(LightSource):
    """A look that is running on a strip or a zone, as a source of light."""

    name: str = field(compare=False)
    look: KeptLook
    area: Area
    running: RunningCue


class Looks(AreaProducer):
    """Draws the look that is set on each strip and zone. A look is retained if its name leaves the config."""

    def __init__(self, areas: Areas) -> None:
        super().__init__(areas)
        self.looks: dict[str, KeptLook] = {}  # in the order in which they were set
        self._animation = Animation()
        self._wanted: Set[str] | None = None
        self._strips_of: dict[str, list[str]] = {}  # the wanted strips on which each look shows
        self._shown: Set[str] = frozenset()  # the keys of `_strips_of`
        self._has_zones = False

    def rename(self, renames: Mapping[str, str]) -> None:
        super().rename(renames)
        self.looks = with_new_names(self.looks, renames)
        self._animation.rename(renames)

    def show(self, looks: Mapping[str, KeptLook | None], now: float) -> None:
        """Set a colour or effect on each of these strips and zones, in the order given. None clears one."""
        for name, look in looks.items():
            self.looks.pop(name, None)
            if look:
                self.looks[name] = look
            self._animation.run(name, self._running(name, look, now) if look else None, now)
        self._stack({name: bool(look) for name, look in looks.items()})

    def news(self, wanted: Set[str], now: float) -> News | None:
        if wanted is not self._wanted:
            self._note_wanted(wanted)
        elif not wanted:
            return None
        news = self._animation.news(self._shown, now)
        self.deadline = self._animation.deadline
        if not (news and self._has_zones):
            return news
        frames, steps = (
            {strip: at for name, at in each.items() for strip in self._strips_of[name]}
            for each in (news.frames, news.steps)
        )
        return News(frames, steps)

    def levels(self, names: Set[str], now: float) -> StripLevels:
        running = self._animation.running
        plans = self._areas.plans
        return StripLevels({name: running[name].draw(plans[name].canvas, now) for name in names})

    def source_on(self, strip: str, cell: int) -> RunningLook | None:
        if not (name := self.tops[strip][cell]):
            return None
        return RunningLook(name, self.looks[name], self._areas.area(name), self._animation.running[name])

    def name_on(self, name: str) -> str:
        return self.looks[self.top_on(name)].effect

    def why_dark(self, name: str) -> Dark:
        return Dark.LOOK

    def _running(self, name: str, look: KeptLook, now: float) -> RunningCue:
        """Return the cue that animates a strip's or zone's new colour or effect. The same effect runs on."""
        return start_cue(self._animation.running.get(name), _cue(look), 0, now)

    def _arrange(self, strips: set[str]) -> None:
        super()._arrange(strips)
        self._wanted = None

    def _is_plain(self, strip: str) -> bool:
        if not super()._is_plain(strip):
            return False
        recipe = self._areas.plans[strip].renderer.recipe
        return not needs_the_chips_colors(recipe, self._animation.running[strip].cue.design)

    def _note_wanted(self, wanted: Set[str]) -> None:
        """Record which strips need colours and effects drawn, and which strips' and zones' show on each."""
        self._wanted = wanted
        self._strips_of = {name: [name] for name in wanted - self.mixed}
        for strip in wanted & self.mixed:
            for name in set(filter(None, self.tops[strip])):
                self._strips_of.setdefault(name, []).append(strip)
        self._shown = frozenset(self._strips_of)
        self._has_zones = not self._shown <= wanted


class Preset(Looks):
    """Shows the looks of one of the config's scenes, or one look on all the strips."""

    def __init__(self, areas: Areas) -> None:
        super().__init__(areas)
        self.chosen: str | KeptLook | None = None  # a scene's name, or the look
        self.start = 0.0

    def choose(self, chosen: str | KeptLook | None, config: Config, now: float, start: float) -> None:
        """Show a scene by name, or one colour or effect on every strip, or nothing if `chosen` is None.

        The scene is read from `config`. Effects run as if they had begun at `start`.
        """
        has_moved = start != self.start
        self.chosen = chosen
        self.start = start
        scene = config.scene(chosen) if isinstance(chosen, str) else None
        wanted = scene.looks if scene else {}
        if isinstance(chosen, KeptLook):
            wanted = dict.fromkeys(self._areas.plans, chosen)
        if (wanted and has_moved) or list(wanted.items()) != list(self.looks.items()):
            self.show({**dict.fromkeys(self.looks.keys() - wanted.keys()), **wanted}, now)

    def rename_scenes(self, renames: Mapping[str, str]) -> None:
        if isinstance(self.chosen, str):
            self.chosen = new_name(self.chosen, renames)

    def _running(self, name: str, look: KeptLook, now: float) -> RunningCue:
        """Return the cue that animates an effect, timed from `start` so all strips and controllers agree."""
        return start_cue(None, _cue(look), 0, self.start)


def _cue(look: KeptLook) -> Cue:
    design = Design(
        look.effect, color_bytes(look.color), color_bytes(look.background), look.size, look.level, look.kelvin
    )
    return Cue(design, turns_per_s(look.speed))
