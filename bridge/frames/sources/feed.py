"""A *feed* is one source's data for one strip, and a *part* is one packet's share of that strip.

Frames are assembled for each source and merged afterwards, so two senders cannot tear each other's frames.
"""

from functools import lru_cache

from bridge.frames.sources.stream import Source, Stream
from bridge.pixels.patch import ChannelSpan
from bridge.protocols.common import Protocol

_NO_COPY = (slice(0, 0), slice(0, 0))


class FramePart:
    """One stream's share of one strip, and where its levels go in the strip's channels."""

    __slots__ = ("bits", "first_bit", "frame", "more_copies", "place", "slots", "spans", "stream")

    def __init__(self, stream: Stream, spans: tuple[ChannelSpan, ...], bits: int) -> None:
        self.stream = stream
        self.spans = spans
        self.bits = bits
        self.first_bit = bits & -bits  # the lowest of `bits`
        self.frame = 0  # the frame that its last packet belongs to, by this stream's count
        self.fit()

    def fit(self) -> None:
        """Work out which slices of a packet to copy to which channels, for the stream's present packet size.

        Channels past the end of a short packet keep their levels.
        """
        copies = [
            (_slice(span.offset, count), _slice(span.start, count))
            for span in self.spans
            if (count := min(span.length, self.stream.size - span.start)) > 0
        ]
        # Nearly every part has just one copy. Storing the first apart saves two cache misses.
        (self.place, self.slots), *rest = copies or [_NO_COPY]
        self.more_copies = tuple(rest)


@lru_cache(maxsize=1024)
def _slice(start: int, count: int) -> slice:
    """Return a shared slice object. Each distinct object that a packet touches costs a CPU cache miss."""
    return slice(start, start + count)


class Feed:
    __slots__ = (
        "channels", "frame", "is_partial", "quiet", "rank_changed", "since", "source", "spans", "view",
    )  # fmt: skip

    def __init__(self, source: Source, channels: bytes, has_dimmer: bool, now: float) -> None:
        self.source = source
        self.spans: dict[Stream, tuple[ChannelSpan, ...]] = {}  # where each stream's levels go
        self.channels = bytearray(channels)  # the frame that is being assembled
        self.view = memoryview(self.channels)  # a bytearray would copy what is assigned to it twice
        if has_dimmer and source.protocol is Protocol.DDP:  # DDP carries no dimmer channel
            self.channels[-1] = 255
        self.frame: bytes | None = None  # the last finished frame
        self.is_partial = False  # that frame lacked a universe
        self.since = now
        self.quiet = False  # it has been silent for the strip's signal-loss time
        self.rank_changed = True

    def revive(self, now: float) -> None:
        """Mark this sender's data for the strip as live again after a silence."""
        self.quiet = False
        self.since = now
        self.rank_changed = True

    @property
    def ranks_by_stream(self) -> bool:
        """True if each universe has its own priority. A DDP sender has one for the whole strip."""
        return self.source.protocol is not Protocol.DDP

    @property
    def heard(self) -> float:
        """Return when this sender last sent levels for any part of the strip."""
        return max([stream.heard for stream in self.spans])
