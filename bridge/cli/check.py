"""`check`."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bridge.cli.common import (
    Json,
    OptionalConfigPath,
    config_or_default,
    load_plan,
    print_json,
    print_table,
    warn,
)
from bridge.system.clock import is_synchronised
from bridge.system.host import Host
from bridge.system.text import printable

if TYPE_CHECKING:
    from bridge.control.integrations.schedule.outlook import Outlook
    from bridge.outputs.base import Output
    from bridge.plan.rig import Plan
    from bridge.plan.strips import StripPlan
    from bridge.plan.zones import PlacedPart

MOST_LISTED = 6  # of a zone's parts, or a scene's looks


def check(config: OptionalConfigPath = None, as_json: Json = False) -> None:
    """Validate a config, and print its patch, budgets and schedule.

    It also lists the zones and the scenes. It opens no socket or device.
    """
    from bridge.config.encoding import UTF_8
    from bridge.control.integrations.schedule.outlook import Outlook
    from bridge.control.telemetry.sheet import describe, notes, patch_lines
    from bridge.plan.blocks import trigger_block
    from bridge.plan.schedule_hazards import schedule_hazards

    config = config_or_default(config, Host())
    plan = load_plan(config)
    strips = list(plan.outputs())
    outlook = Outlook.of(plan.config, time.time()) if plan.config.schedule else None
    hazards = plan.sound_hazards(Host())
    if outlook:
        hazards += schedule_hazards(plan.config, outlook.zone, outlook.made_at)
    if plan.loaded.encoding != UTF_8:
        warn(f"note: {config} was read as {plan.loaded.encoding}. Check its names, and save it as UTF-8")
    if as_json:
        schedule = outlook.as_json() if outlook else None
        described = [describe(plan, *each) for each in strips]
        print_json({"strips": described, "schedule": schedule, "notes": list(map(str, hazards))})
        return
    print_table(
        "Patch",
        ["strip", "chip", "pixels", "console", "wire", "patch"],
        (_patch_row(plan, strip) for strip in plan.strips),
    )
    if trigger := trigger_block(plan.config):
        print(
            f"The trigger is on {' and '.join(line.partition(' to ')[0] for line in patch_lines(trigger))}.\n"
        )
    print_table(
        f"Timing (board: {plan.board.title if plan.board else 'not known'})",
        ["strip", "output", "waveform", "margin", "bytes", "frame", "max fps"],
        (_timing_row(strip, output) for strip, output in strips),
    )
    print_table(
        "Power, with everything at full",
        ["strip or supply", "typical", "at most", "power", "limit"],
        _power(plan),
    )
    if not all(strip.chip.most_channel_ma for strip in plan.strips):
        print("* The datasheet gives no maximum, so this is the typical figure. Allow a fifth more.")
    if plan.config.zones:
        print_table("Zones", ["zone", "size", "parts"], _zone_rows(plan))
    if plan.config.scenes:
        print_table("Scenes", ["scene", "fade", "lights"], _scene_rows(plan))
    if outlook:
        _print_schedule(outlook)
    for strip, output in strips:
        for note in (*notes(plan, strip, output), *plan.hazards[strip.name]):
            print(printable(f"note: {strip.name}: {note}"))
    for hazard in hazards:
        print(printable(f"note: {hazard}"))
    print(printable(f"{config} is valid"))


def _print_schedule(outlook: Outlook) -> None:
    print_table("Schedule entries", ["", "shows", "hours", "days", "dates"], _entry_rows(outlook))
    rows = [["now", "", outlook.showing.in_words if outlook.showing else "nothing"]]
    for change in map(outlook.described, outlook.coming):
        rows.append([f"{change['day']}", f"{change['time']}", change["starts"] or "nothing"])
    print_table(f"Schedule ({outlook.zone})", ["from", "", "shows"], rows)
    if is_synchronised() is False:
        print("note: this machine's clock is not synchronised")


def _entry_rows(outlook: Outlook) -> Iterator[list[object]]:
    for number, entry in enumerate(outlook.entries, 1):
        days = ", ".join(entry.days) if len(entry.days) < 7 else "every day"
        hours = f"{entry.from_} to {entry.until}"
        yield [number, entry.in_words, hours, days, entry.dates_in_words or "all year"]


def _zone_rows(plan: Plan) -> Iterator[list[str]]:
    for name, area in plan.zoning.areas.items():
        width = area.pictures[0].width
        height = area.pictures[0].height
        size = f"{width} x {height}" if height > 1 else str(width)
        yield [name, size, _first_few([_part_in_words(part) for part in area.parts])]


def _part_in_words(part: PlacedPart) -> str:
    if part.is_reversed:
        return f"{part.strip} {part.end}-{part.first + 1}"
    return f"{part.strip} {part.first + 1}-{part.end}"


def _scene_rows(plan: Plan) -> Iterator[list[str]]:
    for scene in plan.config.scenes:
        yield [scene.name, f"{scene.fade_s:g} s", _first_few(list(scene.looks))]


def _first_few(names: list[str]) -> str:
    more = f" and {len(names) - MOST_LISTED} more" if len(names) > MOST_LISTED else ""
    return ", ".join(names[:MOST_LISTED]) + more


def _patch_row(plan: Plan, strip: StripPlan) -> list[object]:
    from bridge.control.telemetry.sheet import patch_lines

    places = ", ".join(f"{place.first + 1} to {place.end}" for place in plan.places[strip.name])
    patch = [*patch_lines(strip), f"sequence {places}"]
    return [strip.name, strip.chip.name, strip.settings.pixels, strip.input_order, strip.color_order, patch]


def _timing_row(strip: StripPlan, output: Output) -> list[object]:
    waveform = output.waveform
    budget = output.budget
    margin = f"{waveform.worst.margin_ns:.0f} ns" if waveform else ""
    frame = f"{budget.frame_seconds * 1000:.2f} ms"
    fps = f"{budget.max_fps:.1f}"
    return [strip.name, output.label, waveform or "", margin, strip.renderer.wire_bytes, frame, fps]


def _power(plan: Plan) -> Iterator[list[str]]:
    groups = [(strip.name, [strip], strip.settings.power.limit_ma) for strip in plan.strips]
    for supply in plan.config.supplies:
        fed = [strip for strip in plan.strips if strip.settings.power.supply == supply.name]
        groups.append((f"supply {supply.name}", fed, supply.limit_ma))
    for name, strips, limit_ma in groups:
        typical = sum(strip.power.typical_ma for strip in strips) / 1000
        most = sum(strip.power.most_ma for strip in strips) / 1000
        watts = sum(strip.power.most_ma * strip.chip.volts for strip in strips) / 1000
        mark = "" if all(strip.chip.most_channel_ma for strip in strips) else " *"
        limit = f"{limit_ma / 1000:g} A" if limit_ma else "none"
        yield [name, f"{typical:.2f} A", f"{most:.2f} A{mark}", f"{watts:.1f} W{mark}", limit]
