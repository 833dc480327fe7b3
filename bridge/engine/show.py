"""The running parts, joined: frames from the receiver go to the strips, and the writer sends them."""

import math
from collections.abc import Callable, Mapping, Sequence

from bridge.engine.chain import Chain
from bridge.engine.deck import Deck
from bridge.engine.workload import Workload
from bridge.engine.writer import Writer
from bridge.network.interfaces import is_local
from bridge.outputs.link import sends_from
from bridge.plan.devices import DevicePlan
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.playout.counts import FrameDrop
from bridge.playout.limiter import Supply
from bridge.playout.master import Master
from bridge.playout.meter import Meter
from bridge.playout.player import Player
from bridge.playout.strip import Strip
from bridge.protocols.common import Drop, Protocol
from bridge.protocols.sockaddr import Peer
from bridge.sequences.library import Library
from bridge.sequences.prefetch import Prefetch
from bridge.sequences.recording import Recording
from bridge.sources.events import Asked, Flaw, Flawed, Frame, SignalLost
from bridge.sources.mixer import Mixer
from bridge.sources.receiver import Receiver

STALLED_S = 2.0
Answer = Callable[[Asked], Drop | None]
_WITHHELD = {Flaw.INCOMPLETE: FrameDrop.INCOMPLETE, Flaw.OVERLOAD: FrameDrop.OVERLOAD}


class Show:
    def __init__(
        self,
        plan: Plan,
        clock: Callable[[], float],
        wake: Callable[[], None],
        multicast_failure: Callable[[], str | None],
        library: Library,
    ) -> None:
        """`wake` asks for a call of `step`, and any thread may call it."""
        self.plan, self.clock, self.started_at = plan, clock, clock()
        self._wake, self.multicast_failure = wake, multicast_failure
        self.receiver = Receiver(plan.config.inputs, _is_own_output, self.started_at)
        self.writer, self.load = Writer(clock, wake), Workload(self.started_at)
        self.chains: dict[str, Chain] = {}
        self.supplies: dict[str, Supply] = {}
        self.meters: dict[str, Meter] = {}
        self.master = Master()
        self.library = library
        self.deck = Deck(plan, lambda name, loop: Prefetch(library.path(name), loop, wake))
        self.recording: Recording | None = None  # the last
        self.fed_at = self.started_at  # by a console
        self.reloads = {"applied": 0, "refused": 0}
        self.overflowed_at = -math.inf  # a socket
        self._ticked_at = self._metered_at = self.started_at

    def step(self, read_to: float, answer: Answer) -> float:
        """Do what is due, given that all packets up to `read_to` are in. Returns when to call again."""
        self.receiver.poll(read_to)
        self._hand_on(answer)
        if fed := self.deck.step(self.clock()):
            self.writer.schedule.update(dict.fromkeys(fed))
        self.writer.step()
        deadline = min(self.receiver.deadline, self.writer.schedule.deadline, self.deck.deadline)
        recording = self.recording
        return min(deadline, self._sample(recording)) if recording and recording.is_running else deadline

    def tick(self, read_to: float) -> None:
        """Call about ten times a second, before `step`."""
        self.receiver.tick(read_to)
        self._ticked_at = now = self.clock()
        self.load.tick(now)
        for supply in self.supplies.values():
            supply.tick(now)
        for _, strip, _ in self.chains.values():
            if strip.limiter or strip.look.override:
                strip.tick(now)
        if now - self._metered_at >= 1:
            self._metered_at = now
            for meter in self.meters.values():
                meter.tick(now)

    def apply(self, plan: Plan, players: Sequence[Player | None], are_open: bool = False) -> list[Player]:
        """Switch to a plan, in one step. `players` has, for each of its devices, the one to keep, if any.

        `are_open`: the other devices have been opened already.
        """
        now, old = self.clock(), self.chains
        self.plan, self.chains = plan, {}
        self.receiver.configure(plan.config.inputs, [device.strips for device in plan.devices], now)
        self.supplies = {s.name: self.supplies.get(s.name) or Supply(s.name) for s in plan.config.supplies}
        playing = [
            self._join(device, player, old, are_open)
            for device, player in zip(plan.devices, players, strict=True)
        ]
        self.chains = {strip.name: self.chains[strip.name] for strip in plan.strips}
        self.meters = {
            name: self.meters.get(name) or Meter(chain.strip.counts, now)
            for name, chain in self.chains.items()
        }
        for settings in plan.config.supplies:
            limiters = (chain.strip.limiter for chain in self.chains.values())
            supply = self.supplies[settings.name]
            supply.assign(settings.limit_ma, [each for each in limiters if each and each.supply is supply])
        self.deck.configure(plan, self.chains)
        self._wake()
        return playing

    def set_master(self, master: Master) -> None:
        self.master = master
        for chain in self.chains.values():
            chain.strip.dim(master.gain)

    def play(self, name: str, loop: bool) -> None:
        self.deck.play(name, loop)
        self._wake()

    def stop_playing(self) -> None:
        self.deck.stop()
        self._wake()

    def record(self, recording: Recording) -> None:
        self.recording = recording
        self._wake()

    def note_new_sequence(self, name: str) -> None:
        if name == self.plan.config.idle.sequence:
            self.deck.reopen_idle()

    def chains_on(self, protocol: Protocol, universe: int) -> Sequence[Chain]:
        return [
            self.chains[each.mixer.name]
            for each in self.receiver.patchbay.patch.universes[protocol][universe]
        ]

    def faults(self, now: float) -> dict[str, str]:
        """Why each strip whose output is down is down."""
        return {name: fault for name, chain in self.chains.items() if (fault := chain.player.fault(now))}

    def is_alive(self) -> bool:
        """An output that is down is being retried, and a restart would only blank the others. But when every
        output hangs, a restart is all that is left to try."""
        now = self.clock()
        hanging = [chain.player.hangs(now) for chain in self.chains.values()]
        return now - self._ticked_at < STALLED_S and not (hanging and all(hanging))

    def supply_ma(self, supply: Supply) -> float:
        strips = (chain.strip for chain in self.chains.values())
        return sum(strip.current_ma for strip in strips if strip.plan.settings.power.supply == supply.name)

    def _sample(self, recording: Recording) -> float:
        """Returns when to call again."""
        if (now := self.clock()) >= recording.due_at(self.fed_at):
            chains = (self.chains.get(strip.name) for strip in recording.packer.strips)
            recording.sample(now, self.fed_at, [chain.mixer.levels if chain else b"" for chain in chains])
        return recording.due_at(self.fed_at)

    def _hand_on(self, answer: Answer) -> None:
        chains, taken = self.chains, self.deck.taken
        fed: dict[Player, None] = {}
        while events := self.receiver.take_events():  # an answer may bring more
            for event in events:
                if type(event) is Frame:
                    chain = chains[event.strip]
                    self.fed_at = event.received_at
                    if taken and event.strip in taken:
                        chain.strip.pass_over()
                    else:
                        chain.strip.show(event.channels, event.received_at, event.partial)
                        fed[chain.player] = None
                elif isinstance(event, SignalLost):
                    self._lose(event)
                elif isinstance(event, Flawed):
                    self._count(event)
                elif isinstance(event, Asked) and (drop := answer(event)):
                    self.receiver.dropped[event.protocol][drop] += 1
        self.writer.schedule.update(fed)

    def _lose(self, lost: SignalLost) -> None:
        (mixer, strip, _), reel = self.chains[lost.strip], self.deck.reel_on(lost.strip)
        if not strip.lose(lost.at, reel.name if reel else None):
            mixer.forget_levels()
        self.deck.note_lost()

    def _count(self, flawed: Flawed) -> None:
        if chain := self.chains.get(flawed.strip):  # a reload may have removed it since
            if flawed.flaw is Flaw.PARTIAL:
                chain.strip.counts.partial += flawed.frames
            else:
                chain.strip.withhold(_WITHHELD[flawed.flaw], flawed.frames)

    def _changed(self, strip: Strip) -> None:
        if chain := self.chains.get(strip.name):
            self.writer.schedule.update([chain.player])
            self._wake()

    def _join(
        self, device: DevicePlan, player: Player | None, old: Mapping[str, Chain], is_open: bool
    ) -> Player:
        mixers = self.receiver.patchbay.mixers
        strips = [self._strip(plan, mixers[plan.name], old.get(plan.name), player) for plan in device.strips]
        if player:
            player.replace_strips(strips)
            self.writer.schedule.update([player])
        else:
            player = Player(device.output, strips, is_open)
        self.chains |= {strip.name: Chain(mixers[strip.name], strip, player) for strip in strips}
        return player

    def _strip(self, plan: StripPlan, mixer: Mixer, old: Chain | None, player: Player | None) -> Strip:
        """As much of the old chain is kept as the change allows."""
        if old and old.player is player and old.mixer is mixer and old.strip.plan.settings == plan.settings:
            return old.strip
        supply = self.supplies.get(plan.settings.power.supply or "")
        strip = Strip(plan, supply, self.master.gain, self._changed)
        if old:
            strip.succeed(old.strip, mixer.levels if old.mixer is mixer else None)
        return strip


def _is_own_output(sender: Peer) -> bool:
    return sends_from(sender.port) and is_local(sender.address)
