"""Writes the patch sheet as CSV: a row for each strip in each universe, then the fixtures and the trigger."""

import csv
import io

from bridge.plan.rig import Plan
from bridge.protocols.common import Protocol

_COLUMNS = (
    "strip chip input protocol universe start_channel end_channel ddp_offset first_pixel last_pixel output"
)


def patch_sheet(plan: Plan) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS.split())
    for strip, output in plan.outputs():
        recipe = strip.renderer.recipe
        for protocol, spans in strip.spans.items():
            for universe, start, length, offset in spans:
                ddp = protocol is Protocol.DDP
                place = ("", "", "", universe) if ddp else (universe, start + 1, start + length, "")
                first, last = (at // recipe.pixel_channels + 1 for at in (offset, offset + length - 1))
                pixels = ("dimmer", "dimmer") if first > strip.renderer.console_pixels else (first, last)
                row = [
                    strip.name,
                    strip.chip.name,
                    recipe.input,
                    protocol.label,
                    *place,
                    *pixels,
                    output.label,
                ]
                writer.writerow(map(_inert, row))
    for block in plan.blocks:
        for protocol, (span,) in block.spans.items():
            place = (span.universe, span.start + 1, span.start + span.length, "")
            row = [block.owner, "", "", protocol.label, *place, block.kind, block.kind, ""]
            writer.writerow(map(_inert, row))
    return text.getvalue()


def _inert(cell: object) -> object:
    """Put a quote before a cell such as =A1, which a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell
