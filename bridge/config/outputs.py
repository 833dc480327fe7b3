"""A strip's `output` section: one model per driver."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from bridge.config.errors import Refusal
from bridge.config.section import Section
from bridge.text import did_you_mean


def _path(value: Any) -> Any:
    if isinstance(value, str) and not (value and value.isprintable()):
        raise ValueError("must be the path of a device")
    return value


DevicePath = Annotated[str, BeforeValidator(_path)]


class VirtualOutput(Section):
    driver: Literal["virtual"] = "virtual"


class SpiOutput(Section):
    driver: Literal["spi"]
    device: DevicePath = "/dev/spidev0.0"
    source_hz: Annotated[int, Field(ge=10_000_000, le=2_000_000_000)] | None = None
    allow_out_of_spec: bool = False


class Ws281xOutput(Section):
    driver: Literal["ws281x"]
    gpio: int = 18
    dma: Annotated[int, Field(ge=0, le=14)] = 10
    allow_out_of_spec: bool = False


AnyOutput = VirtualOutput | SpiOutput | Ws281xOutput
DRIVERS: tuple[str, ...] = tuple(
    get_args(model.model_fields["driver"].annotation)[0] for model in get_args(AnyOutput)
)


def _known_driver(data: Any) -> Any:
    if data == "" or data == {}:
        return {"driver": "virtual"}
    if isinstance(data, Section):
        return data
    if not isinstance(data, dict) or "driver" not in data:
        raise Refusal(f"needs a driver, as in {{driver: spi}}. Allowed: {', '.join(DRIVERS)}")
    driver = str(data["driver"]).strip().lower()
    if driver not in DRIVERS:
        hint = did_you_mean(driver, DRIVERS)
        raise Refusal(f"unknown driver '{driver}'.{hint} Allowed: {', '.join(DRIVERS)}", "driver")
    return data | {"driver": driver}


OutputSettings = Annotated[AnyOutput, Field(discriminator="driver"), BeforeValidator(_known_driver)]
