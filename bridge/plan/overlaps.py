"""Finds strips that take the same channels. That may be meant, so it is a note and no more."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bridge.pixels.patch import Span
from bridge.plan.blocks import MARK, TRIGGER, Block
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


def find_block_clashes(strips: Sequence[StripPlan], blocks: Sequence[Block]) -> dict[str, list[str]]:
    """Notes, by the strip's name, on channels that a block shares. Fixtures that start alike are meant to."""
    users: dict[tuple[Protocol, int], dict[tuple[Span, str], None]] = defaultdict(dict)
    for strip in strips if blocks else ():
        for protocol in strip.spans.keys() - {Protocol.DDP}:
            for span in strip.pixel_spans(protocol):
                users[protocol, span.universe][span, strip.name] = None
    found: dict[str, list[str]] = defaultdict(list)
    for block in blocks:
        for protocol, (own,) in block.spans.items():
            for span, name in users[protocol, own.universe]:
                is_alike = name.startswith(MARK) and span.start == own.start and block.name != TRIGGER
                if (
                    span.start < own.start + own.length
                    and own.start < span.start + span.length
                    and not is_alike
                ):
                    place = f"{protocol.label} {own.universe}/{max(span.start, own.start) + 1}"
                    note = f"{_in_words(block.name)} overlaps {_in_words(name)} at {place}. Move one of them"
                    found[block.name.removeprefix(MARK) or name.removeprefix(MARK)].append(note)
                    break
            users[protocol, own.universe][own, block.name] = None
    return dict(found)


def _in_words(name: str) -> str:
    if name == TRIGGER:
        return "the trigger"
    return (
        f"the fixture of '{name.removeprefix(MARK)}'" if name.startswith(MARK) else f"the pixels of '{name}'"
    )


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
