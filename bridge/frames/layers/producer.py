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
        """Update which strips this source of light offers to drive, such as by ending what has expired."""

    def news(self, wanted: Set[str], now: float) -> News | None:
        """Return the strips whose levels changed since the last call.

        `wanted` names the strips on which the caller uses this object's levels. Others may be skipped.
        """
        return None

    def levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the levels that this source of light now gives the named strips, with no side effects."""
        raise NotImplementedError

    def source_on(self, strip: str, cell: int) -> LightSource | None:
        """Return what this object would light one cell (a run of pixels) of a strip with, or None."""
        return self

    def has_light_for(self, strip: str) -> bool:
        """True unless this source of light only holds the strip dark. A show's dark frames count as light."""
        return True

    def name_on(self, name: str) -> str | None:
        """Return the name of the test pattern, sequence or effect that this object has for a strip."""
        return None

    def why_dark(self, name: str) -> Dark:
        """Return the reason for status to give if a strip is dark while it shows this object's levels."""
        raise NotImplementedError


Decision = dict[Producer, frozenset[str]]  # the strips that each producer has won pixels of, from the top
