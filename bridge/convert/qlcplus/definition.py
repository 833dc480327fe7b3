"""Writes the QLC+ fixture definition for what QLC+ lacks: fixture modes, the trigger and unusual pixels."""

import xml.etree.ElementTree as ET
from collections.abc import Iterable
from typing import NamedTuple

from bridge.config.blocks import MODES, Trigger
from bridge.convert.desk.files import add
from bridge.convert.qlcplus.elements import add_creator, add_texts, document
from bridge.pixels.fixture import CHANNELS, FixtureChannel, trigger_channel

MANUFACTURER = "pixelbridge"
MODEL = "Strip"
TRIGGER_MODE = "Trigger"
FILE_NAME = f"{MANUFACTURER}-{MODEL}.qxf"  # QLC+ looks for that beside a workspace
_PRESETS = {
    "Dimmer": "IntensityMasterDimmer",
    **{colour: f"Intensity{colour}" for colour in ("Red", "Green", "Blue", "White")},
}
_GROUPS = {"Strobe": "Shutter", "Speed": "Speed", "Size": "Beam"}
_COLOURS = {"R": "Red", "G": "Green", "B": "Blue", "W": "White", "C": "Cool white"}


class QlcPanel(NamedTuple):
    """A QLC+ fixture mode for a run of pixels with one colour order and bit depth."""

    order: str
    bits: int
    pixels: int

    @property
    def name(self) -> str:
        return f"{self.pixels} px {self.order} {self.bits} bit"


def mode_name(channels: int) -> str:
    return f"{channels} channels"


def definition(trigger: Trigger | None, panels: Iterable[QlcPanel]) -> str:
    """Return the XML of the QLC+ fixture definition for this product.

    It has modes that run a strip as one light, one for any trigger channel, and one for each run of pixels in
    `panels`.
    """
    root = ET.Element("FixtureDefinition", xmlns="http://www.qlcplus.org/FixtureDefinition")
    add_creator(root)
    add_texts(root, Manufacturer=MANUFACTURER, Model=MODEL, Type="Color Changer")
    modes = {mode_name(count): CHANNELS[:count] for count in MODES}
    if trigger:
        modes[TRIGGER_MODE] = (trigger_channel(trigger.slots),)
    for channel in (*CHANNELS, *modes.get(TRIGGER_MODE, ())):
        _channel(add(root, "Channel", Name=channel.name), channel)
    presets_in = {panel: _panel_presets(panel) for panel in panels}
    for name, preset in dict(pair for own in presets_in.values() for pair in own.items()).items():
        add(root, "Channel", Name=name, Preset=preset)
    for name, channels in modes.items():
        _add_mode(root, name, (channel.name for channel in channels))
    for panel, presets in presets_in.items():
        _add_heads(_add_mode(root, panel.name, presets), panel.pixels, len(presets) // panel.pixels)
    return document(root)


def _panel_presets(panel: QlcPanel) -> dict[str, str]:
    """Return the QLC+ preset, such as "IntensityRed", of each channel of a pixel run, by name in order."""
    presets = {}
    for pixel in range(1, panel.pixels + 1):
        for letter in panel.order:
            preset = f"Intensity{_COLOURS[letter.replace('C', 'W')]}"
            presets[f"{_COLOURS[letter]} {pixel}"] = preset
            if panel.bits == 16:
                presets[f"{_COLOURS[letter]} {pixel} fine"] = f"{preset}Fine"
    return presets


def _add_mode(root: ET.Element, name: str, channels: Iterable[str]) -> ET.Element:
    mode = add(root, "Mode", Name=name)
    for number, channel in enumerate(channels):
        add(mode, "Channel", Number=number).text = channel
    return mode


def _add_heads(mode: ET.Element, count: int, size: int) -> None:
    for number in range(count):
        head = add(mode, "Head")
        for channel in range(number * size, (number + 1) * size):
            add_texts(head, Channel=channel)


def _channel(element: ET.Element, channel: FixtureChannel) -> None:
    """Fill in a QLC+ Channel element, with a preset or else with a group and its value ranges.

    The background colour is not marked as an intensity, or QLC+'s colour picker would set it too.
    """
    if channel.name in _PRESETS:
        element.set("Preset", _PRESETS[channel.name])
        return
    ET.SubElement(element, "Group", Byte="0").text = _GROUPS.get(channel.name, "Effect")
    for first, last, meaning in channel.ranges:
        ET.SubElement(element, "Capability", Min=str(first), Max=str(last)).text = meaning
