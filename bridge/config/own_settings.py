"""The settings that stay a node's own when one file serves many nodes."""

from dataclasses import replace
from typing import Any

from bridge.config.edit import change_other_settings
from bridge.config.load import LoadedConfig
from bridge.config.model import Config
from bridge.config.section import Section


def with_own_settings(shared: LoadedConfig, own: Config, only_missing: bool) -> LoadedConfig:
    """Return a config that many bridges share, with this bridge's own name and listening addresses put in.

    With `only_missing`, a value that the shared config sets stays. Errors still give the shared text's line
    numbers, as that is the file that the user has.
    """

    def patch(theirs: Section, ours: Section, key: str) -> dict[str, Any]:
        is_overruled = only_missing and key in theirs.model_fields_set
        return {} if is_overruled or getattr(theirs, key) == getattr(ours, key) else {key: getattr(ours, key)}

    changes = patch(shared.config, own, "name")
    if listen := patch(shared.config.http, own.http, "listen"):
        changes["http"] = listen
    if bind := patch(shared.config.inputs, own.inputs, "bind"):
        changes["inputs"] = bind
    return replace(change_other_settings(shared, changes), lines=shared.lines) if changes else shared
