"""Matches the strips of a new import with the strips that a config already has."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ValidationError

from bridge.config.error_messages import explain
from bridge.config.errors import ConfigError, Problem
from bridge.config.imported import Import, ImportedStrip
from bridge.config.load import LoadedConfig
from bridge.config.strips import Patch, StripConfig
from bridge.convert.import_common import PORTS_COMMENT, ImportedPort, ImportResult

Settings = dict[str, Any]
Thing = TypeVar("Thing")
Marks = Callable[[Thing], Iterable[Hashable]]  # two things that share a mark are the same


@dataclass(frozen=True)
class KnownStrip:
    """What is known of a strip from an import, either the new one or an earlier one."""

    name: str  # the name that the import gave it
    port: ImportedPort
    given: Settings | None  # the imported settings, or None if there is no record of them
    patch: Patch | None
    is_imported: bool = True  # False: it may as well have been added by hand

    @property
    def is_in_a_show(self) -> bool:
        """True if the strip has `patch.sequence_channel`, which among importers only that of xLights sets."""
        return bool(self.patch and self.patch.sequence_channel)


def new_strips(found: ImportResult) -> dict[str, KnownStrip]:
    """Return the import's strips, by their names. Raises ConfigError."""
    strips = {}
    for name, strip in found.strips.items():
        try:
            patch = first_patch(StripConfig(**strip))
        except ValidationError as error:
            key, message = explain(error.errors()[0])
            raise ConfigError(found.origin, [Problem((f"strip '{name}'", *key), message)]) from None
        strips[name] = KnownStrip(name, found.port_of(name), found.given(name), patch)
    return strips


def last_import(loaded: LoadedConfig, found: ImportResult) -> Import | None:
    """Return the config's record of the last import of this controller, or None.

    The record is found by the controller's name or, if that has changed, by having most of the same models.
    """
    records = [each for each in loaded.config.imported if each.origin == found.origin]
    models = {model for name in found.strips for model in found.port_of(name).models}

    def has_the_models(record: Import) -> bool:
        own = {model for strip in record.strips if not strip.is_fed for model in strip.models}
        fed = {name for name, port in found.ports.items() if port.is_fed}
        return 2 * len(own & (models - fed)) > len(own)

    named = [each for each in records if each.controller == found.controller]
    return next(iter(named or filter(has_the_models, records)), None)


def old_strips(
    loaded: LoadedConfig, record: Import | None, new: Mapping[str, KnownStrip]
) -> dict[str, KnownStrip]:
    """Return what is known of the config's previously imported strips, by their present names."""
    if record:
        return _found_in(loaded, [*map(_recorded, record.strips)])
    others = _found_in(loaded, [_recorded(strip) for each in loaded.config.imported for strip in each.strips])
    guesses = _unrecorded(loaded, listed_ports(loaded, new))
    is_a_show = any(strip.is_in_a_show for strip in new.values())
    return {
        name: known for name, known in guesses if name not in others and (is_a_show or not known.is_in_a_show)
    }


def listed_ports(loaded: LoadedConfig, strips: Mapping[str, KnownStrip]) -> list[ImportedPort]:
    """Return the controller ports, with their props, that an earlier import listed in a YAML comment.

    The list is empty unless most of those props are on these strips, as the comment is then about another
    controller.
    """
    comment = PORTS_COMMENT.search(loaded.text)
    lines = re.findall(r"- (port [^:]+): (.*\S)", comment[0] if comment else "")
    ports = [ImportedPort(name, models.split(", ")) for name, models in lines]
    listed = [model for port in ports for model in port.models]
    models = {model for strip in strips.values() for model in strip.port.models}
    return ports if 2 * len(models.intersection(listed)) > len(listed) else []


def same_leds(old: Mapping[str, KnownStrip], new: Mapping[str, KnownStrip]) -> dict[str, str]:
    """Match new strips to old ones by models, port or patch, and return the old name for each new name."""
    marks: list[Marks[KnownStrip]] = [
        lambda each: [tuple(each.port.models)],
        lambda each: [(each.port.name, model) for model in each.port.models],
        lambda each: each.port.models,
        lambda each: [each.port.name] if each.port.name else [],
        lambda each: [each.patch] if each.patch and (each.is_imported or each.is_in_a_show) else [],
    ]
    return _paired(old, new, [_within_its_kind(mark) for mark in marks])


def _within_its_kind(marks: Marks[KnownStrip]) -> Marks[KnownStrip]:
    """Wrap a function that gives a strip's matching keys, so that only strips of one kind can match.

    A strip either forwards data to another controller or is on a local port, and a prop on a port may have
    the same name as a controller.
    """
    return lambda each: [(each.port.is_fed, mark) for mark in marks(each)]


def _paired(
    old: Mapping[str, Thing], new: Mapping[str, Thing], ways: Sequence[Marks[Thing]]
) -> dict[str, str]:
    """Match new items to old ones, one to one, and return the old key for each new key that has a match.

    Each function in `ways` gives values that identify an item, and items match if they share a value. The
    most reliable function comes first.
    """
    pairs: dict[str, str] = {}
    free = dict(old)
    for marks in ways:
        owners = defaultdict(list)
        for name, each in free.items():
            for mark in marks(each):
                owners[mark].append(name)
        for name in [name for name in new if name not in pairs]:
            alike = (owner for mark in marks(new[name]) for owner in owners[mark] if owner in free)
            if (owner := next(alike, None)) is not None:
                pairs[name] = owner
                del free[owner]
    return pairs


def _found_in(loaded: LoadedConfig, strips: Sequence[KnownStrip]) -> dict[str, KnownStrip]:
    """Return these previously imported strips, keyed by the names that they now have in the config.

    A renamed strip is recognised by its patch (its universe and channel).
    """
    now = {strip.name: (strip.name, first_patch(strip)) for strip in loaded.config.strips}
    then = {str(index): (strip.name, strip.patch) for index, strip in enumerate(strips)}
    ways: list[Marks[tuple[str, Patch | None]]] = [
        lambda each: [each],
        lambda each: [each[1]] if each[1] else [],
        lambda each: [each[0]],
    ]
    return {name: strips[int(index)] for index, name in _paired(now, then, ways).items()}


def _recorded(strip: ImportedStrip) -> KnownStrip:
    """Return a strip of an earlier import, parsed from the config's record of it."""
    port = ImportedPort(strip.port, list(strip.models or [strip.name]), strip.is_fed)
    try:
        given = json.loads(strip.settings)
        return KnownStrip(strip.name, port, given, first_patch(StripConfig(name="any", **given)))
    except (ValueError, TypeError, RecursionError):  # the settings were too large to record, or edited
        return KnownStrip(strip.name, port, None, None)


def _unrecorded(loaded: LoadedConfig, listed: Sequence[ImportedPort]) -> Iterator[tuple[str, KnownStrip]]:
    """Yield each strip's name and a guess at how it was imported, for a config that has no import record.

    Release 0.3 only listed the ports in a comment, in the strips' order.
    """
    ports = {" + ".join(port.models): port for port in listed}
    names = {strip.name for strip in loaded.config.strips}
    renamed = {index: name for index, name in enumerate(ports) if name not in names}
    for index, strip in enumerate(loaded.config.strips):
        patch = first_patch(strip)
        name = strip.name
        if name not in ports and patch and patch.sequence_channel:
            name = renamed.get(index, name)
        port = ports.get(name, ImportedPort("", name.split(" + ")))
        yield strip.name, KnownStrip(name, port, None, patch, is_imported=name in ports)


def first_patch(strip: StripConfig) -> Patch | None:
    return strip.patch or (strip.segments[0].patch if strip.segments else None)
