"""Finds strips that take the same channels. That may be meant, so it is a note and no more."""

from collections.abc import Sequence
from typing import NamedTuple

from bridge.plan.strips import StripPlan
from bridge.protocols.common import SLOTS, Protocol


class _Run(NamedTuple):
    """Channels of one strip, numbered on through all the universes."""

    start: int
    end: int
    strip: str
    family: str  # the strip that it mirrors, or else itself


class Overlap(NamedTuple):
    other: str
    place: str

    def __str__(self) -> str:
        return (
            f"it overlaps '{self.other}' {self.place}, so both show those channels. Move one of them, or if "
            "that is meant, use mirror"
        )


def find_overlaps(strips: Sequence[StripPlan]) -> dict[str, Overlap]:
    """For each strip that starts inside another, the first such place."""
    found: dict[str, Overlap] = {}
    for protocol in Protocol:
        furthest = None
        for run in sorted(_runs(strips, protocol), key=lambda run: run.start):
            if furthest and run.start < furthest.end and run.family != furthest.family:
                found.setdefault(run.strip, Overlap(furthest.strip, _place(protocol, run.start)))
            if not furthest or run.end > furthest.end:
                furthest = run
    return found


def _runs(strips: Sequence[StripPlan], protocol: Protocol) -> list[_Run]:
    """Without dimmers, which strips often share."""
    runs, families = [], dict[str, str]()
    for strip in strips:
        families[strip.name] = family = families.get(strip.settings.mirror or "", strip.name)
        for span in strip.pixel_spans(protocol):
            start = span.universe if protocol is Protocol.DDP else span.universe * SLOTS + span.start
            runs.append(_Run(start, start + span.length, strip.name, family))
    return runs


def _place(protocol: Protocol, channel: int) -> str:
    if protocol is Protocol.DDP:
        return f"at DDP offset {channel}"
    return f"in {protocol.label} universe {channel // SLOTS}"
