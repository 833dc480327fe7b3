"""What status says of playback, recording, and the sequences of the schedule and the idle loop."""

from collections.abc import Iterator
from typing import Any

from bridge.control.telemetry.hints import Hint
from bridge.control.telemetry.snapshot import Seen, Snapshot
from bridge.plan.places import within


def sequence_status(snapshot: Snapshot) -> dict[str, Any]:
    playback, recording, errors = (
        snapshot.rig.playback,
        snapshot.rig.recording,
        list(snapshot.rig.sequence_errors),
    )
    status: dict[str, Any] = {"playback": None, "idle": snapshot.plan.config.idle.sequence, "recording": None}
    if playback:
        status["playback"] = {
            "sequence": playback.name,
            "playlist": playback.playlist,
            "following": snapshot.rig.is_following,
            "loop": playback.loop,
            "position_s": round(playback.position_s, 3),
            "seconds": playback.seconds,
        }
    if recording and not recording.is_done:
        status["recording"] = {"sequence": recording.name, "seconds": recording.seconds}
    elif recording and recording.error:
        errors.append(f"the recording '{recording.name}' has ended: {recording.error}")
    return status | {"sequence_errors": errors}


def sequence_hints(snapshot: Snapshot, strip: Seen) -> Iterator[Hint]:
    """For a strip that the sequence which should have it has too few channels for."""
    sequence = snapshot.rig.playback or (
        None if strip.state.has_source or strip.shows_look else snapshot.rig.scheduled or snapshot.rig.idle
    )
    if not sequence or sequence.ranges is None:
        return
    places, ranges = snapshot.plan.places[strip.plan.name], sequence.ranges
    covered = sum(place.length for place in within(places, ranges))
    if covered >= sum(place.length for place in places):
        return
    has = ", ".join(f"{each.start + 1} to {each.stop}" for each in ranges[:3])
    if len(ranges) > 3:
        has += " and more"
    effect = "has only part of this strip, and the rest is dark" if covered else "leaves this strip alone"
    yield Hint(
        "outside_sequence",
        f"'{sequence.name}' {effect}: its channels are {has}. To move the strip, set patch.sequence_channel.",
    )
