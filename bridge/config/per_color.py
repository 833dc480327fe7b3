"""Settings that have one value for each colour."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from bridge.config.advice import about_number
from bridge.config.errors import Refusal

PerColor = tuple[float | None, ...]  # R, G, B and W; None where the config gives none
_NAMES = ("red", "green", "blue", "white")


def _per_color(name: str, least: float, most: float) -> Callable[[Any], PerColor]:
    """Return a validator for the setting `name`, which has a value from `least` to `most` for each colour.

    The validator accepts one number for all colours, a list, or a mapping by colour.
    """

    def number(value: Any, *key: str | int) -> float:
        try:
            if least <= float(value) <= most and "_" not in str(value):
                return float(value)
        except (TypeError, ValueError):
            pass
        message = f"must be a number from {least:g} to {most:g}, not '{str(value)[:40]}'"
        advice = about_number(name, str(value))
        raise Refusal(f"{message}. {advice}" if advice else message, *key)

    def read(value: Any) -> PerColor:
        if isinstance(value, list | tuple):
            if len(value) not in (3, 4):
                raise ValueError("a list must be [red, green, blue] or [red, green, blue, white]")
            return (*(number(each, n) for n, each in enumerate(value)), None)[:4]
        if not isinstance(value, dict):
            return (number(value),) * 4
        found: list[float | None] = [None] * 4
        for key, each in value.items():
            slot = next((n for n, name in enumerate(_NAMES) if key.lower() in (name, name[0])), None)
            if slot is None or found[slot] is not None:
                raise Refusal("unknown or repeated key. Allowed here: r, g, b, w", key)
            found[slot] = number(each, key)
        return tuple(found)

    return read


def of_color(values: PerColor | None, letter: str, default: float) -> float:
    """Return a per-colour setting's value for R, G, B or W, or the default. C, a second white, uses W's."""
    value = values["RGBW".index(letter.replace("C", "W"))] if values else None
    return default if value is None else value


_SCHEMA = WithJsonSchema({"type": ["number", "array", "object"]})
Gamma = Annotated[PerColor, PlainValidator(_per_color("gamma", 0.1, 5)), _SCHEMA]
Balance = Annotated[PerColor, PlainValidator(_per_color("white_balance", 0, 1)), _SCHEMA]
Currents = Annotated[PerColor, PlainValidator(_per_color("current_ma", 0.1, 1000)), _SCHEMA]
