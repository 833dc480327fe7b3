"""The `check` command, which validates a config and prints what follows from it."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import (
    Json,
    OptionalConfigPath,
    config_or_default,
    load_plan,
    print_json,
    print_table,
    warn,
)
from bridge.protocols.common import Protocol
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
MOST_IN_FULL = 3  # more strips than this get one line each

Full = Annotated[bool, typer.Option("--full", help="Print every strip's whole patch, timing and power.")]


def check(config: OptionalConfigPath = None, as_json: Json = False, full: Full = False) -> None:
    """Validate a config, and print its patch, budgets and schedule.

    It also lists the zones and the scenes. It opens no socket or device.
    """
    from bridge.config.encoding import UTF_8
    from bridge.control.integrations.schedule.outlook import Outlook
    from bridge.control.telemetry.sheet import describe, patch_lines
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
    is_full = full or len(strips) <= MOST_IN_FULL
    if not strips:
        print("There are no strips yet.")
    elif is_full:
        _print_in_full(plan, strips)
    else:
        _print_summary(plan, strips)
    if trigger := trigger_block(plan.config):
        addresses = [line.partition(" to ")[0] for line in patch_lines(trigger)]
        print(f"The trigger is on {' and '.join(addresses)}.")
    if plan.config.zones:
        print_table("Zones", ["zone", "size", "parts"], _zone_rows(plan))
    if plan.config.scenes:
        print_table("Scenes", ["scene", "fade", "lights"], _scene_rows(plan))
    if outlook:
        _print_schedule(outlook)
    for note, names in _strips_by_note(plan, strips).items():
        for whose in names if is_full else [_first_few(names)]:
            print(printable(f"note: {whose}: {note}"))
    for hazard in hazards:
        print(printable(f"note: {hazard}"))
    print(printable(f"{config} is valid"))


def _print_in_full(plan: Plan, strips: list[tuple[StripPlan, Output]]) -> None:
    print_table(
        "Patch",
        ["strip", "chip", "pixels", "console", "wire", "patch"],
        (_patch_row(plan, strip) for strip in plan.strips),
    )
    title = f"Timing (board: {plan.board.title if plan.board else 'not known'})"
    _print_filled_columns(title, [_timing_row(strip, output) for strip, output in strips])
    print_table(
        "Power, with everything at full",
        ["strip or supply", "typical", "at most", "power", "limit"],
        _power(plan),
    )
    if not all(strip.chip.most_channel_ma for strip in plan.strips):
        print("* The datasheet gives no maximum, so this is the typical figure. Allow a fifth more.")


def _print_summary(plan: Plan, strips: list[tuple[StripPlan, Output]]) -> None:
    """Print one line for each strip, and one for each supply."""
    title = "Strips, with their first addresses (--full prints more)"
    _print_filled_columns(title, [_summary_row(strip, output) for strip, output in strips])
    for supply in plan.config.supplies:
        typical = sum(strip.power.typical_ma for strip in _strips_on(plan, supply.name)) / 1000
        limit = supply.limit_ma / 1000
        print(printable(f"supply {supply.name}: {typical:.2f} A in white, limited to {limit:g} A"))


def _print_filled_columns(title: str, rows: list[dict[str, object]]) -> None:
    """Print a table of rows that have the same keys, without the columns that are empty in every row."""
    headings = [key for key in rows[0] if any(row[key] for row in rows)]
    print_table(title, headings, ([row[key] for key in headings] for row in rows))


def _strips_by_note(plan: Plan, strips: list[tuple[StripPlan, Output]]) -> dict[str, list[str]]:
    """Return each note or warning that `check` prints, with the names of the strips that it is about."""
    from bridge.control.telemetry.sheet import notes

    names: dict[str, list[str]] = {}
    for strip, output in strips:
        for note in (*notes(plan, strip, output), *plan.hazards[strip.name]):
            names.setdefault(str(note), []).append(strip.name)
    return names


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


def _output_in_words(strip: StripPlan, output: Output) -> str:
    """Return a label for a strip's output. Where strips share a device, name only this strip's pin."""
    settings = strip.settings.output
    gpio = getattr(settings, "gpio", None)
    return output.label if gpio is None else f"{settings.driver} GPIO {gpio}"


def _timing_row(strip: StripPlan, output: Output) -> dict[str, object]:
    """Return a strip's row of the timing table. A virtual strip has no wire, so no waveform is shown."""
    waveform = None if strip.settings.output.driver == "virtual" else output.waveform
    return {
        "strip": strip.name,
        "output": _output_in_words(strip, output),
        "waveform": waveform or "",
        "margin": f"{waveform.worst.margin_ns:.0f} ns" if waveform else "",
        "bytes": strip.renderer.wire_bytes,
        "frame": f"{output.budget.frame_seconds * 1000:.2f} ms",
        "max fps": f"{output.budget.max_fps:.1f}",
    }


def _summary_row(strip: StripPlan, output: Output) -> dict[str, object]:
    """Return a strip's row of the summary table. It has the DDP offset only if the strip has no universe."""
    firsts = {protocol: spans[0] for protocol, spans in strip.spans.items()}
    starts = {protocol: f"{span.universe}/{span.start + 1}" for protocol, span in firsts.items()}
    return {
        "strip": strip.name,
        "chip": strip.chip.name,
        "pixels": strip.settings.pixels,
        "output": _output_in_words(strip, output),
        "sACN": starts.get(Protocol.SACN, ""),
        "Art-Net": starts.get(Protocol.ARTNET, ""),
        "DDP": str(firsts[Protocol.DDP].universe) if list(firsts) == [Protocol.DDP] else "",
        "max fps": int(output.budget.max_fps),
        "white": f"{strip.power.typical_ma / 1000:.1f} A",
    }


def _strips_on(plan: Plan, supply: str) -> list[StripPlan]:
    return [strip for strip in plan.strips if strip.settings.power.supply == supply]


def _power(plan: Plan) -> Iterator[list[str]]:
    groups = [(strip.name, [strip], strip.settings.power.limit_ma) for strip in plan.strips]
    for supply in plan.config.supplies:
        groups.append((f"supply {supply.name}", _strips_on(plan, supply.name), supply.limit_ma))
    for name, strips, limit_ma in groups:
        typical = sum(strip.power.typical_ma for strip in strips) / 1000
        most = sum(strip.power.most_ma for strip in strips) / 1000
        watts = sum(strip.power.most_ma * strip.chip.volts for strip in strips) / 1000
        mark = "" if all(strip.chip.most_channel_ma for strip in strips) else " *"
        limit = f"{limit_ma / 1000:g} A" if limit_ma else "none"
        yield [name, f"{typical:.2f} A", f"{most:.2f} A{mark}", f"{watts:.1f} W{mark}", limit]
