"""A *source* is one sender on one protocol. A *stream* is what a source sends on one universe."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from bridge.frames.sources.limits import MEMORY_S, QUIET_S, REGULAR
from bridge.frames.sources.numbering import Numbering, StreamCount
from bridge.protocols.common import Protocol, read_name


class Source:
    """One sender on one protocol. `name` comes from the network."""

    def __init__(self, protocol: Protocol, key: Hashable, address: str) -> None:
        self.protocol = protocol
        self.key = key
        self.address = address
        self.streams: dict[StreamKey, Stream] = {}
        self.numbering = Numbering(protocol)
        self._left_out_at = self._changes_until = -math.inf

    def note_left_out(self, frames: int, now: float) -> None:
        """Record that the sender left a universe out of this many frames, and so may send only changes.

        One frame alone proves nothing, as the cause may be a restart or a late packet.
        """
        if frames > 1 or QUIET_S < now - self._left_out_at < MEMORY_S:
            self._changes_until = now + MEMORY_S
        self._left_out_at = now

    def sends_changes(self, now: float) -> bool:
        """True if the sender has recently been leaving unchanged universes out of its frames."""
        return now < self._changes_until or now < self.numbering.losses.skips_until

    @property
    def name(self) -> str:
        return next((read_name(stream.name) for stream in self.streams.values() if stream.name), "")


class StreamKey(NamedTuple):
    """What tells a source's streams apart: the universe, or for DDP a packet's offset and size."""

    universe: int
    size: int = 0


class Stream(StreamCount):
    __slots__ = (
        "_earlier_packets", "_opened_at", "_period_s", "_running_since", "has_levels", "heard", "name",
        "outranked", "physical", "pixel_channels", "priority", "rate", "ready_at", "recent_packets",
        "shown_on", "slot", "slot_priorities", "slot_priorities_heard", "source",
    )  # fmt: skip

    def __init__(self, source: Source, slot: StreamKey, priority: int, now: float) -> None:
        super().__init__()
        self.source = source
        self.slot = slot
        self.priority = priority
        self.heard = now  # when levels last came
        self.has_levels = False
        self.slot_priorities: bytes | None = None
        self.slot_priorities_heard = now
        self.ready_at: float | None = None  # set while its levels may not be shown yet
        self.physical = 0
        self.name = b""
        self.pixel_channels = 0  # as DDP packets may state it
        self.shown_on: dict[str, bool] = {}  # whether each strip that it is patched to shows it
        self.outranked = False  # no strip shows it
        self.recent_packets = self._earlier_packets = 0
        self.rate = 0.0
        self._running_since = now
        self._opened_at = now
        self._period_s = 0.0

    @property
    def universe(self) -> int:
        return self.slot.universe

    @property
    def packets(self) -> int:
        return self._earlier_packets + self.recent_packets

    @property
    def period_s(self) -> float:
        """Return the usual time between the stream's packets. In its first second, use the mean so far."""
        if self._period_s or self.packets < REGULAR or self.heard <= self._opened_at:
            return self._period_s or super().period_s
        return (self.heard - self._opened_at) / (self.packets - 1)

    @property
    def is_open(self) -> bool:
        return self.source.streams.get(self.slot) is self

    def judge(self, number: int, levels: bytes | None, now: float) -> int:
        """Record a packet's sequence number, and return how many packets it is after the last one.

        A result of 1 means that no packet is missing. The result may also be LATE or UNKNOWN.
        """
        if levels is not None and len(levels) != self.size:
            self.levels = b""
        return self.source.numbering.judge(self, number, levels, now)

    def count_rate(self, seconds: float, now: float) -> int:
        """Update the stream's packet rate and period. Return how many packets came in the last `seconds`."""
        packets = self.recent_packets
        self.recent_packets = 0
        self._earlier_packets += packets
        self.rate = packets / seconds
        period_s = (now - self._running_since) / max(packets, 1)
        is_running = packets > 0 and now - self.heard < 3 * seconds / packets
        if is_running and packets >= 4 and period_s < math.inf:  # a second with a break in it says nothing
            self._period_s = period_s
        self._running_since = now if is_running else -math.inf
        return packets
