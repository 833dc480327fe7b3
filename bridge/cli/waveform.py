"""The `waveform` command."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import ConfigPath, emit, fail, load_plan, parse_color, print_table
from bridge.system.text import did_you_mean

if TYPE_CHECKING:
    from bridge.convert.vcd import PulseRange


def waveform(
    config: ConfigPath,
    strip: Annotated[str | None, typer.Option(help="Use this strip instead of the first.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="Write the VCD to this file.")] = Path(
        "waveform.vcd"
    ),
    color: Annotated[
        str | None, typer.Option(help="Send this colour (a name, rrggbb or rrggbbww) instead of a rainbow.")
    ] = None,
) -> None:
    """Write a strip's signal as VCD, and measure its pulses.

    PulseView opens the file. Each pulse is printed beside its datasheet window.
    """
    from bridge.convert.vcd import framed, measure, vcd
    from bridge.pixels.patterns import rainbow, solid

    plan = load_plan(config)
    if not plan.strips:
        fail(f"{config} has no strip")
    name = strip or plan.strips[0].name
    levels = parse_color(color or "ffffff").ljust(4, b"\0")
    strips = {each.name: (each, driver) for each, driver in plan.outputs()}
    if name not in strips:
        fail(f"there is no strip called '{name}'.{did_you_mean(name, strips)}")
    chosen, driver = strips[name]
    chip = chosen.chip
    pattern = solid if color else rainbow
    frame = chip.clamped(chosen.renderer.paint(pattern(levels, chosen.settings.pixels, 0)))
    trace = driver.trace(chosen.load, frame)
    if trace is None:
        fail(f"{name} is on {driver.label}, so another controller makes its waveform")
    if not chip.timing:
        emit(vcd(trace, len(trace.levels)), output, made_from=[config])
        print(f"{chip.name} is clocked, at {1000 / trace.tick_ns:.2f} MHz, and has no pulse windows")
        return
    trace = framed(trace, chip, driver.budget.frame_seconds)
    emit(vcd(trace, 0), output, made_from=[config])
    title = f"{name}: {chip.name} on {driver.label}{', inverted' if chip.inverted else ''}"
    print_table(title, ["pulse", "measured", "datasheet", "margin"], map(_row, measure(trace, chip)))


def _row(pulse: PulseRange) -> list[object]:
    least = f"{pulse.least_ns:.0f}"
    most = f"{pulse.most_ns:.0f}"
    measured = f"{least} ns" if pulse.least_ns == pulse.most_ns else f"{least}-{most} ns"
    margin = f"{pulse.margin_ns:.0f} ns"
    return [pulse.name, measured, pulse.window, f"{margin} OUT OF SPEC" if pulse.margin_ns < 0 else margin]
