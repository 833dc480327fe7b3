"""Writes one GDTF 1.2 fixture type for a rig, with a mode for each kind of fixture that it has."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Sequence

from bridge.config.blocks import MODES
from bridge.convert.desk.files import add, stable_uuid, xml_bytes, zipped
from bridge.convert.desk.fixtures import PITCH_M, ChannelMode, DeskRig, PixelMode
from bridge.pixels.fixture import (
    CHANNELS,
    FASTEST_STROBE_HZ,
    SLOWEST_STROBE_HZ,
    FixtureChannel,
    trigger_channel,
)
from bridge.system.text import in_ascii

_PIXEL = "Pixel"
_COLORS = {letter: f"ColorAdd_{letter}" for letter in "RGBW"} | {"C": "ColorAdd_CW"}
_CHROMA = {"R": "0.64,0.33,21.3", "G": "0.3,0.6,71.5", "B": "0.15,0.06,7.2", "W": "0.313,0.329,100.0"}
# For each channel: the attribute, which is the standard's where it has one, and its feature.
_ATTRIBUTES = {
    "Dimmer": ("Dimmer", "Dimmer.Dimmer"),
    **{name: (_COLORS[name[0]], "Color.RGB") for name in ("Red", "Green", "Blue", "White", "Cool white")},
    "Strobe": ("Shutter1", "Beam.Beam"),
    # No colour feature, or a desk's colour picker would set these too.
    **{f"Background {c}": (f"Background{c.title()}", "Beam.Beam") for c in ("red", "green", "blue", "white")},
    "Effect": ("Effects1", "Beam.Beam"),
    "Speed": ("Effects1Rate", "Beam.Beam"),
    "Size": ("Effects1Adjust1", "Beam.Beam"),
    "Phase": ("Effects1Pos", "Beam.Beam"),
    "Mix": ("Effects1Fade", "Beam.Beam"),
    "Sequence": ("MediaContent1", "Gobo.Media"),
}


def file_name(rig: DeskRig) -> str:
    return f"pixelbridge@{re.sub(r'[^A-Za-z0-9-]', '_', in_ascii(rig.name))}.gdtf"


def gdtf(rig: DeskRig) -> bytes:
    """Return the GDTF file for a rig. It always has every fixture mode, as RDM can switch to any of them."""
    root = ET.Element("GDTF", DataVersion="1.2")
    names = {
        "Name": _name(rig.name),
        "ShortName": "Pixels",
        "LongName": rig.name,
        "Manufacturer": "pixelbridge",
    }
    about = f"The LED strips of {rig.name}. Their pitch and their places are assumed."
    kind = add(root, "FixtureType", **names, Description=about, FixtureTypeID=stable_uuid("type", rig.name))
    _define_attributes(add(kind, "AttributeDefinitions"))
    add(add(kind, "Models"), "Model", Name="LED", Length=0.01, Width=0.01, Height=0.01, PrimitiveType="Cube")
    geometries = add(kind, "Geometries")
    modes = add(kind, "DMXModes")
    _add_beam(geometries, _PIXEL)
    for mode in dict.fromkeys([*(fixture.mode for fixture in rig.fixtures), *map(ChannelMode, MODES)]):
        element = add(modes, "DMXMode", Name=mode.name, Geometry=mode.name)
        if isinstance(mode, PixelMode):
            _add_pixels(add(geometries, "Geometry", Name=mode.name, Position=_position(0, 0)), mode)
            _add_pixel_channels(element, mode)
        else:
            _add_beam(geometries, mode.name)
            own = [trigger_channel(rig.slots)] if mode.is_trigger else CHANNELS[: mode.channels]
            _add_control_channels(add(element, "DMXChannels"), mode.name, own)
    return zipped({"description.xml": xml_bytes(root)})


def _name(text: str) -> str:
    """Return text as a valid GDTF name. The schema allows only some of ASCII."""
    return re.sub(r"[^A-Za-z0-9#%()*+/:;<=>@_ '-]", "_", in_ascii(text.replace(",", ";")))


def _position(row: int, column: int) -> str:
    """Return the GDTF transform matrix that places a pixel at this row and column."""
    return f"{{1,0,0,{column * PITCH_M:.4f}}}{{0,1,0,0}}{{0,0,1,{-row * PITCH_M:.4f}}}{{0,0,0,1}}"


def _define_attributes(parent: ET.Element) -> None:
    add(add(parent, "ActivationGroups"), "ActivationGroup", Name="ColorRGB")
    groups = add(parent, "FeatureGroups")
    attributes = add(parent, "Attributes")
    for feature in dict.fromkeys(feature for _, feature in _ATTRIBUTES.values()):
        group, _, name = feature.partition(".")
        add(add(groups, "FeatureGroup", Name=group, Pretty=group), "Feature", Name=name)
    for pretty, (name, feature) in _ATTRIBUTES.items():
        attribute = add(attributes, "Attribute", Name=name, Pretty=pretty, Feature=feature)
        if feature == "Color.RGB":
            color = _CHROMA.get(pretty[0], _CHROMA["W"])
            attribute.attrib |= {
                "ActivationGroup": "ColorRGB",
                "PhysicalUnit": "ColorComponent",
                "Color": color,
            }
    strobe = {"MainAttribute": "Shutter1", "Feature": "Beam.Beam", "PhysicalUnit": "Frequency"}
    add(attributes, "Attribute", Name="Shutter1Strobe", Pretty="Strobe rate", **strobe)


def _add_beam(parent: ET.Element, name: str) -> None:
    light = {"LampType": "LED", "BeamType": "Glow", "LuminousFlux": 20, "BeamRadius": 0.005}
    add(parent, "Beam", Name=name, Model="LED", Position=_position(0, 0), **light)


def _add_pixels(body: ET.Element, mode: PixelMode) -> None:
    name = mode.name
    for number, (row, column) in enumerate(mode.cells):
        place = {"Geometry": _PIXEL, "Model": "LED", "Position": _position(row, column)}
        reference = add(body, "GeometryReference", Name=f"{name} #{number + 1}", **place)
        add(reference, "Break", DMXBreak=1, DMXOffset=number * mode.channels // len(mode.cells) + 1)


def _add_pixel_channels(parent: ET.Element, mode: PixelMode) -> None:
    """Add a pixel's DMX channels to a GDTF mode: its colours, and a virtual dimmer that multiplies them.

    A desk expects each pixel to have a dimmer.
    """
    channels = add(parent, "DMXChannels")
    relations = add(parent, "Relations")
    size = mode.bits // 8
    _add_function(_add_channel(channels, _PIXEL, "Dimmer", "None"), "Dimmer", 0)
    for number, attribute in enumerate(_COLORS[letter] for letter in mode.order):
        offset = ",".join(str(number * size + byte + 1) for byte in range(size))
        _add_function(_add_channel(channels, _PIXEL, attribute, offset), attribute, 0, default=255)
        ends = {"Master": f"{_PIXEL}_Dimmer", "Follower": _first_function(_PIXEL, attribute)}
        add(relations, "Relation", Name=attribute, **ends, Type="Multiply")


def _add_control_channels(parent: ET.Element, geometry: str, channels: Sequence[FixtureChannel]) -> None:
    for offset, channel in enumerate(channels, 1):
        attribute = _ATTRIBUTES[channel.name][0]
        logical = _add_channel(parent, geometry, attribute, str(offset), channel.fades)
        if channel.name == "Strobe":
            _add_strobe(logical, channel)
            continue
        function = _add_function(
            logical, attribute, 0, default=255 if channel.name in ("Red", "Green", "Blue") else 0
        )
        for first, _, meaning in channel.ranges if len(channel.ranges) > 1 else ():
            add(function, "ChannelSet", Name=_name(meaning), DMXFrom=f"{first}/1")


def _add_strobe(logical: ET.Element, channel: FixtureChannel) -> None:
    for first, _, meaning in channel.ranges:
        attribute = "Shutter1Strobe"
        least = SLOWEST_STROBE_HZ
        most = FASTEST_STROBE_HZ
        if meaning == "open":
            attribute = "Shutter1"
            least = 1
            most = 1
        function = _add_function(logical, attribute, first, default=first)
        function.attrib |= {"PhysicalFrom": str(least), "PhysicalTo": str(most)}


def _add_channel(
    parent: ET.Element, geometry: str, attribute: str, offset: str, fades: bool = True
) -> ET.Element:
    """Add a GDTF DMXChannel element, and return the LogicalChannel inside it."""
    is_lit = attribute == "Dimmer" or attribute in map(_COLORS.get, "RGB")
    first = _first_function(geometry, attribute)
    highlight = "255/1" if is_lit else "None"
    channel = add(
        parent,
        "DMXChannel",
        DMXBreak=1,
        Offset=offset,
        Geometry=geometry,
        InitialFunction=first,
        Highlight=highlight,
    )
    master = "Grand" if attribute == "Dimmer" else "None"
    return add(channel, "LogicalChannel", Attribute=attribute, Snap="No" if fades else "Yes", Master=master)


def _add_function(logical: ET.Element, attribute: str, first: int, default: int = 0) -> ET.Element:
    name = f"{attribute} {len(logical) + 1}"
    return add(
        logical,
        "ChannelFunction",
        Name=name,
        Attribute=attribute,
        DMXFrom=f"{first}/1",
        Default=f"{default}/1",
    )


def _first_function(geometry: str, attribute: str) -> str:
    """Return the GDTF path of a channel's first ChannelFunction."""
    return f"{geometry}_{attribute}.{attribute}.{attribute} 1"
