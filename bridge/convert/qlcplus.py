"""Writes a QLC+ workspace with the fixtures, groups and output universes of a plan."""

import xml.etree.ElementTree as ET
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bridge.convert.qlcplus_fixture import MANUFACTURER, MODEL, TRIGGER_MODE, mode_name
from bridge.pixels.fixture import CHANNELS
from bridge.plan.blocks import Block
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.protocols import artnet, sacn
from bridge.protocols.common import Protocol
from bridge.system.text import ranges

_MODES = ("RGB", "BGR", "BRG", "GBR", "GRB", "RBG", "RGBW")  # of QLC+'s generic RGB panel
Address = tuple[int, int]  # universe, slot


class Target(NamedTuple):
    protocol: Protocol
    host: str | None = None  # the bridge; default: multicast or broadcast
    interface: str | None = None  # the address of the console's own interface


@dataclass
class _Fixture:
    name: str
    mode: str | None  # None: a one-channel dimmer
    universe: int
    slot: int
    channels: int = 0


def usable_protocols(plan: Plan) -> list[Protocol]:
    """Those that QLC+ sends and a strip is patched to, the better first."""
    return [each for each in (Protocol.SACN, Protocol.ARTNET) if plan.universes(each)]


def workspace(plan: Plan, target: Target) -> tuple[str, list[str]]:
    """The XML, and notes on what it leaves out."""
    protocol = target.protocol
    root = ET.Element("Workspace", xmlns="http://www.qlcplus.org/Workspace", CurrentWindow="FixtureManager")
    _add(root, "Creator", Name="Q Light Controller Plus", Version="4.12.6", Author="pixelbridge")
    engine = ET.SubElement(root, "Engine")
    patch = _Patch()
    ids = {universe: number for number, universe in enumerate(plan.universes(protocol))}
    outputs = ET.SubElement(engine, "InputOutputMap")
    for universe, number in ids.items():
        element = ET.SubElement(outputs, "Universe", Name=f"{protocol.label} {universe}", ID=str(number))
        _output(element, plan, protocol, universe, target)
    if protocol is Protocol.ARTNET and plan.config.inputs.artnet.port != artnet.PORT:
        patch.notes.append(
            f"QLC+ sends Art-Net only to port {artnet.PORT}, and this config listens on another"
        )
    if protocol is Protocol.SACN and not (target.host or plan.config.inputs.bind != "0.0.0.0"):
        inputs = plan.config.inputs.sacn
        if max(ids, default=0) > 255 or not inputs.multicast or inputs.port != sacn.PORT:
            patch.notes.append(
                "export with --host: QLC+ 4.12 multicasts only universes up to 255, on port 5568"
            )
    groups = [group for strip in plan.strips if strip.spans for group in patch.add(strip, protocol)]
    for number, f in enumerate(patch.fixtures):
        model = {"Model": "RGBPanel", "Mode": f.mode} if f.mode else {"Model": "Generic", "Mode": "1 Channel"}
        place = {"Universe": ids[f.universe], "Address": f.slot, "Channels": f.channels}
        _add(
            engine,
            "Fixture",
            Manufacturer="Generic",
            **model,
            Width=1000,
            Height=20,
            ID=number,
            Name=f.name,
            **place,
        )
    for number, block in enumerate(patch.place_blocks(plan, protocol), len(patch.fixtures)):
        _add_block(
            engine, block, number, ids[block.spans[protocol][0].universe], block.spans[protocol][0].start
        )
    for number, (name, width, heads) in enumerate(groups):
        group = _add(engine, "FixtureGroup", Name=name)
        group.set("ID", str(number))
        ET.SubElement(group, "Size", X=str(width), Y=str(len(heads) // width))
        for pixel, head in enumerate(heads):
            if head:
                at = {"X": str(pixel % width), "Y": str(pixel // width), "Fixture": str(head[0])}
                ET.SubElement(group, "Head", at).text = str(head[1])
    ET.indent(root, " ")
    xml = f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE Workspace>\n{ET.tostring(root, "unicode")}\n'
    return xml, patch.notes


def _add(parent: ET.Element, tag: str, **children: object) -> ET.Element:
    element = ET.SubElement(parent, tag)
    for name, value in children.items():
        ET.SubElement(element, name).text = str(value)
    return element


def _add_block(engine: ET.Element, block: Block, number: int, universe: int, slot: int) -> None:
    """A scene fades every channel that is not excluded, and would sweep through the effects and sequences."""
    is_trigger = block.kind == "trigger"
    jumps = [0] if is_trigger else [n for n, each in enumerate(CHANNELS[: block.channels]) if not each.fades]
    _add(
        engine,
        "Fixture",
        Manufacturer=MANUFACTURER,
        Model=MODEL,
        Mode=TRIGGER_MODE if is_trigger else mode_name(block.channels),
        ID=number,
        Name=_block_name(block),
        Universe=universe,
        Address=slot,
        Channels=block.channels,
        **({"ExcludeFade": ",".join(map(str, jumps))} if jumps else {}),
    )


def _block_name(block: Block) -> str:
    return "trigger" if block.kind == "trigger" else f"{block.owner} fixture"


def _output(parent: ET.Element, plan: Plan, protocol: Protocol, universe: int, target: Target) -> None:
    inputs = plan.config.inputs
    host = target.host or (None if inputs.bind == "0.0.0.0" else inputs.bind)
    parameters: dict[str, object]
    if protocol is Protocol.ARTNET:
        parameters = {"outputUni": universe, "transmitMode": "Full"} | ({"outputIP": host} if host else {})
    elif host:
        parameters = {"universe": universe, "multicast": 0, "ucastIP": host, "ucastPort": inputs.sacn.port}
    else:
        key, group = ("mcastIP", str(universe)) if universe <= 255 else ("mcastFullIP", sacn.group(universe))
        parameters = {"universe": universe, "multicast": 1, key: group}
    # QLC+ finds its interface by address, or else by its place in a list that starts with loopback.
    local = bool(host and host.startswith("127."))
    line = {"UID": target.interface or ("127.0.0.1" if local else ""), "Line": "0" if local else "1"}
    output = ET.SubElement(
        parent, "Output", {"Plugin": "ArtNet" if protocol is Protocol.ARTNET else "E1.31"} | line
    )
    ET.SubElement(output, "PluginParameters", {key: str(value) for key, value in parameters.items()})


class _Patch:
    """Makes a fixture of each run of pixels inside one universe. Strips that share pixels share fixtures."""

    def __init__(self) -> None:
        self.fixtures: list[_Fixture] = []
        self.notes: list[str] = []
        self._heads: dict[tuple[Address, str | None], tuple[int, int]] = {}  # fixture and head
        self._taken: set[Address] = set()

    def add(
        self, strip: StripPlan, protocol: Protocol
    ) -> Iterator[tuple[str, int, list[tuple[int, int] | None]]]:
        """Yields a group for each of the strip's runs: its name, its width and its heads."""
        recipe, spans = strip.renderer.recipe, strip.spans.get(protocol)
        if not spans or recipe.input not in _MODES:
            cause = f"QLC+ has no {recipe.input} panel" if spans else f"it is not patched to {protocol.label}"
            self.notes.append(f"{strip.name} is left out: {cause}")
            return
        mode, size = recipe.input, recipe.pixel_channels
        if recipe.input_bits == 16:
            mode += " 16bit"
            self.notes.append(f"{strip.name} has 16-bit panels, which need QLC+ 4.14 or later")
        offsets = [span.offset for span in spans]
        heads = []
        for pixel in range(strip.renderer.console_pixels):
            span = spans[bisect_right(offsets, pixel * size) - 1]
            whole = (pixel + 1) * size <= span.offset + span.length
            address = (span.universe, span.start + pixel * size - span.offset)
            heads.append(self._head(f"{strip.name} {pixel + 1}+", mode, address, size) if whole else None)
        if missing := [pixel for pixel, head in enumerate(heads, 1) if not head]:
            self.notes.append(
                f"{strip.name}: pixel {ranges(missing)} is left out, because it straddles two universes or "
                "overlaps another strip's. Try patch.whole_pixels: true"
            )
        if recipe.dimmer:
            self._head(f"{strip.name} dimmer", None, (spans[-1].universe, spans[-1].start), 1)
        for number, run in enumerate(recipe.runs, 1):
            own, heads = heads[: run.console_pixels], heads[run.console_pixels :]
            name = f"{strip.name} {number}" if len(recipe.runs) > 1 else strip.name
            yield name, run.layout.matrix.size[0] if run.layout.matrix else len(own), own

    def place_blocks(self, plan: Plan, protocol: Protocol) -> Iterator[Block]:
        """Strips that share a block have one fixture, of the largest of their modes."""
        starts: set[Address] = set()
        for block in sorted(plan.blocks, key=lambda each: -each.channels):
            if protocol not in block.spans:
                self.notes.append(f"{_block_name(block)} is left out: it is not on {protocol.label}")
                continue
            universe, start, length, _ = block.spans[protocol][0]
            slots = {(universe, start + n) for n in range(length)}
            if self._taken.isdisjoint(slots):
                self._taken |= slots
                starts.add((universe, start))
                yield block
            elif (universe, start) not in starts or block.kind == "trigger":
                self.notes.append(f"{_block_name(block)} is left out: it overlaps other channels")

    def _head(self, name: str, mode: str | None, address: Address, size: int) -> tuple[int, int] | None:
        slots = {(address[0], address[1] + n) for n in range(size)}
        if (address, mode) not in self._heads and self._taken.isdisjoint(slots):
            self._taken |= slots
            last = self.fixtures[-1] if self.fixtures else None
            follows = (
                last and mode and (last.mode, last.universe, last.slot + last.channels) == (mode, *address)
            )
            if not (last and follows and last.name.rpartition(" ")[0] == name.rpartition(" ")[0]):
                self.fixtures.append(last := _Fixture(name, mode, *address))
            self._heads[address, mode] = (len(self.fixtures) - 1, last.channels // size)
            last.channels += size
        return self._heads.get((address, mode))
