"""Compiles a strip's settings into its patch, its renderer and its power model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from bridge.chips.catalogue import find_chip, unknown_chip
from bridge.chips.model import Chip
from bridge.config.errors import Refusal
from bridge.config.layout import MAX_RIG_PIXELS
from bridge.config.model import Config
from bridge.config.outputs import RemoteOutput, SerialOutput
from bridge.config.per_color import of_color
from bridge.config.strips import Patch, Segment, StripConfig
from bridge.outputs.base import StripLoad
from bridge.pixels.canvas import Canvas
from bridge.pixels.patch import ChannelSpan, PatchAllocator, Spans, with_dimmer
from bridge.pixels.power import PowerModel, power_model_for
from bridge.pixels.render import COLORS, LedRun, Recipe, Renderer, renderer_for
from bridge.plan.blocks import ControlBlock, trigger_block
from bridge.protocols.common import Protocol
from bridge.system.text import did_you_mean


@dataclass(frozen=True)
class StripPlan:
    settings: StripConfig
    chip: Chip
    patch: Patch  # the address of its first pixel, from the config or worked out
    spans: Spans
    renderer: Renderer
    power: PowerModel
    load: StripLoad
    block: ControlBlock | None  # its fixture's channels

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def channels(self) -> int:
        return self.renderer.channels

    @property
    def has_dimmer(self) -> bool:
        return self.settings.dimmer is not None

    @cached_property
    def canvas(self) -> Canvas:
        return Canvas.of(self.renderer.recipe, mixes_white_in=self.settings.white != "off")

    @property
    def loss_s(self) -> float:
        return self.settings.on_loss.after_s

    @property
    def all_spans(self) -> Spans:
        """The channel ranges that the strip listens to on each protocol, including its control channels."""
        own = self.block.spans if self.block else {}
        return {each: self.spans.get(each, ()) + own.get(each, ()) for each in self.spans | own}

    @property
    def color_order(self) -> str:
        return self.settings.color_order or self.chip.order

    @property
    def input_order(self) -> str:
        return self.renderer.recipe.input

    def pixel_spans(self, protocol: Protocol) -> list[ChannelSpan]:
        """Return the channel ranges of the strip's pixels on one protocol, without its dimmer channel."""
        dimmer_at = self.renderer.channels - 1 if self.settings.dimmer else None
        return [span for span in self.spans.get(protocol, ()) if span.offset != dimmer_at]

    def in_chip_order(self, wire: bytes) -> bytes:
        """Return rendered bytes in the LEDs' colour order, even if another controller does the reordering."""
        rendered = self.renderer.recipe.runs[0].order
        if rendered == self.color_order or any(segment.color_order for segment in self.settings.segments):
            return wire
        columns = [rendered.index(letter) for letter in self.color_order]
        return np.frombuffer(wire, np.uint8).reshape(-1, len(columns))[:, columns].tobytes()


Patched = StripPlan | ControlBlock  # anything that receives frames from a console


class StripPlanner:
    """Plans strips one by one, in the config's order. `add` raises Refusal for a setting that cannot work."""

    def __init__(self, own_chips: Sequence[Chip]) -> None:
        self._own_chips = own_chips
        self._patcher = PatchAllocator()
        self._console_pixels = 0
        self.plans: dict[str, StripPlan] = {}

    def add(self, settings: StripConfig) -> StripPlan:
        chip = find_chip(settings.chip, self._own_chips)
        if chip is None:
            raise Refusal(unknown_chip(settings.chip, self._own_chips), "chip")
        if settings.fine_levels:
            if chip.format != "apa102":
                raise Refusal(
                    "is for the APA102, SK9822 and HD107S. For other chips, try dither", "fine_levels"
                )
            chip = replace(chip, bits=16)
        if isinstance(settings.output, SerialOutput) and settings.output.protocol == "adalight":
            chip = _without_white(chip)
        order, remote_order = _orders(settings, chip)
        recipe = _recipe(settings, chip, order)
        renderer = renderer_for(recipe)
        self._console_pixels += renderer.console_pixels
        if self._console_pixels > MAX_RIG_PIXELS:
            raise Refusal(f"its maps take the config past the limit of {MAX_RIG_PIXELS} console pixels")
        patches = [segment.patch for segment in settings.segments] or [None]
        patches[0] = patch = patches[0] or self._first_patch(settings)
        runs = list(zip(patches, (run.console_pixels for run in renderer.recipe.runs), strict=True))
        spans = self._patcher.lay(runs, recipe.pixel_channels, advance=not settings.mirror)
        if settings.dimmer:
            spans = with_dimmer(spans, settings.dimmer, renderer.channels - 1)
        channel_ma, header, trailer = _currents(settings, chip)
        power = power_model_for(renderer, channel_ma, chip)
        if settings.power.limit_ma and settings.power.limit_ma <= power.stated_idle_ma:
            message = f"must be more than the {power.idle_ma:.0f} mA that the strip draws when dark"
            raise Refusal(message, "power", "limit_ma")
        load = StripLoad(chip, renderer.wire_bytes, header, trailer, remote_order)
        fixture = settings.fixture
        block = (
            ControlBlock.at(fixture, fixture.mode, "fixture", settings.name, settings.on_loss)
            if fixture
            else None
        )
        self.plans[settings.name] = StripPlan(settings, chip, patch, spans, renderer, power, load, block)
        return self.plans[settings.name]

    def _first_patch(self, settings: StripConfig) -> Patch:
        if settings.fixture and not (settings.patch or settings.mirror):
            return Patch.model_construct()  # it has no pixel map
        if not settings.mirror:
            return settings.patch or self._patcher.following()
        other = self.plans.get(settings.mirror)
        if other is None:
            hint = did_you_mean(settings.mirror, self.plans)
            raise Refusal(f"no strip above this one is called '{settings.mirror}'.{hint}", "mirror")
        if any(segment.patch for segment in other.settings.segments[1:]):
            raise Refusal(f"'{other.name}' has several patches. Give this strip the same segments", "mirror")
        if not (other.spans or settings.fixture):
            raise Refusal(
                f"'{other.name}' has no pixel map. Give this strip the same fixture instead", "mirror"
            )
        return other.patch


def blocks_of(strips: Sequence[StripPlan], config: Config) -> list[ControlBlock]:
    return [block for block in (*(strip.block for strip in strips), trigger_block(config)) if block]


def _without_white(chip: Chip) -> Chip:
    """Return an LED chip's description without white, as the Adalight serial protocol carries only RGB."""
    if len(chip.order) == 3:
        return chip
    kept = {letter: ma for letter, ma in zip(chip.order, chip.channel_ma, strict=True) if letter in "RGB"}
    note = "Adalight carries only RGB, so the far end makes the white, and its current is not counted here."
    return replace(chip, order="".join(kept), channel_ma=tuple(kept.values()), note=note)


def _orders(settings: StripConfig, chip: Chip) -> tuple[str, str]:
    """Return the colour order to render a strip in, and the one to convert to for a remote controller, or "".

    A remote controller reorders RGB for its LED chip itself, unless the config sets an order. Where the chip
    allows, such a strip is rendered straight to the order that the controller receives.
    """
    order = _checked_order(settings.color_order, chip) or chip.order
    if not isinstance(settings.output, RemoteOutput):
        return order, ""
    if settings.color_order or any(segment.color_order for segment in settings.segments):
        return order, chip.order if chip.bits > 8 else ""
    plain = COLORS[: len(order)]
    return (plain, "") if chip.bits == 8 and chip.first_byte_most == 255 else (order, plain)


def _recipe(settings: StripConfig, chip: Chip, order: str) -> Recipe:
    runs = []
    whole = Segment.model_construct(pixels=settings.pixels, layout=settings.layout)
    for number, segment in enumerate(settings.segments or [whole]):
        try:
            own_order = _checked_order(segment.color_order, chip) or order
            brightness = settings.brightness * segment.brightness
            gamma = segment.gamma or settings.gamma
            runs.append(LedRun(segment.pixels, segment.layout, own_order, brightness, gamma))
            _ = runs[-1].shows
        except Refusal as refusal:
            raise (refusal.under("segments", number) if settings.segments else refusal) from None
    input_order = settings.input or ("RGBW" if "W" in order else "RGB")
    return Recipe(
        runs=tuple(runs),
        input=input_order,
        input_bits=settings.input_bits,
        wire_bits=chip.bits,
        balance=settings.white_balance,
        white=_white(settings, "W" in input_order, "W" in order),
        white_kelvin=settings.white_kelvin,
        dimmer=settings.dimmer is not None,
    )


def _checked_order(order: str | None, chip: Chip) -> str | None:
    if order and sorted(order) != sorted(chip.order):
        raise Refusal(f"must use the {chip.name}'s channels, {chip.order}, in any order", "color_order")
    return order


def _white(settings: StripConfig, console_has: bool, chip_has: bool) -> Literal["off", "extract", "add"]:
    """Return the strip's `white` mode, given whether the console and the chip each have a white channel."""
    if console_has and not chip_has:
        if settings.white == "extract":
            raise Refusal(
                "this chip has no white LED. Use add, to mix the console's white in, or off", "white"
            )
        return settings.white or "add"
    if settings.white in ("extract", "add") and console_has == chip_has:
        fix = "Set input: RGB as well" if chip_has else "This chip has no white LED"
        raise Refusal(f"makes white for a console that sends none. {fix}", "white")
    return settings.white or "off"


def _currents(settings: StripConfig, chip: Chip) -> tuple[dict[str, float], bytes, tuple[int, ...]]:
    """Return each colour's current in mA, and the header bytes and trailer bits that set it in the chip."""
    channel_ma = {
        c: of_color(settings.current_ma, c, ma) for c, ma in zip(chip.order, chip.channel_ma, strict=True)
    }
    if settings.current_ma is None and not chip.current_header:
        return channel_ma, b"", ()
    control = chip.current_header or chip.gain_trailer
    if control is None:
        raise Refusal(f"the {chip.name}'s current is fixed. Use brightness or power.limit_ma", "current_ma")
    codes = []
    for letter in settings.color_order or chip.order:
        if (code := control.code(channel_ma[letter])) is None:
            allowed = f"{control.least_ma:g} to {control.most_ma:g} in steps of {control.step_ma:g}"
            raise Refusal(
                f"{channel_ma[letter]:g} is not a setting of the chip. Allowed: {allowed}", "current_ma"
            )
        codes.append(code)
    if chip.current_header:
        return channel_ma, bytes(codes + [code ^ 0xFF for code in codes]), ()
    return channel_ma, b"", tuple(int(bit) for code in codes for bit in f"{code:0{control.bits}b}")
