"""`check`."""

import json
from typing import Annotated

import typer

from bridge.cli.common import ConfigPath, load_plan, print_table
from bridge.text import printable


def check(
    config: ConfigPath, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Validate a config, and print its patch sheet and budget. Opens no socket or device."""
    from bridge.telemetry.sheet import describe, notes, patch_text

    plan = load_plan(config)
    strips = list(plan.outputs())
    if as_json:
        print(json.dumps({"strips": [describe(*each) for each in strips]}, indent=2))
        return
    print_table(
        "Patch",
        ["strip", "chip", "pixels", "console", "wire", "patch"],
        (
            [
                s.name,
                s.chip.name,
                s.settings.pixels,
                s.input_order,
                s.color_order,
                [patch_text(*p) for p in s.spans.items()],
            ]
            for s, _ in strips
        ),
    )
    print_table(
        f"Timing (board: {plan.board.title if plan.board else 'not known'})",
        ["strip", "output", "waveform", "margin", "bytes", "frame", "max fps"],
        (
            [
                *(
                    s.name,
                    o.label,
                    o.waveform or "",
                    f"{o.waveform.worst.margin_ns:.0f} ns" if o.waveform else "",
                ),
                *(
                    s.renderer.wire_bytes,
                    f"{o.budget.frame_seconds * 1000:.2f} ms",
                    f"{o.budget.max_fps:.1f}",
                ),
            ]
            for s, o in strips
        ),
    )
    for strip, output in strips:
        for note in notes(strip, output):
            print(printable(f"note: {strip.name}: {note}"))
    print(printable(f"{config} is valid"))
