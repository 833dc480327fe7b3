"""YAML text to plain data, with the line of every key.

Every scalar is kept as text and the models convert it. So `no`, `010` and `1:2:3` are read as the
key's own type asks, and not as YAML would guess.
"""

from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode

from bridge.config.errors import ConfigError, KeyPath, Problem


class Document(NamedTuple):
    data: Any
    lines: dict[KeyPath, int]


def read_yaml(text: str, file: str) -> Document:
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise ConfigError(file, [Problem((), f"this is not valid YAML: {error.problem}", line)]) from None
    except YAMLError as error:
        raise ConfigError(file, [Problem((), f"this is not valid YAML: {error}")]) from None
    lines: dict[KeyPath, int] = {(): 1}
    return Document({} if root is None else _plain(root, (), lines, file), lines)


def _plain(node: Node, path: KeyPath, lines: dict[KeyPath, int], file: str) -> Any:
    if isinstance(node, ScalarNode):
        return None if node.value and str(node.tag).endswith(":null") else node.value
    if not isinstance(node, MappingNode):
        items = []
        for index, item in enumerate(node.value):
            lines[(*path, index)] = item.start_mark.line + 1
            items.append(_plain(item, (*path, index), lines, file))
        return items
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    for key, value in node.value:
        line = key.start_mark.line + 1
        if key.value == "<<":
            merged = _plain(value, path, lines, file) | merged
            continue
        here = (*path, str(key.value))
        if key.value in mapping:
            message = f"this key is already set on line {lines[here]}. Keep one of the two."
            raise ConfigError(file, [Problem(here, message, line)])
        lines[here] = line
        mapping[key.value] = _plain(value, here, lines, file)
    return merged | mapping
