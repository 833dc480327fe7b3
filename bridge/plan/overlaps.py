"""Finds strips that use the same channels. That may be deliberate, so it is only a note."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bridge.pixels.patch import ChannelSpan
from bridge.plan.blocks import BlockKind, ControlBlock
from bridge.plan.sequence_spans import SequenceSpan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import SLOTS, Protocol


class _ChannelRange(NamedTuple):
    """A range of one strip's channels, numbered continuously across all the universes."""

    start: int
    end: int
    strip: str
    family: str  # the strip that it mirrors, or else itself


class _ChannelUser(NamedTuple):
    """A strip's pixels, a fixture or the trigger, with the channels that it uses in one universe."""

    span: ChannelSpan
    strip: str  # empty for the trigger
    kind: BlockKind | None = None  # the kind of control block, or None for a strip's pixels

    def __str__(self) -> str:
        return "the trigger" if self.kind == "trigger" else f"the {self.kind or 'pixels'} of '{self.strip}'"

    def clashes_with(self, other: "_ChannelUser") -> bool:
        own = self.span
        theirs = other.span
        if self.kind == other.kind == "fixture" and own.start == theirs.start:
            return False
        return theirs.start < own.start + own.length and own.start < theirs.start + theirs.length


class Overlap(NamedTuple):
    other: str
    place: str

    def __str__(self) -> str:
        return (
            f"it overlaps '{self.other}' {self.place}, so both show those channels. Move one of them, or if "
            "that is meant, use mirror"
        )


def find_overlaps(strips: Sequence[StripPlan]) -> dict[str, Overlap]:
    """Return, for each strip whose channels start inside another strip's, the other strip and the place."""
    found: dict[str, Overlap] = {}
    for protocol in Protocol:
        for run, other in _overlapping(_runs(strips, protocol)):
            found.setdefault(run.strip, Overlap(other.strip, _place(protocol, run.start)))
    return found


def find_sequence_overlaps(
    strips: Sequence[StripPlan], places: Mapping[str, Sequence[SequenceSpan]], overlaps: Mapping[str, Overlap]
) -> dict[str, str]:
    """Map each strip whose channels overlap another's only in FSEQ sequence files to the other's name.

    Strips that also overlap in the console's channels, as `overlaps` lists, are left out.
    """
    families = _families(strips)
    runs = [
        _ChannelRange(each.first, each.end, name, families[name]) for name in places for each in places[name]
    ]
    known = {frozenset((name, overlap.other)) for name, overlap in overlaps.items()}
    return {
        run.strip: other.strip
        for run, other in _overlapping(runs)
        if run.strip not in overlaps and frozenset((run.strip, other.strip)) not in known
    }


def find_block_clashes(strips: Sequence[StripPlan], blocks: Sequence[ControlBlock]) -> dict[str, list[str]]:
    """Return warnings, by strip name, of DMX control channels that overlap other channels in use.

    The control channels are the strips' fixtures' and the playback trigger's. Fixtures that start on the same
    channel are taken to share it on purpose.
    """
    users: dict[tuple[Protocol, int], list[_ChannelUser]] = defaultdict(list)
    for strip in strips if blocks else ():
        for protocol in strip.spans.keys() - {Protocol.DDP}:
            for span in strip.pixel_spans(protocol):
                users[protocol, span.universe].append(_ChannelUser(span, strip.name))
    found: dict[str, list[str]] = defaultdict(list)
    for block in blocks:
        for protocol, (span,) in block.spans.items():
            user = _ChannelUser(span, block.owner, block.kind)
            earlier = users[protocol, span.universe]
            if other := next(filter(user.clashes_with, earlier), None):
                place = f"{protocol.label} {span.universe}/{max(other.span.start, span.start) + 1}"
                note = f"{user} overlaps {other} at {place}. Move one of them"
                found[user.strip or other.strip].append(note)
            earlier.append(user)
    return dict(found)


def _runs(strips: Sequence[StripPlan], protocol: Protocol) -> list[_ChannelRange]:
    """Return the strips' pixel channel ranges on a protocol, without dimmers, which are often shared."""
    runs = []
    families = _families(strips)
    for strip in strips:
        for span in strip.pixel_spans(protocol):
            start = span.universe if protocol is Protocol.DDP else span.universe * SLOTS + span.start
            runs.append(_ChannelRange(start, start + span.length, strip.name, families[strip.name]))
    return runs


def _families(strips: Sequence[StripPlan]) -> dict[str, str]:
    """Map each strip's name to that of the original strip that it mirrors, or else to itself."""
    families: dict[str, str] = {}
    for strip in strips:
        families[strip.name] = families.get(strip.settings.mirror or "", strip.name)
    return families


def _overlapping(runs: Sequence[_ChannelRange]) -> Iterator[tuple[_ChannelRange, _ChannelRange]]:
    """Yield (range, other) for each channel range that starts inside another, unless their strips mirror."""
    furthest = None
    for run in sorted(runs, key=lambda run: run.start):
        if furthest and run.start < furthest.end and run.family != furthest.family:
            yield run, furthest
        if not furthest or run.end > furthest.end:
            furthest = run


def _place(protocol: Protocol, channel: int) -> str:
    if protocol is Protocol.DDP:
        return f"at DDP offset {channel}"
    return f"in {protocol.label} universe {channel // SLOTS}"
