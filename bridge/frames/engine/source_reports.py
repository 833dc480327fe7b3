"""Copies out who is sending what."""

from bridge.frames.sources.mixer import Mixer
from bridge.frames.sources.receiver import Receiver
from bridge.frames.sources.stream import Source, Stream
from bridge.frames.sources.unpatched import Stray
from bridge.messages import FeedState, Refusal, SourceState, StreamState, UniverseData
from bridge.protocols.common import Protocol, read_name

SYNC_OVERDUE_S = 0.25


class SourceReports:
    """Takes snapshots of who is sending what to each strip, all as of one moment."""

    def __init__(self, receiver: Receiver, now: float) -> None:
        receiver.bring_up_to_date()
        self._receiver = receiver
        self._now = now
        self._held = receiver.held_for_a_sync(now - SYNC_OVERDUE_S)
        self._sources: dict[Source, SourceState] = {}

    def feeds(self, mixer: Mixer) -> list[FeedState]:
        """Return a snapshot of each feed of a strip's mixer. A feed is one sender's data for the strip."""
        drivers = mixer.drivers
        ignored = mixer.ignored
        return [
            FeedState(
                source=self._source(feed.source),
                streams=[self._stream(stream) for stream in feed.spans],
                is_quiet=feed.quiet,
                drives=feed in drivers,
                is_ignored=feed in ignored,
                awaits_sync=feed in self._held,
            )
            for feed in mixer.feeds.values()
        ]

    def _source(self, source: Source) -> SourceState:
        if source not in self._sources:
            who = (source.protocol, source.address, source.name)
            losses = source.numbering.losses
            self._sources[source] = SourceState(id(source), *who, losses.lost, losses.ratio, losses.lost_at)
        return self._sources[source]

    def _stream(self, stream: Stream) -> StreamState:
        return StreamState(
            universe=stream.universe,
            size=stream.size,
            pixel_channels=stream.pixel_channels,
            last_two=stream.levels[510 : min(stream.size, 512)],
            priority=stream.priority,
            rate=stream.rate,
            heard=stream.heard,
            gaps=stream.gaps,
            is_outranked=stream.outranked,
            is_synced=self._receiver.is_synced(stream, self._now),
        )


def unpatched(receiver: Receiver) -> tuple[list[UniverseData], list[Refusal]]:
    """Return what is being sent on universes that no strip uses, and the records of dropped packets."""
    strays = [_stray(each) for each in receiver.unpatched.strays.values()]
    return strays, list(receiver.unpatched.refusals.values())


def sent_on(receiver: Receiver, protocol: Protocol, universe: int) -> list[UniverseData]:
    """Return what each sender last sent on a universe, whether or not a strip uses that universe."""
    patched = [
        UniverseData(
            protocol, s.source.address, universe, s.source.name, s.levels[: s.size], s.heard, s.packets
        )
        for s in receiver.streams_on(protocol, universe)
    ]
    strays = receiver.unpatched.strays.values()
    return patched or [
        _stray(each) for each in strays if (each.protocol, each.universe) == (protocol, universe)
    ]


def _stray(stray: Stray) -> UniverseData:
    name = read_name(stray.name)
    return UniverseData(
        stray.protocol, stray.address, stray.universe, name, stray.levels, stray.heard, stray.packets
    )
