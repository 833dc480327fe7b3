"""Finds each pixel's DMX address, and makes sure that no channel is given to two fixtures."""

from collections import defaultdict
from typing import NamedTuple

from bridge.pixels.patch import ChannelSpan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import SLOTS, Protocol
from bridge.system.text import ranges


class DmxAddress(NamedTuple):
    universe: int
    slot: int  # from 0

    @classmethod
    def of(cls, span: ChannelSpan) -> "DmxAddress":
        return cls(span.universe, span.start)


class ChannelOwners:
    """Records which strip or fixture owns each DMX channel."""

    def __init__(self) -> None:
        self._universes: dict[int, list[str]] = defaultdict(lambda: [""] * SLOTS)

    def claim(self, name: str, address: DmxAddress, channels: int) -> str | None:
        """Give these DMX channels to `name` and return None. If any is taken, just return its owner."""
        slots = self._universes[address.universe]
        wanted = slice(address.slot, address.slot + channels)
        owner = next(filter(None, slots[wanted]), None)
        if owner is None:
            slots[wanted] = [name] * channels
        return owner


def pixel_addresses(strip: StripPlan, protocol: Protocol, notes: list[str]) -> dict[int, DmxAddress]:
    """Return the DMX address of each pixel of a strip. Leave out, with a note, any in two universes."""
    size = strip.renderer.recipe.pixel_channels
    addresses = {}
    for span in strip.pixel_spans(protocol):
        first = (span.offset + size - 1) // size
        for pixel in range(first, (span.offset + span.length) // size):
            addresses[pixel] = DmxAddress(span.universe, span.start + pixel * size - span.offset)
    straddling = [pixel for pixel in range(strip.renderer.console_pixels) if pixel not in addresses]
    if straddling and protocol in strip.spans:
        notes.append(f"{pixels_are(strip, straddling)} left out, as a fixture cannot straddle two universes")
    return addresses


def pixels_are(strip: StripPlan, pixels: list[int]) -> str:
    """Return the start of a note about some of a strip's pixels, such as 'bar: pixels 1-3 are'."""
    numbers = ranges(pixel + 1 for pixel in pixels)
    return f"{strip.name}: pixel {numbers} is" if len(pixels) == 1 else f"{strip.name}: pixels {numbers} are"
