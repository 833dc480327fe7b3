"""The interface of all that can light a strip."""

import math
from collections.abc import Collection, Mapping, Set
from typing import NamedTuple

from bridge.frames.wire.painter import StripLevels
from bridge.messages import Dark, FrameDrop, Layer

ANIMATION_S = 1 / 60  # between the writes of a test pattern that moves, or of a fade


class News(NamedTuple):
    """The strips whose levels have changed. Frames and steps are counted, and have their times."""

    frames: Mapping[str, float] = {}
    steps: Mapping[str, float] = {}  # of an effect. One is left out if the strip still waits for its wire
    redrawn: Collection[str] = ()


class Row(NamedTuple):
    """A row of the compositor's table."""

    layer: Layer
    is_overlay: bool  # what is under it runs on as if it were shown, and status says what that is
    hides_as: FrameDrop | None  # how the frames that it hides are counted. None: they go out, dark


class Source:
    """Something that can light a run of a strip's pixels. `mixing` knows how to draw each kind."""


class Producer(Source):
    """Offers levels for some strips. It does not know which layers are above or below it."""

    strips: frozenset[str] = frozenset()  # those that it has levels for. It is replaced, and never changed
    partial: frozenset[str] = frozenset()  # those of them for which it has only some pixels
    mixed: frozenset[str] = frozenset()  # those that only `source_on` can give, and not `levels`
    deadline = math.inf  # when to call `poll` and `news` again
    is_sequence = False

    def poll(self, now: float) -> None:
        """Bring `strips` up to date."""

    def news(self, wanted: Set[str], now: float) -> News | None:
        """Return what has changed since the last call. It need do no work for strips that are not wanted."""
        return None

    def levels(self, names: Set[str], now: float) -> StripLevels:
        """Return the levels for some of its strips. This changes nothing."""
        raise NotImplementedError

    def source_on(self, strip: str, cell: int) -> Source | None:
        """Return what it has for the cell of this number on one of its strips, if anything."""
        return self

    def has_light_for(self, strip: str) -> bool:
        """Return False if it only keeps this strip dark. A show's dark frames do not count as that."""
        return True

    def name_on(self, name: str) -> str | None:
        """Return the name of the pattern, sequence or effect that it has for this strip."""
        return None

    def why_dark(self, name: str) -> Dark:
        """Return the reason to give if its levels leave this strip dark."""
        raise NotImplementedError


Decision = dict[Producer, frozenset[str]]  # the strips that each producer has won pixels of, from the top
