"""Prometheus metrics. Labels come from the config or a fixed list, never from the network."""

import hashlib
from collections.abc import Callable, Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from bridge import __version__
from bridge.control.telemetry.dark import dark_reason
from bridge.control.telemetry.faults import KINDS, bridge_faults
from bridge.control.telemetry.snapshot import Snapshot, StripSnapshot
from bridge.messages import LATENCY_BOUNDS_S

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BOUNDS = [*map(str, LATENCY_BOUNDS_S), "+Inf"]
PerStrip = tuple[str, str, Callable[[StripSnapshot], float]]

_COUNTERS: tuple[PerStrip, ...] = (
    (
        "frames_received",
        "Frames from the network, whole or not, or a sequence.",
        lambda s: s.state.tally.received,
    ),
    ("frames_output", "Frames from the network that were written.", lambda s: s.state.tally.output),
    (
        "frames_repeated",
        "Writes with no new frame: refreshes, blanking, fades.",
        lambda s: s.state.tally.repeated,
    ),
    ("frames_partial", "Frames that went out without an awaited universe.", lambda s: s.state.tally.partial),
    ("frames_limited", "Writes that the power limit scaled down.", lambda s: s.state.tally.limited),
    ("signal_losses", "Times that the strip's last source fell silent.", lambda s: s.state.tally.losses),
)
_GAUGES: tuple[PerStrip, ...] = (
    (
        "frame_budget_seconds",
        "Wire time of a frame and its reset gap.",
        lambda s: s.output.budget.frame_seconds,
    ),
    (
        "frame_interval_seconds",
        "The least time between writes that the strip's clock is set to; 0 if it has no limit.",
        lambda s: 1 / s.plan.settings.clock.most_fps,
    ),
    ("source_active", "1 while a source drives the strip.", lambda s: s.state.has_source),
    ("test_active", "1 while a test pattern overrides the console.", lambda s: bool(s.state.pattern)),
    ("current_amperes", "Estimated current of the frame on the wire.", lambda s: s.current_ma / 1000),
    ("power_scale_ratio", "What the power limit leaves of the levels.", lambda s: s.state.power_scale),
    ("output_up", "1 while the strip's output works.", lambda s: not s.state.fault),
    ("look_active", "1 while the strip shows its look.", lambda s: s.shows_look),
    ("sequence_playing", "1 while a sequence has the strip.", lambda s: bool(s.state.showing.sequence)),
)


def metrics_text(snapshot: Snapshot, frames_pid: int) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Metrics(snapshot))
    ProcessCollector(pid=lambda: frames_pid, registry=registry)
    return generate_latest(registry)


class _Metrics:
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._rig = snapshot.rig

    def collect(self) -> Iterator[Metric]:
        info = GaugeMetricFamily(
            "pixelbridge_build_info", "The release and the node's name.", labels=["version", "name"]
        )
        info.add_metric([__version__, self._snapshot.plan.config.name], 1)
        yield info
        config = GaugeMetricFamily(
            "pixelbridge_config_info", "The SHA-256 of the config that runs.", labels=["hash"]
        )
        config.add_metric([hashlib.sha256(self._snapshot.plan.loaded.text.encode()).hexdigest()], 1)
        yield config
        reloads = CounterMetricFamily(
            "pixelbridge_config_reloads", "Configs offered while running.", labels=["result"]
        )
        reloads.add_metric(["applied"], self._snapshot.kept.applied)
        reloads.add_metric(["refused"], self._snapshot.kept.refused)
        yield reloads
        yield CounterMetricFamily(
            "pixelbridge_control_restarts",
            "Times that the control process has ended, or failed to start.",
            self._snapshot.rig.control_restarts,
        )
        faults = GaugeMetricFamily(
            "pixelbridge_fault_active", "1 while the bridge bears it.", labels=["kind"]
        )
        active = {hint.kind for hint in bridge_faults(self._snapshot)}
        for each in (*KINDS, *sorted(active.difference(KINDS))):
            faults.add_metric([each], each in active)
        yield faults
        uptime_s = self._rig.now - self._rig.started_at
        yield GaugeMetricFamily("pixelbridge_uptime_seconds", "Since the bridge started.", uptime_s)
        yield GaugeMetricFamily(
            "pixelbridge_load_ratio", "The share of the time that frames take.", self._rig.load
        )
        stalls = self._rig.stalls
        yield CounterMetricFamily(
            "pixelbridge_stalls", "Times that frames stood still for 50 ms or more.", stalls.number
        )
        yield CounterMetricFamily("pixelbridge_stall_seconds", "How long those took in all.", stalls.seconds)
        master = self._rig.master
        yield GaugeMetricFamily("pixelbridge_master_level_ratio", "The master level.", master.level)
        yield GaugeMetricFamily("pixelbridge_master_blackout", "1 while blackout is on.", master.blackout)
        yield from self._packets()
        for kind, table in ((CounterMetricFamily, _COUNTERS), (GaugeMetricFamily, _GAUGES)):
            for name, meaning, read in table:
                family = kind(f"pixelbridge_{name}", meaning, labels=["strip"])
                for strip in self._snapshot.strips:
                    family.add_metric([strip.plan.name], read(strip))
                yield family
        yield self._showing()
        yield self._dark()
        yield from self._frames()
        yield from self._power()
        yield from self._sequences()
        yield self._temperature()

    def _packets(self) -> Iterator[Metric]:
        rig = self._rig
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
        for protocol, count in rig.received.items():
            lost.add_metric([protocol], rig.lost[protocol])
            received.add_metric([protocol], count)
            sources.add_metric([protocol], rig.sources[protocol])
            for reason, drops in rig.dropped[protocol].items():
                dropped.add_metric([protocol, reason], drops)
        yield from (received, lost, dropped, sources)

    def _showing(self) -> Metric:
        family = GaugeMetricFamily(
            "pixelbridge_strip_showing", "1 for the layer that the strip shows.", labels=["strip", "layer"]
        )
        for strip in self._snapshot.strips:
            family.add_metric([strip.plan.name, strip.state.showing.layer], 1)
        return family

    def _dark(self) -> Metric:
        family = GaugeMetricFamily(
            "pixelbridge_strip_dark", "1 for the reason that the strip is dark.", labels=["strip", "reason"]
        )
        for strip in self._snapshot.strips:
            if reason := dark_reason(self._snapshot, strip):
                family.add_metric([strip.plan.name, reason.kind], 1)
        return family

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
        for strip in self._snapshot.strips:
            name = strip.plan.name
            tally = strip.state.tally
            for reason, count in tally.dropped.items():
                dropped.add_metric([name, reason], count)
            buckets = list(zip(_BOUNDS, accumulate(tally.latency_counts), strict=True))
            latency.add_metric([name], buckets, tally.latency_sum_s)
        yield from (dropped, latency)

    def _sequences(self) -> Iterator[Metric]:
        recording = self._rig.recording
        late = "Frames of a sequence that were skipped, or came after their time."
        yield CounterMetricFamily("pixelbridge_sequence_frames_late", late, self._rig.late_frames)
        failed = bool(self._rig.sequence_errors)
        yield GaugeMetricFamily("pixelbridge_sequence_failed", "1 if a sequence could not be played.", failed)
        is_recording = bool(recording and not recording.is_done)
        yield GaugeMetricFamily("pixelbridge_recording_active", "1 while recording.", is_recording)

    def _temperature(self) -> Metric:
        family = GaugeMetricFamily("pixelbridge_temperature_celsius", "Of the Pi's CPU.", labels=[])
        board = self._snapshot.reports.get("board")
        if board and isinstance(celsius := board.state["temperature_celsius"], float):
            family.add_metric([], celsius)
        return family

    def _power(self) -> Iterator[Metric]:
        limit = GaugeMetricFamily(
            "pixelbridge_current_limit_amperes", "The strip's own limit.", labels=["strip"]
        )
        for strip in self._snapshot.plan.strips:
            if limit_ma := strip.settings.power.limit_ma:
                limit.add_metric([strip.name], limit_ma / 1000)
        drawn = GaugeMetricFamily(
            "pixelbridge_supply_current_amperes", "Estimated current.", labels=["supply"]
        )
        allowed = GaugeMetricFamily(
            "pixelbridge_supply_limit_amperes", "The supply's limit.", labels=["supply"]
        )
        for supply in self._snapshot.plan.config.supplies:
            drawn.add_metric([supply.name], self._snapshot.supply_ma(supply.name) / 1000)
            allowed.add_metric([supply.name], supply.limit_ma / 1000)
        yield from (limit, drawn, allowed)
