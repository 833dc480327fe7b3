"""The pieces of a frame in assembly: a lane for each strip, and a part for each packet."""

import typing
from functools import lru_cache

from bridge.pixels.patch import Span
from bridge.sources.feed import Feed
from bridge.sources.mixer import Mixer
from bridge.sources.stream import Stream

_NO_COPY = (memoryview(bytearray()), slice(0), slice(0))


class Holder(typing.Protocol):
    def hold(self, lane: "Lane", now: float) -> None: ...


class Lane:
    """One strip of a bank. `bits` are its parts: one for each universe, or for DDP one for each channel."""

    __slots__ = ("bits", "feed", "fresh", "mixer", "waiting", "waiting_is_partial")

    def __init__(self, feed: Feed, mixer: Mixer, bits: int) -> None:
        self.feed, self.mixer, self.bits = feed, mixer, bits
        self.fresh = True  # its first frame has not ended
        self.waiting: bytes | None = None  # a frame that waits for a sync
        self.waiting_is_partial = False

    @property
    def first_bit(self) -> int:
        return self.bits & -self.bits

    def show(self, at: float, gate: Holder | None, partial: bool = False) -> None:
        """With a gate, the frame waits there for its sync."""
        self.fresh = False
        if gate:
            self.waiting, self.waiting_is_partial = self.feed.view.tobytes(), partial
            gate.hold(self, at)
        else:
            self.waiting = None
            self.mixer.present(self.feed, self.feed.view.tobytes(), at, partial)

    def release(self, now: float) -> None:
        if self.waiting is not None:
            frame, self.waiting = self.waiting, None
            self.mixer.present(self.feed, frame, now, self.waiting_is_partial)


class Part:
    """What one stream adds to a bank's frame."""

    __slots__ = (
        "_first_lag", "_lagged_in", "_lags", "at", "bits", "channels", "frame", "kept_alive_in",
        "more_copies", "number", "place", "slots", "spans", "stream",
    )  # fmt: skip

    def __init__(self, stream: Stream, bits: int, spans: dict[Lane, tuple[Span, ...]]) -> None:
        self.stream, self.bits, self.spans = stream, bits, spans
        self.frame = -1  # the frame that its last packet belonged to; -1 before the first
        self.at, self.number = 0.0, 0  # that packet's time and sequence number
        self._lags, self._first_lag, self._lagged_in = 0, 0, -1
        self.kept_alive_in = -1  # the frame during which it last came unchanged, while idle
        self.fit()

    def lags(self, behind: int, frame: int) -> tuple[int, int]:
        """Notes that this packet, which counts as of `frame`, is that many frames behind.

        Returns how many in a row have been behind, and by how much that has grown among them.
        """
        if self._lagged_in != self.frame:
            self._lags, self._first_lag = 0, behind
        self._lags, self._lagged_in = self._lags + 1, frame
        return self._lags, behind - self._first_lag

    def fit(self) -> None:
        """For packets of the stream's size. Channels past the end of a short one stay as they are."""
        copies = [
            (lane.feed.view, _slice(span.offset, count), _slice(span.start, count))
            for lane, spans in self.spans.items()
            for span in spans
            if (count := min(span.length, self.stream.size - span.start)) > 0
        ]
        # Nearly every part has one. Kept apart from the rest, it costs two cache misses less.
        (self.channels, self.place, self.slots), *rest = copies or [_NO_COPY]
        self.more_copies = tuple(rest)

    def copy(self, levels: bytes) -> None:
        self.channels[self.place] = levels[self.slots]
        for channels, place, slots in self.more_copies:
            channels[place] = levels[slots]


@lru_cache(maxsize=1024)
def _slice(start: int, count: int) -> slice:
    """Shared, because between frames the caches go cold, and each object that a packet touches is a miss."""
    return slice(start, start + count)
