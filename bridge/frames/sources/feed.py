"""A *feed* is one source's data for one strip, and a *part* is one packet's share of that strip.

Frames are assembled for each source and merged afterwards, so two senders cannot tear each other's frames.
"""

from bridge.frames.sources.stream import Source, Stream
from bridge.pixels.patch import ChannelSpan
from bridge.protocols.common import Protocol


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
        """Mark the feed as live again after a silence."""
        self.quiet = False
        self.since = now
        self.rank_changed = True

    @property
    def ranks_by_stream(self) -> bool:
        """True if each universe has its own priority. A DDP sender has one for the whole strip."""
        return self.source.protocol is not Protocol.DDP

    @property
    def heard(self) -> float:
        """Return the time at which levels last came on any of the feed's streams."""
        return max([stream.heard for stream in self.spans])
