"""One entry of `chips`: a one-wire chip, typed in from its datasheet."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bridge.chips.catalogue import from_table
from bridge.chips.model import Chip
from bridge.config.errors import Refusal
from bridge.config.per_color import Currents, of_color
from bridge.config.section import Bits, Name, Section
from bridge.config.strips import Order

Nanoseconds = Annotated[float, Field(ge=0, le=100_000)]
_NOT_A_WINDOW = "must be [least, most] in nanoseconds, or [least] if there is no most"


def _listed(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        raise ValueError(_NOT_A_WINDOW)
    return value


def _window(value: tuple[float, ...]) -> tuple[float, ...]:
    if len(value) not in (1, 2) or value[0] > value[-1]:
        raise ValueError(_NOT_A_WINDOW)
    if 0 < value[-1] < 20:
        raise ValueError("looks like microseconds. Give it in nanoseconds: 0.3 us is 300")
    return value


Window = Annotated[tuple[Nanoseconds, ...], BeforeValidator(_listed), AfterValidator(_window)]


class ChipConfig(Section):
    name: Name
    order: Order
    t0h_ns: Window
    t0l_ns: Window
    t1h_ns: Window
    t1l_ns: Window
    reset_us: Annotated[float, Field(gt=0, le=10_000)]
    min_period_ns: Nanoseconds = 0
    max_khz: Annotated[float, Field(ge=10, le=10_000)] | None = None
    bits: Bits = 8
    inverted: bool = False
    channel_ma: Currents | None = None
    idle_ma: Annotated[float, Field(ge=0, le=100)] = 0
    volts: Annotated[float, Field(gt=0, le=60)] = 5

    @model_validator(mode="after")
    def _bits_differ(self) -> Self:
        if len(self.t0h_ns) < 2 or self.t0h_ns[1] > self.t1h_ns[0]:
            raise Refusal("must end before t1h_ns starts, or a 0 could be read as a 1", "t0h_ns")
        return self

    def chip(self) -> Chip:
        table = {key: value for key, value in self if value is not None}
        currents = [of_color(self.channel_ma, letter, 20) for letter in self.order]
        return from_table(self.name, table | {"channel_ma": currents, "source": "this config"})
