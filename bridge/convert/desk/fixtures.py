"""Divides a rig into fixtures for a lighting desk, each of which is inside one universe.

GDTF can give a fixture several addresses, but desks differ on how many, and parsers on how to read them.
"""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bridge.config.errors import Refusal
from bridge.convert.desk.addresses import ChannelOwners, DmxAddress, pixel_addresses, pixels_are
from bridge.convert.desk.layout import rig_pictures, zone_spots
from bridge.pixels.patch import KEYS
from bridge.plan.blocks import trigger_block
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import SLOTS, Protocol

# The config has no physical positions, so strips and zones are laid one above another at this spacing.
PITCH_M = 1 / 60
GAP_ROWS = 12


class PixelMode(NamedTuple):
    """The DMX mode of a fixture that is a run of a strip's pixels."""

    order: str
    bits: int
    cells: tuple[tuple[int, int], ...]  # each pixel's row and column, from the fixture's top left

    @property
    def name(self) -> str:
        bits = " 16 bit" if self.bits == 16 else ""
        return f"{len(self.cells)} px {self.order}{bits}{self._shape}"

    @property
    def channels(self) -> int:
        return len(self.cells) * len(self.order) * self.bits // 8

    @property
    def _shape(self) -> str:
        """Return the suffix of the mode's name that describes how its pixels are arranged."""
        width = max(column for _, column in self.cells) + 1
        for cells, direction in ((self.cells, ""), (self.cells[::-1], " reversed")):
            start = cells[0][1]
            if all(cell == divmod(place, width) for place, cell in enumerate(cells, start)):
                return f" in rows of {width} from {start + 1}{direction}" if cells[-1][0] else direction
        return f" in shape {zlib.crc32(repr(self.cells).encode()):08X}"


class ChannelMode(NamedTuple):
    """The DMX mode of a strip's dimmer or fixture channels, or of the trigger's one channel."""

    channels: int
    is_trigger: bool = False

    @property
    def name(self) -> str:
        return (
            "Trigger" if self.is_trigger else "Dimmer" if self.channels == 1 else f"{self.channels} channels"
        )


Mode = PixelMode | ChannelMode


class DeskFixture(NamedTuple):
    name: str
    key: str  # unique in the rig
    mode: Mode
    address: int  # counted through all the universes, from 1
    row: int = 0
    column: int = 0


class DeskRig(NamedTuple):
    """The rig as a lighting desk sees it, with notes on what was left out."""

    name: str
    fixtures: list[DeskFixture]
    slots: tuple[str, ...]  # the names of what the trigger channel can start
    notes: list[str]


class _Position(NamedTuple):
    picture: int  # which grid of `rig_pictures` the pixel is in
    row: int  # of the whole rig
    column: int


_Positions = Mapping[str, Mapping[int, _Position]]  # by the strip's name and the pixel


def rig_of(plan: Plan, protocol: Protocol | None) -> DeskRig:
    """Return the configured strips as fixtures for a lighting desk that sends `protocol`.

    The default is sACN if any strip uses it, and otherwise Art-Net. Raises ConfigError if no strip has a
    universe on the protocol.
    """
    protocol = protocol or (Protocol.SACN if plan.universes(Protocol.SACN) else Protocol.ARTNET)
    if protocol is Protocol.DDP or not plan.universes(protocol):
        message = (
            "a desk needs universes on the protocol that it sends. Set patch.sacn_universe or artnet_universe"
        )
        raise plan.loaded.error(Refusal(message, "strips"))
    places = _places(plan)
    patch = _FixtureMaker(protocol, places)
    fixtures = {strip.name: list(patch.pixel_fixtures(strip)) for strip in plan.strips}
    # Of strips that share a block, the one with the largest mode has the fixture.
    for strip in sorted(plan.strips, key=lambda each: -each.block.channels if each.block else 0):
        fixtures[strip.name] += patch.control_fixtures(strip)
    found = [fixture for own in fixtures.values() for fixture in own] + patch.trigger_fixture(plan)
    slots = plan.config.trigger.slots if plan.config.trigger else ()
    return DeskRig(plan.config.name, found, slots, [*patch.notes, *_zone_notes(plan, places)])


def _places(plan: Plan) -> _Positions:
    """Return every pixel's row and column in a desk's layout, with zones and strips one above another."""
    places: dict[str, dict[int, _Position]] = defaultdict(dict)
    top = 0
    for number, spots in enumerate(rig_pictures(plan, plan.zoning.areas)):
        for spot in spots:
            places[spot.strip][spot.pixel] = _Position(number, top + spot.row, spot.column)
        top += max(spot.row for spot in spots) + 1 + GAP_ROWS
    return places


def _zone_notes(plan: Plan, places: _Positions) -> Iterator[str]:
    """Yield a note for each zone (named group of pixels) that loses its shape in a desk export's layout."""
    for name, area in plan.zoning.areas.items():
        shifts = set()
        for spot in zone_spots(area):
            place = places[spot.strip][spot.pixel]
            shifts.add((place.row - spot.row, place.column - spot.column))
        if len(shifts) > 1:
            yield f"the zone {name} is not laid out, as another zone or a matrix has placed its pixels"


class _FixtureMaker:
    """Makes the fixtures, and notes what it leaves out. A channel goes to the first fixture to claim it."""

    def __init__(self, protocol: Protocol, places: _Positions) -> None:
        self.notes: list[str] = []
        self._protocol = protocol
        self._places = places
        self._owners = ChannelOwners()
        self._controls_in_row: Counter[int] = Counter()

    def pixel_fixtures(self, strip: StripPlan) -> Iterator[DeskFixture]:
        """Yield a fixture for each run of a strip's pixels that is in one universe and one pixel grid."""
        recipe = strip.renderer.recipe
        if any(
            self._protocol not in each for each in (strip.spans, strip.block and strip.block.spans) if each
        ):
            self.notes.append(f"some or all of {strip.name} is left out, as it has no {KEYS[self._protocol]}")
        for address, pixels in self._runs(strip):
            places = [self._places[strip.name][pixel] for pixel in pixels]
            top = min(place.row for place in places)
            left = min(place.column for place in places)
            cells = tuple((place.row - top, place.column - left) for place in places)
            is_whole = len(pixels) == strip.renderer.console_pixels
            name = strip.name if is_whole else f"{strip.name} {pixels[0] + 1}-{pixels[-1] + 1}"
            mode = PixelMode(recipe.input, recipe.input_bits, cells)
            yield DeskFixture(
                name, f"{strip.name}\0pixel {pixels[0]}", mode, self._number(address), top, left
            )

    def control_fixtures(self, strip: StripPlan) -> Iterator[DeskFixture]:
        """Yield the desk fixtures for a strip's dimmer channel and for the channels that run it as one light.

        They are placed left of the strip's pixels, or in their place if the pixels are not patched.
        """
        wanted = []
        if strip.has_dimmer and self._protocol in strip.spans:
            wanted.append(("dimmer", strip.spans[self._protocol][-1]))
        if strip.block and self._protocol in strip.block.spans:
            wanted.append(("fixture", strip.block.spans[self._protocol][0]))
        _, row, column = min(self._places[strip.name].values())
        for kind, span in wanted:
            name = f"{strip.name} {kind}" if strip.spans else strip.name
            if not self._claim(name, DmxAddress.of(span), span.length):
                continue
            if strip.spans:
                self._controls_in_row[row] += 1
                column = -GAP_ROWS * self._controls_in_row[row]
            number = self._number(DmxAddress.of(span))
            yield DeskFixture(name, f"{strip.name}\0{kind}", ChannelMode(span.length), number, row, column)

    def trigger_fixture(self, plan: Plan) -> list[DeskFixture]:
        """Return a list of one desk fixture, for the config's DMX trigger channel, placed above the rest.

        The list is empty if there is no trigger on this protocol, or its channel is taken.
        """
        trigger = trigger_block(plan.config)
        if not trigger:
            return []
        if self._protocol not in trigger.spans:
            self.notes.append(f"the trigger is left out, as it has no {KEYS[self._protocol]}")
            return []
        address = DmxAddress.of(trigger.spans[self._protocol][0])
        fixture = DeskFixture(
            "Trigger", "trigger", ChannelMode(1, is_trigger=True), self._number(address), -GAP_ROWS
        )
        return [fixture] if self._claim("the trigger", address, 1) else []

    def _runs(self, strip: StripPlan) -> list[tuple[DmxAddress, list[int]]]:
        """Claim the DMX channels of a strip's pixels, and return each consecutive run's address and pixels.

        Pixels whose channels are already taken are left out, with a note.
        """
        size = strip.renderer.recipe.pixel_channels
        runs: list[tuple[DmxAddress, list[int]]] = []
        shared = defaultdict(list)
        follower = None
        for pixel, address in pixel_addresses(strip, self._protocol, self.notes).items():
            if owner := self._owners.claim(strip.name, address, size):
                shared[owner].append(pixel)
                continue
            picture = self._places[strip.name][pixel].picture
            if (pixel, address, picture) != follower:
                runs.append((address, []))
            runs[-1][1].append(pixel)
            follower = (pixel + 1, DmxAddress(address.universe, address.slot + size), picture)
        for owner, pixels in shared.items():
            if len(pixels) == strip.renderer.console_pixels:
                self.notes.append(f"{strip.name} has no fixture of its own, as {owner} has its channels")
            else:
                self.notes.append(f"{pixels_are(strip, pixels)} left out, as {owner} has the same channels")
        return runs

    def _claim(self, name: str, address: DmxAddress, channels: int) -> bool:
        """Claim DMX channels for `name`, and return whether they were free. Add a note if they were not."""
        if owner := self._owners.claim(name, address, channels):
            self.notes.append(f"{name} has no fixture of its own, as {owner} has its channels")
        return not owner

    def _number(self, address: DmxAddress) -> int:
        """Return a DMX address as one number, counted from 1 through all the universes.

        A desk's first universe is 1 on sACN, and 0 on Art-Net.
        """
        first_universe = 1 if self._protocol is Protocol.SACN else 0
        return (address.universe - first_universe) * SLOTS + address.slot + 1
