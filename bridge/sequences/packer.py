"""Packs the strips' channels into the frames of a sequence, for recording."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bridge.plan.rig import Plan
from bridge.plan.sequence_spans import SequenceSpan, within
from bridge.sequences.encoding import MOST_CHANNELS, MOST_RANGES, Encoder
from bridge.sequences.header import MAX_FRAME_BYTES, SequenceError
from bridge.sequences.library import Library

STILL_STEP_MS = 250
Sample = Sequence[bytes]  # each strip's channels


class _PackedStrip(NamedTuple):
    channels: int
    has_dimmer: bool
    input_bits: int
    places: list[SequenceSpan]


class Packer:
    """Puts the strips' channels where a sequence has them. Raises SequenceError if they do not fit."""

    def __init__(self, plan: Plan) -> None:
        self.names = [strip.name for strip in plan.strips]
        self.ranges = _ranges(plan)
        self._strips = [
            _PackedStrip(
                strip.renderer.channels,
                strip.has_dimmer,
                strip.settings.input_bits,
                within(plan.places[strip.name], self.ranges),
            )
            for strip in plan.strips
        ]
        self.frame_bytes = sum(map(len, self.ranges))
        if self.frame_bytes > MAX_FRAME_BYTES or self.ranges[-1].stop > MOST_CHANNELS:
            raise SequenceError(
                "the strips' channels are too far apart for a sequence. Set patch.sequence_channel"
            )

    def frame(self, sample: Sample) -> bytes:
        """Return one frame of an FSEQ sequence, built from each strip's channel levels."""
        frame = bytearray(self.frame_bytes)
        for strip, channels in zip(self._strips, sample, strict=True):
            if len(channels) == strip.channels:  # or else a reload has changed the strip
                levels = _dimmed(strip, channels)
                for first, offset, length in strip.places:
                    frame[first : first + length] = levels[offset : offset + length]
        return bytes(frame)


def _ranges(plan: Plan) -> list[range]:
    """Return the ranges of channels that the strips occupy in an FSEQ sequence.

    Raises SequenceError if two strips overlap there, though their live input addresses do not.
    """
    ranges: list[range] = []
    owner = ""  # of the furthest channel so far
    mirrors = {strip.name for strip in plan.strips if strip.settings.mirror}
    for place, name in sorted((place, name) for name, places in plan.places.items() for place in places):
        if not ranges or place.first > ranges[-1].stop:
            ranges.append(range(place.first, place.first))
        pair = {name, owner}
        if place.first < ranges[-1].stop and len(pair) > 1 and not pair & (mirrors | plan.overlaps.keys()):
            raise SequenceError(
                f"'{name}' and '{owner}' share channels in a sequence. Set patch.sequence_channel"
            )
        if place.end > ranges[-1].stop:
            ranges[-1] = range(ranges[-1].start, place.end)
            owner = name
    if not ranges:
        raise SequenceError("there is no strip to record")
    return ranges if len(ranges) <= MOST_RANGES else [range(ranges[0].start, ranges[-1].stop)]


def _dimmed(strip: _PackedStrip, channels: bytes) -> bytes:
    """Return a strip's levels scaled by its dimmer channel, if any, as a recorded FSEQ file has no dimmer."""
    if not strip.has_dimmer or channels[-1] == 255:
        return channels
    kind = np.dtype(">u2" if strip.input_bits == 16 else np.uint8)
    levels = np.frombuffer(channels[:-1], kind).astype(np.uint32)
    return ((levels * channels[-1] + 127) // 255).astype(kind).tobytes()


def write_still(library: Library, name: str, plan: Plan, sample: Sample) -> None:
    """Save the strips' channels as a one-frame sequence. This blocks. Raises SequenceError or OSError."""
    packer = Packer(plan)
    with library.draft(name) as draft:
        encoder = Encoder(draft.file, packer.ranges, STILL_STEP_MS)
        encoder.add(packer.frame(sample))
        encoder.finish()
        draft.keep()
