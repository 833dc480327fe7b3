"""The entities that the bridge announces to Home Assistant, and their MQTT topics.

Topics are built from numbers, so a name that a user chose appears only in payloads.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bridge import __version__
from bridge.config.look_names import EFFECT_NAMES
from bridge.config.looks import LEAST_KELVIN, MOST_KELVIN
from bridge.config.model import Config
from bridge.config.references import ItemKind
from bridge.config.sequence_names import SUFFIX, stem_of
from bridge.control.integrations.homeassistant.colors import mode_of, richest_recipe
from bridge.network.interfaces import page_urls
from bridge.plan.rig import Plan
from bridge.state.identity import Identity

DISCOVERY = "homeassistant"
NOTHING = "Off"
SHOW = "Show"  # the effect of a light that shows anything but its own look
_KEY_WORDS = {ItemKind.STRIP: "strip", ItemKind.ZONE: "zone", ItemKind.SCENE: "scene"}
_RESERVED = ("off", "none")  # Home Assistant reads the state "None", in upper or lower case, as unknown


class SelectOption(NamedTuple):
    """A sequence or a playlist that the Play select offers."""

    name: str
    is_playlist: bool


def choices(config: Config, sequences: Sequence[str]) -> dict[str, SelectOption]:
    """Return the playlists and sequences for Home Assistant's "Play" drop-down, by each option's text.

    A name that could be mistaken for another option gets "(playlist)" or the file suffix added.
    """
    found = {}
    for name in (playlist.name for playlist in config.playlists):
        found[f"{name} (playlist)" if name.lower() in _RESERVED else name] = SelectOption(name, True)
    for name in filter(str.isprintable, sequences):
        found[stem_of(name) + SUFFIX if name.lower() in _RESERVED or name in found else name] = SelectOption(
            name, False
        )
    return found


def song_state(sequence: str) -> str:
    """Return a sequence's name as a sensor's state, adding the file suffix to a name such as "off"."""
    return sequence + SUFFIX if sequence.lower() in (*_RESERVED, "unknown", "unavailable") else sequence


def keys_of(identity: Identity, *kinds: ItemKind) -> dict[str, str]:
    """Map each entity key, such as "strip3", to the name of its strip, zone or scene."""
    return {
        f"{_KEY_WORDS[kind]}{number}": name
        for kind in kinds
        for name, number in identity.numbers[kind].items()
    }


def root_topic(identity: Identity) -> str:
    return f"pixelbridge/{identity.bridge}"


def discovery_topic(identity: Identity, platform: str, key: str) -> str:
    return f"{DISCOVERY}/{platform}/pixelbridge_{identity.bridge}/{key}/config"


def announcements(plan: Plan, identity: Identity, options: Sequence[str]) -> dict[str, str]:
    """Return each entity's MQTT discovery message, keyed by its topic."""
    config = plan.config
    root = root_topic(identity)
    device = {
        "identifiers": [f"pixelbridge_{identity.bridge}"],
        "name": config.name,
        "manufacturer": "pixelbridge",
        "sw_version": __version__,
        "configuration_url": page_urls(*config.http.address)[0],
    }
    found = {}
    for platform, key, own in _entities(plan, identity, options):
        shared = {
            "unique_id": f"pixelbridge_{identity.bridge}_{key}",
            "device": device,
            "origin": {"name": "pixelbridge"},
            "availability_topic": f"{root}/status",
        }
        if platform not in ("button", "scene"):
            shared["state_topic"] = f"{root}/{key}"
        if not platform.endswith("sensor"):
            shared["command_topic"] = f"{root}/{key}/set"
        found[discovery_topic(identity, platform, key)] = json.dumps(own | shared)
    return found


def _entities(
    plan: Plan, identity: Identity, options: Sequence[str]
) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield each entity's platform, its key, and the discovery settings that are specific to it."""
    light = {
        "schema": "json",
        "brightness": True,  # or Home Assistant would multiply the brightness into the colour
        "color_temp_kelvin": True,
        "min_kelvin": LEAST_KELVIN,
        "max_kelvin": MOST_KELVIN,
        "effect": True,
        "effect_list": [*EFFECT_NAMES, SHOW],
        "flash": False,
        "transition": True,
    }
    for key, name in keys_of(identity, ItemKind.STRIP, ItemKind.ZONE).items():
        modes = [mode_of(richest_recipe(plan, name)), "color_temp"]
        yield "light", key, {"name": name, "supported_color_modes": modes, **light}
    for key, name in keys_of(identity, ItemKind.SCENE).items():
        yield "scene", key, {"name": name, "payload_on": "ON"}
    yield "number", "master", {"name": "Master", "min": 0, "max": 100, "unit_of_measurement": "%"}
    yield "switch", "blackout", {"name": "Blackout"}
    yield "select", "play", {"name": "Play", "options": [NOTHING, *options]}
    yield "button", "next", {"name": "Next"}
    song = {
        "value_template": "{{ value_json.state }}",
        "json_attributes_topic": f"{root_topic(identity)}/song",
        "json_attributes_template": "{{ value_json.attributes | tojson }}",
    }
    yield "sensor", "song", {"name": "Song", **song}
    yield "button", "clear", {"name": "Clear the looks"}
    current = {"device_class": "current", "unit_of_measurement": "A", "state_class": "measurement"}
    yield "sensor", "current", {"name": "Current", **current}
    problem = {
        "device_class": "problem",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.state }}",
        "json_attributes_topic": f"{root_topic(identity)}/problem",
        "json_attributes_template": "{{ {'reason': value_json.reason} | tojson }}",
    }
    yield "binary_sensor", "problem", {"name": "Problem", **problem}
