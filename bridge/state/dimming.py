"""A level or an off that was set by hand on a strip or a zone.

It belongs to what it dimmed: the layer that was showing, those below it, and the looks that there were. What
starts afterwards is struck from it, and so is at full.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from bridge.config.references import with_new_names


@dataclass(frozen=True)
class Dimming:
    level: float
    on: bool
    layers: tuple[str, ...]
    looks: tuple[str, ...]  # by the strip or the zone that each is on
    set_at: float  # which tells it from a later one

    @property
    def gain(self) -> float:
        return self.level if self.on else 0.0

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


def renamed(dimmings: Mapping[str, Dimming], renames: Mapping[str, str]) -> dict[str, Dimming]:
    """Return the dimmings after some strips or zones have been renamed."""
    return {
        name: replace(each, looks=tuple(with_new_names(dict.fromkeys(each.looks), renames)))
        for name, each in with_new_names(dimmings, renames).items()
    }
