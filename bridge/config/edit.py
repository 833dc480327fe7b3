"""Changes one strip in a config's text, and keeps its comments."""

import io
import re
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap
from ruamel.yaml.error import YAMLError

from bridge.config.errors import ConfigError, Problem, Refusal
from bridge.config.load import Loaded, load_text
from bridge.config.reader import read_yaml, tidy


def strip_settings(loaded: Loaded, name: str) -> dict[str, Any]:
    """As the file has them, without defaults."""
    settings: dict[str, Any] = read_yaml(loaded.text, loaded.file).data["strips"][_index(loaded, name)]
    return settings


def edit_strip(loaded: Loaded, name: str | None, changes: Mapping[str, Any] | None) -> str:
    """`changes` is a JSON merge patch, in which null removes a key.

    With no name, a strip is added. With no changes, the strip is removed.
    """
    yaml, text = YAML(), io.StringIO()
    yaml.preserve_quotes, yaml.width = True, 4096
    dash = re.search(r"(?m)^( *)- ", loaded.text)
    offset = len(dash[1]) if dash else 2
    yaml.indent(mapping=2, sequence=offset + 2, offset=offset)
    index = len(loaded.config.strips) if name is None else _index(loaded, name)
    try:
        document = yaml.load(tidy(loaded.text))
        strips = document[_spelling(document, "strips")]
        if changes is None:
            del strips[index]
        else:
            if name is None:
                strips.append(CommentedMap())
            _merge(strips[index], changes)
        yaml.dump(document, text)
    except (YAMLError, KeyError, ValueError, TypeError, RecursionError):
        raise _only_by_hand(loaded, index) from None
    # Through an anchor, a change to one strip can reach others.
    before, after = list(loaded.config.strips), list(load_text(text.getvalue(), loaded.file).config.strips)
    if before[:index] + before[index + 1 :] != after[:index] + after[index + (changes is not None) :]:
        raise _only_by_hand(loaded, index)
    return text.getvalue()


def _merge(target: CommentedMap, changes: Mapping[str, Any]) -> None:
    for wanted, value in changes.items():
        key = _spelling(target, wanted)
        if isinstance(value, dict):
            inner = target.get(key)
            own = (
                isinstance(inner, CommentedMap)
                and not inner.anchor.value
                and key in dict(target.non_merged_items())
            )
            if not own:
                inner = CommentedMap(inner if isinstance(inner, dict) else {})
                inner.fa.set_flow_style()
            _merge(inner, value)
            value = inner or None
        if value is not None:
            target[key] = value
        elif key in dict(target.non_merged_items()):
            del target[key]
        elif key in target:  # it comes from a merge key
            target[key] = None


def _spelling(section: CommentedMap, key: str) -> str:
    """The key in the letter case that the file has it in."""
    return next((each for each in section if str(each).lower() == key.lower()), key)


def _index(loaded: Loaded, name: str) -> int:
    names = [strip.name for strip in loaded.config.strips]
    if name not in names:
        raise ConfigError(loaded.file, [Problem((), f"the file has no strip called '{name}'")])
    return names.index(name)


def _only_by_hand(loaded: Loaded, index: int) -> ConfigError:
    return loaded.error(
        Refusal("cannot be changed on its own, as when it has an anchor. Use the YAML", "strips", index)
    )
