"""One packet's share of one strip, and where its levels go."""

from functools import lru_cache

from bridge.frames.sources.stream import Stream
from bridge.pixels.patch import ChannelSpan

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
