"""The entities' states, from a snapshot. So they follow a change whoever has made it."""

import json
from collections.abc import Mapping

from bridge.config.looks import KeptLook
from bridge.config.section import color_bytes
from bridge.control.integrations.homeassistant.entities import NOTHING, Choice
from bridge.control.telemetry.dark import dark_reason
from bridge.control.telemetry.faults import bridge_faults
from bridge.control.telemetry.hints import machine_hint
from bridge.control.telemetry.snapshot import Seen, Snapshot
from bridge.messages import Layer

_UNMEANT = ("output_down", "packets_refused", "waiting_for_sync")  # of the reasons for a dark strip
MOST_REASONS = 5


def states(snapshot: Snapshot, numbers: Mapping[str, int], choices: Mapping[str, Choice]) -> dict[str, str]:
    """By the entity's key."""
    master, playback = snapshot.rig.master, snapshot.rig.playback
    playing = playback and Choice(playback.playlist or playback.name, bool(playback.playlist))
    reasons = _reasons(snapshot)
    return {
        **{f"strip{numbers[strip.plan.name]}": json.dumps(_light(strip)) for strip in snapshot.strips},
        "master": str(round(master.level * 100)),
        "blackout": _on_or_off(master.blackout),
        "play": next((text for text, choice in choices.items() if choice == playing), NOTHING),
        "current": f"{sum(strip.current_ma for strip in snapshot.strips) / 1000:.2f}",
        "problem": json.dumps({"state": _on_or_off(bool(reasons)), "reason": " ".join(reasons)}),
    }


def is_on(strip: Seen) -> bool:
    """Whatever feeds it counts, so a show's dark frames do not turn it off. Nor does the master."""
    state = strip.state
    if state.showing.feeding_layer is Layer.LOOK and state.look:
        return state.look.level > 0
    return state.showing.feeding_layer is not Layer.LOSS or any(state.shown)


def _light(strip: Seen) -> dict[str, object]:
    has_look = strip.state.showing.feeding_layer is Layer.LOOK
    look = strip.state.look if has_look and strip.state.look else KeptLook()
    *color, white = color_bytes(look.color)
    return {
        "state": _on_or_off(is_on(strip)),
        "color_mode": "rgb",
        "color": {key: min(level + white, 255) for key, level in zip("rgb", color, strict=True)},
        "brightness": max(round(look.level * 255), 1),
        "effect": look.effect if has_look else None,
    }


def _reasons(snapshot: Snapshot) -> list[str]:
    hints = [*bridge_faults(snapshot), machine_hint(snapshot.rig)]
    reasons = [hint.text for hint in hints if hint]
    reasons += [f"{error[0].upper()}{error[1:]}." for error in snapshot.rig.sequence_errors]
    for strip in snapshot.strips:
        if (dark := dark_reason(snapshot, strip)) and dark.kind in _UNMEANT:
            reasons.append(f"{strip.plan.name}: {dark.text}")
    return reasons[:MOST_REASONS]


def _on_or_off(is_so: bool) -> str:
    return "ON" if is_so else "OFF"
