"""Reads the catalogue. A chip is a table of figures in catalogue.toml."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from bridge.chips.model import Chip, CurrentControl, Timing, Window


def from_table(name: str, table: Mapping[str, Any]) -> Chip:
    order, current = table["order"], table["channel_ma"]
    period = max(table.get("min_period_ns", 0), 1e6 / table["max_khz"] if "max_khz" in table else 0)
    t0h, t0l, t1h, t1l = (Window(*table[key]) for key in ("t0h_ns", "t0l_ns", "t1h_ns", "t1l_ns"))
    return Chip(
        name=name,
        order=order,
        timing=Timing(t0h, t0l, t1h, t1l, Window(period)),
        reset_us=table["reset_us"],
        channel_ma=tuple(current) if isinstance(current, list | tuple) else (current,) * len(order),
        idle_ma=table.get("idle_ma", 0),
        volts=table.get("volts", 5),
        bits=table.get("bits", 8),
        gain_trailer=CurrentControl(**table["gain_trailer"]) if "gain_trailer" in table else None,
        source=table.get("source", ""),
        note=table.get("note", ""),
    )


@cache
def catalogue() -> dict[str, Chip]:
    """Every chip, by its name in capitals."""
    tables = tomllib.loads(Path(__file__).with_name("catalogue.toml").read_text(encoding="utf-8"))
    return {name.upper(): from_table(name, table) for name, table in tables.items()}
