"""One entry of `strips`."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bridge.config.blocks import Fixture
from bridge.config.errors import Refusal
from bridge.config.layout import Count, Layout
from bridge.config.outputs import OutputSettings, VirtualOutput
from bridge.config.per_color import Balance, Currents, Gamma
from bridge.config.section import (
    AnyCase,
    ArtNetUniverse,
    Bits,
    Channel,
    Color,
    DdpOffset,
    Name,
    SacnUniverse,
    Section,
)
from bridge.protocols.common import SLOTS, Protocol

MAX_SEGMENTS = 1024


def _order(value: str) -> str:
    order = value.strip().upper()
    if len(order) < 3 or sorted(order) != sorted("RGBWC"[: len(order)]):
        raise ValueError(f"'{value}' is not a channel order. Use R, G and B once each, with or without W")
    return order


Order = Annotated[str, AfterValidator(_order)]
Share = Annotated[float, Field(ge=0, le=1)]
Milliamps = Annotated[float, Field(gt=0, le=10_000_000)]
Fps = Annotated[float, Field(ge=0.1, le=2000)]


class Patch(Section):
    sacn_universe: SacnUniverse | None = None
    artnet_universe: ArtNetUniverse | None = None
    ddp_offset: DdpOffset | None = None
    start_channel: Channel = 1
    universe_size: Channel | None = None
    whole_pixels: bool = False
    sequence_channel: Annotated[int, Field(ge=1, le=1 << 32)] | None = None

    @property
    def starts(self) -> dict[Protocol, int]:
        """The strip's first universe, or for DDP its first byte, on each protocol that it listens to."""
        starts = zip(Protocol, (self.sacn_universe, self.artnet_universe, self.ddp_offset), strict=True)
        return {protocol: start for protocol, start in starts if start is not None}

    def universe_channels(self, pixel_channels: int) -> int:
        """Return how many channels of a universe the strip uses: by default, all that whole pixels fill."""
        return self.universe_size or SLOTS - SLOTS % pixel_channels

    @model_validator(mode="after")
    def _has_a_protocol(self) -> Self:
        if not self.starts:
            raise Refusal(
                "names no protocol, so nothing would drive the strip. Set sacn_universe, artnet_universe "
                "or ddp_offset, or remove patch to follow the previous strip"
            )
        return self


class Dimmer(Section):
    channel: Channel
    sacn_universe: SacnUniverse | None = None
    artnet_universe: ArtNetUniverse | None = None


class Segment(Section):
    pixels: Count
    patch: Patch | None = None
    layout: Layout = Field(default_factory=Layout)
    color_order: Order | None = None
    brightness: Share = 1.0
    gamma: Gamma | None = None


class Power(Section):
    limit_ma: Milliamps | None = None
    supply: Name | None = None


class Clock(Section):
    mode: Annotated[Literal["follow", "fixed"], AnyCase] = "follow"
    max_fps: Fps | None = None
    fps: Fps | None = None
    refresh_s: Annotated[float, Field(ge=0, le=3600)] = 0.5

    @property
    def most_fps(self) -> float:
        return self.fps or self.max_fps or math.inf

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
    pixels: Count
    color_order: Order | None = None
    input: Order | None = None
    input_bits: Bits = 8
    patch: Patch | None = None
    mirror: Name | None = None
    dimmer: Dimmer | None = None
    fixture: Fixture | None = None
    layout: Layout = Field(default_factory=Layout)
    segments: Annotated[tuple[Segment, ...], Field(max_length=MAX_SEGMENTS)] = ()
    brightness: Share = 1.0
    gamma: Gamma | None = None
    white_balance: Balance | None = None
    white: Annotated[Literal["off", "extract", "add"], AnyCase] | None = None
    white_kelvin: Annotated[float, Field(ge=2300, le=25_000)] | None = None
    dither: bool = False
    fine_levels: bool = False
    power: Power = Field(default_factory=Power)
    current_ma: Currents | None = None
    clock: Clock = Field(default_factory=Clock)
    on_loss: OnLoss = Field(default_factory=OnLoss)
    output: OutputSettings = Field(default_factory=VirtualOutput)

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        own_patch = self.segments and self.segments[0].patch
        if self.mirror and (self.patch or self.has_segment_patch):
            raise Refusal("takes the other strip's patch, so this one cannot have its own", "mirror")
        if self.patch and own_patch:
            raise Refusal("is not used, because the first segment has its own. Keep one of the two", "patch")
        if self.segments:
            if (total := sum(segment.pixels for segment in self.segments)) != self.pixels:
                raise Refusal(f"must be the sum of the segments' pixels, which is {total}", "pixels")
            if self.layout != Layout():
                raise Refusal("belongs in each segment, when there are segments", "layout")
        return self

    @property
    def has_segment_patch(self) -> bool:
        return any(segment.patch for segment in self.segments)

    @property
    def null_pixels(self) -> int:
        return sum(part.layout.null_start + part.layout.null_end for part in self.segments) + (
            self.layout.null_start + self.layout.null_end
        )
