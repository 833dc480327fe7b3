"""What status says of playback, the idle loop and recording."""

from collections.abc import Iterator
from typing import Any

from bridge.engine.chain import Chain
from bridge.engine.show import Show
from bridge.telemetry.hints import Hint


def sequence_status(show: Show) -> dict[str, Any]:
    deck, recording = show.deck, show.recording
    status: dict[str, Any] = {"playback": None, "idle": show.plan.config.idle.sequence, "recording": None}
    errors = [deck.playback_error, deck.idle_error]
    if reel := deck.playback:
        seconds = reel.source.header.seconds if reel.source.header else 0
        status["playback"] = {
            "sequence": reel.name,
            "loop": reel.loop,
            "position_s": round(reel.position_s, 3),
            "seconds": seconds,
        }
    if recording and not recording.done.is_set():
        status["recording"] = {"sequence": recording.name, "seconds": recording.seconds}
    elif recording and recording.error:
        errors.append(f"the recording '{recording.name}' has ended: {recording.error}")
    return status | {"sequence_errors": [error for error in errors if error]}


def sequence_hints(show: Show, chain: Chain) -> Iterator[Hint]:
    """For a strip that the sequence which should have it has too few channels for."""
    name, deck = chain.strip.name, show.deck
    reel = deck.playback or (None if chain.mixer.active else deck.idle)
    if not reel or reel.cuts is None or not reel.source.header:
        return
    cut, ranges = reel.cuts.get(name), reel.source.header.ranges
    if cut and cut.is_whole:
        return
    has = ", ".join(f"{each.start + 1} to {each.stop}" for each in ranges[:3])
    if len(ranges) > 3:
        has += " and more"
    effect = "has only part of this strip, and the rest is dark" if cut else "leaves this strip alone"
    yield Hint(
        "outside_sequence",
        f"'{reel.name}' {effect}: its channels are {has}. To move the strip, set patch.sequence_channel.",
    )
