"""Builds the JSON of /api/status. Some names in it come from the network: treat them as text, not markup."""

import math
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, NamedTuple

from bridge import __version__
from bridge import messages as m
from bridge.config.look_names import EFFECT_NAMES, WITH_OWN_COLORS
from bridge.config.samples import is_sample
from bridge.control.telemetry import status_model as model
from bridge.control.telemetry.dark import REASONS, dark_reason, is_a_fault, sequence_hints
from bridge.control.telemetry.faults import bridge_faults
from bridge.control.telemetry.hints import Hint, hints, machine_hint
from bridge.control.telemetry.sheet import describe
from bridge.control.telemetry.snapshot import Sender, Snapshot, StripSnapshot
from bridge.messages import LATENCY_BOUNDS_S, Tally
from bridge.pixels.preview import views
from bridge.plan.zones import PlacedPart
from bridge.protocols.common import Protocol

_AWAITED = [kind for kind, reason in REASONS.items() if reason.is_awaited]


class Rates(NamedTuple):
    fps_in: float
    fps_out: float
    writes_per_s: float
    latency_p50_s: float | None  # the upper bound of its histogram bucket
    latency_p99_s: float | None


def rates_between(old: Tally, new: Tally) -> Rates:
    """Return a strip's frame rates and latency percentiles between two readings of its counters."""
    seconds = max(new.at - old.at, 0.1)
    below = list(accumulate(a - b for a, b in zip(new.latency_counts, old.latency_counts, strict=True)))

    def quantile(share: float) -> float | None:
        bounds = (b for b, count in zip(LATENCY_BOUNDS_S, below, strict=False) if count >= share * below[-1])
        return next(bounds, LATENCY_BOUNDS_S[-1]) if below[-1] else None

    output = new.output - old.output
    counts = (new.received - old.received, output, output + new.repeated - old.repeated)
    fps_in, fps_out, writes = (round(count / seconds, 1) for count in counts)
    return Rates(fps_in, fps_out, writes, quantile(0.5), quantile(0.99))


def status(snapshot: Snapshot) -> model.Status:
    rig = snapshot.rig
    config = snapshot.plan.config
    faults = {strip.plan.name: strip.state.fault for strip in snapshot.strips if strip.state.fault}
    senders = sorted(snapshot.senders.values(), key=lambda each: list(Protocol).index(each.source.protocol))
    machine = machine_hint(rig)
    return {
        "name": config.name,
        "version": __version__,
        "uptime_s": round(rig.now - rig.started_at, 1),
        "unsaved": snapshot.kept.is_unsaved,
        "health": {"ok": not faults, "faults": faults},
        "hints": [_hint(hint) for hint in bridge_faults(snapshot)],
        "master": {"level": rig.master.level, "blackout": rig.master.blackout},
        "strips": [_strip(snapshot, strip) for strip in snapshot.strips],
        "zones": [_zone(snapshot, name) for name in snapshot.plan.zoning.areas],
        "scenes": [scene.name for scene in config.scenes],
        "triggered_scene": rig.triggered_scene,
        "trigger": config.trigger.model_dump() if config.trigger else None,
        "effects": [{"name": name, "has_own_colors": name in WITH_OWN_COLORS} for name in EFFECT_NAMES],
        "playback": _playback(rig.playback, rig.is_following) if rig.playback else None,
        "scheduled": _place(rig.scheduled) if rig.scheduled else None,
        "audio": _reported(snapshot, "audio"),
        "recording": _recording(rig.recording),
        "idle": config.idle.sequence,
        "sequence_errors": _sequence_errors(rig),
        "schedule": _reported(snapshot, "schedule"),
        "multisync": _reported(snapshot, "multisync"),
        "multisync_master": _reported(snapshot, "multisync_master"),
        "mqtt": _reported(snapshot, "mqtt"),
        "rdm": _reported(snapshot, "rdm"),
        "board": _reported(snapshot, "board"),
        "sources": [_sender(sender, rig.now) for sender in senders],
        "unpatched": [_unpatched(stray, rig.now) for stray in sorted(snapshot.strays)],
        "packets": {
            protocol: {"received": count, "lost": rig.lost[protocol], "dropped": rig.dropped[protocol]}
            for protocol, count in rig.received.items()
        },
        "supplies": [
            {
                "name": supply.name,
                "current_amperes": snapshot.supply_ma(supply.name) / 1000,
                "limit_amperes": supply.limit_ma / 1000,
            }
            for supply in config.supplies
        ],
        "load": {"ratio": round(rig.load, 3), "hint": _hint(machine) if machine else None},
        "stalls": {
            "count": rig.stalls.number,
            "seconds": round(rig.stalls.seconds, 3),
            "last_s": round(rig.stalls.last_s, 3) if rig.stalls.number else None,
            "last_ago_s": round(rig.now - rig.stalls.last_at, 1) if rig.stalls.number else None,
        },
    }


def _reported(snapshot: Snapshot, integration: str) -> Any:
    """Return the state that an integration has reported for status, or None while it is off."""
    report = snapshot.reports.get(integration)
    return report.state if report else None


def _hint(hint: Hint) -> model.HintStatus:
    described: model.HintStatus = {"kind": hint.kind, "text": hint.text}
    if hint.mend:
        section, key, value, label = hint.mend
        described["mend"] = {"label": label, "changes": {section: {key: value}}}
    return described


def _strip(snapshot: Snapshot, strip: StripSnapshot) -> model.StripStatus:
    plan, output, state, current_ma = strip
    rates = rates_between(state.earlier, state.tally)
    dark = dark_reason(snapshot, strip)
    found = [*hints(snapshot, strip), *sequence_hints(snapshot, strip)]
    return {
        **describe(snapshot.plan, plan, output),
        **_light(state, state.showing.layer, snapshot.now),
        "dark": _hint(dark) if dark else None,
        "hints": [_hint(hint) for hint in found],
        "severity": _severity(state.showing.feeding_layer is not m.Layer.LOSS, dark, found),
        "output_up": not state.fault,
        "playing": state.showing.sequence,
        "shows_look": strip.shows_look,
        "source_active": state.has_source,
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
        "views": [{"width": view.width, "height": view.height} for view in views(plan.renderer)],
        "sample": is_sample(plan.settings),
        "has_own_patch": bool(plan.settings.patch or plan.settings.has_segment_patch),
    }


def _zone(snapshot: Snapshot, name: str) -> model.ZoneStatus:
    area = snapshot.plan.zoning.areas[name]
    state = snapshot.zones[name]
    layer = m.Layer.TEST_PATTERN if state.pattern else state.light.layer
    return {
        **_light(state, m.Layer.BLACKOUT if snapshot.rig.master.gain == 0 else layer, snapshot.now),
        "name": name,
        "width": area.pictures[0].width,
        "height": area.pictures[0].height,
        "parts": [_part(part) for part in area.parts],
    }


def _part(part: PlacedPart) -> model.PartStatus:
    start, stop = (part.end, part.first + 1) if part.is_reversed else (part.first + 1, part.end)
    return {"strip": part.strip, "from": start, "to": stop}


def _light(state: m.StripState | m.ZoneState, layer: m.Layer, now: float) -> model.LightStatus:
    return {
        "showing": layer,
        "look": state.look.model_dump() if state.look else None,
        "level": round(state.light.whole_level, 4),
        "on": state.light.on,
        "test": _test(*state.pattern, now) if state.pattern else None,
    }


def _test(pattern: str, end: float, now: float) -> model.TestStatus:
    return {"pattern": pattern, "seconds_left": None if end == math.inf else math.ceil(end - now)}


def _severity(is_fed: bool, dark: Hint | None, found: list[Hint]) -> int:
    """Return 2 if the strip's output is down, 1 if the strip needs attention, and otherwise 0."""
    if dark and dark.kind == "output_down":
        return 2
    is_expected = is_fed or bool(dark and dark.kind in _AWAITED)
    return int(bool(found) or not is_expected or bool(dark and is_a_fault(dark.kind)))


def _playback(playing: m.SequenceState, is_following: bool) -> model.PlaybackStatus:
    return {**_place(playing), "loop": playing.loop, "following": is_following}


def _place(playing: m.SequenceState) -> model.PositionStatus:
    return {
        "sequence": playing.name,
        "playlist": playing.playlist,
        "position_s": round(playing.position_s, 3),
        "seconds": playing.seconds,
    }


def _recording(recording: m.RecordingState | None) -> model.RecordingStatus | None:
    if not recording or recording.is_done:
        return None
    return {"sequence": recording.name, "seconds": recording.seconds}


def _sequence_errors(rig: m.RigState) -> list[str]:
    errors = list(rig.sequence_errors)
    if rig.recording and rig.recording.is_done and rig.recording.error:
        errors.append(f"the recording '{rig.recording.name}' has ended: {rig.recording.error}")
    return errors


def _identities(feeds: Iterable[m.FeedState]) -> list[model.SenderIdStatus]:
    return list({feed.source.key: _identity(feed.source) for feed in feeds}.values())


def _identity(source: m.SourceState) -> model.SenderIdStatus:
    return {"name": source.name, "address": source.address, "protocol": source.protocol}


def _sender(sender: Sender, now: float) -> model.SourceStatus:
    source = sender.source
    streams = sender.streams.values()
    described: model.SourceStatus = {
        "name": source.name,
        "address": source.address,
        "protocol": source.protocol,
        "rate_hz": round(max(stream.rate for stream in streams), 1),
        "priority": max(stream.priority for stream in streams),
        "synced": any(stream.is_synced for stream in streams),
        "ignored": all(stream.is_outranked for stream in streams),
        "packets_lost": source.lost,
        "loss_ratio": round(source.loss_ratio, 4),
        "silent_s": round(now - max(stream.heard for stream in streams), 1),
    }
    described["offsets" if source.protocol is Protocol.DDP else "universes"] = sorted(sender.patched)
    return described


def _unpatched(stray: m.UniverseData, now: float) -> model.UnpatchedStatus:
    described: model.UnpatchedStatus = {
        "name": stray.name,
        "address": stray.address,
        "protocol": stray.protocol,
        "packets": stray.packets,
        "silent_s": round(now - stray.heard, 1),
    }
    described["offset" if stray.protocol is Protocol.DDP else "universe"] = stray.universe
    return described
