"""Prometheus metrics. Labels come from the config or a fixed list, never from the network."""

from collections.abc import Callable, Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from bridge import __version__
from bridge.engine.chain import Chain
from bridge.engine.show import Show
from bridge.playout.counts import LATENCY_BOUNDS_S

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BOUNDS = [*map(str, LATENCY_BOUNDS_S), "+Inf"]
PerStrip = tuple[str, str, Callable[[Chain], float]]

_COUNTERS: tuple[PerStrip, ...] = (
    (
        "frames_received",
        "Frames from the network, whole or not, or a sequence.",
        lambda c: c.strip.counts.received,
    ),
    ("frames_output", "Frames from the network that were written.", lambda c: c.strip.counts.output),
    (
        "frames_repeated",
        "Writes with no new frame: refreshes, blanking, fades.",
        lambda c: c.strip.counts.repeated,
    ),
    ("frames_partial", "Frames that went out without an awaited universe.", lambda c: c.strip.counts.partial),
    ("frames_limited", "Writes that the power limit scaled down.", lambda c: c.strip.counts.limited),
    ("signal_losses", "Times that the strip's last source fell silent.", lambda c: c.strip.counts.losses),
)
_GAUGES: tuple[PerStrip, ...] = (
    (
        "frame_budget_seconds",
        "Wire time of a frame and its reset gap.",
        lambda c: c.player.output.budget.frame_seconds,
    ),
    ("source_active", "1 while a source drives the strip.", lambda c: c.mixer.active),
    ("test_active", "1 while a test pattern overrides the console.", lambda c: bool(c.strip.look.override)),
    ("current_amperes", "Estimated current of the frame on the wire.", lambda c: c.strip.current_ma / 1000),
    ("power_scale_ratio", "What the power limit leaves of the levels.", lambda c: c.strip.power_scale),
)


class Metrics:
    def __init__(self, show: Show) -> None:
        self._show = show
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def text(self) -> bytes:
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        info = GaugeMetricFamily(
            "pixelbridge_build_info", "The release and the node's name.", labels=["version", "name"]
        )
        info.add_metric([__version__, self._show.plan.config.name], 1)
        yield info
        reloads = CounterMetricFamily(
            "pixelbridge_config_reloads", "Configs offered while running.", labels=["result"]
        )
        for result, count in self._show.reloads.items():
            reloads.add_metric([result], count)
        yield reloads
        yield GaugeMetricFamily(
            "pixelbridge_load_ratio", "The share of the time that frames take.", self._show.load.ratio
        )
        master = self._show.master
        yield GaugeMetricFamily("pixelbridge_master_level_ratio", "The master level.", master.level)
        yield GaugeMetricFamily("pixelbridge_master_blackout", "1 while blackout is on.", master.blackout)
        yield from self._packets()
        now = self._show.clock()
        up: PerStrip = ("output_up", "1 while the strip's output works.", lambda c: not c.player.fault(now))
        deck = self._show.deck
        playing: PerStrip = (
            "sequence_playing",
            "1 while a sequence has the strip.",
            lambda c: bool(deck.reel_on(c.strip.name)),
        )
        for kind, table in ((CounterMetricFamily, _COUNTERS), (GaugeMetricFamily, (*_GAUGES, up, playing))):
            for name, meaning, read in table:
                family = kind(f"pixelbridge_{name}", meaning, labels=["strip"])
                for strip, chain in self._show.chains.items():
                    family.add_metric([strip], read(chain))
                yield family
        yield from self._frames()
        yield from self._power()
        yield from self._sequences()

    def _packets(self) -> Iterator[Metric]:
        receiver = self._show.receiver
        received = CounterMetricFamily("pixelbridge_packets_received", "Datagrams read.", labels=["protocol"])
        dropped = CounterMetricFamily(
            "pixelbridge_packets_dropped", "Datagrams that reached no strip.", labels=["protocol", "reason"]
        )
        sources = GaugeMetricFamily(
            "pixelbridge_sources", "Senders on patched universes.", labels=["protocol"]
        )
        lost = CounterMetricFamily(
            "pixelbridge_packets_lost", "Patched packets that were sent and never came.", labels=["protocol"]
        )
        for protocol, count in receiver.received.items():
            lost.add_metric([protocol], receiver.lost[protocol])
            received.add_metric([protocol], count)
            sources.add_metric([protocol], len(receiver.patchbay.sources[protocol]))
            for reason, drops in receiver.dropped[protocol].items():
                dropped.add_metric([protocol, reason], drops)
        yield from (received, lost, dropped, sources)

    def _frames(self) -> Iterator[Metric]:
        dropped = CounterMetricFamily(
            "pixelbridge_frames_dropped",
            "Frames from the network that were not written.",
            labels=["strip", "reason"],
        )
        latency = HistogramMetricFamily(
            "pixelbridge_frame_latency_seconds",
            "From the kernel's receipt of a frame's last packet to the start of its write.",
            labels=["strip"],
        )
        for name, (_, strip, _) in self._show.chains.items():
            for reason, count in strip.counts.dropped.items():
                dropped.add_metric([name, reason], count)
            buckets = list(zip(_BOUNDS, accumulate(strip.counts.latency_counts), strict=True))
            latency.add_metric([name], buckets, strip.counts.latency_sum_s)
        yield from (dropped, latency)

    def _sequences(self) -> Iterator[Metric]:
        deck, recording = self._show.deck, self._show.recording
        late = "Frames of a sequence that were skipped, or came after their time."
        yield CounterMetricFamily("pixelbridge_sequence_frames_late", late, deck.late_frames)
        failed = bool(deck.playback_error or deck.idle_error)
        yield GaugeMetricFamily("pixelbridge_sequence_failed", "1 if a sequence could not be played.", failed)
        is_recording = bool(recording and not recording.done.is_set())
        yield GaugeMetricFamily("pixelbridge_recording_active", "1 while recording.", is_recording)

    def _power(self) -> Iterator[Metric]:
        limit = GaugeMetricFamily(
            "pixelbridge_current_limit_amperes", "The strip's own limit.", labels=["strip"]
        )
        for name, chain in self._show.chains.items():
            if limit_ma := chain.strip.plan.settings.power.limit_ma:
                limit.add_metric([name], limit_ma / 1000)
        drawn = GaugeMetricFamily(
            "pixelbridge_supply_current_amperes", "Estimated current.", labels=["supply"]
        )
        allowed = GaugeMetricFamily(
            "pixelbridge_supply_limit_amperes", "The supply's limit.", labels=["supply"]
        )
        for name, supply in self._show.supplies.items():
            drawn.add_metric([name], self._show.supply_ma(supply) / 1000)
            allowed.add_metric([name], supply.limit_ma / 1000)
        yield from (limit, drawn, allowed)
