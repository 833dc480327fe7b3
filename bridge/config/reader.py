"""Parses YAML text into plain data, with the line number of every key.

Every scalar stays text, and the models convert it. So `no`, `010` and `1:2:3` are read as the key's own type
requires, and not as YAML would guess. Size limits are checked during parsing.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from bridge.config.errors import ConfigError, KeyPath, Problem

MAX_VALUES = 200_000  # with aliases counted each time that they are used
MAX_DEPTH = 16
_CURLY = "\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb"
_TOO_MANY = f"has more than the limit of {MAX_VALUES} values, counting aliases. Write long maps with ranges"
_HAS_NUL = "has zero bytes, so it is damaged, or is UTF-32 that lacks a byte-order mark. Save it as UTF-8"

Span = tuple[int, int]  # a start and an end in the text as `tidy` gives it


class Document(NamedTuple):
    data: Any
    lines: dict[KeyPath, int]
    verbatim: list[Span]  # the scalars with a # or a line break, which could pass for comments or blank lines


class TextPlace(NamedTuple):
    """Where a scalar or an alias, with any anchor, is written in the text that `tidy` returns."""

    start: int
    end: int
    in_flow: bool  # between brackets or braces


class PlacedKey(str):
    """A mapping's key that also records where it is written."""

    place: TextPlace


def _as_key(text: str, section: KeyPath) -> str:
    """Return a YAML key in lower case, unless it is under `looks`, where keys name strips or zones."""
    return text if section[-1:] == ("looks",) else text.lower()


def tidy(text: str) -> str:
    """Return the text with odd spaces, tabs and accents from word processors normalised, line for line."""
    text = re.sub(
        "[\u200b\ufeff]", "", re.sub("[\u00a0\u202f\u3000]", " ", unicodedata.normalize("NFC", text))
    )
    if "\t" not in text:
        return text
    is_json = text.lstrip().startswith("{")
    # How deep a tab indents is anyone's guess, so those are left for the parser to refuse.
    return "\n".join(
        line if not is_json and re.match(r" *\t\s*[^\s#]", line) else line.replace("\t", " ")
        for line in text.split("\n")
    )


def read_yaml(text: str, file: str) -> Document:
    text = tidy(text)
    if "\0" in text:
        raise ConfigError(file, [Problem((), _HAS_NUL, text.count("\n", 0, text.index("\0")) + 1)])
    if text.count(",") + text.count("\n") > MAX_VALUES:  # without waiting for the parser to get there
        raise ConfigError(file, [Problem((), _TOO_MANY)])
    try:
        return _Builder(YAML(typ="safe", pure=True).parse(text), file).document()
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = _syntax_cause(text.split("\n")[line - 1 : line], str(error.problem))
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        cause = "it has a control character. Delete that"
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:  # from odd directives and escapes
        line = 1
        cause = str(error)
    raise ConfigError(file, [Problem((), f"this is not valid YAML: {cause}", line)])


def read_places(text: str, file: str) -> Any:
    """Parse valid YAML text, and return its data with each scalar replaced by its position in the text.

    Each position is a `TextPlace`, and each key is a `PlacedKey`.
    """
    return _PlaceBuilder(YAML(typ="safe", pure=True).parse(tidy(text)), file).document().data


def _syntax_cause(lines: list[str], problem: str) -> str:
    line = "".join(lines)
    if "\t" in line:
        return "it is indented with a tab. Use spaces"
    if any(quote in line for quote in _CURLY):
        return 'it has curly quotes. Use plain ones (")'
    if line.startswith("```"):
        return "it has a Markdown fence. Delete that line"
    return f"{problem}. Check the indentation, and quote text that has : or # in it"


class _Builder:
    """Builds plain data from the YAML parser's events."""

    def __init__(self, stream: Iterator[Any], file: str) -> None:
        self._stream = stream
        self._file = file
        self._lines: dict[KeyPath, int] = {(): 1}
        self._anchors: dict[str, tuple[Any, int]] = {}  # with the number of values in it
        self._verbatim: list[Span] = []
        self._values = 0

    def document(self) -> Document:
        data: Any = None
        for event in self._stream:
            if isinstance(event, events.NodeEvent):
                found = self._value(event, ())
                if data and found:
                    self._refuse(event, (), "a second document starts here. Remove the --- before it")
                data = data or found
        return Document(data or {}, self._lines, self._verbatim)

    def _value(self, event: Any, path: KeyPath, depth: int = 0) -> Any:
        before = self._values
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                self._refuse(
                    event, path, f"no anchor &{event.anchor} comes before this. Quote text that starts with *"
                )
            value, size = self._anchors[event.anchor]
            self._count(size, event, path)
            return value
        if event.tag is not None:
            self._refuse(event, path, "YAML tags are not used here. Quote text that starts with !")
        if depth > MAX_DEPTH:
            self._refuse(event, (), f"is nested deeper than the limit of {MAX_DEPTH}")
        if isinstance(event, events.ScalarEvent):
            self._count(1 + len(event.value) // 16, event, path)
            value = self._scalar(event, path)
        else:
            self._count(1, event, path)
            build = self._list if isinstance(event, events.SequenceStartEvent) else self._mapping
            value = build(path, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _scalar(self, event: Any, path: KeyPath) -> str | None:
        text: str = event.value
        if "#" in text or event.start_mark.line != event.end_mark.line:
            self._verbatim.append((event.start_mark.index, event.end_mark.index))
        if event.style:
            return text
        if text[:1] and text[0] in _CURLY:
            if len(text) < 2 or text[-1] not in _CURLY:
                self._refuse(event, path, 'has a curly quote. Use plain ones (")')
            return text[1:-1]
        return None if text in ("null", "Null", "NULL", "~") else text

    def _list(self, path: KeyPath, depth: int) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._stream), events.SequenceEndEvent):
            self._lines[(*path, len(items))] = event.start_mark.line + 1
            items.append(self._value(event, (*path, len(items)), depth))
        return items

    def _mapping(self, path: KeyPath, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                self._refuse(event, path, "a key must be a plain word")
            key = self._key(event, path, depth)
            here = (*path, key)
            is_decimals = key.isdigit() and own.get(key) == ""  # as in {a: 1,5, b: 2,5}; Section refuses it
            if key in own and not is_decimals:
                self._refuse(
                    event, here, f"this key is already set on line {self._lines[here]}. Keep one of the two"
                )
            self._lines[here] = event.start_mark.line + 1
            value = self._value(next(self._stream), here, depth)
            if key != "<<":
                own[key] = value
                continue
            for section in value if isinstance(value, list) else [value]:
                if not isinstance(section, dict):
                    self._refuse(event, here, "must merge a section, as in <<: *defaults")
                merged = section | merged
        return merged | own

    def _key(self, event: Any, path: KeyPath, depth: int) -> str:
        return _as_key(str(self._value(event, path, depth)), path)

    def _count(self, values: int, event: Any, path: KeyPath) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            self._refuse(event, path, _TOO_MANY)

    def _refuse(self, event: Any, path: KeyPath, message: str) -> NoReturn:
        raise ConfigError(self._file, [Problem(path, message, event.start_mark.line + 1)])


class _PlaceBuilder(_Builder):
    _in_flow = False

    def _value(self, event: Any, path: KeyPath, depth: int = 0) -> Any:
        in_flow = self._in_flow
        if isinstance(event, events.CollectionStartEvent):
            self._in_flow = bool(event.flow_style)
        value = super()._value(event, path, depth)
        self._in_flow = in_flow
        if isinstance(value, dict | list):
            return value
        return TextPlace(event.start_mark.index, event.end_mark.index, in_flow)

    def _key(self, event: Any, path: KeyPath, depth: int) -> str:
        key = PlacedKey(_as_key(str(super()._value(event, path, depth)), path))
        key.place = TextPlace(event.start_mark.index, event.end_mark.index, self._in_flow)
        return key
