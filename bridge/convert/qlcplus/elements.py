"""The XML that a workspace and a fixture definition share."""

import xml.etree.ElementTree as ET


def add_texts(parent: ET.Element, **children: object) -> None:
    """Add a child element for each keyword argument, with the value as its text."""
    for tag, text in children.items():
        ET.SubElement(parent, tag).text = str(text)


def add_creator(root: ET.Element) -> None:
    creator = ET.SubElement(root, "Creator")
    add_texts(creator, Name="Q Light Controller Plus", Version="4.12.6", Author="pixelbridge")


def document(root: ET.Element) -> str:
    """Return an XML tree as the text of a QLC+ file, with the DOCTYPE by which QLC+ recognises it."""
    ET.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE {root.tag}>\n{ET.tostring(root, "unicode")}\n'
