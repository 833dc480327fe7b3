"""Imports WLED's current limit. WLED estimates current from a figure per LED that its user chose."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bridge.chips.model import Chip
from bridge.convert.import_common import FileValue, ImportResult
from bridge.convert.notes import NoteGroup

# Two values of WLED's `ledma`.
USUAL_MA = 55
WS2815_MODEL = 255
# WLED subtracts these from the limit: the current of the ESP, and of each dark LED.
_ESP_MA = 120
_IDLE_MA = 1
_LEAST_OLD_LIMIT_MA = 150


class WledOutput(NamedTuple):
    """One WLED output, with the strip that was made of it and WLED's mA for each of its LEDs."""

    strip: dict[str, Any]
    chip: Chip
    bus: FileValue
    led_ma: int

    @property
    def leds(self) -> int:
        return int(self.strip["pixels"]) + self.bus["skip"].whole(0)


def _is_old(bus: FileValue) -> bool:
    """True if an output has no current settings of its own, as in WLED up to 0.14.

    Those releases had one mA figure and one limit for all outputs. 0.15 leaves that shared figure at 0.
    """
    return not (bus["ledma"] or bus["maxpwr"])


def led_ma(leds: FileValue, bus: FileValue) -> int:
    """Return the mA that WLED assumes for each LED of an output. 0 means that its limit is off."""
    return (leds if _is_old(bus) else bus)["ledma"].whole(USUAL_MA)


def set_limits(leds: FileValue, loads: Sequence[WledOutput], result: ImportResult) -> None:
    """Turn WLED's current limits into the strips' `power` settings and a shared supply."""
    shared_ma = leds["maxpwr"].whole(0)
    limited = [load for load in loads if load.led_ma]
    if shared_ma < _LEAST_OLD_LIMIT_MA and all(_is_old(load.bus) for load in loads):
        shared_ma = 0
    has_one_voltage = len({load.chip.volts for load in limited}) == 1
    if shared_ma and has_one_voltage:
        limit_ma = _limit_ma(shared_ma, _ESP_MA, limited, result)
        result.settings["supplies"] = [{"name": "supply", "limit_ma": limit_ma}]
    elif shared_ma and limited:
        result.add_note(
            "one limit for chips of different voltages; each strip has a share by its length",
            group=NoteGroup.POWER,
        )
    limited_leds = sum(load.leds for load in limited)
    for load in limited:
        share_ma = max(shared_ma * load.leds // limited_leds, 1)
        own_ma = load.bus["maxpwr"].whole(0)
        # With a shared limit, WLED 0.15 (the last to write `ledma`) obeys the output's too. WLED 16 does not.
        if shared_ma and not (leds["ledma"] and 0 < own_ma < share_ma):
            own_ma = 0 if has_one_voltage else share_ma
        if shared_ma and has_one_voltage:
            load.strip["power"] = {"supply": "supply"}
        if own_ma:
            limit_ma = _limit_ma(own_ma, _ESP_MA / len(limited), [load], result)
            load.strip.setdefault("power", {})["limit_ma"] = limit_ma
    why = "WLED had it turned off" if leds["maxpwr"] else "the file has none (WLED then usually takes 850 mA)"
    for load in (load for load in loads if "power" not in load.strip):
        result.add_note(
            f"no current limit, as {why}. Set power.limit_ma", load.strip["name"], group=NoteGroup.POWER
        )


def _limit_ma(wled_ma: int, esp_ma: float, loads: Sequence[WledOutput], result: ImportResult) -> int:
    """Return the `limit_ma` that corresponds to a WLED current limit, and add notes on the difference.

    If the user gave WLED their own mA for each LED, the limit is scaled so that the LEDs dim as they did.
    """
    idle_ma = sum(load.leds * (load.chip.idle_ma + load.chip.measured_idle_ma) for load in loads)
    limit_ma: float = wled_ma
    name = loads[0].strip["name"] if len(loads) == 1 else "supply"
    if all(load.led_ma in (USUAL_MA, WS2815_MODEL) for load in loads):
        result.add_note(
            "WLED's estimate of the current. The chip's own figures are used, so white may be brighter",
            group=NoteGroup.POWER,
        )
    else:
        ours = sum(load.leds * _white_ma(load.chip) for load in loads)
        theirs = sum(load.leds * (12 if load.led_ma == WS2815_MODEL else load.led_ma) for load in loads)
        limit_ma = idle_ma + (wled_ma - esp_ma - _IDLE_MA * sum(load.leds for load in loads)) * ours / theirs
        result.add_note(
            f"WLED's own mA for each LED. Its limit of {wled_ma} mA is scaled to the chip's figures, so that "
            f"the LEDs dim alike. If you change the chip to the true one, set limit_ma back to {wled_ma}",
            name,
            group=NoteGroup.POWER,
        )
    least_ma = idle_ma + sum(load.leds * _white_ma(load.chip) for load in loads) / 255 + 1
    if limit_ma < least_ma:
        result.add_note(
            f"the limit of {wled_ma} mA, which these LEDs draw when dark. The least that lights them is set",
            name,
            group=NoteGroup.POWER,
        )
    return round(max(limit_ma, least_ma))


def _white_ma(chip: Chip) -> float:
    return max(chip.channel_ma) if chip.in_series else sum(chip.channel_ma)
