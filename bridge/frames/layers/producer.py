"""The interface of a producer, which is anything that offers levels for strips to the compositor."""

import math
from collections.abc import Collection, Mapping, Set
from typing import NamedTuple

from bridge.frames.wire.painter import StripLevels
from bridge.messages import Dark, FrameDrop, Layer

ANIMATION_S = 1 / 60  # the time between the frames of a moving test pattern or an `on_loss` fade


class News(NamedTuple):
    """The strips whose levels have changed. `frames` and `steps` give a time for each, and are counted."""

    frames: Mapping[str, float] = {}
    steps: Mapping[str, float] = {}  # effects' steps. One is skipped if its strip is still waiting
    redrawn: Collection[str] = ()


class LayerRow(NamedTuple):
    """One layer's row in the compositor's table."""

    layer: Layer
    is_overlay: bool  # the layers under an overlay run on as if shown, and status reports them
    hides_as: FrameDrop | None  # how the frames that this layer hides are counted. None: they go out, dark


class LightSource:
    """Something that can light a run of a strip's pixels. `mixing` knows how to draw each kind."""


class Producer(LightSource):
    """Offers levels for some strips. It does not know which layers are above or below it."""

    strips: frozenset[str] = frozenset()  # the strips that it offers. Replace this set on a change
    partial: frozenset[str] = frozenset()  # the offered strips of which it covers only some pixels
    mixed: frozenset[str] = frozenset()  # the offered strips that need `source_on`, and not `levels`
    deadline = math.inf  # when to call `poll` and `news` again
    is_sequence = False

    def poll(self, now: float) -> None:
        """Update `strips` for the present time, such as by ending what has run out."""

    def news(self, wanted: Set[str], now: float) -> News | None:
        """Return the strips whose levels changed since the last call. Those not `wanted` may be skipped."""
        return None

    def levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the present levels for some of this producer's strips, with no side effects."""
        raise NotImplementedError

    def source_on(self, strip: str, cell: int) -> LightSource | None:
        """Return the source of light that this producer has for one cell of a strip, or None."""
        return self

    def has_light_for(self, strip: str) -> bool:
        """True unless this producer only holds the strip dark. A show's dark frames count as light."""
        return True

    def name_on(self, name: str) -> str | None:
        """Return the name of the pattern, sequence or effect that this producer has for a strip."""
        return None

    def why_dark(self, name: str) -> Dark:
        """Return the reason to report if this producer's levels leave the strip dark."""
        raise NotImplementedError


Decision = dict[Producer, frozenset[str]]  # the strips that each producer has won pixels of, from the top
