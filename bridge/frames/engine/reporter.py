"""Copies out the state of the running parts. It formats nothing: that is the control process's work."""

from collections.abc import Callable, Sequence

from bridge.frames.engine.chain import Chain
from bridge.frames.engine.layers import feeding_layer, top_layer
from bridge.frames.engine.listener import Listener
from bridge.frames.engine.playback import Playback
from bridge.frames.engine.recorder import Recorder
from bridge.frames.engine.show import Show
from bridge.frames.engine.source_reports import SourceReports
from bridge.frames.engine.workload import Workload
from bridge.frames.playing.run import Run
from bridge.frames.sources.receiver import Receiver
from bridge.messages import RigState, SequenceState, StripState, Wire


class Reporter:
    def __init__(
        self,
        show: Show,
        receiver: Receiver,
        listener: Listener,
        playback: Playback,
        recorder: Recorder,
        load: Workload,
        clock: Callable[[], float],
    ) -> None:
        self._show, self._receiver, self._listener = show, receiver, listener
        self._playback, self._recorder, self._load = playback, recorder, load
        self._clock, self._started_at = clock, clock()

    def rig(self) -> RigState:
        now, receiver, playback = self._clock(), self._receiver, self._playback
        return RigState(
            now=now,
            started_at=self._started_at,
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
            playback=_sequence(playback.chosen),
            is_following=playback.is_following,
            scheduled=_sequence(playback.scheduled),
            idle=_sequence(playback.idle),
            sequence_errors=playback.errors,
            late_frames=playback.late_frames,
            recording=self._recorder.state,
        )

    def strips(self, names: Sequence[str], with_feeds: bool) -> dict[str, StripState]:
        now = self._clock()
        sources = SourceReports(self._receiver, now) if with_feeds else None
        return {name: self._strip(chain, sources, now) for name, chain in self._chains(names).items()}

    def wires(self, names: Sequence[str]) -> tuple[dict[str, Wire], float]:
        wires = {
            name: Wire(strip.counts.output + strip.counts.repeated, strip.shown)
            for name, (_, strip, _) in self._chains(names).items()
        }
        return wires, self._load.ratio

    def channels(self, names: Sequence[str]) -> dict[str, bytes]:
        strips, now = (chain.strip for chain in self._chains(names).values()), self._clock()
        return {strip.name: strip.painter.as_channels(strip.generator.canvas, now) for strip in strips}

    def _chains(self, names: Sequence[str]) -> dict[str, Chain]:
        return {name: chain for name in names if (chain := self._show.chains.get(name))}

    def _strip(self, chain: Chain, sources: SourceReports | None, now: float) -> StripState:
        mixer, strip, player = chain
        painter, block, fixture = strip.painter, strip.plan.block, strip.generator.fixture
        return StripState(
            tally=strip.counts.tally(now),
            earlier=strip.counts.earlier,
            layer=top_layer(chain, self._playback.claims),
            shown=strip.shown,
            fault=player.fault(now),
            power_scale=strip.power_scale,
            pattern=(painter.override.name, painter.override.end) if painter.override else None,
            sequence=self._playback.sequence_on(chain),
            has_source=chain.has_console,
            has_levels=mixer.levels != bytes(len(mixer.levels)),
            loss_action=None if painter.lost_at is None else painter.on_loss.action,
            feeds=sources.feeds(mixer) if sources else [],
            fixture_feeds=sources.feeds(self._receiver.mixer(block.name)) if sources and block else [],
            cue=fixture.cue if fixture else None,
            look=self._show.looks.get(strip.name),
            feeding_layer=feeding_layer(chain, self._playback.claims),
        )


def _sequence(run: Run | None) -> SequenceState | None:
    if not run:
        return None
    head, playlist = run.head, run.name if run.playlist else None
    seconds, ranges = (head.header.seconds, head.header.ranges) if head.header else (0, None)
    return SequenceState(head.name, playlist, run.loop, head.position_s, seconds, ranges)
