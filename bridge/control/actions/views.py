"""Reads the running bridge's status. Nothing is cached, and the frame process is queried in small batches."""

from collections.abc import Callable, Mapping, Sequence

from bridge import messages as m
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frame_client import FrameClient, few_at_a_time
from bridge.control.telemetry.snapshot import Report, Snapshot
from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol


class Views:
    def __init__(
        self,
        frames: FrameClient,
        config: RunningConfig,
        store_faults: Callable[[], Mapping[str, str]],
        frames_pid: int,
    ) -> None:
        self._frames = frames
        self._config = config
        self.frames_pid = frames_pid
        self._store_faults = store_faults
        self._failed: set[str] = set()
        self._reports: dict[str, Report | None] = {}

    def report(self, integration: str, report: Report | None) -> None:
        """Record an integration's latest status report. None means that the integration is off."""
        self._reports[integration] = report
        self._failed.discard(integration)

    def report_failure(self, integration: str) -> None:
        """Mark an integration as stopped by an error, until it next makes a report."""
        self._failed.add(integration)

    async def faults(self) -> dict[str, str]:
        """Return the error of each strip whose output is down, by the strip's name."""
        return await self._frames.query(m.AskFaults())

    async def snapshot(self, with_senders: bool) -> Snapshot:
        """Collect the status of the whole bridge, and start again if the config changes meanwhile."""
        while True:
            plan = self._config.plan
            strips: dict[str, m.StripState] = {}
            for some in few_at_a_time([strip.name for strip in plan.strips]):
                strips |= await self._frames.query(m.AskStrips(some, with_senders))
            zones: dict[str, m.ZoneState] = {}
            for some in few_at_a_time(list(plan.zoning.areas)):
                zones |= await self._frames.query(m.AskZones(some))
            strays, refusals = await self._frames.query(m.AskUnpatched()) if with_senders else ([], [])
            rig = await self._frames.query(m.AskRig())
            if plan is self._config.plan:  # otherwise the data is from two configs
                return Snapshot(
                    plan,
                    rig,
                    self._config.kept,
                    strips,
                    strays,
                    refusals,
                    dict(self._reports),
                    self._own_faults(),
                    zones,
                )

    def _own_faults(self) -> dict[str, str]:
        faults = dict(self._store_faults())
        if self._failed:
            names = " and ".join(sorted(self._failed))
            faults["part_stopped"] = (
                f"The bridge's {names} has stopped, and is tried again. The log says why."
            )
        return faults

    async def strip(self, name: str) -> m.StripState:
        """Return one strip's state, without the details of its senders. Raises Declined."""
        if state := (await self._frames.query(m.AskStrips([name], with_feeds=False))).get(name):
            return state
        raise Declined(Why.NOT_FOUND, f"there is no strip called '{name}'")

    async def wires(self, names: Sequence[str]) -> tuple[dict[str, tuple[StripPlan, m.WireState]], float]:
        """Return each named strip's setup and last pixel bytes, and how busy the LED output process is.

        A name that is no strip's is left out.
        """
        while True:
            plan = self._config.plan
            load = 0.0
            found: dict[str, m.WireState] = {}
            for some in few_at_a_time(names):
                wires, load = await self._frames.query(m.AskWires(some))
                found |= wires
            if plan is self._config.plan:
                return {name: (plan.by_name[name], wire) for name, wire in found.items()}, load

    async def universe(self, protocol: Protocol, number: int) -> list[m.UniverseData]:
        return await self._frames.query(m.AskUniverse(protocol, number))

    async def log(self) -> list[dict[str, object]]:
        return await self._frames.query(m.AskLog())
