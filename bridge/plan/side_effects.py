"""What an edit does to the strips and zones that it does not name, and the changes that put that right."""

from collections.abc import Collection, Sequence
from itertools import pairwise

from bridge.pixels.patch import KEYS
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol


def moved(before: Plan, after: Plan, edited: Collection[str]) -> list[tuple[StripPlan, StripPlan]]:
    """Return the old and the new plan of each strip whose address an edit to other strips would shift.

    Only a strip with no patch of its own can be shifted.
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
    """Return the patch keys that would fix a strip at its present addresses."""
    return {KEYS[protocol]: start for protocol, start in strip.patch.starts.items()}


def pinned(before: Plan, moves: Sequence[tuple[StripPlan, StripPlan]]) -> dict[str, dict[str, object]]:
    """Return the merge patches that hold shifted strips at their old addresses.

    Of several such strips in a row, only the first gets a patch, and the others follow it.
    """
    moved = {was.name for was, _ in moves}
    leaders = [strip for strip in before.strips if not strip.settings.mirror and strip.spans]
    follows = {second.name: first.name for first, second in pairwise(leaders)}
    return {was.name: {"patch": present_patch(was)} for was, _ in moves if follows.get(was.name) not in moved}
