"""One entry of `strips`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.outputs import OutputSettings, VirtualOutput
from bridge.config.section import AnyCase, ArtNetUniverse, Color, DdpOffset, Name, SacnUniverse, Section
from bridge.protocols.common import SLOTS, Protocol

MAX_PIXELS = 65_536


def _order(value: str) -> str:
    order = value.strip().upper()
    if sorted(order) not in (sorted("RGB"), sorted("RGBW")):
        raise ValueError(f"'{value}' is not a channel order. Use R, G and B once each, with or without W")
    return order


Order = Annotated[str, AfterValidator(_order)]
Fps = Annotated[float, Field(ge=0.1, le=2000)]


class Patch(Section):
    sacn_universe: SacnUniverse | None = None
    artnet_universe: ArtNetUniverse | None = None
    ddp_offset: DdpOffset | None = None
    start_channel: Annotated[int, Field(ge=1, le=SLOTS)] = 1
    universe_size: Annotated[int, Field(ge=1, le=SLOTS)] | None = None

    @property
    def starts(self) -> dict[Protocol, int]:
        """The first universe, or for DDP the first byte, on each protocol that is patched."""
        starts = zip(Protocol, (self.sacn_universe, self.artnet_universe, self.ddp_offset), strict=True)
        return {protocol: start for protocol, start in starts if start is not None}

    @model_validator(mode="after")
    def _has_a_protocol(self) -> Self:
        if not self.starts:
            raise Refusal(
                "names no protocol, so nothing would drive the strip. Set sacn_universe, artnet_universe "
                "or ddp_offset, or remove patch to follow the previous strip"
            )
        return self


class Clock(Section):
    mode: Annotated[Literal["follow", "fixed"], AnyCase] = "follow"
    max_fps: Fps | None = None
    fps: Fps | None = None
    refresh_s: Annotated[float, Field(ge=0, le=3600)] = 0.5

    @model_validator(mode="after")
    def _rate_suits_mode(self) -> Self:
        if self.mode == "fixed" and self.max_fps:
            raise Refusal("belongs to mode: follow. A fixed clock takes fps", "max_fps")
        if self.mode == "fixed" and not self.fps:
            raise Refusal("mode: fixed needs a rate, such as fps: 40")
        if self.mode == "follow" and self.fps:
            raise Refusal("belongs to mode: fixed. Add that, or use max_fps to cap the rate", "fps")
        return self


class OnLoss(Section):
    action: Annotated[Literal["hold", "blackout", "fade", "color"], AnyCase] = "hold"
    after_s: Annotated[float, Field(ge=0.05, le=86_400)] = 2.5
    fade_s: Annotated[float, Field(ge=0.01, le=3600)] = 2
    color: Color | None = None

    @model_validator(mode="after")
    def _color_suits_action(self) -> Self:
        if self.action == "color" and not self.color:
            raise Refusal('action: color needs one, such as color: "#402000"')
        if self.action != "color" and self.color:
            raise Refusal("is shown only with action: color", "color")
        return self


class StripConfig(Section):
    name: Name
    chip: str
    pixels: Annotated[int, Field(ge=1, le=MAX_PIXELS)]
    color_order: Order | None = None
    input: Order | None = None
    patch: Patch | None = None
    clock: Clock = Field(default_factory=Clock)
    on_loss: OnLoss = Field(default_factory=OnLoss)
    output: OutputSettings = Field(default_factory=VirtualOutput)
