"""One packet's share of one strip, and where its levels go."""

from functools import lru_cache

from bridge.frames.sources.stream import Stream
from bridge.pixels.patch import Span

_NO_COPY = (slice(0, 0), slice(0, 0))


class Part:
    __slots__ = ("bits", "first_bit", "frame", "more_copies", "place", "slots", "spans", "stream")

    def __init__(self, stream: Stream, spans: tuple[Span, ...], bits: int) -> None:
        self.stream = stream
        self.spans = spans
        self.bits = bits
        self.first_bit = bits & -bits  # the lowest
        self.frame = 0  # the one that its last packet belongs to, by its own count
        self.fit()

    def fit(self) -> None:
        """For packets of the stream's size. Channels past the end of a short one stay as they are."""
        copies = [
            (_slice(span.offset, count), _slice(span.start, count))
            for span in self.spans
            if (count := min(span.length, self.stream.size - span.start)) > 0
        ]
        # Nearly every part has one. Kept apart from the rest, it costs two cache misses less.
        (self.place, self.slots), *rest = copies or [_NO_COPY]
        self.more_copies = tuple(rest)


@lru_cache(maxsize=1024)
def _slice(start: int, count: int) -> slice:
    """Shared, because between frames the caches go cold, and each object that a packet touches is a miss."""
    return slice(start, start + count)
