"""Writes the QLC+ fixture definition that a workspace's fixture modes and trigger need."""

import xml.etree.ElementTree as ET

from bridge.config.blocks import MODES, Trigger
from bridge.pixels.fixture import CHANNELS, FixtureChannel, trigger_channel

MANUFACTURER, MODEL, TRIGGER_MODE = "pixelbridge", "Strip", "Trigger"
FILE_NAME = f"{MANUFACTURER}-{MODEL}.qxf"  # QLC+ looks for that beside a workspace
_PRESETS = {
    "Dimmer": "IntensityMasterDimmer",
    **{colour: f"Intensity{colour}" for colour in ("Red", "Green", "Blue", "White")},
}
_GROUPS = {"Strobe": "Shutter", "Speed": "Speed", "Size": "Beam"}


def mode_name(channels: int) -> str:
    return f"{channels} channels"


def definition(trigger: Trigger | None) -> str:
    root = ET.Element("FixtureDefinition", xmlns="http://www.qlcplus.org/FixtureDefinition")
    _texts(
        ET.SubElement(root, "Creator"), Name="Q Light Controller Plus", Version="4.12.6", Author="pixelbridge"
    )
    _texts(root, Manufacturer=MANUFACTURER, Model=MODEL, Type="Color Changer")
    modes = {mode_name(count): CHANNELS[:count] for count in MODES}
    own = (trigger_channel(trigger.slots),) if trigger else ()
    for channel in (*CHANNELS, *own):
        _channel(ET.SubElement(root, "Channel", Name=channel.name), channel)
    for name, channels in (modes | ({TRIGGER_MODE: own} if own else {})).items():
        mode = ET.SubElement(root, "Mode", Name=name)
        for number, channel in enumerate(channels):
            ET.SubElement(mode, "Channel", Number=str(number)).text = channel.name
    ET.indent(root, " ")
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE FixtureDefinition>\n'
    return f"{head}{ET.tostring(root, 'unicode')}\n"


def _channel(element: ET.Element, channel: FixtureChannel) -> None:
    """The second colour is no intensity, or QLC+'s colour picker would set it too."""
    if channel.name in _PRESETS:
        element.set("Preset", _PRESETS[channel.name])
        return
    ET.SubElement(element, "Group", Byte="0").text = _GROUPS.get(channel.name, "Effect")
    for first, last, meaning in channel.ranges:
        ET.SubElement(element, "Capability", Min=str(first), Max=str(last)).text = meaning


def _texts(parent: ET.Element, **children: str) -> None:
    for name, text in children.items():
        ET.SubElement(parent, name).text = text
