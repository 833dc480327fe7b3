"""Writes a rig as an MVR 1.6 scene, which holds its GDTF."""

import xml.etree.ElementTree as ET

from bridge import __version__
from bridge.convert.desk.files import add, stable_uuid, xml_bytes, zipped
from bridge.convert.desk.fixtures import PITCH_M, DeskRig
from bridge.convert.desk.gdtf import file_name, gdtf

_PITCH_MM = PITCH_M * 1000
_LOWEST_MM = 3000


def mvr(rig: DeskRig) -> bytes:
    versions = {"verMajor": "1", "verMinor": "6", "provider": "pixelbridge", "providerVersion": __version__}
    root = ET.Element("GeneralSceneDescription", versions)
    layer = add(
        add(add(root, "Scene"), "Layers"), "Layer", name=rig.name, uuid=stable_uuid("layer", rig.name)
    )
    children = add(layer, "ChildList")
    last_row = max((fixture.row for fixture in rig.fixtures), default=0)
    for number, fixture in enumerate(rig.fixtures, 1):
        element = add(
            children, "Fixture", name=fixture.name, uuid=stable_uuid("fixture", rig.name, fixture.key)
        )
        x = fixture.column * _PITCH_MM
        z = _LOWEST_MM + (last_row - fixture.row) * _PITCH_MM
        texts = {
            "Matrix": f"{{1,0,0}}{{0,1,0}}{{0,0,1}}{{{x:.1f},0,{z:.1f}}}",
            "GDTFSpec": file_name(rig),
            "GDTFMode": fixture.mode.name,
            "FixtureID": number,
            "FixtureIDNumeric": number,
            "UnitNumber": 0,
        }
        for tag, text in texts.items():
            add(element, tag).text = str(text)
        ET.SubElement(add(element, "Addresses"), "Address", {"break": "0"}).text = str(fixture.address)
    return zipped({"GeneralSceneDescription.xml": xml_bytes(root), file_name(rig): gdtf(rig)})
