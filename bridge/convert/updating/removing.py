"""Takes the strips that an import removes out of the zones and scenes that have them."""

from collections.abc import Set

from bridge.config import edit
from bridge.config.load import LoadedConfig
from bridge.config.model import Config


def still_needed(config: Config, gone: Set[str]) -> dict[str, str]:
    """Return the strips in `gone` that cannot be removed, each with the reason.

    A strip is needed if another mirrors it, or if a scene would be empty without it.
    """
    needed: dict[str, str] = {}
    for strip in reversed(config.strips):
        if strip.mirror and strip.mirror in gone and (strip.name not in gone or strip.name in needed):
            needed[strip.mirror] = f"the strip '{strip.name}' mirrors it"
    parts = {zone.name: {part.strip for part in zone.parts} for zone in config.zones}
    for scene in config.scenes:
        strips = {strip for name in scene.looks for strip in parts.get(name, {name})}
        if strips <= gone:
            needed |= dict.fromkeys(strips, f"the scene '{scene.name}' has nothing else")
    return needed


def without_references(loaded: LoadedConfig, gone: Set[str]) -> tuple[LoadedConfig, list[str]]:
    """Remove these strips from the zones and scenes. Return the config, and a sentence for each change."""
    written = edit.other_settings(loaded)
    lights = set(gone)
    sentences = []
    zones = []
    for zone, own in zip(loaded.config.zones, written.get("zones") or (), strict=True):
        parts = [text for part, text in zip(zone.parts, own["parts"], strict=True) if part.strip not in gone]
        if parts:
            zones.append(own | {"parts": parts})
        else:
            lights.add(zone.name)
        if lost := _quoted({part.strip for part in zone.parts} & gone):
            sentences.append(f"The zone '{zone.name}' {'has lost' if parts else 'is removed with'} {lost}.")
    scenes = []
    for scene, own in zip(loaded.config.scenes, written.get("scenes") or (), strict=True):
        scenes.append(own | {"looks": {n: look for n, look in own["looks"].items() if n not in lights}})
        if lost := _quoted(scene.looks.keys() & lights):
            sentences.append(f"The scene '{scene.name}' has lost {lost}.")
    lists = {"zones": zones, "scenes": scenes}
    changes = {key: edit.typed(own) or None for key, own in lists.items() if own != (written.get(key) or [])}
    return edit.change_other_settings(loaded, changes) if changes else loaded, sentences


def _quoted(names: Set[str]) -> str:
    return ", ".join(f"'{name}'" for name in sorted(names))
