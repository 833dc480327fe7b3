"""Reads the catalogue of chips, in which each chip is a table of figures in catalogue.toml."""

import math
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from bridge.chips.model import Chip, CurrentControl, PulseWindow, Timing
from bridge.system.text import did_you_mean

_PERIOD_ROOM_NS = 10  # little is enough: a buffer or a cable distorts the pulses, but not the period
_AS_GIVEN = (
    "most_channel_ma",
    "most_idle_ma",
    "measured_idle_ma",
    "in_series",
    "rated_watts",
    "takes_usual_800_khz",
    "bits",
    "inverted",
    "first_byte_most",
    "format",
    "clock_hz",
    "max_clock_hz",
    "source",
    "unconfirmed",
    "note",
)


def from_table(name: str, table: Mapping[str, Any]) -> Chip:
    order = table["order"]
    current = table["channel_ma"]
    extras = {key: table[key] for key in _AS_GIVEN if key in table}
    extras |= {
        key: CurrentControl(**table[key]) for key in ("gain_trailer", "current_header") if key in table
    }
    timing = None if "format" in table else _timing(table)
    return Chip(
        name=name,
        order=order,
        timing=timing,
        safe_timing=_safe_timing(timing, table) if timing else None,
        reset_us=table.get("reset_us", 0),
        channel_ma=tuple(current) if isinstance(current, list) else (current,) * len(order),
        idle_ma=table.get("idle_ma", 0),
        volts=table.get("volts", 5),
        aliases=tuple(table.get("aliases", ())),
        **extras,
    )


def _timing(table: Mapping[str, Any]) -> Timing:
    shortest = max(table.get("min_period_ns", 0), 1e6 / table.get("max_khz", math.inf))
    t0h, t0l, t1h, t1l = (PulseWindow(*table[key]) for key in ("t0h_ns", "t0l_ns", "t1h_ns", "t1l_ns"))
    return Timing(t0h, t0l, t1h, t1l, PulseWindow(shortest, table.get("max_period_ns", math.inf)))


def _safe_timing(sheet: Timing, table: Mapping[str, Any]) -> Timing:
    """Return the datasheet's timing, narrowed to the limits that real strips have shown."""
    return replace(
        sheet,
        t0h=sheet.t0h._replace(high=table.get("safe_t0h_ns", sheet.t0h.high)),
        period=sheet.period._replace(low=table.get("safe_period_ns", sheet.period.low)),
        period_room_ns=_PERIOD_ROOM_NS,
    )


@cache
def catalogue() -> tuple[Chip, ...]:
    tables = tomllib.loads(Path(__file__).with_name("catalogue.toml").read_text(encoding="utf-8"))
    return tuple(from_table(name, table) for name, table in tables.items())


def find_chip(name: str, own: Sequence[Chip] = ()) -> Chip | None:
    """Return the chip with this name or alias, from the user's `own` or the catalogue, or None.

    Letter case, spaces, hyphens and underscores are ignored.
    """
    wanted = _plain(name)
    return next(
        (chip for chip in (*own, *catalogue()) if wanted in map(_plain, (chip.name, *chip.aliases))), None
    )


def unknown_chip(name: str, own: Sequence[Chip] = ()) -> str:
    """Return the error message for an unknown chip name, with a hint at what was meant."""
    if re.search(r"NEOPIXEL|WS281X|WS2812X|WS28XX", _plain(name)):
        hint = " That is a family: most such strips are WS2812B, or SK6812-RGBW if they have a white LED."
    elif "DOTSTAR" in _plain(name):
        hint = " That is a brand: its strips are APA102 or SK9822."
    else:
        hint = did_you_mean(name, (chip.name for chip in (*own, *catalogue())))
    return f"unknown chip '{name}'.{hint} `pixelbridge chips` lists them"


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).upper()
