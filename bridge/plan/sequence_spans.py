"""Finds each strip's channels in a sequence, which numbers all of a show's channels continuously."""

from collections.abc import Sequence
from typing import NamedTuple

from bridge.config.strips import Patch
from bridge.plan.strips import StripPlan


class SequenceSpan(NamedTuple):
    """`length` channels from `first` in a sequence, which are a strip's from `offset`. Both count from 0."""

    first: int
    offset: int
    length: int

    @property
    def end(self) -> int:
        return self.first + self.length


def find_places(strips: Sequence[StripPlan]) -> dict[str, list[SequenceSpan]]:
    """Return where each strip's pixel channels are in a sequence, by the strip's name. Dimmers have none."""
    found: dict[str, list[SequenceSpan]] = {}
    end = 0  # the channel after all the strips so far
    for strip in strips:
        places: list[SequenceSpan] = []
        patches = [strip.patch, *(segment.patch for segment in strip.settings.segments[1:])]
        for patch, run in zip(patches, strip.renderer.recipe.runs, strict=True):
            length = run.console_pixels * strip.renderer.recipe.pixel_channels
            length -= _unsent_of_last_pixel(strip) if len(patches) == 1 else 0
            if not patch:
                places[-1] = places[-1]._replace(length=places[-1].length + length)
            elif mirrored := found.get(strip.settings.mirror or ""):
                places.append(SequenceSpan(mirrored[0].first, 0, length))
            else:
                places.append(SequenceSpan(_first(patch, end), sum(each.length for each in places), length))
            end = max(end, places[-1].end)
        found[strip.name] = places
    return found


def _unsent_of_last_pixel(strip: StripPlan) -> int:
    """Return how many channels the `output.channels` setting cuts off a strip's last pixel.

    In a sequence file, the next strip gets those channels.
    """
    sent = getattr(strip.settings.output, "channels", None)
    return max(strip.load.wire_bytes - sent, 0) % 3 if sent else 0


def _first(patch: Patch, following: int) -> int:
    if patch.sequence_channel:
        return patch.sequence_channel - 1
    return following if patch.ddp_offset is None else patch.ddp_offset


def within(places: Sequence[SequenceSpan], ranges: Sequence[range]) -> list[SequenceSpan]:
    """Return the parts of the channel ranges `places` that a sparse FSEQ frame, holding only `ranges`, has.

    In each part, `first` is the offset in that frame's bytes.
    """
    found = []
    at = 0
    for channels in ranges:
        for place in places:
            first = max(place.first, channels.start)
            end = min(place.end, channels.stop)
            if first < end:
                found.append(
                    SequenceSpan(at + first - channels.start, place.offset + first - place.first, end - first)
                )
        at += len(channels)
    return found
