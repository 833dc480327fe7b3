"""Finds where one part of the config names another, so that a rename is followed and a removal explained."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from enum import StrEnum, auto
from typing import NamedTuple, TypeVar

from bridge.config.edit import THE_KEY, replace_values
from bridge.config.errors import KeyPath
from bridge.config.load import LoadedConfig
from bridge.config.model import Config, Supply
from bridge.config.schedule import Playlist
from bridge.config.sequence_names import tidied
from bridge.config.strips import StripConfig
from bridge.config.zones import Scene, Zone

Item = StripConfig | Supply | Playlist | Zone | Scene


class ItemKind(StrEnum):
    STRIP = auto()
    SUPPLY = auto()
    PLAYLIST = auto()
    ZONE = auto()
    SCENE = auto()
    SEQUENCE = auto()


Renames = Mapping[ItemKind, Mapping[str, str]]  # for each kind of item, the new name of each old one
NO_RENAMES: Renames = {kind: {} for kind in ItemKind}
Value = TypeVar("Value")
_PLAYABLE = (ItemKind.PLAYLIST, ItemKind.SEQUENCE)  # a playlist wins over a sequence of the same name


class Reference(NamedTuple):
    """One place in the config that names an item or a sequence."""

    kinds: Sequence[ItemKind]  # the kinds of item that the name may refer to
    name: str
    key: KeyPath
    user: str  # the part of the config that holds the reference, in words


def references(config: Config) -> Iterator[Reference]:
    """Yield each place where the config refers to a strip, supply, zone, scene, playlist or sequence."""
    for index, strip in enumerate(config.strips):
        user = f"the strip '{strip.name}'"
        if strip.mirror:
            yield Reference(
                [ItemKind.STRIP], strip.mirror, ("strips", index, "mirror"), f"{user}, as its mirror"
            )
        if strip.power.supply:
            yield Reference([ItemKind.SUPPLY], strip.power.supply, ("strips", index, "power", "supply"), user)
    for index, zone in enumerate(config.zones):
        for place, part in enumerate(zone.parts):
            key: KeyPath = ("zones", index, "parts", place, "strip")
            yield Reference([ItemKind.STRIP], part.strip, key, f"the zone '{zone.name}'")
    for index, scene in enumerate(config.scenes):
        for name in scene.looks:
            key = ("scenes", index, "looks", name, THE_KEY)
            yield Reference([ItemKind.STRIP, ItemKind.ZONE], name, key, f"the scene '{scene.name}'")
    for index, playlist in enumerate(config.playlists):
        for place, name in enumerate(playlist.sequences):
            key = ("playlists", index, "sequences", place)
            yield Reference([ItemKind.SEQUENCE], name, key, f"the playlist '{playlist.name}'")
    for index, entry in enumerate(config.schedule):
        if entry.play:
            yield Reference(_PLAYABLE, entry.play, ("schedule", index, "play"), "the schedule")
        if entry.scene:
            yield Reference([ItemKind.SCENE], entry.scene, ("schedule", index, "scene"), "the schedule")
    for index, name in enumerate(config.trigger.slots if config.trigger else ()):
        yield Reference((ItemKind.SCENE, *_PLAYABLE), name, ("trigger", "slots", index), "the desk's trigger")
    if config.idle.sequence:
        yield Reference([ItemKind.SEQUENCE], config.idle.sequence, ("idle", "sequence"), "the idle loop")


def items(config: Config) -> dict[ItemKind, Sequence[Item]]:
    """Return the config's strips, supplies, playlists, zones and scenes, by their kind."""
    return {
        ItemKind.STRIP: config.strips,
        ItemKind.SUPPLY: config.supplies,
        ItemKind.PLAYLIST: config.playlists,
        ItemKind.ZONE: config.zones,
        ItemKind.SCENE: config.scenes,
    }


def references_to_sequence(config: Config, name: str) -> list[Reference]:
    """Return where the config names this sequence, except where that means a playlist or scene so named."""
    named = _by_name(config)
    return [
        each
        for each in references(config)
        if ItemKind.SEQUENCE in each.kinds and tidied(each.name) == tidied(name) and not _item_of(each, named)
    ]


def users(config: Config) -> dict[tuple[ItemKind, str], list[str]]:
    """Map each thing that the config refers to, by kind and normalised name, to phrases for what uses it."""
    named = _by_name(config)
    found: dict[tuple[ItemKind, str], dict[str, None]] = {}
    for reference in references(config):
        used = _item_of(reference, named) or (ItemKind.SEQUENCE, tidied(reference.name))
        found.setdefault(used, {})[reference.user] = None
    return {used: list(own) for used, own in found.items()}


def broken_references(before: Config, after: Config) -> dict[tuple[ItemKind, str], list[Reference]]:
    """Find where the config `after` still names a strip, zone or other item that only `before` defines.

    Return those places by the item's kind and name.
    """
    old = _by_name(before)
    new = _by_name(after)
    broken: dict[tuple[ItemKind, str], list[Reference]] = {}
    for reference in references(after):
        if not _item_of(reference, new) and (item := _item_of(reference, old)):
            broken.setdefault(item, []).append(reference)
    return broken


def _by_name(config: Config) -> set[tuple[ItemKind, str]]:
    return {(kind, tidied(each.name)) for kind, own in items(config).items() for each in own}


def _item_of(reference: Reference, named: set[tuple[ItemKind, str]]) -> tuple[ItemKind, str] | None:
    """Return the (kind, name) in `named` that a name used in the config refers to, or None."""
    return next((item for kind in reference.kinds if (item := (kind, tidied(reference.name))) in named), None)


def used_by(kind: ItemKind, name: str, uses: Sequence[Reference]) -> str:
    """Return a phrase that says what uses an item, such as "strip 'porch' is used by the zone 'front'"."""
    words = list(dict.fromkeys(each.user for each in uses))
    more = f", and {len(words) - 3} more" if len(words) > 3 else ""
    return f"{kind} '{name}' is used by {' and '.join(words[:3])}{more}"


def follow_renames(loaded: LoadedConfig, renames: Renames) -> LoadedConfig:
    """Return the config with each mention of a renamed strip, zone or other item changed to its new name."""
    new_names = {(kind, tidied(old)): new for kind in renames for old, new in renames[kind].items()}
    values = {
        reference.key: new_names[kind, tidied(reference.name)]
        for reference in (references(loaded.config) if new_names else ())
        for kind in reference.kinds
        if (kind, tidied(reference.name)) in new_names
    }
    return replace_values(loaded, values) if values else loaded


def renamed_lights(renames: Renames) -> dict[str, str]:
    """Return the new name of each renamed strip and zone, by its old name. No strip and zone share a name."""
    return {**renames[ItemKind.STRIP], **renames[ItemKind.ZONE]}


def with_new_names(values: Mapping[str, Value], renames: Mapping[str, str]) -> dict[str, Value]:
    """Return a copy of the mapping, in order, with its keys renamed. A renamed key wins any clash."""
    replaced = set(renames.values()).difference(renames)
    return {renames.get(name, name): value for name, value in values.items() if name not in replaced}


def find_renames(before: Config, after: Config, strips_keep_places: bool = False) -> Renames:
    """Work out which strips, zones and other items were renamed between two configs, as old name to new.

    A removed item is paired with a new one that has the same settings or, for a strip, the same real output.
    Failing that, it is paired with the new item at its index in the list. A strip that is paired by index may
    differ in only one other setting, unless `strips_keep_places` says that no strip was added or removed.
    """
    return {
        kind: _renames(old, items(after)[kind], kind is not ItemKind.STRIP or strips_keep_places)
        for kind, old in items(before).items()
    }


def _renames(old: Sequence[Item], new: Sequence[Item], trusts_places: bool) -> dict[str, str]:
    kept = {each.name for each in old} & {each.name for each in new}
    gone = {place: each for place, each in enumerate(old) if each.name not in kept}
    added = {place: each for place, each in enumerate(new) if each.name not in kept}
    renames = {}
    marks: list[Callable[[Item], str | None]] = [_settings, _real_output]
    for mark in marks if gone and added else ():
        places: dict[str | None, list[int]] = {}
        for place in reversed(gone):
            places.setdefault(mark(gone[place]), []).append(place)
        places.pop(None, None)
        for place, item in list(added.items()):
            if alike := places.get(mark(item)):
                renames[gone.pop(alike.pop()).name] = added.pop(place).name
    for place in gone.keys() & added.keys():
        if trusts_places or len(changed_keys(gone[place], added[place])) <= 1:
            renames[gone[place].name] = added[place].name
    return renames


def changed_keys(old: Item, new: Item) -> list[str]:
    """Return the config keys, other than `name`, in which two strips, or two other like items, differ."""
    return [key for key, value in old if key != "name" and value != getattr(new, key)]


def _settings(item: Item) -> str:
    return repr([value for key, value in item if key != "name"])


def _real_output(item: Item) -> str | None:
    return repr(item.output) if isinstance(item, StripConfig) and item.output.driver != "virtual" else None
