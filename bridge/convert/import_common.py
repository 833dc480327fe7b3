"""What the importers share: reading another program's JSON, and writing the config."""

import io
import itertools
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn

from ruamel.yaml import YAML

from bridge.config.encoding import MAX_BYTES, check_size
from bridge.config.errors import ConfigError, KeyPath, Problem
from bridge.config.imported import Import, ImportedStrip
from bridge.config.layout import GAP, MAX_PIXELS, MAX_RIG_PIXELS
from bridge.config.model import MAX_STRIPS
from bridge.config.reader import tidy
from bridge.convert.notes import MOST_NAMES, ImportNotes, NoteGroup, as_comments
from bridge.system.text import printable

LONGEST_NAME = 54  # for a strip; this leaves room for a number that makes the name unique
_PORTS_HEADING = "The ports have these models:"
PORTS_COMMENT = re.compile(  # also as release 0.3 wrote it
    rf"(?m)^# ({_PORTS_HEADING}|The strips, in their order, were these ports:)\r?\n(#   - port .*\n)+"
)
_MOST_RECORDED_BYTES = MAX_BYTES // 4  # the record of the strips' settings must leave room for the strips
_LONGEST_TEXT = 400
_INVISIBLE = re.compile("[\u00ad\u200e\u200f\u202a-\u202e\u2060]")  # these come with pasted names


class SourceFile(NamedTuple):
    name: str
    data: bytes


@dataclass(frozen=True)
class FileValue:
    """A value in another program's file, with the file's name and the path of keys to it.

    Reading it as the wrong type raises a ConfigError that names that place. A missing value is false.
    """

    value: Any
    file: str
    key: KeyPath = ()

    def __getitem__(self, name: str) -> "FileValue":
        if self.value is not None and not isinstance(self.value, dict):
            self.refuse("must be an object")
        return FileValue((self.value or {}).get(name), self.file, (*self.key, name))

    def __bool__(self) -> bool:
        return self.value is not None

    def items(self) -> list["FileValue"]:
        if self.value is not None and not isinstance(self.value, list):
            self.refuse("must be a list")
        return [FileValue(item, self.file, (*self.key, n)) for n, item in enumerate(self.value or [])]

    def text(self, default: str = "") -> str:
        if isinstance(self.value, dict | list):
            self.refuse("must be text")
        if self.value is None:
            return default
        return printable(tidy(_INVISIBLE.sub("", str(self.value)[:_LONGEST_TEXT])).strip())

    def number(self, default: float | None = None, least: float = 0, most: float = 1 << 24) -> float:
        if self.value is None and default is not None:
            return default
        words = {"true": 1, "false": 0}
        try:
            number = float(words.get(str(self.value).strip().lower(), self.value))
        except (TypeError, ValueError, OverflowError):
            self.refuse(
                "is missing" if self.value is None else f"must be a number, not '{str(self.value)[:30]}'"
            )
        if not least <= number <= most:
            self.refuse(f"must be from {least:.12g} to {most:.12g}, not {number:.12g}")
        return number

    def whole(self, default: int | None = None, least: int = 0, most: int = 1 << 24) -> int:
        """Return the value as an integer within these limits, or `default` if it is missing."""
        number = self.number(default, least, most)
        if number % 1:
            self.refuse(f"must be a whole number, not {number}")
        return int(number)

    def refuse(self, message: str) -> NoReturn:
        """Raise a ConfigError about this place in the file."""
        raise ConfigError(self.file, [Problem(self.key, message)])


_CAUSES = {  # by the character at which the parser stopped
    **dict.fromkeys("\u201c\u201d", 'it has curly quotes. Use plain ones (")'),
    **dict.fromkeys("}]", "a comma or a bracket is left over here, or a value is missing"),
    **dict.fromkeys("/#", "it has a comment. Delete it"),
    **dict.fromkeys("\u00a0\u202f\u3000", "it has a no-break or wide space. Use plain ones"),
    **dict.fromkeys("\u200b\ufeff\x1a\0", "it has an invisible character. Delete that"),
    "`": "it has a Markdown fence. Delete that line",
    "": "it is empty or cut short. Fetch it from the controller again",
}


def read_json(file: SourceFile) -> FileValue:
    check_size(file.data, file.name)
    try:
        return FileValue(json.loads(file.data, strict=False), file.name)  # a name may have a tab in it
    except UnicodeDecodeError as error:
        line = file.data.count(b"\n", 0, error.start) + 1
        problem = Problem(
            (), "is not in UTF-8. Save it as UTF-8, or fetch it from the controller again", line
        )
    except json.JSONDecodeError as error:
        cause = _CAUSES.get(error.doc[error.pos : error.pos + 1], error.msg)
        problem = Problem((), f"this is not valid JSON: {cause}", error.lineno)
    except (RecursionError, ValueError):
        problem = Problem((), "is nested too deeply, or has too long a number")
    raise ConfigError(file.name, [problem])


class ImportedPort(NamedTuple):
    """The controller's port that an imported strip was on, and the names of the models (props) on it."""

    name: str
    models: list[str]
    is_fed: bool = False  # true if this is no port, but another controller to which the bridge sends


@dataclass
class ImportResult:
    """What an importer has made of another program's files: strips, settings and notes."""

    origin: str
    controller: str = ""  # the controller's name
    has_chosen_chip: bool = False  # the user named one for all strips
    settings: dict[str, Any] = field(default_factory=dict)  # the config's keys other than `strips`
    strips: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name
    ports: dict[str, ImportedPort] = field(default_factory=dict)  # by the strip's name
    notes: ImportNotes = field(default_factory=ImportNotes)
    pixels: int = 0
    strings: int = 0
    size: int = 0  # a lower bound on the config's size, in bytes

    def add_note(self, note: str, name: str = "", *, group: NoteGroup = NoteGroup.ACTION) -> None:
        """Add a note about something that is not imported, for the model, port or output called `name`."""
        self.notes.add(note, name, group)

    def add(self, name: str, strip: dict[str, Any], where: FileValue) -> str:
        """Add a strip, and return its name, which is shortened or numbered if need be to make it unique."""
        self.size += len(json.dumps(strip))
        if self.size > MAX_BYTES:
            where.refuse(
                f"takes the config past the limit of {MAX_BYTES >> 20} MiB. Import fewer ports at once"
            )
        stem = name[:LONGEST_NAME].strip() or "strip"
        names = itertools.chain([stem], (f"{stem} ({n})" for n in itertools.count(len(self.strips) + 1)))
        name = next(each for each in names if each not in self.strips)
        self.strips[name] = {"name": name} | strip
        return name

    def count(self, pixels: int, where: FileValue) -> int:
        """Add a string's pixels to the running totals, and return `pixels`. Raises ConfigError past a limit.

        This stops a file that is too large before any work is done on it.
        """
        self.pixels += pixels
        self.strings += 1
        if pixels > MAX_PIXELS:
            where.refuse(f"has {pixels} pixels on one wire, and the limit is {MAX_PIXELS}")
        if self.pixels > MAX_RIG_PIXELS or self.strings > MAX_STRIPS:
            where.refuse(
                f"takes one controller past the limit of {MAX_RIG_PIXELS} pixels or {MAX_STRIPS} strings"
            )
        return pixels

    def port_of(self, name: str) -> ImportedPort:
        """Return the controller port that a strip was imported from, with the names of the props on it.

        A strip that has none gets a nameless port, with the strip as its one prop.
        """
        return self.ports.get(name, ImportedPort("", [name]))

    def given(self, name: str) -> dict[str, Any]:
        """Return the settings that the imported files give a strip, without its name.

        `output` is included only for a strip that sends to another controller.
        """
        others = ("name",) if self.port_of(name).is_fed else ("name", "output")
        return {key: value for key, value in self.strips[name].items() if key not in others}

    def record(self, chips: Mapping[str, str]) -> Import:
        """Return the record of this import that is saved in the config, for a later import to compare with.

        `chips` gives, by a strip's name, an LED chip type to record in place of the imported one.
        """
        settings = {}
        for name, strip in self.strips.items():
            given = self.given(name) | {"chip": chips.get(name, strip["chip"])}
            text = json.dumps(given, separators=(",", ":"), sort_keys=True)
            settings[name] = re.sub(r"\.0(?=[,}])", "", text)  # a browser makes 2 of 2.0
        if sum(map(len, settings.values())) > _MOST_RECORDED_BYTES:
            settings.clear()
        strips = []
        for name in self.strips:
            port = self.port_of(name)
            models = () if port.models == [name] else tuple(port.models)
            own = settings.get(name, "")
            strips.append(
                ImportedStrip(name=name, port=port.name, models=models, is_fed=port.is_fed, settings=own)
            )
        return Import(origin=self.origin, controller=self.controller, strips=tuple(strips))

    def ports_comment(self) -> str:
        """Return the YAML comment that lists the models on each port, or "" if there are no ports."""
        wires = [port for port in self.ports.values() if not port.is_fed]
        lines = [_PORTS_HEADING, *(f"  - {port.name}: {', '.join(port.models)}" for port in wires)]
        return "".join(f"# {printable(line)}\n" for line in lines) if wires else ""

    @property
    def config(self) -> dict[str, Any]:
        record = self.record({}).model_dump(mode="json", exclude_defaults=True)
        return {"version": 1, **self.settings, "strips": list(self.strips.values()), "imported": [record]}

    def yaml(self) -> str:
        writer = YAML(typ="safe", pure=True)
        text = io.StringIO()
        writer.representer.sort_base_mapping_type_on_output = False
        writer.representer.ignore_aliases = lambda _: True
        writer.indent(sequence=4, offset=2)
        writer.width = 110
        writer.dump(self.config, text)
        notes = as_comments(self.origin, self.notes.lines(MOST_NAMES))
        ports = self.ports_comment()
        return notes + (f"#\n{ports}" if ports else "") + text.getvalue()


def set_only(**values: Any) -> dict[str, Any]:
    """Return the keyword arguments whose values are truthy."""
    return {key: value for key, value in values.items() if value}


def map_text(pixels: list[int]) -> str:
    """Format pixel indexes as the text of a layout's `map`, with runs as ranges, such as "0-9 gap 19-10"."""
    runs: list[list[int]] = []
    for pixel in pixels:
        first, last = runs[-1] if runs else (GAP, GAP)
        if GAP not in (pixel, last) and abs(pixel - last) == 1 and (pixel - last) * (last - first) >= 0:
            runs[-1][1] = pixel
        else:
            runs.append([pixel, pixel])
    return " ".join("gap" if a == GAP else str(a) if a == b else f"{a}-{b}" for a, b in runs)
