"""Keeps the current under a strip's limit and under its supply's. Currents here are on top of idle.

Strips on one supply may be written at different times. A strip takes only what the others are not drawing,
and frees current only once its dimmer frame has latched. So the sum holds at every instant, whatever the
order of the writes.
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


class Governor:
    """Scales that drop at once, hold, and then rise slowly, so that a flash does not pump the rest."""

    def __init__(self) -> None:
        self.rows = RowIndex(())
        self.scale = self._rises_from = np.zeros(0)

    def configure(self, rows: RowIndex) -> None:
        self.scale = rows.carry(self.scale, self.rows, 1.0)
        self._rises_from = rows.carry(self._rises_from, self.rows, -math.inf)
        self.rows = rows

    def follow(self, rows: Indexes | slice, targets: Numbers, now: float) -> Numbers:
        """Move these rows' scales towards the targets, and return them."""
        rises_from = self._rises_from[rows]
        risen = self.scale[rows] + np.maximum(now - rises_from, 0) * RELEASE_PER_S
        self._rises_from[rows] = np.maximum(rises_from, now + HOLD_S * (targets <= risen))
        self.scale[rows] = scales = np.minimum(targets, risen)
        return scales


class Limiter:
    """Its arrays have a row for each strip that has a limit or a supply."""

    def __init__(self) -> None:
        self.strips: frozenset[str] = frozenset()
        self.scaled_down: set[str] = set()  # in their last frames
        self.unsettled: set[str] = set()  # the same frame would get a higher scale later
        self.latches_at: dict[str, float] = {}  # when each one's last frame is on its LEDs
        # for the strips, and for the supplies
        self._own = Governor()
        self._shared = Governor()
        self._scales = self._wanted_ma = self._drawn_ma = self._peak_ma = self._share_had = np.zeros(0)

    def configure(
        self, config: Config, plans: Mapping[str, StripPlan], new_wires: Mapping[str, bytes]
    ) -> None:
        """`new_wires` is what is lit on the strips whose plans have changed."""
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
        self._share_had = rows.carry(self._share_had, old_rows, 1.0)  # its supply's, at its last frame
        for name in limited.keys() & new_wires.keys():
            row = rows.of[name]
            self._wanted_ma[row] = self._drawn_ma[row] = limited[name].power.light_ma([new_wires[name]])[0]
            self._peak_ma[row] = max(self._peak_ma[row], self._drawn_ma[row])
        self._room_ma = np.array([_own_room_ma(plan) for plan in limited.values()])
        self._configure_supplies(config, limited)

    def limit(self, groups: Mapping[PowerModel, Mapping[str, bytes]], now: float) -> dict[str, bytes]:
        """Take the frames of each group of like strips, and return them scaled down as far as needed."""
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
            are_unsettled |= granted < self._share_had[rows]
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
        """Return what the limits left of the strip's last frame."""
        return float(self._scales[self._own.rows.of[name]]) if name in self.strips else 1.0

    def tick(self, now: float) -> list[str]:
        """Move the supplies' scales on. Return the strips whose share has changed since their last frame.

        That is done here and not at each write, where one strip is often a frame ahead of another.
        """
        if not self._has_supplies:
            return []
        shares = self._shared.follow(slice(None), self._supply_fits(), now)[self._supply]
        return list(
            compress(self._own.rows.of, ((shares != self._share_had) & (self._wanted_ma > 0)).tolist())
        )

    def _configure_supplies(self, config: Config, limited: Mapping[str, StripPlan]) -> None:
        """The strips with no supply are given one with no limit, so that all take the same steps."""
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
        return _fit(self._supply_room_ma, self._sums(self._supply, self._wanted_ma))

    def _sums(self, supplies: Indexes, currents_ma: Numbers) -> Numbers:
        """Add up the currents for each supply, given the supply that each is drawn from."""
        return np.asarray(np.bincount(supplies, currents_ma, len(self._supply_room_ma)))

    def _grant(self, rows: Indexes, now: float) -> Numbers:
        """Return the scale of each strip that is to be written: its share, or less if that is not free."""
        supply = self._supply[rows]
        wanted_ma = self._wanted_ma[rows]
        shares = self._share_had[rows] = np.minimum(self._shared.scale, self._supply_fits())[supply]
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
    limit_ma = plan.settings.power.limit_ma
    return room_ma(limit_ma, [plan.power]) if limit_ma else _NO_LIMIT_MA


def _fit(free_ma: Numbers, wanted_ma: Numbers) -> Numbers:
    """Return the scales, up to 1, at which what is wanted fits in what is free."""
    free_ma = np.maximum(free_ma, 1e-12)
    return np.asarray(free_ma / np.maximum(wanted_ma, free_ma))
