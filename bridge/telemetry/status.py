"""The JSON of /api/status."""

from typing import Any

from bridge import __version__
from bridge.sources.stream import Source
from bridge.telemetry.sheet import describe
from bridge.telemetry.show import Chain, Show


def status(show: Show, now: float) -> dict[str, Any]:
    faults = show.faults(now)
    receiver = show.receiver
    return {
        "name": show.plan.config.name,
        "version": __version__,
        "uptime_s": round(now - show.started_at, 1),
        "health": {"ok": not faults, "faults": faults},
        "strips": [_strip(chain, faults.get(name)) for name, chain in show.chains.items()],
        "sources": [_source(s) for sources in receiver.bay.sources.values() for s in sources.values()],
        "packets": {
            protocol: {"received": count, "dropped": receiver.dropped[protocol]}
            for protocol, count in receiver.received.items()
        },
    }


def _strip(chain: Chain, fault: str | None) -> dict[str, Any]:
    mixer, strip, player = chain
    return describe(strip.plan, player.output) | {
        "output_up": not fault,
        "source_active": mixer.active,
        "frames": {"received": strip.received, "output": strip.output, "dropped": strip.dropped},
    }


def _source(source: Source) -> dict[str, Any]:
    return {
        "name": source.name,
        "address": source.address,
        "protocol": source.protocol,
        "universes": sorted(source.streams),
    }
