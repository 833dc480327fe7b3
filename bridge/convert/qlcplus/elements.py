"""The XML that a workspace and a fixture definition share."""

import xml.etree.ElementTree as ET


def add_texts(parent: ET.Element, **children: object) -> None:
    for tag, text in children.items():
        ET.SubElement(parent, tag).text = str(text)


def add_creator(root: ET.Element) -> None:
    creator = ET.SubElement(root, "Creator")
    add_texts(creator, Name="Q Light Controller Plus", Version="4.12.6", Author="pixelbridge")


def document(root: ET.Element) -> str:
    """Return the file's text. QLC+ knows a file by its DOCTYPE."""
    ET.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE {root.tag}>\n{ET.tostring(root, "unicode")}\n'
