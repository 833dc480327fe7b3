"""The JSON of /api/status. Names in it come from the network: they are text, and never markup."""

import math
from collections.abc import Iterable
from typing import Any

from bridge import __version__
from bridge.config.effect_names import EFFECT_NAMES, WITH_OWN_COLORS
from bridge.config.samples import is_sample
from bridge.control.telemetry.dark import dark_reason
from bridge.control.telemetry.faults import bridge_faults
from bridge.control.telemetry.hints import Hint, hints, machine_hint
from bridge.control.telemetry.rates import rates_between
from bridge.control.telemetry.sequences import sequence_hints, sequence_status
from bridge.control.telemetry.sheet import describe
from bridge.control.telemetry.snapshot import Seen, Sender, Snapshot
from bridge.messages import FeedState, Layer, Light, SourceState
from bridge.pixels.preview import views
from bridge.plan.zones import PlacedPart
from bridge.protocols.common import Protocol

_UNMEANT = ("waiting_for_sync", "dimmed")  # reasons for a dark strip that has a source
_AWAITED = (
    "scheduled",
    "waiting_for_master",
    "switched_off",
)  # and for one that is not meant to have any yet


def status(snapshot: Snapshot) -> dict[str, Any]:
    rig, now, config = snapshot.rig, snapshot.now, snapshot.plan.config
    faults = {strip.plan.name: strip.state.fault for strip in snapshot.strips if strip.state.fault}
    senders = sorted(snapshot.senders.values(), key=lambda each: list(Protocol).index(each.source.protocol))
    machine = machine_hint(rig)
    return {
        "name": config.name,
        "version": __version__,
        "uptime_s": round(now - rig.started_at, 1),
        "health": {"ok": not faults, "faults": faults},
        "hints": [hint._asdict() for hint in bridge_faults(snapshot)],
        "trigger": config.trigger.model_dump() if config.trigger else None,
        "master": rig.master._asdict(),
        "effects": [{"name": name, "has_own_colors": name in WITH_OWN_COLORS} for name in EFFECT_NAMES],
        **sequence_status(snapshot),
        **{name: report.state if report else None for name, report in snapshot.reports.items()},
        "load": {"ratio": round(rig.load, 3), "hint": machine._asdict() if machine else None},
        "stalls": {
            "count": rig.stalls.number,
            "seconds": round(rig.stalls.seconds, 3),
            "last_s": round(rig.stalls.last_s, 3) if rig.stalls.number else None,
            "last_ago_s": round(now - rig.stalls.last_at, 1) if rig.stalls.number else None,
        },
        "strips": [_strip(snapshot, strip) for strip in snapshot.strips],
        "zones": [_zone(snapshot, name) for name in snapshot.plan.zoning.areas],
        "scenes": [scene.name for scene in config.scenes],
        "triggered_scene": rig.triggered_scene,
        "sources": [_sender(sender, now) for sender in senders],
        "supplies": [
            {
                "name": supply.name,
                "current_amperes": snapshot.supply_ma(supply.name) / 1000,
                "limit_amperes": supply.limit_ma / 1000,
            }
            for supply in config.supplies
        ],
        "unpatched": [
            {
                "protocol": stray.protocol,
                "address": stray.address,
                "name": stray.name,
                "offset" if stray.protocol is Protocol.DDP else "universe": stray.universe,
                "packets": stray.packets,
                "silent_s": round(now - stray.heard, 1),
            }
            for stray in sorted(snapshot.strays)
        ],
        "packets": {
            protocol: {"received": count, "lost": rig.lost[protocol], "dropped": rig.dropped[protocol]}
            for protocol, count in rig.received.items()
        },
    }


def _strip(snapshot: Snapshot, strip: Seen) -> dict[str, Any]:
    plan, output, state, current_ma = strip
    rates, dark = rates_between(state.earlier, state.tally), dark_reason(snapshot, strip)
    found = [*hints(snapshot, strip), *sequence_hints(snapshot, strip)]
    return describe(snapshot.plan, plan, output) | {
        "sample": is_sample(plan.settings),
        "has_own_patch": bool(plan.settings.patch or plan.settings.has_segment_patch),
        "output_up": not state.fault,
        "source_active": state.has_source,
        "showing": state.showing.layer,
        "playing": state.showing.sequence,
        "look": state.look.model_dump() if state.look else None,
        "shows_look": strip.shows_look,
        **_level(state.light),
        "sources": _identities(feed for feed in strip.all_feeds if feed.drives),
        "ignored": _identities(feed for feed in strip.all_feeds if feed.is_ignored),
        "frames": {
            "received": state.tally.received,
            "output": state.tally.output,
            "dropped": state.tally.dropped,
        },
        "fps_in": rates.fps_in,
        "fps_out": rates.fps_out,
        "latency_p50_s": rates.latency_p50_s,
        "latency_p99_s": rates.latency_p99_s,
        "budget_use": round(min(rates.writes_per_s * output.budget.frame_seconds, 1), 3),
        "current_amperes": round(current_ma / 1000, 3),
        "power_scale": round(state.power_scale, 3),
        "test": _test(*state.pattern, snapshot.now) if state.pattern else None,
        "views": [view._asdict() for view in views(plan.renderer)],
        "dark": dark._asdict() if dark else None,
        "hints": [hint._asdict() for hint in found],
        "severity": _severity(state.showing.feeding_layer is not Layer.LOSS, dark, found),
    }


def _zone(snapshot: Snapshot, name: str) -> dict[str, Any]:
    area, state = snapshot.plan.zoning.areas[name], snapshot.zones[name]
    overlay = (
        Layer.BLACKOUT if snapshot.rig.master.gain == 0 else Layer.TEST_PATTERN if state.pattern else None
    )
    return {
        "name": name,
        "width": area.pictures[0].width,
        "height": area.pictures[0].height,
        "parts": [_part(part) for part in area.parts],
        "showing": overlay or state.light.layer,
        "look": state.look.model_dump() if state.look else None,
        **_level(state.light),
        "test": _test(*state.pattern, snapshot.now) if state.pattern else None,
    }


def _part(part: PlacedPart) -> dict[str, Any]:
    start, stop = (part.end, part.first + 1) if part.is_reversed else (part.first + 1, part.end)
    return {"strip": part.strip, "from": start, "to": stop}


def _level(light: Light) -> dict[str, Any]:
    return {"level": round(light.whole_level, 4), "on": light.on}


def _severity(is_fed: bool, dark: Hint | None, found: list[Hint]) -> int:
    """2 if its output is down, 1 if it wants a look, and else 0. Lists put the highest first."""
    if dark and dark.kind == "output_down":
        return 2
    is_expected = is_fed or bool(dark and dark.kind in _AWAITED)
    return int(bool(found) or not is_expected or bool(dark and dark.kind in _UNMEANT))


def _identities(feeds: Iterable[FeedState]) -> list[dict[str, Any]]:
    return list({feed.source.key: _identity(feed.source) for feed in feeds}.values())


def _identity(source: SourceState) -> dict[str, Any]:
    return {"name": source.name, "address": source.address, "protocol": source.protocol}


def _sender(sender: Sender, now: float) -> dict[str, Any]:
    source, streams = sender.source, sender.streams.values()
    return _identity(source) | {
        "offsets" if source.protocol is Protocol.DDP else "universes": sorted(sender.patched),
        "rate_hz": round(max(stream.rate for stream in streams), 1),
        "priority": max(stream.priority for stream in streams),
        "synced": any(stream.is_synced for stream in streams),
        "packets_lost": source.lost,
        "loss_ratio": round(source.loss_ratio, 4),
        "ignored": all(stream.is_outranked for stream in streams),
        "silent_s": round(now - max(stream.heard for stream in streams), 1),
    }


def _test(pattern: str, end: float, now: float) -> dict[str, Any]:
    return {"pattern": pattern, "seconds_left": None if end == math.inf else math.ceil(end - now)}
