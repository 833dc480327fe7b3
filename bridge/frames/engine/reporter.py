"""Takes snapshots of the strips, the senders and the rest of the frame process, for the control process.

Nothing is formatted here: that is the control process's work.
"""

from collections.abc import Sequence

from bridge.config.looks import KeptLook
from bridge.frames.engine.listener import Listener
from bridge.frames.engine.show import Show
from bridge.frames.engine.workload import Workload
from bridge.frames.layers.light_summary import light_of, lit_looks
from bridge.frames.playing.run import SequenceRun
from bridge.frames.sources.mixer import Mixer
from bridge.frames.sources.receiver import Receiver
from bridge.frames.sources.stream import Source, Stream
from bridge.frames.sources.unpatched import Stray
from bridge.messages import (
    FeedState,
    Layer,
    Light,
    Refusal,
    RigState,
    SequenceState,
    SourceState,
    StreamState,
    StripState,
    UniverseData,
    WireState,
    ZoneState,
)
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


class Reporter:
    def __init__(self, show: Show, listener: Listener, load: Workload) -> None:
        self._show = show
        self._listener = listener
        self._load = load
        self._started_at = show.clock()
        self._control_restarts = 0

    def count_control_restart(self) -> None:
        self._control_restarts += 1

    def rig(self) -> RigState:
        now = self._show.clock()
        receiver = self._show.receiver
        playback = self._show.playback
        return RigState(
            now=now,
            started_at=self._started_at,
            control_restarts=self._control_restarts,
            master=self._show.master,
            load=self._load.ratio,
            is_shedding=self._load.is_shedding(now),
            stalls=self._load.stalls,
            received=receiver.received,
            lost=receiver.lost,
            dropped=receiver.dropped,
            sources=receiver.source_counts(),
            overflowed_at=self._listener.overflowed_at,
            multicast_failure=self._listener.multicast_failure,
            listen_failures=self._listener.failures,
            playback=_sequence(playback.played.run),
            is_following=playback.is_following,
            followed=playback.followed,
            triggered_scene=chosen if isinstance(chosen := playback.scene.chosen, str) else None,
            scheduled=_sequence(playback.scheduled.run),
            idle=_sequence(playback.idle.run),
            sequence_errors=playback.errors,
            late_frames=playback.late_frames,
            recording=self._show.recorder.state,
        )

    def strips(self, names: Sequence[str], with_feeds: bool) -> dict[str, StripState]:
        now = self._show.clock()
        sources = SourceReports(self._show.receiver, now) if with_feeds else None
        return {name: self._strip(name, sources, now) for name in self._known(names)}

    def zones(self, names: Sequence[str]) -> dict[str, ZoneState]:
        show = self._show
        states = {}
        for name in show.areas.zoning.areas.keys() & names:
            override = show.patterns.overrides.get(name)
            pattern = (override.name, override.end) if override else None
            states[name] = ZoneState(self._light(name), show.looks.looks.get(name), pattern)
        return states

    def lights(self, names: Sequence[str], top: Layer) -> dict[str, Light]:
        """Return how each named strip or zone would be lit if no layer of content above `top` showed."""
        return {name: self._light(name, top) for name in names if self._show.areas.strips_of([name])}

    def lit_looks(self) -> dict[str, KeptLook]:
        """Return the colour or effect lit on each strip and zone beneath any console or playback.

        They are in stacking order, from the bottom up.
        """
        show = self._show
        lit = lit_looks([each for name in show.plans for each in show.compositor.answers(name, Layer.LOOK)])
        stacks = {Layer.SCHEDULE: show.scheduled_looks, Layer.LOOK: show.looks}
        keys = [(layer, name) for layer, stack in stacks.items() for name in stack.looks]
        return {name: lit[layer, name] for layer, name in keys if (layer, name) in lit}

    def wires(self, names: Sequence[str]) -> tuple[dict[str, WireState], float]:
        """Return each named strip's count of writes and last pixel bytes, and the frame loop's load."""
        show = self._show
        wires = {
            name: WireState(show.counts.writes(name), show.writer.shown[name]) for name in self._known(names)
        }
        return wires, self._load.ratio

    def channels(self, names: Sequence[str]) -> dict[str, bytes]:
        """Return the channel values with which a console would light each strip as it is now.

        A dark strip's are empty.
        """
        names = self._known(names)
        levels = self._show.compositor.lit_levels(frozenset(names), self._show.clock())
        channels = {name: levels.undimmed_channels(name) for name in names}
        for name, drawing in levels.drawings.items():
            plan = self._show.plans[name]
            channels[name] = plan.canvas.channels_of(plan.renderer.as_console_pixels(*drawing))
        return channels

    def _light(self, name: str, top: Layer | None = None) -> Light:
        show = self._show
        overlapping = {
            each
            for strip, cells in show.areas.cells_of([name])
            for cell in cells
            for each in (strip, *show.areas.cells(strip)[cell].zones)
        }
        looks = sorted(overlapping & show.looks.looks.keys())
        return light_of(name, show.compositor.answers(name, top), show.compositor.order, looks)

    def _known(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name in self._show.plans]

    def _strip(self, name: str, sources: SourceReports | None, now: float) -> StripState:
        show = self._show
        mixer = self._show.receiver.mixer
        block = show.plans[name].block
        override = show.patterns.on(name)
        return StripState(
            tally=show.counts.tally(name, now),
            earlier=show.counts.earlier(name),
            showing=show.showing(name),
            shown=show.writer.shown[name],
            fault=show.writer.devices[name].fault(now),
            power_scale=show.painter.limiter.scale(name),
            pattern=(override.name, override.end) if override else None,
            has_source=name in show.console.strips,
            feeds=sources.feeds(mixer(name)) if sources else [],
            fixture_feeds=sources.feeds(mixer(block.name)) if sources and block else [],
            cue=show.console.cue_on(name),
            look=show.looks.looks.get(name),
            light=self._light(name),
        )


def _sequence(run: SequenceRun | None) -> SequenceState | None:
    if not run:
        return None
    head = run.head
    playlist = run.name if run.playlist else None
    seconds = head.header.seconds if head.header else 0
    ranges = head.header.ranges if head.header else None
    return SequenceState(head.name, playlist, run.loop, head.position_s, seconds, ranges)
