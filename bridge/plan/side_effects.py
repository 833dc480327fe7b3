"""What an edit does to the strips and zones that it does not name, and the changes that put that right."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from bridge.config import edit
from bridge.config.load import LoadedConfig
from bridge.config.zones import Part
from bridge.pixels.patch import KEYS
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan, StripPlanner
from bridge.protocols.common import Protocol


def with_zones_shortened(loaded: LoadedConfig) -> tuple[LoadedConfig, list[str]]:
    """Return the config with zones' pixel ranges trimmed to their strips' lengths, and a message per cut.

    A range that is wholly past the end is dropped, unless its zone would then have none. Raises Refusal.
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


def moved(before: Plan, after: Plan, edited: Collection[str]) -> list[tuple[StripPlan, StripPlan]]:
    """Return each strip, before and after, whose input address a config edit to other strips would shift.

    Only a strip with no configured address, which follows the previous strip, can be shifted.
    """
    old = {strip.name: strip for strip in before.strips if strip.name not in edited}
    pairs = ((old[strip.name], strip) for strip in after.strips if strip.name in old)
    return [(a, b) for a, b in pairs if a.patch.starts != b.patch.starts and not b.settings.mirror]


def warnings(before: Plan, after: Plan, edited: Collection[str]) -> list[str]:
    """Return up to five sentences on the strips that an edit would shift, or would make overlap."""
    found = []
    if moves := moved(before, after, edited):
        was, would = (each.patch.starts for each in moves[0])
        protocol = next(each for each in Protocol if was.get(each) != would.get(each))
        place = "DDP offset" if protocol is Protocol.DDP else f"{protocol.label} universe"
        text = f"'{moves[0][0].name}' would move from {place} {was.get(protocol)} to {would.get(protocol)}"
        found.append(f"{text}, and {len(moves) - 1} more with it." if moves[1:] else f"{text}.")
    known = [{name, overlap.other} for name, overlap in before.overlaps.items()]
    for name, overlap in after.overlaps.items():
        if {name, overlap.other} not in known:
            found.append(f"'{name}' would overlap '{overlap.other}' {overlap.place}.")
    return found[:5]


def present_patch(strip: StripPlan) -> dict[str, int]:
    """Return the `patch` settings that would hold a strip at its present input addresses."""
    return {KEYS[protocol]: start for protocol, start in strip.patch.starts.items()}


def pinned(before: Plan, moves: Sequence[tuple[StripPlan, StripPlan]]) -> dict[str, dict[str, object]]:
    """Return the config changes, by strip name, that keep strips at addresses that an edit would shift.

    Of several such strips in a row, only the first is given an address, and the others follow it.
    """
    moved = {was.name for was, _ in moves}
    leaders = [strip for strip in before.strips if not strip.settings.mirror and strip.spans]
    follows = {second.name: first.name for first, second in pairwise(leaders)}
    return {was.name: {"patch": present_patch(was)} for was, _ in moves if follows.get(was.name) not in moved}
