"""A dimming: a level, or an on or off, that was set by hand on a strip or a zone.

It covers only what it dimmed: the layer that was showing, those below it, and the looks that existed.
Whatever starts afterwards is removed from it, and so is at full.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bridge.config.references import with_new_names


class Level(NamedTuple):
    """The level and the on/off switch that result from all the dimmings over a pixel."""

    level: float = 1.0
    on: bool = True

    @property
    def gain(self) -> float:
        return self.level if self.on else 0.0


@dataclass(frozen=True)
class Dimming:
    """`level` and `on` are each the time when it was set and its value, or None if it was not set."""

    level: tuple[float, float] | None
    on: tuple[float, bool] | None
    layers: tuple[str, ...]
    looks: tuple[str, ...]  # the names of the strips and zones whose looks it covers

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
        """Return this manual brightness setting, limited to the content sources that `other` still dims.

        If `other` is not a copy of the same setting, nothing changes.
        """
        if not other or other.set_at != self.set_at:
            return self
        return self.without(layers=set(self.layers).difference(other.layers))


def combined(dimmings: Collection[Dimming]) -> Level:
    """Return the newest level and the newest on/off state among some manual brightness settings.

    The two are chosen separately, so switching on leaves the zones' levels as they were.
    """
    _, level = max((each.level for each in dimmings if each.level), default=(0, 1.0))
    _, on = max((each.on for each in dimmings if each.on), default=(0, True))
    return Level(level, on)


def renamed(dimmings: Mapping[str, Dimming], renames: Mapping[str, str]) -> dict[str, Dimming]:
    """Return the manual brightness settings, updated with the new names of renamed strips and zones."""
    return {
        name: replace(each, looks=tuple(with_new_names(dict.fromkeys(each.looks), renames)))
        for name, each in with_new_names(dimmings, renames).items()
    }
