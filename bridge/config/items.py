"""The items of the config's lists, each identified by a name and a version, and never by its index."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from bridge.config.load import LoadedConfig
from bridge.config.reader import read_yaml

ListKey = Literal["playlists", "schedule", "zones", "scenes", "supplies"]
LIST_KEYS = ("strips", "playlists", "schedule", "zones", "scenes", "supplies")


class ListItem(NamedTuple):
    id: str  # its name. An entry of the schedule has none, and uses its version
    version: str  # a hash of the item's settings
    settings: dict[str, Any]  # as the file has them, without defaults. Every value is text


def read_items(loaded: LoadedConfig) -> tuple[dict[str, list[ListItem]], dict[str, Any]]:
    """Split a config file's settings into its top-level lists, such as `strips`, by key, and all the rest."""
    data = read_yaml(loaded.text, loaded.file).data
    lists: dict[str, list[ListItem]] = {}
    for key in LIST_KEYS:
        lists[key] = []
        for checked, settings in zip(getattr(loaded.config, key), data.get(key) or (), strict=True):
            version = version_of(settings)
            lists[key].append(ListItem(getattr(checked, "name", version), version, settings))
    return lists, {key: value for key, value in data.items() if key not in LIST_KEYS}


def version_of(settings: object) -> str:
    return hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:16]


def patched(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings after a JSON merge patch. A scene's `looks` are replaced whole."""
    result = dict(settings)
    for key, value in changes.items():
        if isinstance(value, dict) and key != "looks":
            before = result.get(key)
            result[key] = patched(before if isinstance(before, dict) else {}, value)
        elif value is None:
            result.pop(key, None)
        else:
            result[key] = value
    return result
