"""The *short cut*: a fast path for a burst of packets that is like the one before. It changes no result.

For a steady sender, the full rules would only show each strip's frame and advance their counters. So the
packets of one turn of the frame loop are compared in one step with the headers that are due next, and the
frames are sliced straight from the block. `hand_back` advances the counters when something needs them.
"""

import math
import struct
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise
from operator import attrgetter, itemgetter, sub

from bridge.frames.sources.assembly import Assembler
from bridge.frames.sources.limits import QUIET_S, SILENCE_S
from bridge.frames.sources.patchbay import Patchbay
from bridge.frames.sources.release import FinishedFrame
from bridge.frames.sources.routes import Route
from bridge.frames.sources.stream import Source
from bridge.protocols.block import LAYOUTS, LENGTH, LENGTH_AT, NAME_AT, STAMP_AT, Block
from bridge.protocols.common import Protocol


class Replay:
    """Recognises one source's usual burst and slices frames from it. It is valid until the routes change."""

    def __init__(self, source: Source, routes: Sequence[Route]) -> None:
        """Precompute the headers to expect in the packets of a sender's frame, and each strip's slices.

        `routes` has one item for each packet, in the order in which the sender last sent them.
        """
        self._numbering = source.numbering
        self.streams = [route.stream for route in routes]
        self._layout = layout = LAYOUTS[source.protocol]
        self.push = routes[-1].sync if routes[-1].pushes else None
        self.outranked = 0
        head = layout.number_at - NAME_AT
        width = layout.levels_at - LENGTH_AT
        self.heads = tuple({route.header[:head] for route in routes})  # these identify its packets
        self._headers = bytearray().join(
            LENGTH.pack(route.length) + route.header[:head] + b"\0" + route.header[head:] for route in routes
        )
        self._numbers = slice(layout.number_at - LENGTH_AT, None, width)  # where they are in `_headers`
        self._fields = struct.Struct(f"{STAMP_AT}xll{width}s{layout.size - layout.levels_at}x" * len(routes))
        self._is_possible = (
            self._plan_cuts(routes)
            and all(route.header and route.length <= layout.usual_bytes for route in routes)
            and not any(route.pushes for route in routes[:-1])
        )
        self._next_numbers = b""
        self._began_at = 0.0
        # The number of bursts since `hand_back`, and the data of the last one.
        self._bursts = 0
        self._slots = bytearray()
        self._offset = 0.0
        self._frames: Sequence[bytes] = ()

    def start(self) -> bool:
        """Predict the sequence numbers of the sender's next frame. Return False if it is unpredictable.

        Call this only when the sender's frames have been arriving in a steady pattern.
        """
        self._next_numbers = self._numbering.next_numbers(self.streams) if self._is_possible else b""
        if self._next_numbers:
            self._began_at = self.streams[0].at
            self.outranked = sum(each.outranked for each in self.streams)
            self._headers[self._numbers] = bytes(self._next_numbers[each.number] for each in self.streams)
        return bool(self._next_numbers)

    def match(self, slots: bytearray, offset: float) -> list[float] | None:
        """Check that the buffer begins with the packets predicted for a sender's next frame, on time.

        Return the arrival times of each strip's first and last packet, or None if the check fails.
        """
        if len(slots) < self._fields.size:
            return None
        fields = self._fields.unpack_from(slots)
        if b"".join(fields[2::3]) != self._headers:
            return None
        times = [fields[at + 1] * 1e-9 + (fields[at] + offset) for at in self._stamps]
        has_pause = max(map(sub, times[1::2], times[::2])) >= QUIET_S
        return None if has_pause or times[-1] - self._began_at > SILENCE_S else times

    def play(self, slots: bytearray, offset: float, times: list[float]) -> None:
        """Slice each strip's frame from packets that `match` accepted, and pass the frames on to be shown."""
        self._bursts += 1
        self._slots = slots
        self._offset = offset
        self._began_at = min(times)
        self._numbering.heard = times[-1]
        self._headers[self._numbers] = self._headers[self._numbers].translate(self._next_numbers)
        self._frames = list(map(b"".join, self._cut_frames(self._cut_levels(memoryview(slots)))))
        for each, frame, first_at, last_at in zip(
            self._assemblers, self._frames, times[::2], times[1::2], strict=False
        ):
            each.bank.put(each.feed, FinishedFrame(frame, first_at, last_at, False, True, each.sync))

    def hand_back(self) -> None:
        """Update the sender's counters, times and last levels for the packets that were handled in bulk.

        They end up as if each packet had been processed singly.
        """
        bursts = self._bursts
        self._bursts = 0
        if not bursts:
            return
        self._numbering.pass_over(
            self.streams, bursts, self._slots[self._layout.number_at :: self._layout.size]
        )
        for stream, (fields, _) in zip(self.streams, Block(self._layout, self._slots), strict=False):
            stream.at = stream.heard = fields[1] * 1e-9 + (fields[0] + self._offset)
            stream.levels = fields[-1]
            stream.recent_packets += bursts
        for assembler, frame in zip(self._assemblers, self._frames, strict=False):
            assembler.pass_over(frame)

    def _plan_cuts(self, routes: Sequence[Route]) -> bool:
        """Find each strip's channels in one frame's packets. Return False if some are absent."""
        rows: dict[Assembler, list[int]] = {}  # in the order in which they are finished
        cuts: dict[Assembler, dict[int, slice]] = {}  # for each place in the strip
        for row, route in enumerate(routes):
            at = row * self._layout.size + self._layout.levels_at
            for part in route.parts:
                rows[part.assembler] = [*rows.pop(part.assembler, []), row]
                for place, slots in [(part.place, part.slots), *part.more_copies]:
                    cut = slice(at + slots.start, at + slots.stop)
                    cuts.setdefault(part.assembler, {})[place.start] = cut
        self._assemblers = list(rows)
        self._stamps = [3 * own[n] for own in rows.values() for n in (0, -1)]  # indexes into `_fields`
        pieces = [cut for each in rows for _, cut in sorted(cuts[each].items())]
        ends = list(accumulate((len(cuts[each]) for each in rows), initial=0))
        # Each ends with an empty slice, as `itemgetter` gives no tuple for a single item.
        self._cut_levels = itemgetter(*pieces, slice(0))
        self._cut_frames = itemgetter(*(slice(start, stop) for start, stop in pairwise(ends)), slice(0))
        return sum(cut.stop - cut.start for cut in pieces) == sum(len(each.feed.channels) for each in rows)


class ShortCut:
    """Runs the replays of all sources, for as long as every source is steady and no other packet comes."""

    def __init__(self, patchbay: Patchbay) -> None:
        self._patchbay = patchbay
        self._changes = -1
        self._known: dict[Source, Replay] = {}
        self._running: dict[Protocol, list[Replay]] = {}

    def start(self) -> None:
        """Start handling packets in bulk, if not yet doing so and all senders repeat a steady pattern."""
        patchbay = self._patchbay
        routes = self._patchbay.routes
        if self._running or patchbay.deadline < math.inf:
            return
        if routes.changes != self._changes:  # a replay is not worth making until they have stayed a while
            self._changes = routes.changes
            self._known = {}
        elif all(each.is_steady for each in routes.assemblers.values()):
            for source in patchbay.all_sources():
                streams = sorted(source.streams.values(), key=attrgetter("index"))
                if source not in self._known or self._known[source].streams != streams:
                    self._known[source] = Replay(source, [routes.of[stream] for stream in streams])
                if self._known[source].start():
                    self._running.setdefault(source.protocol, []).append(self._known[source])

    def expects(self, protocol: Protocol) -> int:
        """Return how many packets of this protocol the fast path expects for one frame from each sender."""
        return sum([len(replay.streams) for replay in self._running.get(protocol, ())])

    def play(self, protocol: Protocol, block: bytearray, offset: float) -> tuple[int, int]:
        """Show the frames from the packets at the start of `block` in bulk, if they are as predicted.

        Return how many packets that used, and how many of those lost to a sender of higher priority.
        """
        replays = self._running[protocol]
        size = LAYOUTS[protocol].size
        slots = [block[at : at + size] for at in range(0, len(block), size)] if len(replays) > 1 else []
        bursts = []
        packets = 0
        end = 0
        for replay in replays:
            rows = [n for n, slot in enumerate(slots) if slot.startswith(replay.heads, NAME_AT)]
            own = bytearray().join(map(slots.__getitem__, rows)) if slots else block
            if times := replay.match(own, offset):
                bursts.append((replay, own, times))
                packets += len(replay.streams)
                end = max(end, rows[len(replay.streams) - 1] + 1) if slots else packets
        if end != packets:  # other packets are mixed in with the bursts
            return 0, 0
        for replay, own, times in bursts:
            replay.play(own, offset, times)
            if replay.push:
                self._patchbay.synced(replay.push, times[-1], rides=True)
        return packets, sum([replay.outranked for replay, _, _ in bursts])

    def hand_back(self) -> None:
        for replay in chain.from_iterable(self._running.values()):
            replay.hand_back()

    def stop(self) -> None:
        if self._running:
            self.hand_back()
            self._running = {}
