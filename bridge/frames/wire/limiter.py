"""Dims strips to hold their current under their own limits and their power supplies' limits.

Currents here exclude the idle current. Strips on one supply may be written at different times. A strip takes
only what the others are not drawing, and frees current only once its dimmer frame has latched. So the total
is within the limit at every instant, whatever the order of the writes.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import chain, compress

import numpy as np
from numpy.typing import NDArray

from bridge.config.model import Config
from bridge.frames.wire.rows import RowIndex
from bridge.pixels.layout import Indexes
from bridge.pixels.power import PowerModel, room_ma
from bridge.plan.strips import StripPlan

HOLD_S = 0.5
RELEASE_PER_S = 1.0
_NO_LIMIT_MA = 1e30
Numbers = NDArray[np.float64]


class ScaleSmoother:
    """Brightness scales that drop at once, hold, and then rise slowly, so a flash does not pump the rest."""

    def __init__(self) -> None:
        self.rows = RowIndex(())
        self.scale = self._rises_from = np.zeros(0)

    def configure(self, rows: RowIndex) -> None:
        self.scale = rows.carry(self.scale, self.rows, 1.0)
        self._rises_from = rows.carry(self._rises_from, self.rows, -math.inf)
        self.rows = rows

    def follow(self, rows: Indexes | slice, targets: Numbers, now: float) -> Numbers:
        """Move the selected brightness factors to their targets, down at once or up slowly. Return them."""
        rises_from = self._rises_from[rows]
        risen = self.scale[rows] + np.maximum(now - rises_from, 0) * RELEASE_PER_S
        self._rises_from[rows] = np.maximum(rises_from, now + HOLD_S * (targets <= risen))
        self.scale[rows] = scales = np.minimum(targets, risen)
        return scales


class Limiter:
    """Applies the current limits. Its arrays have a row for each strip that has a limit or a supply."""

    def __init__(self) -> None:
        self.strips: frozenset[str] = frozenset()
        self.scaled_down: set[str] = set()  # the strips whose last frame was dimmed by a limit
        self.unsettled: set[str] = set()  # the strips whose frame would get a higher scale later
        self.latches_at: dict[str, float] = {}  # when each strip's last frame is on its LEDs
        # `_own` has the strips' scales, and `_shared` the supplies' scales.
        self._own = ScaleSmoother()
        self._shared = ScaleSmoother()
        self._scales = self._wanted_ma = self._drawn_ma = self._peak_ma = self._last_share = np.zeros(0)

    def configure(
        self, config: Config, plans: Mapping[str, StripPlan], new_wires: Mapping[str, bytes]
    ) -> None:
        """Take current limits and power supplies from a new config, keeping the state of remaining strips.

        `new_wires` has the pixel bytes that are now lit on the strips whose settings have changed.
        """
        powers = {name: plan.settings.power for name, plan in plans.items()}
        limited = {name: plans[name] for name, power in powers.items() if power.limit_ma or power.supply}
        rows = RowIndex(limited)
        old_rows = self._own.rows
        self.strips = frozenset(limited)
        self.scaled_down &= self.strips
        self._scales = rows.carry(self._scales, old_rows, 1.0)
        self.latches_at = {name: self.latches_at.get(name, -math.inf) for name in limited}
        self.unsettled &= self.strips
        self._own.configure(rows)
        self._wanted_ma = rows.carry(self._wanted_ma, old_rows, 0.0)  # after the strip's own limit
        self._drawn_ma = rows.carry(self._drawn_ma, old_rows, 0.0)  # once its last frame has latched
        self._peak_ma = rows.carry(self._peak_ma, old_rows, 0.0)  # until then
        self._last_share = rows.carry(self._last_share, old_rows, 1.0)  # supply's scale at its last frame
        for name in limited.keys() & new_wires.keys():
            row = rows.of[name]
            self._wanted_ma[row] = self._drawn_ma[row] = limited[name].power.light_ma([new_wires[name]])[0]
            self._peak_ma[row] = max(self._peak_ma[row], self._drawn_ma[row])
        self._room_ma = np.array([_own_room_ma(plan) for plan in limited.values()])
        self._configure_supplies(config, limited)

    def limit(self, groups: Mapping[PowerModel, Mapping[str, bytes]], now: float) -> dict[str, bytes]:
        """Return each strip's pixel bytes, dimmed to fit its own current limit and its power supply's.

        `groups` has the pixel bytes by `PowerModel`, which estimates their current, and then by strip name.
        """
        names = [*chain.from_iterable(groups.values())]
        frames = {model: [*wires.values()] for model, wires in groups.items()}
        rows = self._own.rows.find(names)
        light_ma = np.concatenate([model.light_ma(wires) for model, wires in frames.items()])
        targets = _fit(self._room_ma[rows], light_ma)
        scales = self._own.follow(rows, targets, now)
        are_unsettled = scales < targets
        if self._has_supplies:
            self._wanted_ma[rows] = light_ma * scales
            granted = self._grant(rows, now)
            are_unsettled |= granted < self._last_share[rows]
            scales = scales * granted
            self.latches_at.update(dict.fromkeys(names, math.inf))
        self._scales[rows] = scales = np.maximum(scales, light_ma == 0)  # a dark frame is not scaled
        for strips, are_among in ((self.unsettled, are_unsettled), (self.scaled_down, scales < 1)):
            strips.difference_update(names)
            strips.update(compress(names, are_among.tolist()))
        limited: list[bytes] = []
        for model, wires in frames.items():
            own_scales = scales[len(limited) : len(limited) + len(wires)]
            limited += (
                wires if self.scaled_down.isdisjoint(groups[model]) else model.scaled(wires, own_scales)
            )
        return dict(zip(names, limited, strict=True))

    def scale(self, name: str) -> float:
        """Return the factor by which the current limits dimmed the strip's last frame. 1 means not at all."""
        return float(self._scales[self._own.rows.of[name]]) if name in self.strips else 1.0

    def tick(self, now: float) -> list[str]:
        """Update each power supply's scale. Return the lit strips that need a redraw because it changed.

        This is done here and not at each write, where one strip is often a frame ahead of another.
        """
        if not self._has_supplies:
            return []
        shares = self._shared.follow(slice(None), self._supply_fits(), now)[self._supply]
        return list(
            compress(self._own.rows.of, ((shares != self._last_share) & (self._wanted_ma > 0)).tolist())
        )

    def _configure_supplies(self, config: Config, limited: Mapping[str, StripPlan]) -> None:
        """Work out each power supply's available current, and which supply each strip is on.

        Strips with no supply are given one with no limit, so that all strips take the same steps.
        """
        models: dict[str, list[PowerModel]] = defaultdict(list)
        for plan in limited.values():
            models[plan.settings.power.supply or ""].append(plan.power)
        rooms_ma = {each.name: room_ma(each.limit_ma, models[each.name]) for each in config.supplies}
        rooms_ma[""] = _NO_LIMIT_MA
        supplies = RowIndex(rooms_ma)
        self._shared.configure(supplies)
        self._supply_room_ma = np.array([*rooms_ma.values()])
        self._supply = supplies.find([plan.settings.power.supply or "" for plan in limited.values()])
        self._has_supplies = any(plan.settings.power.supply for plan in limited.values())

    def _supply_fits(self) -> Numbers:
        """Return for each power supply the dimming factor that brings its strips within its limit."""
        return _fit(self._supply_room_ma, self._sums(self._supply, self._wanted_ma))

    def _sums(self, supplies: Indexes, currents_ma: Numbers) -> Numbers:
        """Return the total current on each supply. `supplies` gives the supply of each current."""
        return np.asarray(np.bincount(supplies, currents_ma, len(self._supply_room_ma)))

    def _grant(self, rows: Indexes, now: float) -> Numbers:
        """Reserve power supply current for the strips about to be written. Return their dimming factors.

        A strip gets its supply's factor, or less while other strips are still drawing the current that it
        needs.
        """
        supply = self._supply[rows]
        wanted_ma = self._wanted_ma[rows]
        shares = self._last_share[rows] = np.minimum(self._shared.scale, self._supply_fits())[supply]
        latches_at = np.fromiter(self.latches_at.values(), float)
        all_drawing_ma = np.where(latches_at <= now, self._drawn_ma, self._peak_ma)
        free_ma = self._supply_room_ma + 1e-9 - self._sums(self._supply, all_drawing_ma)
        drawing_ma = all_drawing_ma[rows]
        more_ma = np.maximum(wanted_ma * shares - drawing_ma, 0)
        met = _fit(free_ma, self._sums(supply, more_ma))[supply]  # the part of that which is free
        granted = np.minimum(shares, _fit(drawing_ma + more_ma * met + 1e-9, wanted_ma))
        self._drawn_ma[rows] = drawn_ma = wanted_ma * granted
        self._peak_ma[rows] = np.maximum(drawing_ma, drawn_ma)
        return granted


def _own_room_ma(plan: StripPlan) -> float:
    """Return the current that a strip's own limit leaves for light, on top of its idle current."""
    limit_ma = plan.settings.power.limit_ma
    return room_ma(limit_ma, [plan.power]) if limit_ma else _NO_LIMIT_MA


def _fit(free_ma: Numbers, wanted_ma: Numbers) -> Numbers:
    """Return the dimming factors, at most 1, that bring each current in `wanted_ma` within `free_ma`."""
    free_ma = np.maximum(free_ma, 1e-12)
    return np.asarray(free_ma / np.maximum(wanted_ma, free_ma))
