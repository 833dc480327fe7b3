"""What Home Assistant is told that there is. Topics are made of numbers, so a name is only ever a payload."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from bridge import __version__
from bridge.config.effect_names import EFFECT_NAMES
from bridge.config.model import Config
from bridge.config.references import Kind
from bridge.config.sequence_names import SUFFIX, stem_of
from bridge.network.interfaces import page_urls
from bridge.state.identity import Identity

DISCOVERY = "homeassistant"
NOTHING = "Off"
_RESERVED = ("off", "none")  # Home Assistant takes a state of None, in any case, for one that is not known


class Choice(NamedTuple):
    name: str
    is_playlist: bool


def choices(config: Config, sequences: Sequence[str]) -> dict[str, Choice]:
    """By the option's text. One that would be taken for another says what kind it is."""
    found = {}
    for name in (playlist.name for playlist in config.playlists):
        found[f"{name} (playlist)" if name.lower() in _RESERVED else name] = Choice(name, True)
    for name in filter(str.isprintable, sequences):
        found[stem_of(name) + SUFFIX if name.lower() in _RESERVED or name in found else name] = Choice(
            name, False
        )
    return found


def root_topic(identity: Identity) -> str:
    return f"pixelbridge/{identity.bridge}"


def discovery_topic(identity: Identity, platform: str, key: str) -> str:
    return f"{DISCOVERY}/{platform}/pixelbridge_{identity.bridge}/{key}/config"


def announcements(config: Config, identity: Identity, options: Sequence[str]) -> dict[str, str]:
    """By the topic."""
    root = root_topic(identity)
    device = {
        "identifiers": [f"pixelbridge_{identity.bridge}"],
        "name": config.name,
        "manufacturer": "pixelbridge",
        "sw_version": __version__,
        "configuration_url": page_urls(*config.http.address)[0],
    }
    found = {}
    for platform, key, own in _entities(identity, options):
        shared = {
            "unique_id": f"pixelbridge_{identity.bridge}_{key}",
            "device": device,
            "origin": {"name": "pixelbridge"},
            "availability_topic": f"{root}/status",
        }
        if platform != "button":
            shared["state_topic"] = f"{root}/{key}"
        if not platform.endswith("sensor"):
            shared["command_topic"] = f"{root}/{key}/set"
        found[discovery_topic(identity, platform, key)] = json.dumps(own | shared)
    return found


def _entities(identity: Identity, options: Sequence[str]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    light = {
        "schema": "json",
        "brightness": True,  # or else it is multiplied into the colour
        "supported_color_modes": ["rgb"],
        "effect": True,
        "effect_list": EFFECT_NAMES,
        "flash": False,
        "transition": False,
    }
    for name, number in identity.numbers[Kind.STRIP].items():
        yield "light", f"strip{number}", {"name": name, **light}
    yield "number", "master", {"name": "Master", "min": 0, "max": 100, "unit_of_measurement": "%"}
    yield "switch", "blackout", {"name": "Blackout"}
    yield "select", "play", {"name": "Play", "options": [NOTHING, *options]}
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
