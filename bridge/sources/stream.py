"""A source, and what it sends on one universe."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from bridge.protocols.common import Protocol, read_name
from bridge.sources.counter import Counter
from bridge.sources.ledger import Ledger
from bridge.sources.sequence import LATE, UNKNOWN, Sequence
from bridge.sources.skipping import Gap, Skipping


class Source:
    """One sender on one protocol. `name` comes from the network."""

    def __init__(self, protocol: Protocol, key: Hashable, address: str) -> None:
        self.protocol, self.key, self.address = protocol, key, address
        self.streams: dict[Slot, Stream] = {}
        self.counter, self.ledger = Counter(protocol), Ledger()
        self.skipping = Skipping()

    @property
    def name(self) -> str:
        return next((read_name(stream.name) for stream in self.streams.values() if stream.name), "")


class Slot(NamedTuple):
    """What tells a source's streams apart: the universe, or for DDP a packet's offset and size."""

    universe: int
    size: int = 0


class Stream:
    __slots__ = (
        "_earlier_packets", "_running_since", "has_levels", "heard", "levels", "lost", "name", "outranked",
        "physical", "priority", "rate", "ready_at", "recent_packets", "sequence", "shown_on", "size",
        "skipped_at", "slot", "slot_priorities", "slot_priorities_heard", "source",
    )  # fmt: skip

    def __init__(self, source: Source, slot: Slot, priority: int, now: float) -> None:
        self.source, self.slot, self.priority = source, slot, priority
        self.sequence = Sequence(source.counter)
        self.heard = now  # when levels last came
        self.levels, self.size = b"", 0  # only the first `size` of the levels were in the packet
        self.has_levels = False
        self.slot_priorities: bytes | None = None
        self.slot_priorities_heard = now
        self.ready_at: float | None = None  # set while its levels may not be shown yet
        self.physical, self.name = 0, b""
        self.shown_on: dict[str, bool] = {}  # for each strip that it is patched to
        self.outranked = False  # it is shown on none
        self.recent_packets = self._earlier_packets = self.lost = 0
        self.rate, self._running_since = 0.0, now
        self.skipped_at = -math.inf  # when a gap in its numbers last proved to be no loss

    @property
    def universe(self) -> int:
        return self.slot.universe

    @property
    def packets(self) -> int:
        return self._earlier_packets + self.recent_packets

    @property
    def is_open(self) -> bool:
        return self.source.streams.get(self.slot) is self

    def repeats(self, levels: bytes) -> bool:
        return levels[: self.size] == self.levels[: self.size]

    def judge(self, number: int, levels: bytes, now: float) -> int:
        """As `Sequence.judge`, and it books the packets that this one shows to be missing, or not to be."""
        sequence, source = self.sequence, self.source
        if self.heard < source.ledger.blind_at and (frames := sequence.jump_to(number)):
            return frames
        previous, same, ledger = sequence.last, self.repeats(levels), source.ledger
        source.counter.note_streams(len(source.streams), now)
        frames = sequence.judge(number, same, self.packets, now - self.heard, now)
        if ledger.has_suspects and (frames == LATE or sequence.was_overtaken):
            ledger.found(self if not sequence.is_uncounted(now) else source, number)
        if frames == LATE or self.heard < ledger.blind_at:
            return frames
        if sequence.passed_over and sequence.is_uncounted(now):
            ledger.suspect_packets(source, sequence.passed_over, now)
        if frames > 1:
            may_skip = not source.counter.has_zero and not source.counter.shared  # Falcon Player has no 0
            gap = Gap(frames - 1, self.heard, same, sequence.run)
            if may_skip and source.skipping.explains(gap, len(source.streams), now):
                ledger.excuse_packets()
                self.skipped_at = now
                return 1
            ledger.suspect_packets(self, sequence.missed(previous, frames), now)
            if self.slot_priorities is not None:  # those count too, so the lost packet may be no frame's
                return UNKNOWN
        return frames

    def was_surely_not_lost(self, now: float) -> bool:
        """Whether the packet just judged proves that the sender sent nothing here in the frames it missed."""
        return self.skipped_at == now or (
            self.sequence.is_unbroken and now < self.source.counter.uneven_until
        )

    def pass_over(self, number: int, now: float) -> int:
        """As `judge`, for a packet that takes a number and is no frame's."""
        frames = self.sequence.judge(number, True, self.packets, now - self.heard, now)
        if frames not in (LATE, 1):
            self.sequence.lose_count()
        return frames

    def count_rate(self, seconds: float, now: float) -> int:
        """Returns how many packets came in the last `seconds`."""
        packets, self.recent_packets = self.recent_packets, 0
        self._earlier_packets += packets
        self.rate = packets / seconds
        period_s = (now - self._running_since) / max(packets, 1)
        is_running = packets > 0 and now - self.heard < 3 * seconds / packets
        if is_running and packets >= 4 and period_s < math.inf:  # a second with a break in it says nothing
            self.sequence.period_s = period_s
        self._running_since = now if is_running else -math.inf
        return packets
