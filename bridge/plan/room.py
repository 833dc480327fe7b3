"""Makes room for a strip that has grown, by moving the strips after it along."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bridge.config.model import Config
from bridge.config.outputs import ArtNetOutput, DdpOutput, SacnOutput
from bridge.outputs import registry
from bridge.outputs.udp import Udp
from bridge.pixels.patch import KEYS
from bridge.plan.strips import StripPlan, StripPlanner
from bridge.protocols.common import SLOTS, Protocol


class Move(NamedTuple):
    strip: str
    section: str  # `patch` or `output`
    key: str
    place: str  # that key, in words
    old: int
    new: int


class _Lane(NamedTuple):
    """Channels that strips share out: those of an input protocol, or of a node that they send to."""

    section: str
    key: str
    place: str
    step: int  # how many channels a strip moves when the key goes up by 1


class _Claim(NamedTuple):
    """The channels that one strip uses in a lane."""

    strip: StripPlan
    start: int  # the value of its lane's key
    taken: range


def moves_for_room(before: Config, after: Config) -> list[Move]:
    """Return the address changes that move later strips clear of a strip that an edit has lengthened.

    The two configs must have the same strips in the same order. A strip with no patch follows the previous
    one without any change. Raises Refusal.
    """
    old_lanes = _lanes(before)
    moves: list[Move] = []
    for lane, claims in _lanes(after).items():
        old = old_lanes.get(lane, {})
        pairs = [(old[index], claim) for index, claim in claims.items() if index in old]
        if any(len(claim.taken) > len(was.taken) for was, claim in pairs):
            moves += _moves_in(lane, pairs)
    return moves


def as_changes(moves: Sequence[Move]) -> dict[str, dict[str, dict[str, int]]]:
    """Return the config changes for these address moves, as a JSON merge patch by strip name."""
    changes: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
    for move in moves:
        changes[move.strip][move.section][move.key] = move.new
    return changes


def in_words(moves: Sequence[Move]) -> list[str]:
    """Return sentences that tell the user which strips' addresses would move, one per protocol or output."""
    by_place: dict[str, list[Move]] = defaultdict(list)
    for move in moves:
        by_place[move.place].append(move)
    return [
        f"'{first.strip}' would move from {place} {first.old} to {first.new}"
        + (f", and {len(others)} more with it." if others else ".")
        for place, (first, *others) in by_place.items()
    ]


def _moves_in(lane: _Lane, pairs: Sequence[tuple[_Claim, _Claim]]) -> Iterator[Move]:
    """Yield the address changes that keep strips from overlapping, on one input protocol or remote output.

    `pairs` has each strip's channels before a config edit and after it. Later strips make way for earlier.
    """
    pushed_ends: list[tuple[int, int]] = []  # where a strip ended, and where it will
    for was, claim in sorted(pairs, key=lambda pair: pair[0].taken.start):
        follows = lane.section == "patch" and not claim.strip.settings.patch
        if not follows and claim.taken.start != was.taken.start:
            continue  # the edit itself has put it there
        free = max((end for old_end, end in pushed_ends if old_end <= was.taken.start), default=0)
        steps = max(math.ceil((free - claim.taken.start) / lane.step), 0)
        if steps and not follows:
            yield Move(claim.strip.name, lane.section, lane.key, lane.place, claim.start, claim.start + steps)
        if (end := claim.taken.stop + steps * lane.step) > was.taken.stop:
            pushed_ends.append((was.taken.stop, end))


def _lanes(config: Config) -> dict[_Lane, dict[int, _Claim]]:
    """Return each strip's channels, by input protocol or remote controller, and then by strip index.

    Only the strips are compiled, because compiling the whole config would refuse outputs that clash.
    """
    planner = StripPlanner([each.chip() for each in config.chips])
    lanes: dict[_Lane, dict[int, _Claim]] = defaultdict(dict)
    for index, settings in enumerate(config.strips):
        for lane, claim in _claims(planner.add(settings)):
            lanes[lane][index] = claim
    return lanes


def _claims(strip: StripPlan) -> Iterator[tuple[_Lane, _Claim]]:
    settings = strip.settings
    for protocol in () if settings.mirror or settings.has_segment_patch else strip.spans:
        step, unit = (1, "offset") if protocol is Protocol.DDP else (SLOTS, "universe")
        spans = strip.pixel_spans(protocol)
        first = spans[0].universe * step + spans[0].start
        end = spans[-1].universe * step + spans[-1].start + spans[-1].length
        lane = _Lane("patch", KEYS[protocol], f"{protocol.label} {unit}", step)
        yield lane, _Claim(strip, strip.patch.starts[protocol], range(first, end))
    if isinstance(settings.output, DdpOutput | SacnOutput | ArtNetOutput):
        output = registry.make([(settings.output, strip.load)], None)
        assert isinstance(output, Udp)
        lane = _Lane("output", output.start_key, f"its output's ({output.label}) {output.start_key}", 1)
        yield lane, _Claim(strip, output.sends.start, output.sends)
