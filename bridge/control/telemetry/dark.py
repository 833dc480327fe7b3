"""Explains why a strip is dark. There is always a named reason.

This includes why a sequence that should be playing leaves a strip, or part of one, dark.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bridge.config.look_names import WITH_OWN_COLORS
from bridge.control.telemetry.hints import LIVE_S, Hint, describe_sender
from bridge.control.telemetry.snapshot import Snapshot, StripSnapshot
from bridge.messages import Dark, Layer, Refusal, SequenceState
from bridge.pixels.fixture import Cue
from bridge.plan.sequence_spans import within
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import Drop, Protocol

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


class DarkReason(NamedTuple):
    """How the page, the metrics and the alerts treat one reason for a dark strip."""

    label: str  # for a strip's row on the page
    is_a_fault: bool = False  # otherwise the darkness is intended
    wants_a_console: bool = False  # no console is sending, which is no fault but is worth checking
    is_awaited: bool = False  # the strip is meant to have no source now
    hides_the_show: bool = False  # the strip may be getting data, but none of it is visible
    is_passing: bool = False  # it comes and goes with the show, or the page's header already shows it


REASONS = {
    "output_down": DarkReason("Output down", is_a_fault=True),
    "packets_refused": DarkReason("Refused", is_a_fault=True),
    "waiting_for_sync": DarkReason("Waiting for sync", is_a_fault=True),
    "source_pending": DarkReason("Dark", is_a_fault=True),
    "dimmed": DarkReason("Dimmed to zero", is_a_fault=True, hides_the_show=True),
    "outside_sequence": DarkReason("Not in the sequence", is_a_fault=True),
    "sequence_failed": DarkReason("Sequence failed", is_a_fault=True),
    "no_source": DarkReason("No source", wants_a_console=True),  # a console's rig at rest
    "signal_lost": DarkReason(
        "Signal lost", wants_a_console=True
    ),  # a console that is shut down falls silent
    "scheduled": DarkReason("Scheduled", is_awaited=True),
    "waiting_for_master": DarkReason("Waiting for master", is_awaited=True),
    "console_black": DarkReason("Dark"),
    "fixture": DarkReason("Dark"),
    "look": DarkReason("Dark"),
    "sequence": DarkReason("Dark", is_passing=True),
    "switched_off": DarkReason("Off", is_awaited=True, hides_the_show=True),
    "master": DarkReason("Blacked out", hides_the_show=True, is_passing=True),
    "test_pattern": DarkReason("Dark", is_passing=True),
}
# Tests check that the dashboard and the alert rule agree with this table.
IS_A_FAULT = {kind: reason.is_a_fault for kind, reason in REASONS.items()}

_FAULT_OF = {Protocol.SACN: sacn.fault_of, Protocol.ARTNET: artnet.fault_of, Protocol.DDP: ddp.fault_of}
_REFUSED = {
    Drop.NOT_ALLOWED: "that address is not in inputs.allow",
    Drop.PREVIEW: "they are marked as preview data. Take the console out of blind or preview mode",
    Drop.START_CODE: "their start code is not 0, so they are not levels",
    Drop.SOURCE_LIMIT: "there are too many sources already. Stop the others, or set inputs.allow",
    Drop.IGNORED: "they are for device ID 0, which is reserved. Set the sender's ID to 1",
}
_HAS_LEVELS = {
    Layer.CONSOLE: "The console sends",
    Layer.PLAYBACK: "The trigger's scene has",
    Layer.TEST_PATTERN: "The test pattern has",
    Layer.LOOK: "Its look has",
    Layer.SCHEDULE: "The schedule's look has",
    Layer.LOSS: "The console's last frame has",
}
_CHOSEN = (Dark.FIXTURE, Dark.SWITCHED_OFF)  # someone chose these, so the network is not the cause


def is_a_fault(reason: str) -> bool:
    """True if this reason for a dark strip is a fault, and not intended. An unknown reason is a fault."""
    return IS_A_FAULT.get(reason, True)


def dark_reason(snapshot: Snapshot, strip: StripSnapshot) -> Hint | None:
    """Return a code and a sentence that tell the user why a strip is dark, or None if it is lit.

    The reason is the one recorded as its frame was made, unless a failed output, the network or an
    integration such as the schedule gives a better one.
    """
    state = strip.state
    dark = strip.state.showing.dark
    if state.fault:
        return Hint("output_down", state.fault)
    if not dark or any(state.shown):
        return None
    awaits_a_console = state.showing.layer in (Layer.CONSOLE, Layer.LOSS) and dark not in _CHOSEN
    if awaits_a_console and (hint := _why_no_levels(snapshot, strip)):
        return hint
    return Hint(dark, _in_words(dark, snapshot, strip))


def _in_words(dark: Dark, snapshot: Snapshot, strip: StripSnapshot) -> str:
    """Turn `dark`, the code for why a strip is unlit, into a sentence for the user."""
    state = strip.state
    master = snapshot.rig.master
    layer = state.showing.layer
    name = state.showing.name
    match dark:
        case Dark.MASTER:
            return "Blackout is on." if master.blackout else "The master is at 0."
        case Dark.TEST_PATTERN:
            return f"The {name} test pattern has the strip."
        case Dark.SEQUENCE:
            return f"'{name}' is playing, and is dark here."
        case Dark.SWITCHED_OFF:
            how = "Its level is 0" if state.light.on else "It is switched off"
            return f"{how}, until something else starts on it or the schedule next starts or stops."
        case Dark.LOOK if layer is Layer.PLAYBACK:
            return f"The trigger's scene, '{snapshot.rig.triggered_scene}', is dark here."
        case Dark.LOOK if layer is Layer.SCHEDULE:
            return "The schedule's look is dark here, or dimmed to nothing."
        case Dark.LOOK if state.look and not state.look.level:
            return "Its look's level is 0."
        case Dark.LOOK:
            return "Its look is dark here, or dimmed to nothing."
        case Dark.FIXTURE if layer is Layer.PLAYBACK:
            return "The desk's dimmer is at 0, and dims what its trigger started."
        case Dark.FIXTURE:
            assert state.cue
            return _fixture_text(state.cue, has_map=bool(strip.plan.spans))
        case Dark.CONSOLE_BLACK:
            drivers = " and ".join(describe_sender(feed.source) for feed in strip.all_feeds if feed.drives)
            return f"{drivers or 'The console'} sends zeros."
        case Dark.DIMMED:
            subject = f"'{name}' has" if state.showing.sequence else _HAS_LEVELS[layer]
            cause = "the strip's own settings" if master.level == 1 else "the master and the strip's settings"
            cause = cause if state.light.level == 1 else f"its level and {cause}"
            return f"{subject} levels, but {cause} turn them all to zero."
        case Dark.SIGNAL_LOST:
            return f"The console fell silent, and on_loss is {name}."
        case Dark.NO_SOURCE:
            return "No console is sending to this strip's patch." + _input_advice(snapshot, strip)


def _why_no_levels(snapshot: Snapshot, strip: StripSnapshot) -> Hint | None:
    """Return a hint that says why no data has reached a dark strip, or None if the cause is unknown."""
    state = strip.state
    if not state.has_source and (refusal := _refusal(snapshot, strip)):
        return Hint("packets_refused", _refusal_text(refusal))
    if any(feed.awaits_sync and not feed.is_quiet for feed in strip.all_feeds):
        return Hint("waiting_for_sync", "Data is held until the console sends its sync.")
    if state.showing.layer is Layer.LOSS and (hint := why_no_sequence(snapshot, strip)):
        return hint
    awaited = _awaited(snapshot)
    if awaited and not (state.has_source or any(not feed.is_quiet for feed in strip.all_feeds)):
        return Hint(awaited[0][0], " ".join(text for _, text in awaited))
    if state.showing.dark is Dark.NO_SOURCE and strip.all_feeds:
        return Hint("source_pending", "A source has been heard, but has no levels that may be shown yet.")
    return None


def _awaited(snapshot: Snapshot) -> list[tuple[str, str]]:
    """Return (code, sentence) pairs in which the schedule, MultiSync, etc. say why a strip has no data.

    Faults come first.
    """
    awaited = [report.awaited for report in snapshot.reports.values() if report and report.awaited]
    schedule = snapshot.reports.get("schedule")
    if schedule and (showing := schedule.state.get("showing")):
        awaited.append(("scheduled", f"The schedule shows {showing}, which has nothing for this strip."))
    return sorted(awaited, key=lambda each: not is_a_fault(each[0]))


def _fixture_text(cue: Cue, has_map: bool) -> str:
    """Return a sentence that explains why a strip's fixture channels leave it dark."""
    if not cue.design.level:
        return "The fixture's dimmer is at 0."
    if has_map and cue.mix == 1:
        return "The fixture's mix is on the pixel map, which is dark."
    if cue.design.effect not in WITH_OWN_COLORS and not any(cue.design.color + cue.design.background):
        return "The fixture's colours are at 0."
    if cue.strobe_hz:
        return "The fixture's strobe is between two flashes."
    return "The fixture's effect or pixel map is dark just now, or dimmed to nothing."


def _refusal(snapshot: Snapshot, strip: StripSnapshot) -> Refusal | None:
    """Return the latest recently refused packet that was, or may have been, for this strip, or None.

    A packet whose universe is known is preferred.
    """

    def concerns(refusal: Refusal) -> bool:
        spans = strip.plan.all_spans.get(refusal.protocol, ())
        universe = refusal.universe
        if universe is None:
            return bool(spans)
        if refusal.protocol is Protocol.DDP:
            return any(span.universe - ddp.PAYLOAD < universe < span.universe + span.length for span in spans)
        return any(span.universe == universe for span in spans)

    recent = (each for each in snapshot.refusals if snapshot.now - each.heard < LIVE_S)
    return max(
        filter(concerns, recent), key=lambda each: (each.universe is not None, each.heard), default=None
    )


def _refusal_text(refusal: Refusal) -> str:
    protocol = refusal.protocol
    why = _REFUSED.get(refusal.reason) or f"they are malformed: {_FAULT_OF[protocol](refusal.head)}"
    return f"Packets come from {refusal.address} to the {protocol.label} port, but are refused because {why}."


def _input_advice(snapshot: Snapshot, strip: StripSnapshot) -> str:
    """Return sentences on the settings that could stop a strip from hearing a console that is sending."""
    patched = snapshot.patched_to
    off = [protocol.label for protocol in Protocol if not patched[protocol]]
    elsewhere = [each.label for each in Protocol if patched[each] and each not in strip.plan.all_spans]
    text = ""
    if off:
        verb, them = ("are", "them") if len(off) > 1 else ("is", "it")
        text += f" {' and '.join(off)} {verb} off, because no strip is patched to {them}."
    if elsewhere:
        text += f" This strip is not patched to {' or '.join(elsewhere)}."
    if Protocol.SACN in strip.plan.all_spans and not snapshot.plan.config.inputs.sacn.multicast:
        text += " sACN multicast is off (inputs.sacn.multicast)."
    return text
