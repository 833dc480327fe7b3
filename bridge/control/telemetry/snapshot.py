"""A snapshot of the bridge: the frame process's state, its plan, and the integrations' reports."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

from bridge.messages import (
    FeedState,
    Handover,
    Layer,
    Refusal,
    RigState,
    SourceState,
    StreamState,
    StripState,
    UniverseData,
    ZoneState,
)
from bridge.outputs.base import Output
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol


class Report(NamedTuple):
    """An integration's state and faults, for status, the metrics and the hints."""

    state: Mapping[str, object]  # for status, under the integration's name
    faults: Mapping[str, str] = MappingProxyType({})  # texts by kind, a fixed word that labels a metric
    awaited: tuple[str, str] | None = None  # the kind and text of its reason why a strip with no data is dark


class StripSnapshot(NamedTuple):
    """One strip in a snapshot: its plan, its output and its present state."""

    plan: StripPlan
    output: Output
    state: StripState
    current_ma: float  # the estimate for what is on its wire

    @property
    def shows_look(self) -> bool:
        """True if the strip shows a colour or effect set on it or a zone, or by the schedule or a trigger."""
        showing = self.state.showing
        return showing.feeding_layer in (Layer.PLAYBACK, Layer.LOOK, Layer.SCHEDULE) and not showing.sequence

    @property
    def all_feeds(self) -> list[FeedState]:
        return self.state.feeds + self.state.fixture_feeds


class Sender:
    """One source (a sender on one protocol), with its streams gathered from all the strips that it feeds."""

    def __init__(self, source: SourceState) -> None:
        self.source = source
        self.streams: dict[tuple[int, int], StreamState] = {}  # by universe and size
        self.patched: set[int] = set()  # its universes; for DDP the patch's offsets, and not the packets'

    @cached_property
    def universes(self) -> set[int]:
        return {universe for universe, _ in self.streams}

    @cached_property
    def end(self) -> int:
        """Return the offset just after the last byte that this DDP sender sends."""
        return max(offset + size for offset, size in self.streams)

    @cached_property
    def gaps(self) -> list[int]:
        """Return the number of packets lost on each universe or DDP offset of this sender, lowest first."""
        return [stream.gaps for _, stream in sorted(self.streams.items())]

    def add(self, streams: Sequence[StreamState], strip: StripPlan) -> None:
        """Record the universes or DDP ranges that this sender sends to a strip, and which are patched."""
        self.streams |= {(each.universe, each.size): each for each in streams}
        if self.source.protocol is not Protocol.DDP:
            self.patched.update(each.universe for each in streams)
            return
        for span in strip.spans[Protocol.DDP]:
            if any(
                span.universe - each.size < each.universe < span.universe + span.length for each in streams
            ):
                self.patched.add(span.universe)


class Snapshot:
    def __init__(
        self,
        plan: Plan,
        rig: RigState,
        kept: Handover,
        strips: Mapping[str, StripState],
        strays: Sequence[UniverseData],
        refusals: Sequence[Refusal],
        reports: Mapping[str, Report | None],
        control_faults: Mapping[str, str] | None = None,
        zones: Mapping[str, ZoneState] | None = None,
    ) -> None:
        """Gather the controller's status at one moment, pairing each strip's state with its setup and output.

        `strays` is the traffic on unpatched universes, and `refusals` the refused packets. `reports` has the
        status of each integration, such as MQTT, or None if it is off. `control_faults` has this process's
        own faults, by kind.
        """
        self.reports = reports
        self.zones = zones or {}
        self.plan = plan
        self.rig = rig
        self.kept = kept
        self.now = rig.now
        self.strays = strays
        self.refusals = refusals
        self.control_faults = control_faults or {}
        self.strips = [
            StripSnapshot(strip, output, strips[strip.name], strip.power.current_ma(strips[strip.name].shown))
            for strip, output in plan.outputs()
        ]

    @cached_property
    def senders(self) -> dict[int, Sender]:
        """Return each console or program that is sending data to any strip, by its numeric ID."""
        found: dict[int, Sender] = {}
        for strip in self.strips:
            for feed in strip.all_feeds:
                if feed.source.key not in found:
                    found[feed.source.key] = Sender(feed.source)
                found[feed.source.key].add(feed.streams, strip.plan)
        return found

    @cached_property
    def patched_to(self) -> Mapping[Protocol, Mapping[int, int]]:
        """Map each protocol and each patched universe or DDP offset to the last channel read from it."""
        found: dict[Protocol, dict[int, int]] = {protocol: defaultdict(int) for protocol in Protocol}
        for patched in self.plan.patched:
            for protocol, spans in patched.spans.items():
                for span in spans:
                    found[protocol][span.universe] = max(
                        found[protocol][span.universe], span.start + span.length
                    )
        return found

    @cached_property
    def ddp_ends(self) -> set[int]:
        spans = (span for strip in self.plan.strips for span in strip.spans.get(Protocol.DDP, ()))
        return {span.universe + span.length for span in spans}

    def supply_ma(self, supply: str) -> float:
        return sum(each.current_ma for each in self.strips if each.plan.settings.power.supply == supply)
