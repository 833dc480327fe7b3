"""Helpers for writing GDTF and MVR. Both are XML in a zip, and the same rig always gives the same bytes."""

import io
import uuid
import xml.etree.ElementTree as ET
import zipfile
from collections.abc import Mapping

_NAMESPACE = uuid.UUID("6f0e7c1e-3b57-4f0a-9a51-70697865626c")


def stable_uuid(*names: str) -> str:
    """Return a UUID that depends only on these names.

    A desk that imports the rig again then updates its fixtures, and does not add them twice.
    """
    return str(uuid.uuid5(_NAMESPACE, "\0".join(names))).upper()


def add(parent: ET.Element, tag: str, **attributes: object) -> ET.Element:
    """Add a child element with these attributes to an XML element, and return the child."""
    return ET.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


def xml_bytes(root: ET.Element) -> bytes:
    ET.indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ET.tostring(root, "unicode")}\n'.encode()


def zipped(files: Mapping[str, bytes]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()
