"""Turns the compositor's levels into pixel bytes, by rendering, dithering and limiting strips in groups."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bridge.config.model import Config
from bridge.frames.wire.limiter import Limiter
from bridge.frames.wire.rows import pick
from bridge.pixels.dither import Dither
from bridge.pixels.effects import Fractions
from bridge.pixels.patterns import Levels
from bridge.pixels.power import PowerModel
from bridge.pixels.render import Rows
from bridge.plan.strips import StripPlan
from bridge.system.buffers import split


class Drawing(NamedTuple):
    """Colours that go straight to the LEDs, bypassing the strip's input settings. See `Renderer.paint`."""

    rgbw: Levels
    rows: Rows = "pixels"
    level: float = 1.0


@dataclass(slots=True)
class StripLevels:
    """What some strips are to show, by their names. A strip with no channels, drawing or colours is dark."""

    channels: dict[str, bytes] = field(default_factory=dict)  # as a console would send them
    drawings: dict[str, Drawing] = field(default_factory=dict)
    shares: dict[str, float] = field(default_factory=dict)  # the factor that dims a strip's channels, if any
    colors: dict[str, Fractions] = field(default_factory=dict)  # in the form that `chip_colors` returns

    def undimmed_channels(self, name: str) -> bytes:
        """Return the strip's channel values, or empty bytes if it has none or they are being dimmed."""
        return b"" if name in self.shares else self.channels.get(name, b"")

    def add(self, other: "StripLevels") -> "StripLevels":
        self.channels |= other.channels
        self.drawings |= other.drawings
        self.shares |= other.shares
        self.colors |= other.colors
        return self


@dataclass(slots=True, eq=False)
class _LikeStrips:
    """Strips with one power model, which means one renderer and one chip too."""

    plan: StripPlan  # any of them
    names: set[str]


class Painter:
    def __init__(self) -> None:
        self._level = 1.0  # the master level
        self.limiter = Limiter()
        self.wires: dict[str, bytes] = {}  # each strip's last pixel bytes
        self.dithering: set[str] = set()  # the strips with levels between two output steps
        self._plans: Mapping[str, StripPlan] = {}
        self._groups: dict[str, _LikeStrips] = {}
        self._rendered: dict[str, bytes] = {}  # before the power limit
        self._dithers: dict[str, Dither] = {}

    def configure(self, config: Config, plans: Mapping[str, StripPlan], changed: Set[str]) -> None:
        """Apply new strip settings. The next `paint` of each strip in `changed` must supply its levels."""
        groups: dict[PowerModel, _LikeStrips] = {}
        for name, plan in plans.items():
            groups.setdefault(plan.power, _LikeStrips(plan, set())).names.add(name)
        self._plans = plans
        self._groups = {name: groups[plan.power] for name, plan in plans.items()}
        self._rendered = {name: self._rendered.get(name, b"") for name in plans}
        self._dithers = {name: self._dithers[name] for name in self._dithers.keys() & plans.keys() - changed}
        self.dithering.intersection_update(self._dithers)
        self.wires = fitted(self.wires, plans)
        for name in changed:
            if plans[name].settings.dither:
                renderer = plans[name].renderer
                self._dithers[name] = Dither(renderer.leds * renderer.pixel_slots, renderer.pixel_slots)
        self.limiter.configure(config, plans, pick(self.wires, changed))

    def dim(self, level: float) -> None:
        """Set the master level. It applies to a strip from the next time that the strip is given levels."""
        self._level = level

    def paint(self, names: Set[str], changed: Set[str], levels: StripLevels, now: float) -> None:
        """Render, dither and power-limit the named strips, and store their pixel bytes in `wires`.

        Only the strips in `changed` have new levels.
        """
        rendered = self._render(changed, levels)
        if self._dithers:
            rendered |= self._dither(names, changed, levels)
        self.wires |= rendered
        if limited := self.limiter.strips & names:
            self._rendered |= rendered
            groups = {plan.power: pick(self._rendered, own) for plan, own in self._grouped(limited)}
            self.wires |= self.limiter.limit(groups, now)

    def _render(self, names: Set[str], levels: StripLevels) -> dict[str, bytes]:
        """Return each named strip's pixel bytes at the master level. A strip with no levels is dark."""
        rendered: dict[str, bytes] = {}
        channels_of = levels.channels.__getitem__
        for plan, own in self._grouped(levels.channels.keys()):
            wires = plan.renderer.dimmed(self._level).render([*map(channels_of, own)])
            if plan.chip.first_byte_most < 255:
                wires = split(plan.chip.clamped(b"".join(wires)), len(wires))
            rendered.update(zip(own, wires, strict=True))
        for plan, own in self._grouped(levels.colors.keys()) if levels.colors else ():
            renderer = plan.renderer.dimmed(self._level)
            wire = renderer.rounded(renderer.exact_colors(np.array([levels.colors[name] for name in own])))
            rendered.update(zip(own, split(plan.chip.clamped(wire), len(own)), strict=True))
        for name, share in levels.shares.items():
            rendered[name] = self._plans[name].power.scaled([rendered[name]], np.array([share]))[0]
        for name, drawing in levels.drawings.items():
            plan = self._plans[name]
            rendered[name] = plan.chip.clamped(plan.renderer.dimmed(self._level).paint(*drawing))
        if len(rendered) < len(names):
            rendered |= {
                name: bytes(self._plans[name].renderer.wire_bytes) for name in names - rendered.keys()
            }
        return rendered

    def _dither(self, names: Iterable[str], changed: Set[str], levels: StripLevels) -> dict[str, bytes]:
        """Return the next dithered pixel bytes of the strips that have levels between two output steps."""
        for name in changed & self._dithers.keys():
            self.dithering.discard(name)
            renderer = self._plans[name].renderer.dimmed(self._level)
            if name in levels.colors:
                self._dithers[name].aim(renderer.exact_colors(levels.colors[name][None])[0].astype(float))
            elif name in levels.channels and name not in levels.shares:
                self._dithers[name].aim(renderer.exact([levels.channels[name]])[0])
            else:
                continue
            if self._dithers[name].moving:
                self.dithering.add(name)
        plans = pick(self._plans, self.dithering.intersection(names))
        return {
            name: plan.chip.clamped(plan.renderer.rounded(self._dithers[name].next()))
            for name, plan in plans.items()
        }

    def _grouped(self, names: Set[str]) -> Iterator[tuple[StripPlan, Set[str]]]:
        """Group strips that render and draw current alike. Yield one strip's plan and all names for each."""
        for group in set(map(self._groups.__getitem__, names)):
            yield group.plan, group.names if group.names <= names else group.names & names


def fitted(wires: Mapping[str, bytes], plans: Mapping[str, StripPlan]) -> dict[str, bytes]:
    """Return pixel bytes for each strip in `plans`: its old bytes if the size is unchanged, or else zeros."""
    sizes = {name: plan.renderer.wire_bytes for name, plan in plans.items()}
    return {
        name: wires[name] if len(wires.get(name, b"")) == size else bytes(size)
        for name, size in sizes.items()
    }
