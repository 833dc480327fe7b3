"""Makes QLC+'s fixtures for a plan, and finds the head that lights each pixel."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.convert.desk.addresses import ChannelOwners, DmxAddress, pixel_addresses, pixels_are
from bridge.convert.qlcplus.definition import MANUFACTURER, MODEL, TRIGGER_MODE, QlcPanel, mode_name
from bridge.pixels.fixture import CHANNELS
from bridge.plan.blocks import ControlBlock
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol

_GENERIC_ORDERS = ("RGB", "BGR", "BRG", "GBR", "GRB", "RBG", "RGBW")  # of QLC+'s own 8-bit panel
_DIMMER = 0
_MIX = [channel.name for channel in CHANNELS].index("Mix")
Levels = dict[int, dict[int, int]]  # by a fixture's ID and its channel


class QlcModel(NamedTuple):
    manufacturer: str
    name: str


GENERIC_PANEL = QlcModel("Generic", "RGBPanel")
GENERIC_DIMMER = QlcModel("Generic", "Generic")
OWN = QlcModel(MANUFACTURER, MODEL)


class Head(NamedTuple):
    """One separately coloured light of a QLC+ fixture, which is usually one pixel."""

    fixture: int
    number: int


@dataclass
class QlcFixture:
    id: int
    name: str
    address: DmxAddress
    channels: int
    model: QlcModel
    mode: str = ""
    options: dict[str, object] = field(default_factory=dict)  # further elements of its XML


class QlcPatch:
    """The fixtures of a plan. Strips that share channels share fixtures, as QLC+ refuses any that overlap."""

    def __init__(self, plan: Plan, protocol: Protocol) -> None:
        self.fixtures: list[QlcFixture] = []
        self.own_panels: list[QlcPanel] = []  # those that the definition must describe
        self.trigger: QlcFixture | None = None
        self.notes: list[str] = []
        self._protocol = protocol
        self._owners = ChannelOwners()
        self._heads_at: dict[tuple[DmxAddress, str, int], Head] = {}  # by address, colour order and bits
        self._controls_at: dict[tuple[DmxAddress, str], QlcFixture] = {}  # by address and kind of control
        self._pixels: dict[str, dict[int, Head]] = {}  # these three are by the strip's name
        self._dimmers: dict[str, QlcFixture] = {}
        self._blocks: dict[str, QlcFixture] = {}
        for strip in plan.strips:
            self._add_pixels(strip)
        for strip in plan.strips:
            self._add_dimmer(strip)
        # The largest comes first, so that a fixture that strips share has the largest of their modes.
        for block in sorted(plan.blocks, key=lambda each: -each.channels):
            self._add_block(block)

    @property
    def needs_definition(self) -> bool:
        return any(fixture.model == OWN for fixture in self.fixtures)

    def head(self, strip: str, pixel: int) -> Head | None:
        """Return the QLC+ head (one light of a fixture) that lights a pixel, or None.

        A strip that is controlled only as a single light has one head for all its pixels.
        """
        if self.is_one_head(strip):
            return Head(self._blocks[strip].id, 0)
        return self._pixels[strip].get(pixel)

    def is_one_head(self, strip: str) -> bool:
        """True if QLC+ controls this strip only as a single light, and not pixel by pixel."""
        return strip in self._blocks and not self._pixels[strip]

    def levels_to_light(self, strips: Iterable[str]) -> Levels:
        """Return the DMX levels that QLC+ must send for these strips to show colours.

        Dimmers are at full, as is any Mix channel, which fades from a strip's own colours to per-pixel data.
        """
        levels: Levels = defaultdict(dict)
        for strip in strips:
            if dimmer := self._dimmers.get(strip):
                levels[dimmer.id][_DIMMER] = 255
            if block := self._blocks.get(strip):
                levels[block.id][_DIMMER] = 255
                if block.channels > _MIX and self._pixels[strip]:
                    levels[block.id][_MIX] = 255
        return levels

    def _add_pixels(self, strip: StripPlan) -> None:
        """Make a QLC+ fixture of each run of a strip's pixels in one universe, with a head (light) per pixel.

        Each pixel's head is recorded. Pixels with the same channels as an earlier strip's reuse its heads.
        """
        recipe = strip.renderer.recipe
        size = recipe.pixel_channels
        if strip.spans and self._protocol not in strip.spans:
            what = f"the pixel map of {strip.name}" if strip.block else strip.name
            self.notes.append(f"{what} is left out: it is not patched to {self._protocol.label}")
        heads = self._pixels[strip.name] = {}
        panels: list[QlcFixture] = []
        overlapping = defaultdict(list)
        follower = None
        for pixel, address in pixel_addresses(strip, self._protocol, self.notes).items():
            key = (address, recipe.input, recipe.input_bits)
            if key not in self._heads_at:
                if owner := self._owners.claim(strip.name, address, size):
                    overlapping[owner].append(pixel)
                    continue
                if address != follower:
                    panels.append(self._new_fixture(f"{strip.name} {pixel + 1}+", address, 0, GENERIC_PANEL))
                self._heads_at[key] = Head(panels[-1].id, panels[-1].channels // size)
                panels[-1].channels += size
                follower = DmxAddress(address.universe, address.slot + size)
            heads[pixel] = self._heads_at[key]
        for fixture in panels:
            self._choose_mode(fixture, QlcPanel(recipe.input, recipe.input_bits, fixture.channels // size))
        for owner, pixels in overlapping.items():
            self.notes.append(f"{pixels_are(strip, pixels)} left out, as {owner} has the same channels")

    def _choose_mode(self, fixture: QlcFixture, panel: QlcPanel) -> None:
        """Set a pixel fixture's model and mode: QLC+'s generic RGB panel if that fits, or else our own.

        The generic panel is used only for 8 bits, as QLC+ before 4.14 reads a 16-bit one as 8-bit.
        """
        if panel.bits == 8 and panel.order in _GENERIC_ORDERS:
            fixture.mode = panel.order
            fixture.options = {"Width": 1000, "Height": 20}
        else:
            fixture.model = OWN
            fixture.mode = panel.name
            self.own_panels.append(panel)

    def _add_dimmer(self, strip: StripPlan) -> None:
        if not (strip.has_dimmer and self._protocol in strip.spans):
            return
        address = DmxAddress.of(strip.spans[self._protocol][-1])
        if fixture := self._control(f"{strip.name} dimmer", "dimmer", address, 1, GENERIC_DIMMER):
            fixture.mode = "1 Channel"
            self._dimmers[strip.name] = fixture

    def _add_block(self, block: ControlBlock) -> None:
        """Add the QLC+ fixture for the channels that run a strip as one light, or for the trigger channel.

        Channels whose levels select something are excluded from fades.
        """
        name = "trigger" if block.kind == "trigger" else f"{block.owner} fixture"
        if self._protocol not in block.spans:
            self.notes.append(f"{name} is left out: it is not on {self._protocol.label}")
            return
        address = DmxAddress.of(block.spans[self._protocol][0])
        fixture = self._control(name, block.kind, address, block.channels, OWN)
        if not fixture:
            return
        if block.kind == "trigger":
            fixture.mode = TRIGGER_MODE
            # Only a highest-takes-precedence channel returns to 0 when its scene stops, and in a blackout.
            fixture.options = {"ExcludeFade": 0, "ForcedHTP": 0}
            self.trigger = fixture
        else:
            fixture.mode = mode_name(fixture.channels)
            if jumps := [str(n) for n, each in enumerate(CHANNELS[: fixture.channels]) if not each.fades]:
                fixture.options = {"ExcludeFade": ",".join(jumps)}
            self._blocks[block.owner] = fixture

    def _control(
        self, name: str, kind: str, address: DmxAddress, channels: int, model: QlcModel
    ) -> QlcFixture | None:
        """Return the QLC+ fixture for the control channels of this `kind` at a DMX address, made if new.

        If something else has those channels, add a note and return None.
        """
        if (address, kind) not in self._controls_at:
            if owner := self._owners.claim(name, address, channels):
                self.notes.append(f"{name} is left out: it overlaps {owner}")
                return None
            self._controls_at[address, kind] = self._new_fixture(name, address, channels, model)
        return self._controls_at[address, kind]

    def _new_fixture(self, name: str, address: DmxAddress, channels: int, model: QlcModel) -> QlcFixture:
        self.fixtures.append(QlcFixture(len(self.fixtures), name, address, channels, model))
        return self.fixtures[-1]
