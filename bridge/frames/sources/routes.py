"""Where each stream's packets go, and the table that finds a packet's route from its header.

The table caches what the protocol's rules decided. An entry is removed only when that decision may change.
"""

from bridge.config.inputs import Inputs
from bridge.frames.sources.assembly import Assembler
from bridge.frames.sources.events import Event
from bridge.frames.sources.feed import FramePart
from bridge.frames.sources.mixer import Mixer
from bridge.frames.sources.patchmap import Mixers, PatchTarget
from bridge.frames.sources.release import Bank, SyncState
from bridge.frames.sources.stream import Source, Stream


class RoutedPart(FramePart):
    __slots__ = ("assembler",)

    def __init__(self, assembler: Assembler, stream: Stream, target: PatchTarget) -> None:
        super().__init__(stream, target.spans, target.bits)
        self.assembler = assembler


class Route:
    __slots__ = ("header", "length", "parts", "pushes", "stream", "sync")

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.parts: tuple[RoutedPart, ...] = ()  # one for each strip that it feeds
        self.sync: SyncState | None = None
        # The header and length of the packets that the table maps to this route.
        self.header = b""
        self.length = 0
        self.pushes = False  # those packets are also their sender's sync

    def fit(self, size: int) -> None:
        """Record that the universe's packets now have `size` levels, and adjust what each strip copies."""
        self.stream.has_levels = True
        if size != self.stream.size:
            self.stream.size = size
            for part in self.parts:
                part.fit()

    def use_sync(self, sync: SyncState | None) -> None:
        if self.sync:
            self.sync.streams.discard(self.stream)
        self.sync = sync
        if sync:
            sync.streams.add(self.stream)
        for part in self.parts:
            part.assembler.sync = sync


class Routes:
    def __init__(self, events: list[Event]) -> None:
        self._events = events
        self.of: dict[Stream, Route] = {}
        self.table: dict[bytes, Route] = {}
        self.changes = 0  # counts the changes to the table
        self.assemblers: dict[tuple[Source, Mixer], Assembler] = {}
        self.banks: dict[tuple[Source, Mixers], Bank] = {}
        # The assemblers and banks that have a deadline.
        self.busy_assemblers: dict[Assembler, None] = {}
        self.busy_banks: dict[Bank, None] = {}

    def remember(self, route: Route, header: bytes, length: int) -> None:
        """Cache which strips a packet goes to, so that others with this header and length skip parsing."""
        self.forget(route.stream)
        if other := self.table.get(header):
            other.header = b""
        self.table[header] = route
        route.header = header
        route.length = length

    def forget(self, stream: Stream) -> None:
        """Drop the cached header of one sender's universe, so that its next packet is parsed in full."""
        route = self.of[stream]
        self.table.pop(route.header, None)
        route.header = b""
        self.changes += 1

    def connect(self, stream: Stream, targets: list[PatchTarget], settings: Inputs, now: float) -> None:
        """Connect one sender's universe to each target strip that does not yet get its packets."""
        route = self.of.setdefault(stream, Route(stream))
        connected = {part.assembler for part in route.parts}
        for target in targets:
            assembler = self.assemblers.get((stream.source, target.mixer))
            if assembler not in connected:
                assembler = assembler or self._start(stream, target, settings, now)
                target.mixer.link(stream, target.spans, now)
                part = RoutedPart(assembler, stream, target)
                assembler.add(part)
                assembler.sync = route.sync or assembler.sync
                route.parts += (part,)

    def disconnect(self, stream: Stream, now: float, silent_since: float) -> None:
        self.forget(stream)
        route = self.of.pop(stream)
        if route.sync:
            route.sync.streams.discard(stream)
        for part in route.parts:
            assembler = part.assembler
            mixer = assembler.mixer
            if len(mixer.feeds) == 1:  # what came last stays, unless another source is there to take over
                assembler.flush()
                assembler.bank.flush(now)
            assembler.remove(part)
            mixer.unlink(assembler.feed, stream, now, silent_since)
            if not assembler.parts:
                self._end(assembler)

    def keep_only(self, banks: set[Mixers]) -> None:
        """Go on assembling frames only for the strips in `banks`: groups that share a transfer."""
        gone = {bank for (_, mixers), bank in self.banks.items() if mixers not in banks}
        ended = {each for each in self.assemblers.values() if each.bank in gone}
        for assembler in ended:
            self._end(assembler)
        for route in self.of.values():
            route.parts = tuple(part for part in route.parts if part.assembler not in ended)

    def _start(self, stream: Stream, target: PatchTarget, settings: Inputs, now: float) -> Assembler:
        source = stream.source
        mixer = target.mixer
        if (source, target.bank) not in self.banks:
            self.banks[source, target.bank] = Bank(source, target.bank, self.busy_banks)
        bank = self.banks[source, target.bank]
        feed = mixer.link(stream, target.spans, now)
        bank.members[feed] = mixer
        assembler = Assembler(target, feed, bank, settings, self._events, self.busy_assemblers)
        self.assemblers[source, mixer] = assembler
        return assembler

    def _end(self, assembler: Assembler) -> None:
        source = assembler.feed.source
        bank = assembler.bank
        del self.assemblers[source, assembler.mixer]
        self.busy_assemblers.pop(assembler, None)
        bank.remove(assembler.feed)
        if not bank.members:
            del self.banks[source, bank.mixers]
