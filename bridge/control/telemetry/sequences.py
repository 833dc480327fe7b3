"""What status says of playback, recording, and the sequences of the schedule and the idle loop."""

from collections.abc import Iterator
from typing import Any

from bridge.control.telemetry.hints import Hint
from bridge.control.telemetry.snapshot import Seen, Snapshot
from bridge.messages import SequenceState
from bridge.plan.places import within

_SKIP = "the playlist "  # starts the error for a sequence that is passed over, which darkens nothing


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
    if sequence and (hint := _outside(snapshot, strip, sequence)):
        yield hint


def why_no_sequence(snapshot: Snapshot, strip: Seen) -> Hint | None:
    """Return why no sequence has a strip that nothing else feeds, if one is meant to be playing."""
    rig = snapshot.rig
    for error in rig.sequence_errors:
        if not error.startswith(_SKIP):
            return Hint("sequence_failed", f"{error[0].upper()}{error[1:]}.")
    sequence = rig.playback or rig.scheduled or rig.idle
    if not sequence or within(snapshot.plan.places[strip.plan.name], sequence.ranges or ()):
        return None
    return _outside(snapshot, strip, sequence)


def _outside(snapshot: Snapshot, strip: Seen, sequence: SequenceState) -> Hint | None:
    """Return a hint if the sequence lacks some or all of the strip's channels."""
    if sequence.ranges is None:
        return None
    places, ranges = snapshot.plan.places[strip.plan.name], sequence.ranges
    covered = sum(place.length for place in within(places, ranges))
    if covered >= sum(place.length for place in places):
        return None
    has = ", ".join(f"{each.start + 1} to {each.stop}" for each in ranges[:3])
    if len(ranges) > 3:
        has += " and more"
    effect = "has only part of this strip, and the rest is dark" if covered else "leaves this strip alone"
    return Hint(
        "outside_sequence",
        f"'{sequence.name}' {effect}: its channels are {has}. To move the strip, set patch.sequence_channel.",
    )
