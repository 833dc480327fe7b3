"""Shortens the zones that no longer fit their strips."""

from typing import Any

from bridge.config import edit
from bridge.config.load import LoadedConfig
from bridge.config.zones import Part
from bridge.plan.strips import StripPlanner


def with_zones_shortened(loaded: LoadedConfig) -> tuple[LoadedConfig, list[str]]:
    """Return the config with each zone's parts cut off at their strips' ends, and a sentence for each cut.

    A part that is wholly past the end is dropped, unless its zone would then have none. Raises Refusal.
    """
    planner = StripPlanner([each.chip() for each in loaded.config.chips])
    pixels = {strip.name: planner.add(strip).renderer.console_pixels for strip in loaded.config.strips}
    zones = edit.typed(edit.other_settings(loaded).get("zones") or [])
    sentences = []
    for zone, written in zip(loaded.config.zones, zones, strict=True):
        parts = []
        for part, as_written in zip(zone.parts, written["parts"], strict=True):
            most = pixels.get(part.strip)
            if most is None or max(part.from_ or 1, part.to or 1) <= most:
                parts.append(as_written)
                continue
            sentences.append(f"The zone '{zone.name}' reaches past pixel {most} of '{part.strip}'.")
            if min(part.from_ or 1, part.to or part.from_ or 1) <= most:
                parts.append(_cut_off(part, most))
        written["parts"] = parts or [_cut_off(zone.parts[0], pixels[zone.parts[0].strip])]
    return edit.change_other_settings(loaded, {"zones": zones}) if sentences else loaded, sentences


def _cut_off(part: Part, most: int) -> dict[str, Any]:
    ends = {"from": part.from_, "to": part.to}
    return {"strip": part.strip} | {key: min(pixel, most) for key, pixel in ends.items() if pixel}
