"""Advice for error messages: what the user probably meant by an unknown key or an unreadable number."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bridge.system.text import did_you_mean

_OTHER_NAMES = {  # our keys, and what other programs and people call them
    ("sacn_universe", "artnet_universe"): ("universe", "start_universe", "first_universe"),
    ("sacn_universe",): ("sacn", "e131", "e131_universe", "e1.31_universe", "e1_31_universe"),
    ("artnet_universe",): ("artnet", "art-net", "art-net_universe"),
    ("ddp_offset",): ("ddp", "offset"),
    ("start_channel",): ("channel", "address"),
    ("pixels",): ("leds", "count", "length", "num_leds", "led_count"),
    ("chip",): ("type", "led_type"),
    ("from",): ("start", "begin", "on"),
    ("until",): ("to", "end", "stop", "off"),
    ("play",): ("sequence", "playlist"),
    ("password_file",): ("password",),
    ("gpio",): ("pin", "data_pin"),
}
# By a key's ending: the factor that converts each unit that a user may type to the key's own unit.
_UNITS: dict[str, dict[str, float]] = {
    "_ma": {"a": 1000, "ma": 1},
    "_s": {"s": 1, "ms": 0.001, "min": 60},
    "_ms": {"s": 1000, "ms": 1},
    "_us": {"ms": 1000, "us": 1},
    "_hz": {"hz": 1, "khz": 1e3, "mhz": 1e6},
    "kelvin": {"k": 1},
    "fps": {"fps": 1, "hz": 1},
    "pixels": {"px": 1, "leds": 1, "pixels": 1},
    "brightness": {"%": 0.01},
    "white_balance": {"%": 0.01},
    "level": {"%": 0.01},
    "volume": {"%": 0.01},
    "speed": {"%": 0.01},
    "size": {"%": 0.01},
}
# Sections that advice never points to. Some of them only repeat a strip's keys.
_REPEATING = ("segments", "chips", "schedule", "mqtt", "zones", "scenes")


@cache
def keys_of(section: type[BaseModel]) -> dict[str, FieldInfo]:
    """Return a section's fields by their keys in the file. The key `from` is `from_` in Python."""
    return {field.alias or name: field for name, field in section.model_fields.items()}


def about_key(key: str, section: type[BaseModel]) -> str:
    """Return advice on an unknown key: the key that was meant, its right section, or the allowed keys."""
    meant = next((names for names, others in _OTHER_NAMES.items() if key in others), (key,))
    keys = keys_of(section)
    if here := [f"'{name}'" for name in meant if name in keys]:
        return f"Did you mean {' or '.join(here)}?"
    places = sorted((path for path in _paths(section) if path[-1] in meant), key=len)
    if places and places[0][0] == "strips":
        return "It belongs to a strip: indent it under that strip's name"
    if places:
        example = ": {".join(places[0]) + ": ..." + "}" * (len(places[0]) - 1)
        return f"It belongs under {places[0][0]}, as in {example}"
    allowed = f"Allowed here: {', '.join(keys)}"
    return f"{did_you_mean(key, keys)} {allowed}".strip()


def about_number(key: str, text: str, fits: Callable[[str], bool] = bool) -> str:
    """Return a sentence that says how to write a mistyped number, such as "2 A", or "" if that is unclear.

    `fits` says whether the key would accept a number. Only such numbers are suggested.
    """
    text = text.strip().lower().replace("\u2212", "-")
    if key == "gpio" and (pin := re.fullmatch(r"(?:gpio|bcm|gp) ?(\d+)", text)):
        return f"Write {pin[1]}"
    if not (typed := re.fullmatch(r"([+-]?[\d.,' ]{0,24}\d) ?(\D*)", text)):
        return ""
    number, unit = typed.groups()
    units = next((units for ending, units in _UNITS.items() if key.endswith(ending)), {})
    if "%" in units and text.isdecimal() and 2 <= int(text) <= 100:
        unit = "%"
    if (unit and unit not in units) or (not unit and not re.search("[,' ]", number)):
        return ""
    meant = dict.fromkeys(f"{each * units.get(unit, 1):.12g}" for each in _readings(number))
    advised = " or ".join(filter(fits, meant))
    if "." in advised and " or " not in advised and not unit:
        return f"Write a decimal point, and no comma: {advised}"
    return f"Write {advised}" if advised else ""


def _readings(number: str) -> Iterator[float]:
    """Yield a typed number's value if read with a decimal point, and then a decimal comma, where valid."""
    for point, separators in ((".", ",' "), (",", ".' ")):
        grouped = rf"[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+"
        if re.fullmatch(rf"[+-]?(?:{grouped}|\d*)(?:[{point}]\d+)?", number):
            yield float(re.sub(f"[{separators}]", "", number).replace(point, "."))


def _paths(section: type[BaseModel]) -> Iterator[tuple[str, ...]]:
    """Yield the key path of every setting in a config section's subsections, but not under `_REPEATING`."""
    for name, field in section.model_fields.items():
        for inner in _sections_in(field.annotation) if name not in _REPEATING else ():
            yield from ((name, key) for key in keys_of(inner))
            yield from ((name, *path) for path in _paths(inner))


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield each pydantic model that a type annotation mentions, at any depth."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
