"""Compiles a whole config into a plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from bridge.config.errors import Refusal
from bridge.config.load import LoadedConfig
from bridge.config.model import Config
from bridge.outputs.base import Output
from bridge.plan.blocks import ControlBlock
from bridge.plan.devices import DevicePlan, DevicePlanner
from bridge.plan.hazards import find_hazards
from bridge.plan.machine_hazards import MachineChecks
from bridge.plan.overlaps import Overlap, find_block_clashes, find_overlaps, find_sequence_overlaps
from bridge.plan.sequence_spans import SequenceSpan, find_places
from bridge.plan.sound import SoundChecks
from bridge.plan.strips import Patched, StripPlan, StripPlanner, blocks_of
from bridge.plan.zones import Zoning, plan_zones
from bridge.protocols.common import Protocol
from bridge.system.finding import Finding
from bridge.system.host import BOARDS, Board, Host
from bridge.system.text import did_you_mean


@dataclass(frozen=True)
class Plan:
    loaded: LoadedConfig
    board: Board | None
    strips: tuple[StripPlan, ...]
    devices: tuple[DevicePlan, ...]
    hazards: Mapping[str, Sequence[Finding]]  # by the strip's name
    zoning: Zoning

    @cached_property
    def by_name(self) -> Mapping[str, StripPlan]:
        return {strip.name: strip for strip in self.strips}

    @property
    def light_names(self) -> list[str]:
        """The names of the strips, and then of the zones."""
        return [*self.by_name, *self.zoning.areas]

    @cached_property
    def overlaps(self) -> Mapping[str, Overlap]:
        return find_overlaps(self.strips)

    @cached_property
    def sequence_overlaps(self) -> Mapping[str, str]:
        return find_sequence_overlaps(self.strips, self.places, self.overlaps)

    @cached_property
    def blocks(self) -> Sequence[ControlBlock]:
        return blocks_of(self.strips, self.config)

    @property
    def patched(self) -> Sequence[Patched]:
        return [*self.strips, *self.blocks]

    @cached_property
    def block_clashes(self) -> Mapping[str, Sequence[str]]:
        return find_block_clashes(self.strips, self.blocks)

    @cached_property
    def places(self) -> Mapping[str, Sequence[SequenceSpan]]:
        return find_places(self.strips)

    @property
    def config(self) -> Config:
        return self.loaded.config

    def outputs(self) -> Iterator[tuple[StripPlan, Output]]:
        """Return each strip with its output driver, in the config's order."""
        by_name = {strip.name: device.output for device in self.devices for strip in device.strips}
        return ((strip, by_name[strip.name]) for strip in self.strips)

    def sound_hazards(self, host: Host) -> list[Finding]:
        """Return what would keep the music from playing on this machine as it is now."""
        audio = self.config.audio
        return list(SoundChecks(audio, host, self.board, self.strips).hazards()) if audio else []

    def universes(self, protocol: Protocol) -> list[int]:
        return sorted({span.universe for each in self.patched for span in each.spans.get(protocol, ())})

    def packets_per_frame(self) -> dict[Protocol, int]:
        """Return how many universe-sized packets a frame of the whole rig takes, for each protocol in use."""
        packets = {protocol: len(self.universes(protocol)) for protocol in Protocol}
        runs = (span for strip in self.strips for span in strip.spans.get(Protocol.DDP, ()))
        packets[Protocol.DDP] = sum(math.ceil(run.length / 720) for run in runs)
        return {protocol: count for protocol, count in packets.items() if count}


def make_plan(loaded: LoadedConfig, host: Host | None = None) -> Plan:
    """Work out a config's strips, output devices, zones and warnings, ready to run. Raises ConfigError."""
    config = loaded.config
    host = host or Host()
    board = host.board() if config.board == "auto" else BOARDS[config.board]
    own_chips = [each.chip() for each in config.chips]
    strips = StripPlanner(own_chips)
    devices = DevicePlanner(board)
    supplies = _Supplies(config)
    for index, settings in enumerate(config.strips):
        try:
            strip = strips.add(settings)
            devices.add(strip)
            supplies.add(strip)
        except Refusal as refusal:
            raise loaded.error(refusal.under("strips", index)) from None
    strip_plans = tuple(strips.plans.values())
    device_plans = tuple(devices.plans.values())
    hazards = find_hazards(config, device_plans, MachineChecks(host, board, strip_plans, config.audio))
    try:
        zoning = plan_zones(config, strips.plans)
    except Refusal as refusal:
        raise loaded.error(refusal) from None
    return Plan(loaded, board, strip_plans, device_plans, hazards, zoning)


class _Supplies:
    """Checks, strip by strip, that each power supply exists, has one voltage, and covers the idle current."""

    def __init__(self, config: Config) -> None:
        self._spare_ma = {supply.name: supply.limit_ma for supply in config.supplies}
        self._volts: dict[str, float] = {}

    def add(self, strip: StripPlan) -> None:
        name = strip.settings.power.supply
        key = ("power", "supply")
        if name is None:
            return
        if name not in self._spare_ma:
            raise Refusal(f"'{name}' is not listed under supplies.{did_you_mean(name, self._spare_ma)}", *key)
        if (volts := self._volts.setdefault(name, strip.chip.volts)) != strip.chip.volts:
            raise Refusal(
                f"'{name}' feeds {volts:g} V strips, and this chip takes {strip.chip.volts:g} V", *key
            )
        self._spare_ma[name] -= strip.power.stated_idle_ma
        if self._spare_ma[name] <= 0:
            raise Refusal(f"the strips on '{name}' draw more than its limit_ma even when dark", *key)
