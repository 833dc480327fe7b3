"""A strip's `layout` section."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, WithJsonSchema, model_validator

from bridge.config.errors import Refusal
from bridge.config.section import AnyCase, Section

MAX_PIXELS = 65_536
MAX_RIG_PIXELS = 4_194_304
GAP = -1

Count = Annotated[int, Field(ge=1, le=MAX_PIXELS)]
CountOrNone = Annotated[int, Field(ge=0, le=MAX_PIXELS)]


def _corner(value: Any) -> Any:
    return re.sub("[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


def _index_map(value: Any) -> tuple[range, ...]:
    """Parse a strip's pixel `map`, such as [0-9, gap, 19-10], into ranges of the console's pixel numbers.

    The map is a list, or one string with spaces between its entries, which is much quicker to parse.
    """
    entries = value.replace(", ", " ").split() if isinstance(value, str) else value
    if not isinstance(entries, list | tuple):
        raise ValueError("must be a list, as in [0-9, gap, 19-10]")
    runs = []
    for number, entry in enumerate(entries):
        text = "gap" if entry is None else str(entry).strip().lower()
        run = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", text)
        if text in ("gap", "-1"):
            runs.append(range(GAP, 0))
        elif run and max(first := int(run[1]), last := int(run[2] or run[1])) < MAX_PIXELS:
            runs.append(range(first, last + 1) if first <= last else range(first, last - 1, -1))
        else:
            allowed = f"a console pixel from 0 to {MAX_PIXELS - 1}, a range such as 9-0, or gap"
            raise Refusal(f"'{text[:20]}' is not {allowed}", number)
    if all(run.start == GAP for run in runs):
        raise ValueError("needs at least one pixel that is not a gap")
    return tuple(runs)


class Wiring(Section):
    """The way that a wire runs through a grid."""

    start: Annotated[
        Literal["top_left", "top_right", "bottom_left", "bottom_right"], BeforeValidator(_corner)
    ] = "top_left"
    direction: Annotated[Literal["rows", "columns"], AnyCase] = "rows"
    serpentine: bool = False


class Panels(Wiring):
    across: Count = 1
    down: Count = 1


class Matrix(Wiring):
    width: Count
    height: Count
    panels: Panels = Field(default_factory=Panels)

    @property
    def size(self) -> tuple[int, int]:
        """The width and the height, in pixels, of all the panels together."""
        return self.width * self.panels.across, self.height * self.panels.down


IndexMap = Annotated[
    tuple[range, ...], PlainValidator(_index_map), WithJsonSchema({"type": ["array", "string"]})
]


class Layout(Section):
    reverse: bool = False
    zigzag: CountOrNone = 0
    group: Count = 1
    null_start: CountOrNone = 0
    null_end: CountOrNone = 0
    matrix: Matrix | None = None
    map: IndexMap | None = None

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        shapes = [
            key
            for key, used in (("zigzag", self.zigzag > 1), ("matrix", self.matrix), ("map", self.map))
            if used
        ]
        if len(shapes) > 1:
            raise Refusal(f"cannot be used with {shapes[0]}: each says how the whole run is wired", shapes[1])
        return self
