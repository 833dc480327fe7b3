"""Reads the few elements that matter out of an XML file, with no entities, and within limits."""

import re
import sys
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from bridge.config.encoding import decode
from bridge.config.errors import ConfigError, Problem
from bridge.convert.foreign import File, Node
from bridge.system.text import printable

MAX_XML_BYTES = 32 << 20
MAX_ELEMENTS = 65_536  # of each kind that is kept
MAX_ATTRIBUTES = 1 << 21
MAX_NAMES = 1 << 17  # different ones, of tags and attributes: the parser remembers each
MAX_DEPTH = 64
_CHUNK = 1 << 16  # between these, a running bridge's frames get a turn
_DECLARATION = re.compile(r"^(\s*)<\?xml[^>]{0,200}>")
_BARE_DOCTYPE = re.compile(r"<!DOCTYPE[^<>\[]{0,400}(\[\s{0,9}\]\s?)?>", re.IGNORECASE)  # it defines nothing


class _AnyCase(dict[str, str]):
    """xLights has written both `brightness` and `Brightness`."""

    def get(self, key: str, default: Any = None) -> Any:
        return super().get(key.lower(), default)


@dataclass
class Element:
    tag: str
    attributes: Node  # an empty one counts as absent
    children: list["Element"] = field(default_factory=list)


def read_xml(file: File, root: str, paths: Collection[str]) -> Element:
    """`paths` are those below the root to keep, such as "models" and "models/model"."""
    text = _DECLARATION.sub(r"\1", decode(file.data, file.name, MAX_XML_BYTES), count=1)
    text = _BARE_DOCTYPE.sub(lambda found: "\n" * found[0].count("\n"), text, count=1)
    keeper = _Keeper(file.name, paths)
    try:
        keeper.read(text)
    except SAXParseException as error:
        problem = Problem(
            (), f"this is not valid XML: {error.getMessage()}. Copy it again", error.getLineNumber()
        )
    except DefusedXmlException:
        problem = Problem((), "has a DTD that defines entities or the like. Save it again from xLights")
    else:
        if keeper.top.children[0].tag == root:
            return keeper.top.children[0]
        problem = Problem(
            (), f"starts with <{keeper.top.children[0].tag[:40]}> and not <{root}>. Is it the right file?"
        )
    raise ConfigError(file.name, [problem])


class _Keeper(ContentHandler):
    def __init__(self, file: str, paths: Collection[str]) -> None:
        super().__init__()
        self.top = Element("", Node(None, file))
        self._paths, self._tags = paths, 0
        self._kept: Counter[str] = Counter()
        self._names: set[str] = set()
        self._open: list[Element | None] = [self.top]

    def read(self, text: str) -> None:
        """The parser starts an unfinished tag afresh with each chunk, so a long tag gets longer ones."""
        self._within(text.count("="), MAX_ATTRIBUTES, "attributes")
        parser = create_parser(forbid_dtd=True)
        parser.setContentHandler(self)
        start = last_tag = 0
        while start <= len(text):
            end, tags = start + max(_CHUNK, (start - last_tag) // 2), self._tags
            self._within(text.count("=", last_tag, end), MAX_NAMES, "attributes in one tag")
            parser.feed(text[start:end])
            if self._tags > tags:
                last_tag = start
            start = end
        parser.close()

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        parent, element = self._open[-1], None
        self._tags += 1
        self._names.update((name,), attrs.keys())
        if parent is self.top or (parent and self._path_to(name) in self._paths):
            self._kept[name] += 1
            self._within(self._kept[name], MAX_ELEMENTS, f"<{name}> elements")
            values = _AnyCase(
                (sys.intern(key.lower()), text.strip()) for key, text in attrs.items() if text.strip()
            )
            owner = parent.attributes.key if name == "ControllerConnection" else ()
            label = f"{name} '{printable(values['name'][:60])}'" if "name" in values else name
            element = Element(name, Node(values, self.top.attributes.file, (*owner, label)))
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
