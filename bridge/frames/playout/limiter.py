"""Keeps the current under a strip's limit and under its supply's. Currents here are on top of idle."""

import math
from collections import defaultdict
from collections.abc import Sequence

from bridge.pixels.power import PowerModel, room_ma

HOLD_S = 0.5
RELEASE_PER_S = 1.0


class Governor:
    """A scale that drops at once, holds, and then rises slowly, so that a flash does not pump the rest."""

    __slots__ = ("_rises_from", "scale")

    def __init__(self) -> None:
        self.scale = 1.0
        self._rises_from = -math.inf

    def follow(self, target: float, now: float) -> float:
        risen = self.scale + max(now - self._rises_from, 0) * RELEASE_PER_S
        if target <= risen:
            self.scale, self._rises_from = target, now + HOLD_S
        elif now > self._rises_from:
            self.scale, self._rises_from = risen, now
        return self.scale


class Supply:
    """Shared by strips that may be written at different times.

    A strip takes only what the others are not drawing, and frees current only once its dimmer frame
    has latched. So the sum holds at every instant, whatever the order of the writes.
    """

    def __init__(self, name: str) -> None:
        self.name, self.limit_ma, self._room_ma = name, 0.0, 0.0
        self._members: list[Limiter] = []
        self._governor = Governor()
        self.share = 1.0  # the scale that every member should have

    def assign(self, limit_ma: float, members: "list[Limiter]") -> None:
        self.limit_ma, self._members = limit_ma, members
        self._room_ma = room_ma(limit_ma, [member.model for member in members])

    def tick(self, now: float) -> None:
        """Sampled here and not at each write, where one strip is often a frame ahead of another."""
        fit = self._fit()
        self.share = min(self._governor.follow(fit, now), fit)

    def grant(self, asking: "Sequence[Limiter]", now: float) -> None:
        """Gives members that are about to be written their share, or what is free if that is less."""
        self.share = min(self._governor.scale, self._fit())
        free_ma = self._room_ma + 1e-9 - sum([member.drawing_ma(now) for member in self._members])
        for member in asking:
            free_ma += member.drawing_ma(now)
            member.take(self.share, min(self.share, _fit(free_ma, member.wanted_ma)), now)
            free_ma -= member.drawing_ma(now)

    def _fit(self) -> float:
        return _fit(self._room_ma, sum([member.wanted_ma for member in self._members]))


class Limiter:
    __slots__ = (
        "_drawn_before_ma", "_drawn_ma", "_governor", "_room_ma", "_share", "latches_at", "model", "scale",
        "settled", "supply", "wanted_ma",
    )  # fmt: skip

    def __init__(self, model: PowerModel, limit_ma: float | None, supply: Supply | None) -> None:
        self.model, self.supply = model, supply
        self._room_ma = math.inf if limit_ma is None else room_ma(limit_ma, [model])
        self._governor = Governor()
        self.scale = 1.0
        self.settled = True  # the same frame would get the same scale again
        self.wanted_ma = 0.0  # after the strip's own limit
        self.latches_at = -math.inf  # the frame that was last written
        self._share = 1.0
        self._drawn_ma = self._drawn_before_ma = 0.0

    @property
    def stale(self) -> bool:
        """Another strip has changed this one's share of the supply."""
        return bool(self.supply and self.wanted_ma and self.supply.share != self._share)

    def ask(self, light_ma: float, now: float) -> None:
        """Applies the strip's own limit to a frame."""
        target = _fit(self._room_ma, light_ma)
        scale = self._governor.follow(target, now)
        self.settled, self.wanted_ma = scale == target, light_ma * scale
        self.scale = scale if light_ma else 1.0

    def take(self, share: float, granted: float, now: float) -> None:
        """Applies the supply's."""
        self._drawn_before_ma, self._drawn_ma = self.drawing_ma(now), self.wanted_ma * granted
        self._share, self.latches_at = share, math.inf
        self.settled = self.settled and granted == share
        if self.wanted_ma:
            self.scale *= granted

    def start_from(self, wire: bytes) -> None:
        """The strip is already showing this."""
        self._drawn_ma = self.wanted_ma = self.model.light_ma([wire])[0]

    def drawing_ma(self, now: float) -> float:
        return self._drawn_ma if now >= self.latches_at else max(self._drawn_ma, self._drawn_before_ma)


def limit(limiters: Sequence[Limiter], wires: Sequence[bytes], now: float) -> list[bytes]:
    """Each strip's frame, scaled down as far as it must be."""
    alike: dict[PowerModel, list[int]] = defaultdict(list)
    supplied: dict[Supply, list[Limiter]] = defaultdict(list)
    for n, limiter in enumerate(limiters):
        alike[limiter.model].append(n)
        if limiter.supply:
            supplied[limiter.supply].append(limiter)
    for model, group in alike.items():
        for n, light_ma in zip(group, model.light_ma([wires[n] for n in group]).tolist(), strict=True):
            limiters[n].ask(light_ma, now)
    for supply, asking in supplied.items():
        supply.grant(asking, now)
    limited = list(wires)
    for model, group in alike.items():
        if over := [n for n in group if limiters[n].scale < 1]:
            scaled = model.scaled([wires[n] for n in over], [limiters[n].scale for n in over])
            for n, wire in zip(over, scaled, strict=True):
                limited[n] = wire
    return limited


def _fit(free_ma: float, wanted_ma: float) -> float:
    return max(free_ma, 0) / wanted_ma if wanted_ma > max(free_ma, 0) else 1.0
