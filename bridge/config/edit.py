"""Changes parts of a config's text, and preserves its comments.

A change is a JSON merge patch, in which null removes a key.
"""

import io
import json
import re
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from itertools import zip_longest
from operator import getitem
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.representer import RoundTripRepresenter
from ruamel.yaml.scalarfloat import ScalarFloat
from ruamel.yaml.scalarint import ScalarInt

from bridge.config.comments import Comments, Moves
from bridge.config.errors import ConfigError, KeyPath, Problem
from bridge.config.load import LoadedConfig, load_text
from bridge.config.reader import PlacedKey, TextPlace, read_places, read_yaml, tidy
from bridge.config.strips import StripConfig

THE_KEY = "\0"  # ends a path that means a key itself, and not its value
_ANCHOR = re.compile(r"&\S+\s+(#.*\s+)*")  # an anchor, and all between it and its value
# The keys by which an edited list item is recognised, the most reliable first.
_IDENTIFYING_KEYS = ("name", "play", "scene", "look", "sequences", "from")


def strip_settings(loaded: LoadedConfig, name: str) -> dict[str, Any]:
    """Return one strip's settings as the file has them, without defaults. Every value is text."""
    settings: dict[str, Any] = read_yaml(loaded.text, loaded.file).data["strips"][_index(loaded, name)]
    return settings


def other_settings(loaded: LoadedConfig) -> dict[str, Any]:
    """Return every setting but `strips` as the file has it, without defaults. Every value is text."""
    return {key: value for key, value in read_yaml(loaded.text, loaded.file).data.items() if key != "strips"}


def change_other_settings(loaded: LoadedConfig, changes: Mapping[str, Any]) -> LoadedConfig:
    """Return the config with a merge patch applied to its top-level settings, other than `strips`."""

    def change(document: CommentedMap, moves: Moves) -> None:
        known = set(document)
        _merge(document, changes, (), moves)
        for key in [key for key in document if key not in known]:  # above the strips, where it will be seen
            document.insert(list(document).index(_spelling(document, "strips")), key, document.pop(key))

    return _rewritten(loaded, change, loaded.config.strips)


def change_strip(loaded: LoadedConfig, name: str, changes: Mapping[str, Any]) -> LoadedConfig:
    return change_strips(loaded, {name: changes})


def change_strips(loaded: LoadedConfig, changes: Mapping[str, Mapping[str, Any]]) -> LoadedConfig:
    """Return the config with a merge patch applied to each strip that `changes` names."""
    return rewrite_strips(loaded, changes, (), (), {})


def replace_strips(
    loaded: LoadedConfig, removed: Collection[str], added: Sequence[Mapping[str, Any]]
) -> LoadedConfig:
    """Return the config with the named strips removed, and the new strips added at the end."""
    return rewrite_strips(loaded, {}, removed, added, {})


def rewrite_strips(
    loaded: LoadedConfig,
    changes: Mapping[str, Mapping[str, Any]],
    removed: Collection[str],
    added: Sequence[Mapping[str, Any]],
    other_changes: Mapping[str, Any],
) -> LoadedConfig:
    """Change, remove and add strips in one step, so that a name may pass from one to another.

    New strips go at the end of the list, and the new keys of `other_changes` at the end of the file.
    """
    by_index = {_index(loaded, name): own for name, own in changes.items()}
    indexes = sorted((_index(loaded, name) for name in removed), reverse=True)

    def change(document: CommentedMap, moves: Moves) -> None:
        strips = _strips(document)
        for index, own in by_index.items():
            _merge(strips[index], own, ("strips", index), moves)
        staying = sorted(set(range(len(strips))).difference(indexes))
        moves[("strips",)] = {old: new for new, old in enumerate(staying)}
        if not strips:
            strips.fa.set_block_style()
        for settings in added:
            strips.append(CommentedMap())
            _merge(strips[-1], settings, ("strips", len(strips) - 1), moves)
        for index in indexes:
            del strips[index]
        if not strips:
            document[_spelling(document, "strips")] = []
        _merge(document, other_changes, (), moves)

    kept = [strip for strip in loaded.config.strips if strip.name not in removed]
    untouched = [None if changes.get(strip.name) else strip for strip in kept]
    return _rewritten(loaded, change, [*untouched, *[None] * len(added)])


def replace_values(loaded: LoadedConfig, values: Mapping[KeyPath, str]) -> LoadedConfig:
    """Replace scalar values where they are written, and leave the rest of the text as it is.

    An alias of a scalar is itself replaced. A value that comes from a merge key or an aliased section is
    replaced in that section. An anchor stays, so its aliases get the new value too.
    """
    text = tidy(loaded.text)
    places = read_places(text, loaded.file)
    wanted: dict[TextPlace, str] = {}
    for path, value in values.items():
        place = _place_of(places, path)
        if wanted.setdefault(place, value) != value:
            raise _only_by_hand(loaded)
    is_json = text.lstrip().startswith("{")
    pieces: list[str] = []
    done = 0
    for place, value in sorted(wanted.items()):
        old = text[place.start : place.end].rstrip()  # a block scalar takes in the line ends after it
        anchor = _ANCHOR.match(old)
        pieces.append(text[done : place.start + (anchor.end() if anchor else 0)])
        done = place.start + len(old)
        touches_comment = text.startswith("#", done)
        is_plain = not is_json and not touches_comment and _can_be_plain(value, place.in_flow)
        pieces.append(value if is_plain else json.dumps(value, ensure_ascii=False))
    return load_text("".join(pieces) + text[done:], loaded.file)


def _place_of(places: Any, path: KeyPath) -> TextPlace:
    """Return where in the YAML text a key path's value is written, or its key, if the path ends in THE_KEY.

    The search stops at the first scalar, because an item of a zone's `parts` may be only a strip's name.
    """
    if path[-1] == THE_KEY:
        *section, name, _ = path
        keys: list[PlacedKey] = list(reduce(getitem, section, places))
        return next(key.place for key in keys if key == name)
    while not isinstance(places, TextPlace):
        places = places[path[0]]
        path = path[1:]
    return places


def _can_be_plain(value: str, in_flow: bool) -> bool:
    """True if the value needs no quotes: both our reader and ruamel.yaml read it back as the same text."""
    trial = f"key: [{value}]" if in_flow else f"key: {value}"
    meant = {"key": [value] if in_flow else value}
    try:
        return bool(read_yaml(trial, "").data == meant == YAML().load(trial))
    except (ConfigError, YAMLError, ValueError):
        return False


def typed(value: Any) -> Any:
    """Convert strings that spell a number or a boolean, at any depth, so that YAML writes them unquoted."""
    if isinstance(value, dict):
        return {key: typed(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [typed(inner) for inner in value]
    if isinstance(value, str) and re.fullmatch(r"true|false|(0|[1-9][0-9]{0,11})(\.[0-9]{0,2}[1-9])?", value):
        return json.loads(value)
    return value


def _rewritten(
    loaded: LoadedConfig,
    change: Callable[[CommentedMap, Moves], None],
    untouched: Sequence[StripConfig | None],
) -> LoadedConfig:
    """Apply `change` to the config's YAML document, put the comments back, and return the new config.

    `untouched` has the settings that each strip must have afterwards, or None for a strip that may change.
    """
    yaml = YAML()
    text = io.StringIO()
    yaml.preserve_quotes = True
    yaml.width = sys.maxsize  # or it would break a line inside a key that has a space, which is not valid
    dash = re.search(r"(?m)^( *)- ", loaded.text)
    offset = len(dash[1]) if dash else 2
    yaml.indent(mapping=2, sequence=offset + 2, offset=offset)
    comments = Comments(loaded)
    moves: Moves = {}
    try:
        document = yaml.load(comments.bare_text)
        change(document, moves)
        for path in comments.commented_entries(moves):
            _give_own_line(document, path)
        yaml.dump(document, text)
    except (YAMLError, KeyError, ValueError, TypeError, RecursionError):
        raise _only_by_hand(loaded) from None
    after = load_text(comments.put_back(text.getvalue(), moves), loaded.file)
    # Through an anchor, a change to one strip can reach others.
    pairs = zip_longest(untouched, after.config.strips, fillvalue=False)
    if any(before is not None and before != strip for before, strip in pairs):
        raise _only_by_hand(loaded)
    return after


def _give_own_line(document: CommentedMap, path: KeyPath) -> None:
    """Set every list and mapping around an entry to block style, so that the entry gets its own line."""
    holders: list[Any] = []
    node: Any = document
    for key in path:
        holders.append(node)
        if isinstance(node, CommentedSeq) and isinstance(key, int) and key < len(node):
            node = node[key]
        elif isinstance(node, CommentedMap) and (spelled := _spelling(node, str(key))) in node:
            node = node[spelled]
        else:
            return
    for holder in holders:
        holder.fa.set_block_style()


def _strips(document: CommentedMap) -> CommentedSeq:
    strips: CommentedSeq = document[_spelling(document, "strips")]
    return strips


def _merge(target: CommentedMap, changes: Mapping[str, Any], path: KeyPath, moves: Moves) -> None:
    """Apply a JSON merge patch to the YAML mapping at `path`. Record list items' new indexes in `moves`."""
    for wanted, value in changes.items():
        key = _spelling(target, wanted)
        here = (*path, wanted.lower())
        if isinstance(value, dict) and wanted != "looks":  # looks are replaced whole, as order matters
            inner = target.get(key)
            own = (
                isinstance(inner, CommentedMap)
                and not inner.anchor.value
                and key in dict(target.non_merged_items())
            )
            if not own:
                inner = CommentedMap(inner if isinstance(inner, dict) else {})
                inner.fa.set_flow_style()
            _merge(inner, value, here, moves)
            value = inner or None
        elif isinstance(value, list) and isinstance(target.get(key), list):
            moves[here] = _new_indexes(target[key], value)
            if value and _is_own_list(target, key):
                value = _merged_list(target[key], value, here, moves)
        if value is not None:
            target[key] = value
        elif key in dict(target.non_merged_items()):
            del target[key]
        elif key in target:  # it comes from a merge key
            target[key] = None


def _is_own_list(target: CommentedMap, key: str) -> bool:
    """True if the key holds a list with items that is not shared through an anchor or a merge key."""
    inner = dict(target.non_merged_items()).get(key)
    return isinstance(inner, CommentedSeq) and bool(inner) and not inner.anchor.value


def _merged_list(old: CommentedSeq, wanted: list[Any], path: KeyPath, moves: Moves) -> CommentedSeq:
    """Return `wanted` as a YAML list, reusing the items of `old` where possible to preserve their style."""
    merged = CommentedSeq(wanted)
    if old.fa.flow_style():
        merged.fa.set_flow_style()
    for old_index, index in moves[path].items():
        item = old[old_index]
        new = wanted[index]
        if _as_text(item) == _as_text(new):
            merged[index] = item
        elif isinstance(item, CommentedMap) and isinstance(new, dict) and not item.anchor.value:
            _merge(item, patch_between(item, new), (*path, old_index), moves)
            merged[index] = item
    return merged


def _new_indexes(old: Sequence[Any], new: Sequence[Any]) -> dict[int, int]:
    """Map each index of the list `old` to the index of the same item, even if edited, in the list `new`."""
    old_texts = [_as_text(item) for item in old]
    new_texts = [_as_text(item) for item in new]
    origins: dict[int, int] = {}  # the old index, by the new one
    # Match equal items at the two ends first, so that of two equal items the right one counts as removed.
    shorter = min(len(old), len(new))
    while (index := len(origins)) < shorter and old_texts[index] == new_texts[index]:
        origins[index] = index
    for back in range(1, shorter - len(origins) + 1):
        if old_texts[-back] != new_texts[-back]:
            break
        origins[len(new) - back] = len(old) - back
    _pair_equals(old_texts, new_texts, origins)
    for key in _IDENTIFYING_KEYS:
        _pair_equals(_texts_of(key, old), _texts_of(key, new), origins)
    # An unmatched new item in the position of an unmatched old one is taken to be an edit of that one.
    gone = set(range(len(old))).difference(origins.values())
    for index in range(len(new)):
        places = [place for place in (origins.get(index - 1, index - 1) + 1, index) if place in gone]
        if places and index not in origins:
            origins[index] = places[0]
            gone.remove(places[0])
    return {origin: index for index, origin in origins.items()}


def _pair_equals(old: Sequence[str | None], new: Sequence[str | None], origins: dict[int, int]) -> None:
    """Add equal strings of two lists, if still unpaired, to `origins`, which maps new index to old."""
    taken = set(origins.values())
    free: dict[str | None, deque[int]] = defaultdict(deque)
    for index, text in enumerate(old):
        if text is not None and index not in taken:
            free[text].append(index)
    for index, text in enumerate(new):
        if index not in origins and free[text]:
            origins[index] = free[text].popleft()


def _texts_of(key: str, items: Sequence[Any]) -> list[str | None]:
    """Return the value of `key` in each mapping of a list, as text, or None where the key is missing."""
    values = (item.get(_spelling(item, key)) if isinstance(item, dict) else None for item in items)
    return [None if value is None else _as_text(value) for value in values]


def patch_between(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """Return the JSON merge patch that turns `old` into `new`."""
    old = {str(key).lower(): value for key, value in old.items()}
    patch: dict[str, Any] = {key: None for key in old if key not in new}
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict) and key != "looks":
            patch[key] = patch_between(old[key], value)
        elif key not in old or _as_text({key: value}) != _as_text({key: old[key]}):
            patch[key] = value
    return patch


def _as_text(value: Any) -> str:
    """Return a value as text for comparing, so that a parsed value such as 5 equals the typed text "5"."""
    if isinstance(value, dict):
        texts = {str(key).lower(): _as_text(inner) for key, inner in value.items()}
        return str([sorted(texts.items()), [*map(str, value.get("looks") or ())]])
    if isinstance(value, list):
        return str(list(map(_as_text, value)))
    if isinstance(value, ScalarInt | ScalarFloat):  # such as 01, which may be a name
        return str(RoundTripRepresenter().represent_data(value).value)
    return json.dumps(value) if isinstance(value, bool) else str(value)


def _spelling(section: Mapping[str, Any], key: str) -> str:
    """Return the key in the letter case that the section has it in, or unchanged if the section lacks it."""
    return next((each for each in section if str(each).lower() == key.lower()), key)


def _index(loaded: LoadedConfig, name: str) -> int:
    names = [strip.name for strip in loaded.config.strips]
    if name not in names:
        raise ConfigError(loaded.file, [Problem((), f"the file has no strip called '{name}'")])
    return names.index(name)


def _only_by_hand(loaded: LoadedConfig) -> ConfigError:
    """Return the error for a change that can only be made by editing the YAML by hand."""
    message = "that cannot be changed on its own, as when it has an anchor. Use the YAML"
    return ConfigError(loaded.file, [Problem((), message)])
