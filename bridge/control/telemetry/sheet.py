"""Describes a strip from the plan alone: its patch, frame rate limit, power and warnings."""

from typing import Any

from bridge.chips.model import Chip
from bridge.control.telemetry import status_model as model
from bridge.outputs.base import Output
from bridge.outputs.timing_fit import able_drivers
from bridge.pixels.dither import SMOOTH_FPS
from bridge.pixels.patch import ChannelSpan
from bridge.plan.rig import Plan
from bridge.plan.strips import Patched, StripPlan
from bridge.protocols.common import Protocol
from bridge.system.host import Board


def patch_text(protocol: Protocol, spans: tuple[ChannelSpan, ...]) -> str:
    """Format a strip's channel ranges as consoles write them, universe/channel, or as DDP byte ranges."""
    if protocol is Protocol.DDP:
        return "DDP bytes " + ", ".join(f"{s.universe}-{s.universe + s.length - 1}" for s in spans)
    blocks = [[spans[0], spans[0]]]  # the first and last span of each run of universes
    for span in spans[1:]:
        if span.universe == blocks[-1][1].universe + 1 and not span.start:
            blocks[-1][1] = span
        else:
            blocks.append([span, span])
    return f"{protocol.label} " + ", ".join(
        f"{a.universe}/{a.start + 1} to {b.universe}/{b.start + b.length}" for a, b in blocks
    )


def patch_lines(patched: Patched) -> list[str]:
    lines = [patch_text(protocol, spans) for protocol, spans in patched.spans.items()]
    if isinstance(patched, StripPlan) and patched.block:
        lines += [f"fixture: {line}" for line in patch_lines(patched.block)]
    return lines


def describe(plan: Plan, strip: StripPlan, output: Output) -> model.Sheet:
    return {
        "name": strip.name,
        "chip": strip.chip.name,
        "pixels": strip.settings.pixels,
        "color_order": strip.color_order,
        "input": strip.input_order,
        "output": output.label,
        "driver": strip.settings.output.driver,
        "gpio": getattr(strip.settings.output, "gpio", None),
        "patch": {protocol: [_span(protocol, s) for s in spans] for protocol, spans in strip.spans.items()},
        "fixture": fixture.model_dump() if (fixture := strip.settings.fixture) else None,
        "overlaps": _overlaps(plan, strip),
        "wire_bytes": strip.renderer.wire_bytes,
        "frame_seconds": output.budget.frame_seconds,
        "max_fps": output.budget.max_fps,
        "typical_amperes": strip.power.typical_ma / 1000,
        "max_amperes": strip.power.most_ma / 1000,
        "max_watts": strip.power.most_ma / 1000 * strip.chip.volts,
        "limit_amperes": limit_ma / 1000 if (limit_ma := strip.settings.power.limit_ma) else None,
        "supply": strip.settings.power.supply,
        "notes": [*notes(plan, strip, output), *map(str, plan.hazards[strip.name])],
    }


def _overlaps(plan: Plan, strip: StripPlan) -> list[str]:
    of_pixels = [str(plan.overlaps[strip.name])] if strip.name in plan.overlaps else []
    return [*of_pixels, *plan.block_clashes.get(strip.name, ())]


def _span(protocol: Protocol, span: ChannelSpan) -> model.SpanStatus:
    if protocol is Protocol.DDP:
        return {"offset": span.universe, "bytes": span.length}
    return {"universe": span.universe, "start_channel": span.start + 1, "channels": span.length}


def describe_chip(chip: Chip, board: Board | None) -> dict[str, Any]:
    return {
        "name": chip.name,
        "order": chip.order,
        "bits": chip.bits,
        "volts": chip.volts,
        "channel_ma": chip.channel_ma,
        "clocked": not chip.timing,
        "drivers": able_drivers(chip, board),
        "unconfirmed": chip.unconfirmed or None,
    }


def notes(plan: Plan, strip: StripPlan, output: Output) -> list[str]:
    """Return the warnings and remarks about a strip's chip, patch, dithering and output."""
    found = [strip.chip.note] if strip.chip.note and not strip.settings.color_order else []
    if strip.chip.unconfirmed:
        found.append(f"of the {strip.chip.name}'s figures, these are unconfirmed: {strip.chip.unconfirmed}")
    if overlap := plan.overlaps.get(strip.name):
        found.append(str(overlap))
    if other := plan.sequence_overlaps.get(strip.name):
        found.append(
            f"it shares channels with '{other}' in a sequence, so both play those. "
            "Set patch.sequence_channel on one of them"
        )
    found += plan.block_clashes.get(strip.name, ())
    clock = strip.settings.clock
    fps = min(output.budget.max_fps, clock.most_fps)
    if strip.settings.dither and fps < SMOOTH_FPS:
        found.append(
            f"dithering may flicker: it needs {SMOOTH_FPS} writes a second, and this strip gets {fps:.0f}. "
            "Shorten the strip, lift its clock's limit, or turn dither off"
        )
    if strip.load.trailer_bits:
        found.append(
            "the place of the current_ma word in the stream is unconfirmed, and the word can triple the "
            "current. Measure it on a few pixels first"
        )
    return [*found, *output.notes]


def summary(plan: Plan, strip: StripPlan, output: Output) -> list[str]:
    """Return log lines that give a strip's pixels, output, frame rate limit, patch and warnings."""
    patch = "; ".join(patch_lines(strip))
    wire = f"{strip.settings.pixels} x {strip.chip.name} on {output.label}"
    wire += f", up to {output.budget.max_fps:.1f} fps"
    return [f"{strip.name}: {line}" for line in (f"{wire}, from {patch}", *notes(plan, strip, output))]
