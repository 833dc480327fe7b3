"""Makes one strip's frames from its look, or from its fixture's channels and its pixel map."""

import math
from typing import NamedTuple

from bridge.config.looks import KeptLook
from bridge.config.section import color_bytes
from bridge.pixels.canvas import Canvas, Design
from bridge.pixels.effects import turns_per_s
from bridge.pixels.fixture import Cue
from bridge.plan.strips import StripPlan

STEP_S = 1 / 40  # of a moving effect
FLASH_S = 0.05  # the longest of a strobe's
_HAIR = 1e-6  # so that a time which is worked out for an edge is past it


class Motion(NamedTuple):
    """Turns are added up, so that a new speed makes no jump."""

    turns: float
    since: float
    per_s: float

    def at(self, now: float) -> float:
        return self.turns + (now - self.since) * self.per_s

    def changed(self, per_s: float, now: float) -> "Motion":
        return self if per_s == self.per_s else Motion(self.at(now), now, per_s)


class Running(NamedTuple):
    """A cue, and how far it has come. Strips that are given the same at the same time stay in step."""

    cue: Cue
    effect: Motion
    strobe: Motion

    @property
    def moves(self) -> bool:
        return bool(self.effect.per_s and self.cue.design.effect != "solid" and self.cue.design.level)


def _carry_on(before: Running | None, cue: Cue, strobe_hz: float, now: float) -> Running:
    """A new effect starts from its beginning, so that nodes agree. So does a strobe that was open."""
    effect, strobe = Motion(0, now, cue.turns_per_s), Motion(0, now, strobe_hz)
    if before and before.cue.design.effect == cue.design.effect:
        effect = before.effect.changed(cue.turns_per_s, now)
    if before and before.strobe.per_s and strobe_hz:
        strobe = before.strobe.changed(strobe_hz, now)
    return Running(cue, effect, strobe)


def run_look(look: KeptLook | None, before: Running | None, now: float) -> Running | None:
    if look is None:
        return None
    design = Design(look.effect, color_bytes(look.color), color_bytes(look.background), look.size, look.level)
    return _carry_on(before, Cue(design, turns_per_s(look.speed)), 0, now)


class Generator:
    def __init__(self, plan: StripPlan) -> None:
        self._plan = plan
        self.canvas = Canvas.of(plan.renderer.recipe, mixes_white_in=plan.settings.white != "off")
        self.look: Running | None = None
        self.scheduled: Running | None = None  # the schedule's look
        self.fixture: Running | None = None  # it may be held after the desk has gone
        self.has_desk = False

    def set_look(self, look: KeptLook | None, now: float) -> None:
        self.look = run_look(look, self.look, now)

    def hear(self, levels: bytes, most_fps: float, now: float) -> bool:
        """Takes the fixture's channels. False if they only repeat those of an effect that runs by itself."""
        before, cue = self.fixture if self.has_desk else None, Cue.of(levels)
        if before and before.cue == cue:
            return not (before.moves or before.strobe.per_s)
        self.fixture = _carry_on(self.fixture, cue, min(cue.strobe_hz, most_fps / 2), now)
        self.has_desk = True
        return True

    def lose_desk(self, holds: bool) -> None:
        self.has_desk, self.fixture = False, self.fixture if holds else None

    def take_over(self, other: "Generator") -> None:
        """The fixture, from the strip that was here before, or from one that shares its channels."""
        self.fixture, self.has_desk = other.fixture, other.has_desk

    def draw_look(self, now: float) -> bytes:
        """Its own, or else the schedule's."""
        running = self.look or self.scheduled
        assert running
        return self._draw(running, now)

    def draw_fixture(self, pixel_map: bytes, map_is_live: bool, now: float) -> bytes:
        """With no channel to mix it, the pixel map has the strip while it has a source."""
        if not self.fixture:
            return pixel_map
        cue = self.fixture.cue
        if not _is_open(self.fixture.strobe, now):
            return self.canvas.draw(cue.design._replace(effect="solid", level=0), 0)
        mix = float(map_is_live) if cue.mix is None or not self._plan.spans else cue.mix
        if mix == 1 and cue.design.level == 1:
            return pixel_map
        drawn = self._draw(self.fixture, now)
        return self.canvas.crossfade(drawn, 1 - mix, pixel_map, mix * cue.design.level) if mix else drawn

    def _draw(self, running: Running, now: float) -> bytes:
        design = running.cue.design
        turns = 0 if design.effect == "solid" else running.effect.at(now) + running.cue.phase
        return self.canvas.draw(design, turns)


def next_change(running: Running, drawn_at: float) -> float:
    """Steps fall on one grid, so that all the strips are written together."""
    step_at = math.ceil(drawn_at / STEP_S + 0.5) * STEP_S if running.moves else math.inf
    strobe = running.strobe
    if not (strobe.per_s and running.cue.design.level):
        return step_at
    into, lit = (strobe.at(drawn_at) + _HAIR) % 1, _lit_share(strobe)
    edge_at = drawn_at + ((lit if into < lit else 1) - into + _HAIR) / strobe.per_s
    return edge_at if into >= lit or step_at > edge_at - STEP_S else step_at


def _lit_share(strobe: Motion) -> float:
    return min(FLASH_S * strobe.per_s, 0.5)


def _is_open(strobe: Motion, now: float) -> bool:
    return not strobe.per_s or (strobe.at(now) + _HAIR) % 1 < _lit_share(strobe)
