"""Tracks who is sending what: opens and closes sources, streams and syncs, and connects them to strips."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

from bridge.config.inputs import Inputs
from bridge.config.references import with_new_names
from bridge.frames.sources.assembly import Assembler
from bridge.frames.sources.events import Event
from bridge.frames.sources.mixer import Mixer
from bridge.frames.sources.patchmap import PatchMap, PatchTarget
from bridge.frames.sources.release import Bank, SyncState
from bridge.frames.sources.routes import Route, Routes
from bridge.frames.sources.stream import Source, Stream, StreamKey
from bridge.plan.strips import Patched
from bridge.protocols.common import Protocol

MAX_SOURCES = 64  # on each protocol
MAX_PER_UNIVERSE = {Protocol.SACN: 8, Protocol.ARTNET: 2, Protocol.DDP: 8}
MAX_IDLE_SYNCS = 256
EXPIRY_S = {Protocol.SACN: 2.5, Protocol.ARTNET: 10.0, Protocol.DDP: 10.0}
STALL_S = 0.5
KEEP_ALIVE_S = 1.1
RATE_S = 1.0  # packet rates are measured over this time
SAME_FRAME_S = 0.2  # a source's universes that fell silent this close together are lost together


class Patchbay:
    def __init__(self, settings: Inputs, events: list[Event], now: float) -> None:
        self.settings = settings
        self._events = events
        self.started_at = self._rated_at = self._ticked_at = now
        self.mixers: dict[str, Mixer] = {}
        self.patch = PatchMap([])
        self.routes = Routes(events)
        self.sources: dict[Protocol, dict[Hashable, Source]] = {protocol: {} for protocol in Protocol}
        self.syncs: dict[tuple[Protocol, Hashable], SyncState] = {}
        self._on_universe: dict[tuple[Protocol, int], list[Stream]] = {}
        self._settling: dict[Mixer, None] = {}
        self._not_ready: dict[Stream, None] = {}
        self._sync_limit = 2 * MAX_IDLE_SYNCS
        self._nothing_ends_before = now

    def configure(self, settings: Inputs, banks: Sequence[Sequence[Patched]], now: float) -> None:
        """Apply new input settings and a new patch, which says what channels each strip listens to.

        A strip that is patched as before keeps its senders and its levels.
        """
        changed = settings != self.settings
        self.settings = settings
        old = self.mixers
        self.mixers = {}
        for plan in (plan for bank in banks for plan in bank):
            mixer = old.get(plan.name)
            if mixer and mixer.serves(plan):
                mixer.serve(plan)
            else:
                mixer = Mixer(plan, self._merges_ltp(), self._events, self._settling)
            self.mixers[plan.name] = mixer
        mixers = [tuple(self.mixers[plan.name] for plan in bank) for bank in banks]
        self._nothing_ends_before = now
        if not changed and set(mixers) == self.patch.banks:
            return
        self.patch = PatchMap(mixers)
        self.routes.keep_only(self.patch.banks)
        for stream in list(self.streams()):
            self.routes.forget(stream)
            self._repatch(stream, now)
        for mixer in set(old.values()) - set(self.mixers.values()):
            self._settling.pop(mixer, None)
        if changed:
            self._apply_settings(now)

    def rename(self, renames: Mapping[str, str]) -> None:
        self.mixers = with_new_names(self.mixers, renames)
        for name, mixer in self.mixers.items():
            mixer.name = name
        for stream in self.streams():
            stream.shown_on = with_new_names(stream.shown_on, renames)

    def streams(self) -> Iterator[Stream]:
        return iter(self.routes.of)

    def streams_on(self, protocol: Protocol, universe: int) -> list[Stream]:
        """Return the streams on one sACN or Art-Net universe. For DDP the list is empty."""
        return self._on_universe.get((protocol, universe), [])

    def open_stream(
        self, protocol: Protocol, key: Hashable, address: str, slot: StreamKey, priority: int, now: float
    ) -> Stream | None:
        """Open a stream, and its source if that is new. Return None if there are too many sources.

        A new source never pushes out a live one.
        """
        sources = self.sources[protocol]
        targets = self.patch.targets(protocol, slot)
        source = sources.get(key) or Source(protocol, key, address)
        if (key not in sources and len(sources) >= MAX_SOURCES) or self._is_full(source, slot, targets):
            return None
        sources[key] = source
        stream = source.streams[slot] = Stream(source, slot, priority, now)
        self.routes.connect(stream, targets, self.settings, now)
        if protocol is not Protocol.DDP:
            self._on_universe.setdefault((protocol, slot.universe), []).append(stream)
        self._streams_changed(stream, now)
        return stream

    def close_stream(self, stream: Stream, now: float, silent_since: float) -> None:
        source = stream.source
        del source.streams[stream.slot]
        if not source.streams:
            del self.sources[source.protocol][source.key]
        if source.protocol is not Protocol.DDP:
            self.streams_on(source.protocol, stream.universe).remove(stream)
        self._not_ready.pop(stream, None)
        self.routes.disconnect(stream, now, silent_since)
        self._streams_changed(stream, now)

    def rank_changed(self, stream: Stream, now: float | None = None) -> None:
        """Note that a sender's priority on a universe changed, so its strips choose a sender again.

        They do that at its next frame. Pass `now` if no frame may follow, and they do it shortly anyway.
        """
        for part in self.routes.of[stream].parts:
            part.assembler.feed.rank_changed = True
            if now is not None:
                part.assembler.mixer.reconsider(now)

    def hold_back(self, stream: Stream, until: float) -> None:
        """Stop a stream's levels from being shown before the time `until`."""
        stream.ready_at = max(stream.ready_at or until, until)
        self._not_ready[stream] = None

    def sync_of(self, protocol: Protocol, key: Hashable) -> SyncState:
        """Return the object that tracks this sender's sync packets, and create it if there is none."""
        sync = self.syncs.get((protocol, key))
        if sync is None:
            if len(self.syncs) >= self._sync_limit:  # a sender that keeps changing its sync address
                self.syncs = {key: each for key, each in self.syncs.items() if each.streams}
                self._sync_limit = 2 * (len(self.syncs) + MAX_IDLE_SYNCS)
            sync = self.syncs[protocol, key] = SyncState(protocol)
        return sync

    def sync_if_room(self, protocol: Protocol, key: Hashable) -> SyncState | None:
        """Return the object that tracks a sender's sync packets, or None if it is new and too many exist.

        A sync may come before its sender's first levels, so a bounded number of unused objects are stored.
        """
        if (protocol, key) in self.syncs or len(self.syncs) < MAX_IDLE_SYNCS:
            return self.sync_of(protocol, key)
        return None

    def synced(self, sync: SyncState, now: float, rides: bool = False) -> None:
        """Handle a sync packet or a DDP push ("show now"), and release the frames that wait for it.

        `rides` is True for a push that came as a flag on a packet of levels.
        """
        for assembler in [each for each in self.routes.busy_assemblers if each.sync is sync]:
            assembler.on_sync(sync.is_push, rides, now)
        sync.note(now)
        for bank in list(self.routes.busy_banks):
            if any(frame.sync is sync for frame in bank.waiting.values()):
                bank.on_sync(sync.is_push, now)

    def route(self, stream: Stream) -> Route:
        return self.routes.of[stream]

    @property
    def deadline(self) -> float:
        waiters: list[Assembler | Bank | Mixer]
        waiters = [*self.routes.busy_assemblers, *self.routes.busy_banks, *self._settling]
        return min([waiter.deadline for waiter in waiters], default=math.inf)

    def poll(self, now: float) -> None:
        for assembler in list(self.routes.busy_assemblers):
            assembler.poll(now)
        for bank in list(self.routes.busy_banks):  # after the assemblers, which may add to the banks
            bank.poll(now)
        for mixer in list(self._settling):
            mixer.poll(now)

    @property
    def is_settling(self) -> bool:
        """True if any strip is about to choose again which senders' data to show."""
        return bool(self._settling)

    def looks_at_streams(self, now: float) -> bool:
        """True if `tick`, called at this time, would read the universes' packet times or counts."""
        return now >= min(self._nothing_ends_before, self._rated_at + RATE_S) or bool(self._not_ready)

    def tick(self, now: float) -> None:
        """Time out senders' silent universes, admit those whose start was delayed, and update packet rates.

        Call this about ten times a second.
        """
        if now - self._ticked_at > STALL_S:  # this process stalled, so the senders may not have been silent
            self._nothing_ends_before = now + KEEP_ALIVE_S
        self._ticked_at = now
        if now >= self._nothing_ends_before:
            self._end_silent(now)
        for stream in [each for each in self._not_ready if now >= (each.ready_at or now)]:
            del self._not_ready[stream]
            stream.ready_at = None
            self.rank_changed(stream, now)
        for key, sync in list(self.syncs.items()):
            if not sync.streams and now - sync.synced_at >= sync.timeout_s:
                del self.syncs[key]
        if now >= self._rated_at + RATE_S:
            seconds = now - self._rated_at
            self._rated_at = now
            for source in self.all_sources():
                source.numbering.losses.age(
                    sum([stream.count_rate(seconds, now) for stream in source.streams.values()]), seconds
                )

    def all_sources(self) -> list[Source]:
        return [source for sources in self.sources.values() for source in sources.values()]

    def _repatch(self, stream: Stream, now: float) -> None:
        targets = self.patch.targets(stream.source.protocol, stream.slot)
        stream.shown_on = {t.mixer.name: stream.shown_on.get(t.mixer.name, True) for t in targets}
        if targets:
            self.routes.connect(stream, targets, self.settings, now)
        else:
            self.close_stream(stream, now, now)

    def _apply_settings(self, now: float) -> None:
        settings = self.settings
        priorities = {Protocol.ARTNET: settings.artnet.priority, Protocol.DDP: settings.ddp.priority}
        for stream in self.streams():
            stream.priority = priorities.get(stream.source.protocol, stream.priority)
            self.rank_changed(stream)
        for mixer in self.mixers.values():
            mixer.merge_by(self._merges_ltp(), now)
        for assembler in self.routes.assemblers.values():
            assembler.settings = settings

    def _is_full(self, source: Source, slot: StreamKey, targets: list[PatchTarget]) -> bool:
        protocol = source.protocol
        if protocol is not Protocol.DDP:
            return len(self.streams_on(protocol, slot.universe)) >= MAX_PER_UNIVERSE[protocol]
        others = (
            [each for each in target.mixer.feeds if each.protocol is protocol and each is not source]
            for target in targets
        )
        return all(len(sources) >= MAX_PER_UNIVERSE[protocol] for sources in others)

    def _streams_changed(self, stream: Stream, now: float) -> None:
        """Make a universe's next packets be parsed in full, as a sender has joined or left it.

        The cached decisions about them depend on who else sends there.
        """
        for other in self.streams_on(stream.source.protocol, stream.universe):
            self.routes.forget(other)
        self._nothing_ends_before = min(self._nothing_ends_before, now)

    def _end_silent(self, now: float) -> None:
        """Time out senders' silent universes, detect signal loss, and note when next to check."""
        ends = [self._expire(source, now) for source in self.all_sources()]
        ends += [mixer.tick(now) for mixer in self.mixers.values()]
        self._nothing_ends_before = min(ends, default=now)

    def _expire(self, source: Source, now: float) -> float:
        """Close the source's streams that have timed out. Return the earliest time at which one could."""
        expiry_s = EXPIRY_S[source.protocol]
        heard = [stream.heard for stream in source.streams.values()]
        oldest = min(heard)
        cutoff = now - expiry_s
        if oldest <= cutoff and not any(cutoff < time < oldest + SAME_FRAME_S for time in heard):
            for stream in list(source.streams.values()):
                if stream.heard <= cutoff:
                    self.close_stream(stream, now, stream.heard)
        return oldest + expiry_s

    def _merges_ltp(self) -> set[Protocol]:
        merges = {Protocol.SACN: self.settings.sacn.merge, Protocol.ARTNET: self.settings.artnet.merge}
        return {protocol for protocol, merge in merges.items() if merge == "ltp"}
