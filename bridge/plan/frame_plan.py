"""The parts of a plan that the frame process needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from bridge.config.model import Config
from bridge.config.references import NO_RENAMES, Renames
from bridge.plan.devices import DevicePlan
from bridge.plan.rig import Plan
from bridge.plan.sequence_spans import SequenceSpan
from bridge.plan.strips import StripPlan
from bridge.plan.zones import Zoning
from bridge.protocols.common import Protocol
from bridge.system.host import Board


class PlanOutline(NamedTuple):
    """A plan without its strips. Those are large, so they go to the frame process a few at a time."""

    config: Config  # with no strips and no zones
    board: Board | None
    devices: Sequence[Sequence[str]]  # the names of each device's strips
    packets_per_frame: Mapping[Protocol, int]
    zoning: Zoning
    renames: Renames  # what was renamed since the running plan

    @classmethod
    def of(cls, plan: Plan, renames: Renames = NO_RENAMES) -> Self:
        devices = [[strip.name for strip in device.strips] for device in plan.devices]
        return cls(
            plan.config.model_copy(update={"strips": [], "zones": ()}),
            plan.board,
            devices,
            plan.packets_per_frame(),
            plan.zoning,
            renames,
        )


class FramePlan(NamedTuple):
    outline: PlanOutline
    strips: Sequence[StripPlan]
    devices: Sequence[DevicePlan]
    places: Mapping[str, Sequence[SequenceSpan]]

    @classmethod
    def of(cls, plan: Plan) -> Self:
        return cls(PlanOutline.of(plan), plan.strips, plan.devices, plan.places)

    @property
    def config(self) -> Config:
        return self.outline.config

    @property
    def by_name(self) -> dict[str, StripPlan]:
        return {strip.name: strip for strip in self.strips}
