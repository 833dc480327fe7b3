"""Cuts a rig into a desk's fixtures, none of which leaves its universe.

GDTF can give a fixture several addresses, but desks differ on how many, and readers on how to read them.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bridge.config.errors import Refusal
from bridge.pixels.canvas import Canvas
from bridge.pixels.patch import KEYS, Span
from bridge.plan.blocks import trigger_block
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import SLOTS, Protocol

PITCH_M, GAP_ROWS = 1 / 60, 12  # the config knows no places, so strips are laid one above another


class Pixels(NamedTuple):
    """A run of a strip's pixels, or of a matrix's, which are read row by row."""

    number: int
    order: str
    bits: int
    width: int = 0  # of a matrix
    first_column: int = 0

    @property
    def name(self) -> str:
        bits = " 16 bit" if self.bits == 16 else ""
        matrix = f" in rows of {self.width} from {self.first_column + 1}" if self.width else ""
        return f"{self.number} px {self.order}{bits}{matrix}"

    @property
    def channels(self) -> int:
        return self.number * len(self.order) * self.bits // 8

    def cells(self) -> Iterator[tuple[int, int]]:
        """Each pixel's row and column."""
        return (divmod(self.first_column + n, self.width or self.number) for n in range(self.number))


class Control(NamedTuple):
    """The first so many of a fixture's channels, or the trigger's one."""

    channels: int
    is_trigger: bool = False

    @property
    def name(self) -> str:
        return (
            "Trigger" if self.is_trigger else "Dimmer" if self.channels == 1 else f"{self.channels} channels"
        )


Mode = Pixels | Control


class Fixture(NamedTuple):
    name: str
    key: str  # no other has it
    mode: Mode
    address: int  # counted through all the universes, from 1
    row: int = 0
    column: int = 0


class Rig(NamedTuple):
    name: str
    fixtures: list[Fixture]
    slots: tuple[str, ...]  # the trigger's
    notes: list[str]


def rig_of(plan: Plan, protocol: Protocol | None) -> Rig:
    """With no protocol, on sACN if any strip is. Raises ConfigError for what the formats cannot express."""
    protocol = protocol or (Protocol.SACN if plan.universes(Protocol.SACN) else Protocol.ARTNET)
    if protocol is Protocol.DDP or not plan.universes(protocol):
        message = (
            "a desk needs universes on the protocol that it sends. Set patch.sacn_universe or artnet_universe"
        )
        raise plan.loaded.error(Refusal(message, "strips"))
    found, notes, row = [], [], 0
    for index, strip in enumerate(plan.strips):
        try:
            own = [*_pixel_fixtures(strip, protocol), *_control_fixtures(strip, protocol)]
        except Refusal as refusal:
            raise plan.loaded.error(refusal.under("strips", index)) from None
        found += [each._replace(key=f"{strip.name}\0{each.key}", row=row + each.row) for each in own]
        row += max((each.row + _rows(each.mode) + GAP_ROWS for each in own), default=0)
        if any(protocol not in spans for spans in (strip.spans, strip.block and strip.block.spans) if spans):
            notes.append(f"some or all of {strip.name} is left out, as it has no {KEYS[protocol]}")
    if (trigger := trigger_block(plan.config)) and protocol in trigger.spans:
        address = _address(protocol, trigger.spans[protocol][0])
        found.append(Fixture("Trigger", "trigger", Control(1, is_trigger=True), address, row))
    slots = plan.config.trigger.slots if plan.config.trigger else ()
    return Rig(plan.config.name, _without_doubles(found, notes), slots, notes)


def _pixel_fixtures(strip: StripPlan, protocol: Protocol) -> Iterator[Fixture]:
    recipe, spans = strip.renderer.recipe, strip.pixel_spans(protocol)
    size = recipe.pixel_channels
    if straddled := next((span for span in spans if span.length % size), None):
        pixel = (straddled.offset + straddled.length) // size + 1
        message = f"pixel {pixel} straddles two universes, which GDTF cannot express. Set whole_pixels: true"
        raise Refusal(message, "patch")
    picture_at = top = 0
    for picture in Canvas.of(recipe, mixes_white_in=False).pictures:
        picture_end = picture_at + picture.width * picture.height
        for span in spans:
            first, end = (
                max(span.offset // size, picture_at),
                min((span.offset + span.length) // size, picture_end),
            )
            if first >= end:
                continue
            row, column = divmod(first - picture_at, picture.width)
            mode = Pixels(end - first, recipe.input, recipe.input_bits)
            if picture.height > 1:
                mode, column = mode._replace(width=picture.width, first_column=column), 0
            name = (
                strip.name
                if mode.number == strip.renderer.console_pixels
                else f"{strip.name} {first + 1}-{end}"
            )
            address = _address(protocol, span) + first * size - span.offset
            yield Fixture(name, f"pixel {first}", mode, address, top + row, column)
        picture_at, top = picture_end, top + picture.height


def _control_fixtures(strip: StripPlan, protocol: Protocol) -> Iterator[Fixture]:
    if strip.has_dimmer and protocol in strip.spans:
        address = _address(protocol, strip.spans[protocol][-1])
        yield Fixture(f"{strip.name} dimmer", "dimmer", Control(1), address, column=-GAP_ROWS)
    if strip.block and protocol in strip.block.spans:
        name = f"{strip.name} fixture" if strip.spans else strip.name
        address = _address(protocol, strip.block.spans[protocol][0])
        yield Fixture(name, "fixture", Control(strip.block.channels), address, column=-2 * GAP_ROWS)


def _without_doubles(fixtures: list[Fixture], notes: list[str]) -> list[Fixture]:
    """A desk patches a channel once. Of those that share a start and its meaning, the longest stays."""
    kept: dict[object, Fixture] = {}
    for fixture in sorted(fixtures, key=lambda each: -each.mode.channels):
        mode = fixture.mode
        meaning = (mode.order, mode.bits) if isinstance(mode, Pixels) else mode.is_trigger
        if (other := kept.setdefault((fixture.address, meaning), fixture)) is not fixture:
            notes.append(f"{fixture.name} has no fixture of its own, as {other.name} has its channels")
    keys = {fixture.key for fixture in kept.values()}
    return [fixture for fixture in fixtures if fixture.key in keys]


def _rows(mode: Mode) -> int:
    return (
        (mode.first_column + mode.number - 1) // mode.width + 1
        if isinstance(mode, Pixels) and mode.width
        else 1
    )


def _address(protocol: Protocol, span: Span) -> int:
    """A desk's first universe is 1 on sACN, and 0 on Art-Net."""
    return (span.universe - (1 if protocol is Protocol.SACN else 0)) * SLOTS + span.start + 1
