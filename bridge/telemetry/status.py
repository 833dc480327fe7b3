"""The JSON of /api/status. Names in it come from the network: they are text, and never markup."""

import math
from typing import Any

from bridge import __version__
from bridge.config.samples import is_sample
from bridge.engine.chain import Chain
from bridge.engine.show import Show
from bridge.pixels.preview import views
from bridge.playout.look import Override
from bridge.protocols.common import Protocol, read_name
from bridge.sources.stream import Source
from bridge.telemetry.dark import dark_reason
from bridge.telemetry.hints import Hint, hints, machine_hint
from bridge.telemetry.sequences import sequence_hints, sequence_status
from bridge.telemetry.sheet import describe

_UNMEANT = ("waiting_for_sync", "dimmed")  # reasons for a dark strip that has a source


def status(show: Show, now: float) -> dict[str, Any]:
    faults, receiver = show.faults(now), show.receiver
    machine = machine_hint(show, now)
    return {
        "name": show.plan.config.name,
        "version": __version__,
        "uptime_s": round(now - show.started_at, 1),
        "health": {"ok": not faults, "faults": faults},
        "master": show.master._asdict(),
        **sequence_status(show),
        "load": {"ratio": round(show.load.ratio, 3), "hint": machine._asdict() if machine else None},
        "strips": [_strip(show, show.chains[strip.name], now) for strip in show.plan.strips],
        "sources": [_source(show, source, now) for source in receiver.patchbay.all_sources()],
        "supplies": [
            {
                "name": name,
                "current_amperes": show.supply_ma(each) / 1000,
                "limit_amperes": each.limit_ma / 1000,
            }
            for name, each in show.supplies.items()
        ],
        "unpatched": [
            {
                "protocol": stray.protocol,
                "address": stray.address,
                "name": read_name(stray.name),
                "offset" if stray.protocol is Protocol.DDP else "universe": stray.universe,
                "packets": stray.packets,
                "silent_s": round(now - stray.heard, 1),
            }
            for _, stray in sorted(receiver.unpatched.strays.items())
        ],
        "packets": {
            protocol: {
                "received": count,
                "lost": receiver.lost[protocol],
                "dropped": receiver.dropped[protocol],
            }
            for protocol, count in receiver.received.items()
        },
    }


def _strip(show: Show, chain: Chain, now: float) -> dict[str, Any]:
    mixer, strip, player = chain
    reading, dark = show.meters[strip.name].read(now), dark_reason(show, chain, now)
    found, reel = [*hints(show, chain, now), *sequence_hints(show, chain)], show.deck.reel_on(strip.name)
    return describe(show.plan, strip.plan, player.output) | {
        "sample": is_sample(strip.plan.settings),
        "output_up": not player.fault(now),
        "source_active": mixer.active,
        "playing": reel.name if reel else None,
        "sources": [_identity(feed.source) for feed in mixer.drivers],
        "ignored": [_identity(feed.source) for feed in mixer.ignored],
        "frames": {
            "received": strip.counts.received,
            "output": strip.counts.output,
            "dropped": strip.counts.dropped,
        },
        "fps_in": reading.fps_in,
        "fps_out": reading.fps_out,
        "latency_p50_s": reading.latency_p50_s,
        "latency_p99_s": reading.latency_p99_s,
        "budget_use": round(min(reading.writes_per_s * player.output.budget.frame_seconds, 1), 3),
        "current_amperes": round(strip.current_ma / 1000, 3),
        "power_scale": round(strip.power_scale, 3),
        "test": _test(strip.look.override, now),
        "views": [view._asdict() for view in views(strip.plan.renderer)],
        "dark": dark._asdict() if dark else None,
        "hints": [hint._asdict() for hint in found],
        "severity": _severity(mixer.active or bool(reel), dark, found),
    }


def _severity(is_fed: bool, dark: Hint | None, found: list[Hint]) -> int:
    """2 if its output is down, 1 if it wants a look, and else 0. Lists put the highest first."""
    if dark and dark.kind == "output_down":
        return 2
    return int(bool(found) or not is_fed or bool(dark and dark.kind in _UNMEANT))


def _identity(source: Source) -> dict[str, Any]:
    return {"name": source.name, "address": source.address, "protocol": source.protocol}


def _source(show: Show, source: Source, now: float) -> dict[str, Any]:
    patchbay, streams = show.receiver.patchbay, source.streams.values()
    syncs = {patchbay.route(stream).sync for stream in streams}
    # For DDP these are the offsets that the patch has, and not the packets'.
    patched = {
        s.universe
        for slot in source.streams
        for t in patchbay.patch.targets(source.protocol, slot)
        for s in t.spans
    }
    return _identity(source) | {
        "offsets" if source.protocol is Protocol.DDP else "universes": sorted(patched),
        "rate_hz": round(max(stream.rate for stream in streams), 1),
        "priority": max(stream.priority for stream in streams),
        "synced": any(sync and now < sync.hold_until for sync in syncs),
        "packets_lost": source.numbering.losses.lost,
        "loss_ratio": round(source.numbering.losses.ratio, 4),
        "ignored": all(stream.outranked for stream in streams),
        "silent_s": round(now - max(stream.heard for stream in streams), 1),
    }


def _test(override: Override | None, now: float) -> dict[str, Any] | None:
    if not override:
        return None
    return {
        "pattern": override.name,
        "seconds_left": None if override.end == math.inf else math.ceil(override.end - now),
    }


def universe_levels(show: Show, protocol: Protocol, number: int) -> list[dict[str, Any]]:
    """What each sender last sent on a universe, patched or not."""
    streams, unpatched = show.receiver.patchbay.streams_on(protocol, number), show.receiver.unpatched
    strays = [s for s in unpatched.strays.values() if (s.protocol, s.universe) == (protocol, number)]
    senders = [(s.source.name, s.source.address, s.levels[: s.size]) for s in streams]
    senders += [(read_name(s.name), s.address, s.levels) for s in strays if not streams]
    return [{"name": name, "address": address, "levels": list(levels)} for name, address, levels in senders]
