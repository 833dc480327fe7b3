"""A strip as an RDM device: it is on one Art-Net port, and its footprint is one run of channels."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from bridge.config.blocks import MODES
from bridge.config.references import ItemKind
from bridge.pixels.fixture import CHANNELS
from bridge.plan.side_effects import present_patch
from bridge.plan.strips import StripPlan
from bridge.protocols.artpollreply import ESTA_PROTOTYPE
from bridge.protocols.common import SLOTS, Protocol
from bridge.protocols.rdm import Nack, Reason
from bridge.state.identity import Identity

_COLORS = {"R": "Red", "G": "Green", "B": "Blue", "W": "White", "C": "Cool white"}
_FIXTURE_MODEL = 1


class Personality(NamedTuple):
    footprint: int
    description: str


class RdmSlot(NamedTuple):
    kind: str  # a fixture channel's name
    description: str
    is_fine: bool = False  # it is the low byte of the slot before


class RdmDevice(NamedTuple):
    uid: bytes
    strip: StripPlan
    universe: int
    start: int | None  # the DMX start address, from 1; None if the device has no footprint
    personalities: Sequence[Personality]
    personality: int  # from 1

    @property
    def number(self) -> int:
        """Return the strip's permanent number, from the UID. Renaming the strip does not change it."""
        return int.from_bytes(self.uid) & 0xFFF

    @property
    def is_fixture(self) -> bool:
        return len(self.personalities) > 1

    @property
    def footprint(self) -> int:
        return self.personalities[self.personality - 1].footprint

    @property
    def model(self) -> int:
        """Return the RDM model ID: one for all strips in fixture mode, or a hash of a pixel map's
        description.

        A desk stores one fixture type for each model ID, so different pixel maps need different IDs.
        """
        description = self.personalities[0].description
        return _FIXTURE_MODEL if self.is_fixture else 0x4000 | zlib.crc32(description.encode()) & 0x3FFF

    def slot(self, number: int) -> RdmSlot:
        """Describe one DMX channel of the device's footprint. `number` counts from 0."""
        if self.is_fixture:
            return RdmSlot(CHANNELS[number].name, CHANNELS[number].name)
        recipe = self.strip.renderer.recipe
        pixel, within = divmod(number, recipe.pixel_channels)
        color, is_fine = divmod(within, recipe.input_bits // 8)
        name = _COLORS[recipe.input[color]]
        return RdmSlot(name, f"Pixel {pixel + 1} {name.lower()}{' fine' if is_fine else ''}", bool(is_fine))

    def moved_to(self, start: int) -> dict[str, Any]:
        """Return the changes to the strip's settings that give it this DMX start address, or raise Nack."""
        settings = self.strip.settings
        end = start + self.footprint - 1
        if not (self.footprint and 1 <= start <= end <= SLOTS):
            raise Nack(Reason.DATA_OUT_OF_RANGE)
        if self.is_fixture:
            return {"fixture": {"channel": start}}
        if settings.mirror or settings.has_segment_patch:
            raise Nack(Reason.WRITE_PROTECT)
        patch = (
            {"start_channel": start}
            if settings.patch
            else present_patch(self.strip) | {"start_channel": start}
        )
        if end > self.strip.patch.universe_channels(self.strip.renderer.recipe.pixel_channels):
            patch["universe_size"] = SLOTS
        return {"patch": patch}


def devices(strips: Sequence[StripPlan], identity: Identity) -> list[RdmDevice]:
    """Return an RDM device for each strip that is patched to Art-Net.

    A UID is the manufacturer's ID, 20 bits from this controller's ID, and 12 bits for the strip's number.
    """
    found = []
    numbers = identity.numbers.get(ItemKind.STRIP, {})
    for strip in strips:
        uid = ESTA_PROTOTYPE.to_bytes(2) + (
            int(identity.bridge, 16) % 0xFFFFF << 12 | numbers[strip.name]
        ).to_bytes(4)
        fixture = strip.settings.fixture
        if fixture and fixture.artnet_universe is not None:
            modes = [Personality(mode, f"{mode} channels") for mode in MODES]
            personality = MODES.index(fixture.mode) + 1
            found.append(RdmDevice(uid, strip, fixture.artnet_universe, fixture.channel, modes, personality))
        elif Protocol.ARTNET in strip.spans:
            found.append(_pixel_map(uid, strip))
    return found


def _pixel_map(uid: bytes, strip: StripPlan) -> RdmDevice:
    """Describe as an RDM device a strip whose pixels each have their own DMX channels.

    Unless its channels are one unbroken range in one universe, it has no start address and a footprint of 0.
    """
    (first, *others) = strip.spans[Protocol.ARTNET]
    recipe = strip.renderer.recipe
    pixels = f"{strip.renderer.console_pixels} px"
    if not others:
        description = f"{pixels} {recipe.input}{' 16-bit' if recipe.input_bits == 16 else ''}"
        return RdmDevice(
            uid, strip, first.universe, first.start + 1, [Personality(first.length, description)], 1
        )
    universes = len({span.universe for span in (first, *others)})
    where = f"{universes} universes" if universes > 1 else "in parts"
    return RdmDevice(uid, strip, first.universe, None, [Personality(0, f"{pixels}, {where}: read-only")], 1)
