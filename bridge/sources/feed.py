"""One source's picture of one strip.

Frames are assembled per source and merged afterwards, so two senders cannot tear each other's frames.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from bridge.pixels.patch import Span
from bridge.protocols.common import Protocol
from bridge.sources.assembler import Assembler
from bridge.sources.stream import Gate, Link, Source, Stream

if TYPE_CHECKING:
    from bridge.sources.mixer import Mixer


class Feed:
    __slots__ = (
        *("_pending", "assembler", "channels", "frame", "heard", "links", "mixer", "pieces", "quiet"),
        *("rank_changed", "since", "source", "stands_in_for_dimmer"),
    )

    def __init__(self, mixer: Mixer, source: Source, parts: int, wait_s: float, now: float) -> None:
        self.mixer, self.source = mixer, source
        self.links: dict[Stream, Link] = {}
        self.assembler = Assembler(parts, wait_s)
        self.channels = bytearray(mixer.channels)  # being assembled
        self.stands_in_for_dimmer = mixer.has_dimmer and source.protocol is Protocol.DDP
        if self.stands_in_for_dimmer:
            self.channels[-1] = 255
        self.frame: bytes | None = None  # the last whole one
        self.heard = self.since = now
        self.quiet = False  # silent for the strip's loss time
        self.rank_changed = True
        spans = mixer.spans[source.protocol]
        in_order = all(a.universe < b.universe for a, b in pairwise(spans))
        self.pieces = len(spans) if in_order else 0  # if its universes, end to end, are its channels
        self._pending = mixer.pending

    def accept(
        self,
        part: int,
        spans: Sequence[Span],
        levels: bytes,
        now: float,
        number: int,
        step: int,
        gate: Gate | None,
    ) -> None:
        assembler = self.assembler
        if self.quiet:
            self.quiet, self.since, self.rank_changed = False, now, True
            if not assembler.arrived:
                assembler.reset()
        if gate is not None and now < gate.hold_until:
            self._copy(spans, levels, now)
            assembler.hold(part)
            gate.waiting[self] = None
            return
        if assembler.arrived & part:
            if assembler.before_repeat(part):
                self._show(self.heard, partial=True)
        elif (
            not assembler.expected & part and self._unchanged(spans, levels) and assembler.is_keep_alive(part)
        ):
            self.heard = now
            return
        self._copy(spans, levels, now)
        if assembler.add(part, now, number, step):
            self._show(now)
        else:
            self._pending[self] = None

    @property
    def takes_whole(self) -> bool:
        return self is self.mixer.sole

    def accept_whole(self, frame: bytes, first_at: float, now: float, gate: Gate | None) -> bool:
        """Does what `accept` would for all the pieces in order, unless it returns False."""
        if self.quiet or self.rank_changed or self is not self.mixer.sole:
            return False
        if gate is not None and min(first_at, now) < gate.hold_until:
            if max(first_at, now) >= gate.hold_until:
                return False
            self.channels[:], self.heard = frame, now
            self.assembler.hold((1 << self.pieces) - 1)
            gate.waiting[self] = None
            return True
        if not self.assembler.add_whole(first_at, now):
            return False
        self.heard = now  # the burst fills in `channels` before anything else reads them
        self.mixer.present(self, frame, now, False)
        return True

    def release(self, now: float) -> None:
        if self.assembler.release(now):
            self._show(now)
        elif self.assembler.arrived:
            self._pending[self] = None

    @property
    def deadline(self) -> float:
        return self.assembler.deadline

    def time_out(self) -> None:
        self.assembler.time_out()
        self._show(self.heard, partial=True)

    def _copy(self, spans: Sequence[Span], levels: bytes, now: float) -> None:
        """Channels past the end of a short packet stay as they were."""
        for _, start, length, offset in spans:
            slots = levels[start : start + length]
            self.channels[offset : offset + len(slots)] = slots
        self.heard = now

    def _unchanged(self, spans: Sequence[Span], levels: bytes) -> bool:
        return all(self.channels.startswith(levels[s.start : s.start + s.length], s.offset) for s in spans)

    def _show(self, received_at: float, partial: bool = False) -> None:
        self._pending.pop(self, None)
        self.mixer.present(self, bytes(self.channels), received_at, partial)
