"""A level or an off that was set by hand on a strip or a zone.

It belongs to what it dimmed: the layer that was showing, those below it, and the looks that there were. What
starts afterwards is struck from it, and so is at full.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bridge.config.references import with_new_names


class Level(NamedTuple):
    """What all the dimmings over a pixel come to."""

    level: float = 1.0
    on: bool = True

    @property
    def gain(self) -> float:
        return self.level if self.on else 0.0


@dataclass(frozen=True)
class Dimming:
    """Its level and its switch each have the time at which they were set, or are None if they were not."""

    level: tuple[float, float] | None
    on: tuple[float, bool] | None
    layers: tuple[str, ...]
    looks: tuple[str, ...]  # by the strip or the zone that each is on

    @property
    def set_at(self) -> float:
        return max(each[0] for each in (self.level, self.on) if each)

    def without(self, layers: Collection[str] = (), looks: Collection[str] = ()) -> "Dimming":
        return replace(
            self,
            layers=tuple(each for each in self.layers if each not in layers),
            looks=tuple(each for each in self.looks if each not in looks),
        )

    def narrowed_by(self, other: "Dimming | None") -> "Dimming":
        """Return it without the layers that another copy of it has lost."""
        if not other or other.set_at != self.set_at:
            return self
        return self.without(layers=set(self.layers).difference(other.layers))


def combined(dimmings: Collection[Dimming]) -> Level:
    """Return the level that was set last, and the switch that was. So an on keeps the zones' levels."""
    _, level = max((each.level for each in dimmings if each.level), default=(0, 1.0))
    _, on = max((each.on for each in dimmings if each.on), default=(0, True))
    return Level(level, on)


def renamed(dimmings: Mapping[str, Dimming], renames: Mapping[str, str]) -> dict[str, Dimming]:
    """Return the dimmings after some strips or zones have been renamed."""
    return {
        name: replace(each, looks=tuple(with_new_names(dict.fromkeys(each.looks), renames)))
        for name, each in with_new_names(dimmings, renames).items()
    }
