"""Explains why a sequence that should be playing leaves a strip, or part of one, dark."""

from collections.abc import Iterator

from bridge.control.telemetry.hints import Hint
from bridge.control.telemetry.snapshot import Snapshot, StripSnapshot
from bridge.messages import SequenceState
from bridge.plan.places import within

_SKIP = "the playlist "  # the prefix of the error for a sequence that a playlist skips


def sequence_hints(snapshot: Snapshot, strip: StripSnapshot) -> Iterator[Hint]:
    """Yield a hint if the sequence that should be on a strip lacks some or all of the strip's channels."""
    sequence = snapshot.rig.playback or (
        None if strip.state.has_source or strip.shows_look else snapshot.rig.scheduled or snapshot.rig.idle
    )
    if sequence and (hint := _outside(snapshot, strip, sequence)):
        yield hint


def why_no_sequence(snapshot: Snapshot, strip: StripSnapshot) -> Hint | None:
    """Return a hint that says why a sequence that should be playing does not light a strip, or None."""
    rig = snapshot.rig
    sequence = rig.playback or rig.scheduled or rig.idle
    errors = [error for error in rig.sequence_errors if not error.startswith(_SKIP)]
    if not errors and sequence:
        if not within(snapshot.plan.places[strip.plan.name], sequence.ranges or ()):
            return _outside(snapshot, strip, sequence)
        errors = rig.sequence_errors  # the next sequence has the strip, but waits out a failed one's time
    return Hint("sequence_failed", f"{errors[0][0].upper()}{errors[0][1:]}.") if errors else None


def _outside(snapshot: Snapshot, strip: StripSnapshot, sequence: SequenceState) -> Hint | None:
    """Return a hint if the sequence lacks some or all of the strip's channels, or else None."""
    if sequence.ranges is None:
        return None
    places = snapshot.plan.places[strip.plan.name]
    ranges = sequence.ranges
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
