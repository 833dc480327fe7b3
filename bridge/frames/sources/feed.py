"""One source's picture of one strip.

Frames are assembled per source and merged afterwards, so two senders cannot tear each other's frames.
"""

from bridge.frames.sources.stream import Source, Stream
from bridge.pixels.patch import Span
from bridge.protocols.common import Protocol


class Feed:
    __slots__ = (
        "channels", "frame", "is_partial", "quiet", "rank_changed", "since", "source", "spans", "view",
    )  # fmt: skip

    def __init__(self, source: Source, channels: bytes, has_dimmer: bool, now: float) -> None:
        self.source = source
        self.spans: dict[Stream, tuple[Span, ...]] = {}  # where each stream's levels go
        self.channels = bytearray(channels)  # being assembled
        self.view = memoryview(self.channels)  # a bytearray would copy what is assigned to it twice
        if has_dimmer and source.protocol is Protocol.DDP:  # which carries only pixels
            self.channels[-1] = 255
        self.frame: bytes | None = None  # the last that was finished
        self.is_partial = False  # that one went without a universe
        self.since = now
        self.quiet = False  # silent for the strip's loss time
        self.rank_changed = True

    def revive(self, now: float) -> None:
        self.quiet = False
        self.since = now
        self.rank_changed = True

    @property
    def ranks_by_stream(self) -> bool:
        """A DDP sender has the whole strip, whichever bytes it sends."""
        return self.source.protocol is not Protocol.DDP

    @property
    def heard(self) -> float:
        return max([stream.heard for stream in self.spans])
