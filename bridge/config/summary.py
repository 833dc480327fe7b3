"""Says in one line how one config differs from another, for the history of changes."""

from collections.abc import Iterator, Mapping, Sequence

from bridge.config.model import Config
from bridge.config.references import Item, ItemKind, Renames, changed_keys, items

MOST_PARTS = 3
_LISTS = ("strips", "supplies", "playlists", "zones", "scenes")
_SECTIONS = {
    "name": "the bridge's name",
    "idle": "the idle loop",
    "mqtt": "the broker",
    "audio": "the sound",
    "multisync_master": "the players that it leads",
    "http": "the page's settings",
    "realtime": "real-time scheduling",
    "timezone": "the time zone",
}


def differences(before: Config, after: Config, renames: Renames) -> list[str]:
    """Return a phrase for each difference between two configs, such as "removed the strip 'porch'"."""
    found: list[str] = []
    for kind, old in items(before).items():
        found += _list_differences(kind, old, items(after)[kind], renames[kind])
    sections = [key for key, value in before if key not in _LISTS and value != getattr(after, key)]
    sections = [key for key in sections if key != "imported"]  # a record, which changes nothing that runs
    return found + [f"changed {_SECTIONS.get(key, f'the {key}')}" for key in sections]


def in_one_line(phrases: Sequence[str]) -> str:
    more = f"; and {len(phrases) - MOST_PARTS} more" if len(phrases) > MOST_PARTS else ""
    line = "; ".join(phrases[:MOST_PARTS]) + more or "changed only how the config is written"
    return line[0].upper() + line[1:]


def _list_differences(
    kind: ItemKind, old: Sequence[Item], new: Sequence[Item], renames: Mapping[str, str]
) -> Iterator[str]:
    was = {renames.get(each.name, each.name): each for each in old}
    now = {each.name: each for each in new}
    if removed := [name for name in was if name not in now]:
        yield f"removed {_named(kind, removed)}"
    if added := [name for name in now if name not in was]:
        yield f"added {_named(kind, added)}"
    yield from (f"renamed the {kind} '{name}' to '{to}'" for name, to in renames.items())
    kept = [name for name in now if name in was]
    changed = {name: keys for name in kept if (keys := changed_keys(was[name], now[name]))}
    if changed:
        keys = list(dict.fromkeys(key for own in changed.values() for key in own))
        phrase = f"changed {', '.join(keys[:5])} of {_named(kind, list(changed))}"
        name = next(iter(changed))
        values = [getattr(each[name], keys[0]) for each in (was, now)]
        is_one_value = len(changed) == len(keys) == 1 and all(
            isinstance(v, int | float | str) for v in values
        )
        yield f"{phrase} from {values[0]} to {values[1]}" if is_one_value else phrase
    if kept != [name for name in was if name in now]:
        yield f"reordered the {_plural(kind)}"


def _named(kind: ItemKind, names: Sequence[str]) -> str:
    return f"the {kind} '{names[0]}'" if len(names) == 1 else f"{len(names)} {_plural(kind)}"


def _plural(kind: ItemKind) -> str:
    return "supplies" if kind is ItemKind.SUPPLY else f"{kind}s"
