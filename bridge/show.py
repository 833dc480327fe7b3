"""The running parts, as discovery, telemetry and the routes see them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from bridge.outputs.udp import Udp
from bridge.plan.devices import DevicePlan
from bridge.plan.rig import Plan
from bridge.playout.limiter import Supply
from bridge.playout.meter import Meter
from bridge.playout.player import Player
from bridge.playout.strip import Strip
from bridge.protocols.common import Protocol
from bridge.sources.mixer import Mixer
from bridge.sources.receiver import Receiver


class Chain(NamedTuple):
    """One strip, from the network to the wire."""

    mixer: Mixer
    strip: Strip
    player: Player


class Show:
    def __init__(self, plan: Plan, now: float) -> None:
        self.plan, self.started_at = plan, now
        self.receiver = Receiver(plan.config.inputs, now)
        self.chains: dict[str, Chain] = {}
        self.supplies = {each.name: Supply(each.name, each.limit_ma) for each in plan.config.supplies}
        self.meters: dict[str, Meter] = {}
        self.multicast_failure: Callable[[], str | None] = lambda: None
        self._metered_at = now

    def add(self, device: DevicePlan, clock: Callable[[], float]) -> Player:
        strips = [Strip(plan, self.supplies.get(plan.settings.power.supply or "")) for plan in device.strips]
        if isinstance(device.output, Udp):
            device.output.own_ports = self.receiver.own_ports
        player, now = Player(device.output, strips, clock), clock()
        for strip in strips:
            if strip.limiter and strip.limiter.supply:
                strip.limiter.supply.members.append(strip.limiter)
            mixer = Mixer(strip.plan, strip)
            self.receiver.bay.attach(mixer, now)
            self.chains[strip.name], self.meters[strip.name] = Chain(mixer, strip, player), Meter(strip, now)
        return player

    def tick(self, now: float) -> None:
        """Call about ten times a second."""
        self.receiver.tick(now)
        for supply in self.supplies.values():
            supply.tick(now)
        for chain in self.chains.values():
            chain.strip.tick(now)
        if now - self._metered_at >= 1:
            self._metered_at = now
            for meter in self.meters.values():
                meter.tick(now)

    def chains_on(self, protocol: Protocol, universe: int) -> Sequence[Chain]:
        return [self.chains[mixer.name] for mixer in self.receiver.bay.universes[protocol][universe].strips]

    def faults(self, now: float) -> dict[str, str]:
        """Why each strip whose output is down is down."""
        return {name: fault for name, chain in self.chains.items() if (fault := chain.player.fault(now))}

    def supply_ma(self, supply: Supply) -> float:
        strips = (chain.strip for chain in self.chains.values())
        return sum(strip.current_ma for strip in strips if strip.plan.settings.power.supply == supply.name)
