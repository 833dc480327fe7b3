"""The states of the Home Assistant entities. They come from a snapshot, so they show anyone's changes.

The Song and Problem sensors change as rarely as they can, because Home Assistant stores every change.
"""

import json
from collections.abc import Iterator, Mapping

from bridge.config.looks import KeptLook
from bridge.config.references import ItemKind
from bridge.control.integrations.homeassistant.colors import color_state, richest_recipe
from bridge.control.integrations.homeassistant.entities import NOTHING, SHOW, SelectOption, keys_of
from bridge.control.telemetry.snapshot import Snapshot
from bridge.messages import Light
from bridge.state.identity import Identity


def states(snapshot: Snapshot, identity: Identity, choices: Mapping[str, SelectOption]) -> dict[str, str]:
    """Return the state payloads of the lights, master, blackout, Play and Current, by entity key."""
    master = snapshot.rig.master
    playback = snapshot.rig.playback
    playing = playback and SelectOption(playback.playlist or playback.name, bool(playback.playlist))
    return {
        **dict(_lights(snapshot, identity)),
        "master": str(round(master.level * 100)),
        "blackout": on_or_off(master.blackout),
        "play": next((text for text, choice in choices.items() if choice == playing), NOTHING),
        "current": f"{sum(strip.current_ma for strip in snapshot.strips) / 1000:.2f}",
    }


def brightness_of(light: Light) -> int:
    """Return the light's level out of 255. It is never 0, which Home Assistant would ignore."""
    return max(round(light.whole_level * 255), 1)


def _lights(snapshot: Snapshot, identity: Identity) -> Iterator[tuple[str, str]]:
    """Yield the entity key and the JSON state of each strip's and each zone's Home Assistant light."""
    plan = snapshot.plan
    strips = {strip.plan.name: strip.state for strip in snapshot.strips}
    for key, name in keys_of(identity, ItemKind.STRIP, ItemKind.ZONE).items():
        light = (strips.get(name) or snapshot.zones[name]).light
        state = {
            "state": on_or_off(light.is_lit),
            **color_state(light.look or KeptLook(), richest_recipe(plan, name)),
            "brightness": brightness_of(light),
            "effect": light.look.effect if light.look and light.is_own_look else SHOW,
        }
        yield key, json.dumps(state)


def on_or_off(is_so: bool) -> str:
    return "ON" if is_so else "OFF"
