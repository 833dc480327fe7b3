"""The states of the Home Assistant entities. They come from a snapshot, so they show anyone's changes.

The Song and Problem sensors change as rarely as they can, because Home Assistant stores every change.
"""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from bridge.config.looks import KeptLook
from bridge.config.references import ItemKind
from bridge.control.integrations.homeassistant.colors import color_state, richest_recipe
from bridge.control.integrations.homeassistant.entities import (
    NOTHING,
    SHOW,
    SelectOption,
    keys_of,
    song_state,
)
from bridge.control.telemetry.dark import dark_reason, is_a_fault
from bridge.control.telemetry.faults import bridge_faults
from bridge.control.telemetry.hints import machine_hint
from bridge.control.telemetry.snapshot import Snapshot, StripSnapshot
from bridge.messages import Light, Songs
from bridge.state.identity import Identity
from bridge.system.text import printable

MOVED_S = 2.0  # a song's start time is published again only if it moves by more than this
ROUND_S = 30.0  # the least time between updates of one song's start time, as a short loop has many
STEADY_S = 30.0
MOST_REASONS = 5
_AT_ONCE = ("output_down", "packets_refused", "waiting_for_sync")  # dark reasons reported without delay


class SongSensor:
    """The Song sensor. It gives the song's start time, which unlike its position stays fixed as it plays."""

    def __init__(self) -> None:
        self._song: tuple[str, str | None] | None = None  # the sequence's name and the playlist's
        self._started = 0.0
        self._noted_at = -math.inf

    def state(self, snapshot: Snapshot, songs: Songs, now: float) -> str:
        """Return the Song sensor's JSON payload. `now` is the snapshot's time by the wall clock."""
        song = snapshot.rig.playback or (snapshot.rig.scheduled if songs.present else None)
        if not (song and song.seconds):  # a file that is still being opened has no length
            self._song = None
            return json.dumps({"state": NOTHING, "attributes": {}})
        started = now - song.position_s
        has_moved = abs(started - self._started) > MOVED_S and snapshot.now - self._noted_at >= ROUND_S
        if has_moved or (song.name, song.playlist) != self._song:
            self._song = (song.name, song.playlist)
            self._started = started
            self._noted_at = snapshot.now
        attributes = {
            "playlist": song.playlist,
            "scheduled": song is snapshot.rig.scheduled,
            "started": datetime.fromtimestamp(round(self._started), UTC).isoformat(),
            "seconds": song.seconds,
        }
        return json.dumps({"state": song_state(printable(song.name)), "attributes": attributes})


class _StripFault(NamedTuple):
    reported: str | None  # the fault that the sensor reports for the strip
    agreed_at: float  # when the strip's real state last matched that report


class ProblemSensor:
    """The Problem sensor, which lists the bridge's faults and the strips that are wrongly dark.

    Most faults of a dark strip count only after 30 s, because the end of any fade briefly looks like one.
    """

    def __init__(self) -> None:
        self._strips: dict[str, _StripFault] = {}

    def state(self, snapshot: Snapshot) -> str:
        """Return the Problem sensor's JSON payload: ON or OFF, and the first few reasons."""
        hints = [*bridge_faults(snapshot), machine_hint(snapshot.rig)]
        reasons = [hint.text for hint in hints if hint]
        reasons += [f"{error[0].upper()}{error[1:]}." for error in snapshot.rig.sequence_errors]
        before = self._strips
        self._strips = {}
        for strip in snapshot.strips:
            if fault := self._fault_of(snapshot, strip, before.get(strip.plan.name)):
                reasons.append(f"{strip.plan.name}: {fault}")
        return json.dumps({"state": on_or_off(bool(reasons)), "reason": " ".join(reasons[:MOST_REASONS])})

    def _fault_of(self, snapshot: Snapshot, strip: StripSnapshot, before: _StripFault | None) -> str | None:
        """Return why a strip that should be lit is dark, or None if there is no fault to report.

        Most faults appear and clear only after 30 s, but a fault clears at once when the strip lights.
        """
        dark = dark_reason(snapshot, strip)
        if not dark or (dark.kind == "sequence_failed" and snapshot.rig.sequence_errors):  # already listed
            return None
        if dark.kind in _AT_ONCE:
            return dark.text
        fault = dark.text if is_a_fault(dark.kind) else None
        record = before or _StripFault(None, snapshot.now)
        if bool(fault) == bool(record.reported) or snapshot.now - record.agreed_at >= STEADY_S:
            record = _StripFault(fault, snapshot.now)
        self._strips[strip.plan.name] = record
        return record.reported


def states(snapshot: Snapshot, identity: Identity, choices: Mapping[str, SelectOption]) -> dict[str, str]:
    """Return the MQTT state payloads of Home Assistant entities, by entity key.

    They are the lights, grand master, blackout, "Play" drop-down and estimated electric current.
    """
    master = snapshot.rig.master
    playback = snapshot.rig.playback
    playing = playback and SelectOption(playback.playlist or playback.name, bool(playback.playlist))
    return {
        **dict(_lights(snapshot, identity)),
        "master": str(round(master.level * 100)),
        "blackout": on_or_off(master.blackout),
        "play": next((text for text, choice in choices.items() if choice == playing), NOTHING),
        "current": f"{sum(strip.current_ma for strip in snapshot.strips) / 1000:.2f}",
    }


def brightness_of(light: Light) -> int:
    """Return the light's level out of 255. It is never 0, which Home Assistant would ignore."""
    return max(round(light.whole_level * 255), 1)


def _lights(snapshot: Snapshot, identity: Identity) -> Iterator[tuple[str, str]]:
    """Yield the entity key and the JSON state of each strip's and each zone's Home Assistant light."""
    plan = snapshot.plan
    strips = {strip.plan.name: strip.state for strip in snapshot.strips}
    for key, name in keys_of(identity, ItemKind.STRIP, ItemKind.ZONE).items():
        light = (strips.get(name) or snapshot.zones[name]).light
        state = {
            "state": on_or_off(light.is_lit),
            **color_state(light.look or KeptLook(), richest_recipe(plan, name)),
            "brightness": brightness_of(light),
            "effect": light.look.effect if light.look and light.is_own_look else SHOW,
        }
        yield key, json.dumps(state)


def on_or_off(is_so: bool) -> str:
    return "ON" if is_so else "OFF"
