"""A source, and what it sends on one universe."""

from __future__ import annotations

import math
import typing
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

from bridge.pixels.patch import Span
from bridge.protocols.common import Protocol, read_name
from bridge.sources.sequence import Sequence

if TYPE_CHECKING:
    from bridge.sources.feed import Feed


class Link(NamedTuple):
    """Where a stream's slots go in one strip."""

    feed: Feed
    part: int  # the universe's bit in that strip's assembler
    spans: tuple[Span, ...]


class Lagging(typing.Protocol):
    """Has taken packets of some streams without updating them. See `burst`."""

    def settle(self) -> None: ...

    def end(self) -> None: ...


class Source:
    """One sender on one protocol. `name` comes from the network."""

    def __init__(self, protocol: Protocol, key: Hashable, address: str) -> None:
        self.protocol, self.key, self.address = protocol, key, address
        self.streams: dict[int, Stream] = {}

    @property
    def name(self) -> str:
        return next((read_name(stream.name) for stream in self.streams.values() if stream.name), "")


class Stream:
    __slots__ = (
        "burst",
        "burst_failed",
        "counted",
        "gate",
        "heard",
        "levels",
        "links",
        "mark",
        "name",
        "outranked",
        "packets",
        "physical",
        "priority",
        "rate",
        "ready_at",
        "sequence",
        "slot_priorities",
        "slot_priorities_heard",
        "source",
        "universe",
    )

    def __init__(self, source: Source, universe: int, priority: int, now: float) -> None:
        self.source, self.universe, self.priority = source, universe, priority
        self.links: list[Link] = []
        self.sequence = Sequence()
        self.heard = now  # when levels last came
        self.levels: bytes | None = None
        self.slot_priorities: bytes | None = None
        self.slot_priorities_heard = now
        self.ready_at: float | None = None  # set while its levels may not be shown yet
        self.gate: Gate | None = None
        self.physical, self.name = 0, b""
        self.burst: Lagging | None = None  # end it before you read or change what packets have left here
        self.burst_failed = False
        self.mark = object()  # renewed by each packet that takes the plain way, whose header may differ
        self.outranked = False  # no strip shows any of it
        self.packets = self.counted = 0
        self.rate = 0.0

    def deliver(self, levels: bytes, now: float) -> None:
        self.mark = object()
        self._hand_on(levels, now)

    def repeat(self, number: int, slots: bytes, now: float) -> None:
        """A packet like the last, with the expected number. `slots` may run on past its end."""
        sequence = self.sequence
        sequence.last, sequence.expected = number, sequence.after[number]
        self._hand_on(slots[: len(self.levels or b"")], now)

    def _hand_on(self, levels: bytes, now: float) -> None:
        self.levels, self.heard = levels, now
        self.packets += 1
        sequence = self.sequence
        for feed, part, spans in self.links:
            feed.accept(part, spans, levels, now, sequence.last, sequence.step, self.gate)

    def use_gate(self, gate: Gate | None) -> None:
        if self.gate:
            self.gate.streams.pop(self, None)
        self.gate = gate
        if gate:
            gate.streams[self] = None

    def rank_changed(self) -> None:
        for link in self.links:
            link.feed.rank_changed = True


class Gate:
    """One sender's sync or push. It holds data only once one has really come."""

    def __init__(self, timeout_s: float) -> None:
        self.timeout_s = timeout_s
        self.synced_at = -math.inf
        self.hold_until = -math.inf
        self.freezes = False  # go on holding when the syncs stop
        self.streams: dict[Stream, None] = {}
        self.waiting: dict[Feed, None] = {}

    def sync(self, now: float) -> None:
        if now >= self.hold_until:  # the first: some strips are in mid-assembly
            self.waiting.update((link.feed, None) for stream in self.streams for link in stream.links)
        self.synced_at = now
        self.hold_until = math.inf if self.freezes else now + self.timeout_s
        self.release(now)

    def freeze(self, freezes: bool) -> None:
        self.freezes = freezes
        if self.synced_at > -math.inf:
            self.hold_until = math.inf if freezes else self.synced_at + self.timeout_s

    def release(self, now: float) -> None:
        waiting, self.waiting = self.waiting, {}
        for feed in waiting:
            feed.release(now)
