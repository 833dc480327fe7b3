"""A strip's `output` section: one model per driver.

A model that has a `device` also has `DEVICE_FILES`, a regular expression for the device paths that a config
sent over the network may name.
"""

import re
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import BeforeValidator, Field

from bridge.config.errors import Refusal
from bridge.config.section import (
    AnyCase,
    ArtNetUniverse,
    Channel,
    DdpOffset,
    Name,
    Port,
    Priority,
    SacnUniverse,
    Section,
)
from bridge.protocols import artnet, ddp, sacn
from bridge.system.text import did_you_mean


def _path(value: Any) -> Any:
    if isinstance(value, str) and not (value and value.isprintable()):
        raise ValueError("must be the path of a device")
    return value


def _host(value: Any) -> Any:
    if isinstance(value, str) and (not re.fullmatch(r"[\w.:%-]{1,253}", value) or value.count(":") == 1):
        raise ValueError(f"'{value[:60]}' is not a name or an address. A port goes under port")
    return value


HostName = Annotated[str, BeforeValidator(_host)]
Wires = Annotated[int, Field(ge=1, le=4096)]
Channels = Annotated[int, Field(ge=1, le=1 << 24)]
DevicePath = Annotated[str, BeforeValidator(_path)]


class VirtualOutput(Section):
    driver: Literal["virtual"] = "virtual"


class SpiOutput(Section):
    DEVICE_FILES: ClassVar[str] = r"/dev/spidev\d+\.\d+"

    driver: Literal["spi"]
    device: DevicePath = "/dev/spidev0.0"
    source_hz: Annotated[int, Field(ge=10_000_000, le=2_000_000_000)] | None = None
    speed_hz: Annotated[int, Field(ge=10_000, le=125_000_000)] | None = None
    allow_out_of_spec: bool = False


class Ws281xOutput(Section):
    driver: Literal["ws281x"]
    gpio: int = 18
    dma: Annotated[int, Field(ge=0, le=14)] = 10
    allow_out_of_spec: bool = False


class PioOutput(Section):
    DEVICE_FILES: ClassVar[str] = r"/dev/pio\d+"

    driver: Literal["pio"]
    gpio: Annotated[int, Field(ge=0, le=27)] = 18
    bank: Annotated[int, Field(ge=0, le=3)] = 0
    device: DevicePath = "/dev/pio0"
    allow_out_of_spec: bool = False


class DpiOutput(Section):
    DEVICE_FILES: ClassVar[str] = r"/dev/dri/card\d+"

    driver: Literal["dpi"]
    gpio: Annotated[int, Field(ge=4, le=27)] = 18
    device: DevicePath | None = None
    allow_out_of_spec: bool = False
    allow_console: bool = False


class SerialOutput(Section):
    DEVICE_FILES: ClassVar[str] = r"/dev/tty(USB|ACM|AMA|S|THS|mxc)\d+"

    driver: Literal["serial"]
    device: DevicePath
    protocol: Annotated[Literal["adalight", "tpm2", "awa"], AnyCase] = "adalight"
    baud: Annotated[int, Field(ge=300, le=12_000_000)] | None = None


class DdpOutput(Section):
    driver: Literal["ddp"]
    host: HostName
    port: Port = ddp.PORT
    offset: DdpOffset = 0
    wires: Wires = 1
    channels: Channels | None = None


class SacnOutput(Section):
    driver: Literal["sacn"]
    host: HostName | None = None
    port: Port = sacn.PORT
    universe: SacnUniverse = 1
    universe_size: Channel | None = None
    sync: bool = True
    wires: Wires = 1
    channels: Channels | None = None
    priority: Priority = 100
    interface: Name | None = None


class ArtNetOutput(Section):
    driver: Literal["artnet"]
    host: HostName
    port: Port = artnet.PORT
    universe: ArtNetUniverse = 0
    universe_size: Channel | None = None
    sync: bool = True
    wires: Wires = 1
    channels: Channels | None = None


AnyOutput = (
    VirtualOutput
    | SpiOutput
    | Ws281xOutput
    | PioOutput
    | DpiOutput
    | SerialOutput
    | DdpOutput
    | SacnOutput
    | ArtNetOutput
)
PinOutput = Ws281xOutput | PioOutput | DpiOutput  # the outputs that have a `gpio`
RemoteOutput = SerialOutput | DdpOutput | SacnOutput | ArtNetOutput  # another controller drives the LEDs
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
