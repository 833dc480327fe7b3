"""The patch sheet and the budget: what can be said of a strip before anything runs."""

from typing import Any

from bridge.outputs.base import Output
from bridge.pixels.patch import Span
from bridge.plan import StripPlan
from bridge.protocols.common import Protocol
from bridge.text import ranges


def patch_text(protocol: Protocol, spans: tuple[Span, ...]) -> str:
    if protocol is Protocol.DDP:
        return "DDP bytes " + ", ".join(f"{s.universe}-{s.universe + s.length - 1}" for s in spans)
    first, last = spans[0], spans[-1]
    channels = f"channel {first.start + 1} to {last.start + last.length}"
    return f"{protocol.label} {ranges(span.universe for span in spans)} ({channels})"


def describe(strip: StripPlan, output: Output) -> dict[str, Any]:
    return {
        "name": strip.name,
        "chip": strip.chip.name,
        "pixels": strip.settings.pixels,
        "color_order": strip.color_order,
        "input": strip.input_order,
        "output": output.label,
        "patch": {
            protocol: [
                {"offset": s.universe, "bytes": s.length}
                if protocol is Protocol.DDP
                else {"universe": s.universe, "start_channel": s.start + 1, "channels": s.length}
                for s in spans
            ]
            for protocol, spans in strip.spans.items()
        },
        "wire_bytes": strip.renderer.wire_bytes,
        "frame_seconds": output.budget.frame_seconds,
        "max_fps": output.budget.max_fps,
        "notes": notes(strip, output),
    }


def notes(strip: StripPlan, output: Output) -> list[str]:
    found = [strip.chip.note] if strip.chip.note and not strip.settings.color_order else []
    return found + output.notes
