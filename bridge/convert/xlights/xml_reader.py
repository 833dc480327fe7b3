"""Reads the few elements that matter out of an XML file, with no entities, and within limits."""

import codecs
import re
import sys
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any
from xml.parsers.expat import errors
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from bridge.config.encoding import check_size
from bridge.config.errors import ConfigError, Problem
from bridge.convert.import_common import FileValue, SourceFile
from bridge.system.text import printable

MAX_XML_BYTES = 32 << 20
MAX_ELEMENTS = 65_536  # of each kind that is kept
MAX_ATTRIBUTES = 1 << 21
MAX_NAMES = 1 << 17  # distinct names of tags and attributes: the parser remembers each
MAX_DEPTH = 64
_CHUNK = 1 << 16  # bytes parsed at once; other threads can run between chunks
_LATE_DECLARATION = re.compile(rb"\A(\s+)(<\?xml[^>]{0,200}>)")
_ENCODING = re.compile(rb"""(?:\xef\xbb\xbf)?<\?xml[^>]{0,200}encoding\s*=\s*["']([\w.-]{1,40})""")
_BARE_DOCTYPE = re.compile(rb"<!DOCTYPE[^<>\[]{0,400}(\[\s{0,9}\]\s?)?>", re.IGNORECASE)  # defines nothing
_AS_UTF_8 = 'Save it as UTF-8, with encoding="UTF-8" in its first line'
_FIXES = {  # by the parser's message
    errors.XML_ERROR_INCORRECT_ENCODING: _AS_UTF_8,
    errors.XML_ERROR_UNKNOWN_ENCODING: _AS_UTF_8,
    errors.XML_ERROR_INVALID_TOKEN: f"A character is out of place, or in another encoding. {_AS_UTF_8}",
}


class _AnyCase(dict[str, str]):
    """XML attributes whose `get` ignores case, as xLights has written `brightness` and `Brightness`."""

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(key.lower(), default)


@dataclass
class Element:
    tag: str
    attributes: FileValue  # an empty one counts as absent
    children: list["Element"] = field(default_factory=list)


def read_xml(file: SourceFile, root: str, paths: Collection[str]) -> Element:
    """Parse an XML file whose root tag must be `root`, and return that element. Raises ConfigError.

    Only the elements at `paths` below the root are included, such as "models" and "models/model".
    """
    check_size(file.data, file.name, MAX_XML_BYTES)
    data = _LATE_DECLARATION.sub(rb"\2\1", file.data)
    data = _BARE_DOCTYPE.sub(lambda found: b"\n" * found[0].count(b"\n"), data, count=1)
    _check_declaration(data, file.name)
    collector = _ElementCollector(file.name, paths)
    try:
        collector.read(data)
    except SAXParseException as error:
        fix = _FIXES.get(error.getMessage(), "Copy it again")
        problem = Problem((), f"this is not valid XML: {error.getMessage()}. {fix}", error.getLineNumber())
    except DefusedXmlException:
        cause = "has a DTD that defines entities or the like, or a DOCTYPE in UTF-16"
        problem = Problem((), f"{cause}. Save it again from xLights")
    except (LookupError, ValueError):  # the parser knows no such encoding, or not one of several bytes
        problem = Problem((), f"declares an encoding that cannot be read. {_AS_UTF_8}", 1)
    else:
        if collector.top.children[0].tag == root:
            return collector.top.children[0]
        problem = Problem(
            (), f"starts with <{collector.top.children[0].tag[:40]}> and not <{root}>. Is it the right file?"
        )
    raise ConfigError(file.name, [problem])


def _check_declaration(data: bytes, file: str) -> None:
    """Raise ConfigError if a UTF-8 file declares another encoding, which would silently garble its names."""
    declared = _ENCODING.match(data)
    if not declared or declared[1].upper() == b"UTF-8" or data.removeprefix(codecs.BOM_UTF8).isascii():
        return
    try:
        data.decode()
    except UnicodeDecodeError:
        return
    raise ConfigError(file, [Problem((), f"is in UTF-8 but declares {declared[1].decode()}. {_AS_UTF_8}", 1)])


class _ElementCollector(ContentHandler):
    """A SAX handler that builds a tree of only the wanted elements, and enforces the limits on size."""

    def __init__(self, file: str, paths: Collection[str]) -> None:
        super().__init__()
        self.top = Element("", FileValue(None, file))
        self._paths = paths
        self._tags = 0
        self._counts: Counter[str] = Counter()
        self._names: set[str] = set()
        self._open: list[Element | None] = [self.top]

    def read(self, data: bytes) -> None:
        """Feed the XML to the parser in chunks.

        The parser starts an unfinished tag afresh with each chunk, so the chunks grow during a long tag.
        """
        self._within(data.count(b"="), MAX_ATTRIBUTES, "attributes")
        parser = create_parser(forbid_dtd=True)
        parser.setContentHandler(self)
        start = last_tag = 0
        while start <= len(data):
            end = start + max(_CHUNK, (start - last_tag) // 2)
            tags = self._tags
            self._within(data.count(b"=", last_tag, end), MAX_NAMES, "attributes in one tag")
            parser.feed(data[start:end])
            if self._tags > tags:
                last_tag = start
            start = end
        parser.close()

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        parent = self._open[-1]
        element = None
        self._tags += 1
        self._names.update((name,), attrs.keys())
        if parent is self.top or (parent and self._path_to(name) in self._paths):
            self._counts[name] += 1
            self._within(self._counts[name], MAX_ELEMENTS, f"<{name}> elements")
            values = _AnyCase(
                (sys.intern(key.lower()), text.strip()) for key, text in attrs.items() if text.strip()
            )
            owner = parent.attributes.key if name == "ControllerConnection" else ()
            label = f"{name} '{printable(values['name'][:60])}'" if "name" in values else name
            element = Element(name, FileValue(values, self.top.attributes.file, (*owner, label)))
            parent.children.append(element)
        self._open.append(element)
        self._within(len(self._open), MAX_DEPTH, "levels")
        self._within(len(self._names), MAX_NAMES, "different names of tags and attributes")

    def _within(self, count: int, most: int, what: str) -> None:
        if count > most:
            self.top.attributes.refuse(f"is past the limit of {most} {what}. Import a copy with less in it")

    def endElement(self, name: str) -> None:
        self._open.pop()

    def _path_to(self, name: str) -> str:
        return "/".join([*(each.tag for each in self._open[2:] if each), name])
