"""The running parts, joined: frames from the receiver go to the strips, and the writer sends them."""

from collections.abc import Callable, Mapping, Sequence

from bridge.config.looks import KeptLook
from bridge.frames.engine.chain import Chain
from bridge.frames.engine.generating import Generating
from bridge.frames.engine.layers import feeding_layer
from bridge.frames.engine.playback import Playback
from bridge.frames.engine.recorder import Recorder
from bridge.frames.engine.trigger import Trigger
from bridge.frames.engine.writer import Writer
from bridge.frames.playout.counts import Counts
from bridge.frames.playout.limiter import Supply
from bridge.frames.playout.painter import Override
from bridge.frames.playout.player import Player
from bridge.frames.playout.strip import Strip
from bridge.frames.sources.events import Asked, Flaw, Flawed, Frame, SignalLost
from bridge.frames.sources.receiver import Receiver
from bridge.messages import FrameDrop, Layer
from bridge.plan.blocks import Block
from bridge.plan.devices import DevicePlan
from bridge.plan.frames import FramePlan
from bridge.plan.strips import Patched, StripPlan, blocks_of
from bridge.protocols.common import Drop, Protocol
from bridge.state.master import Master

STALLED_S = 2.0
Answer = Callable[[Asked], Drop | None]
_WITHHELD = {Flaw.INCOMPLETE: FrameDrop.INCOMPLETE, Flaw.OVERLOAD: FrameDrop.OVERLOAD}


class Show:
    def __init__(
        self,
        plan: FramePlan,
        receiver: Receiver,
        writer: Writer,
        playback: Playback,
        recorder: Recorder,
        clock: Callable[[], float],
        wake: Callable[[], None],
    ) -> None:
        """`wake` asks for a call of `step`, and any thread may call it."""
        self._receiver, self._writer, self._playback, self._recorder = receiver, writer, playback, recorder
        self.config, self._clock, self._wake = plan.config, clock, wake
        self.chains: dict[str, Chain] = {}
        self._blocks: dict[str, Block] = {}
        self.master, self._generating, self._trigger = Master(), Generating(), Trigger(playback)
        self._supplies: dict[str, Supply] = {}
        self._fed_at = self._ticked_at = self._counted_at = clock()  # fed by a console

    @property
    def write_due_at(self) -> float:
        return self._writer.deadline

    def step(self, read_to: float, answer: Answer) -> float:
        """Do what is due, given that all packets up to `read_to` are in. Returns when to call again."""
        self._receiver.poll(read_to)
        self._hand_on(answer)
        now, trigger = self._clock(), self.config.trigger
        self._trigger.step(trigger.slots if trigger else (), read_to)
        fed = self._playback.step(now)
        if fed := fed + self._generating.step(self._playback.claims, now):
            self._writer.reconsider(dict.fromkeys(fed))
        self._writer.step()
        sample_at = self._recorder.step(self.chains, self._fed_at)
        parts = (self._receiver, self._writer, self._playback, self._generating, self._trigger)
        return min(sample_at, *[part.deadline for part in parts])

    def tick(self, read_to: float) -> None:
        """Call about ten times a second, before `step`."""
        self._receiver.tick(read_to)
        self._ticked_at = now = self._clock()
        for supply in self._supplies.values():
            supply.tick(now)
        for _, strip, _ in self.chains.values():
            if strip.limiter or strip.painter.override:
                strip.tick(now)
        if now - self._counted_at >= 1:
            self._counted_at = now
            for _, strip, _ in self.chains.values():
                strip.counts.note_second(now)

    def apply(
        self, plan: FramePlan, players: Sequence[Player | None], are_open: bool = False
    ) -> list[Player]:
        """Switch to a plan, in one step. `players` has, for each of its devices, the one to keep, if any.

        `are_open`: the other devices have been opened already.
        """
        old, self.config, self.chains = self.chains, plan.config, {}
        self._blocks = {block.name: block for block in blocks_of(plan.strips, plan.config)}
        banks: list[Sequence[Patched]] = [device.strips for device in plan.devices]
        banks += [[block] for block in self._blocks.values()]
        self._receiver.configure(plan.config.inputs, banks, self._clock())
        self._supplies = {s.name: self._supplies.get(s.name) or Supply(s.name) for s in plan.config.supplies}
        playing = [
            self._join(device, player, old, are_open)
            for device, player in zip(plan.devices, players, strict=True)
        ]
        self.chains = {strip.name: self.chains[strip.name] for strip in plan.strips}
        for settings in plan.config.supplies:
            limiters = (chain.strip.limiter for chain in self.chains.values())
            supply = self._supplies[settings.name]
            supply.assign(settings.limit_ma, [each for each in limiters if each and each.supply is supply])
        self._playback.configure(plan, self.chains)
        self._generating.configure(self.chains, self._clock())
        self._trigger.reconsider(self._clock())
        self._wake()
        return playing

    def set_master(self, master: Master) -> None:
        self.master = master
        for chain in self.chains.values():
            chain.strip.dim(master.gain)

    @property
    def looks(self) -> Mapping[str, KeptLook]:
        return self._generating.looks

    def set_look(self, name: str, look: KeptLook | None, now: float) -> None:
        chain = self.chains.get(name)
        if chain and not look and feeding_layer(chain, self._playback.claims) is Layer.LOOK:
            chain.strip.resume(chain.levels(now), chain.mixer.is_partial)
        self._generating.set_look(name, look, now)
        self._playback.note_layers_changed()
        self._wake()

    def set_scheduled(self, play: str | None, look: KeptLook | None, now: float) -> None:
        had_look = [chain for chain in self.chains.values() if self._shows_scheduled_look(chain)]
        self._generating.schedule(look, now)
        self._playback.schedule(play)
        for chain in had_look if not look else ():
            chain.strip.resume(chain.levels(now), chain.mixer.is_partial)

    def _shows_scheduled_look(self, chain: Chain) -> bool:
        is_a_look = chain.strip.generator.scheduled is not None
        return is_a_look and feeding_layer(chain, self._playback.claims) is Layer.SCHEDULE

    def set_override(self, name: str, make: Callable[[StripPlan], Override] | None) -> None:
        if chain := self.chains.get(name):
            chain.strip.set_override(make(chain.strip.plan) if make else None)

    def end_overrides(self, kind: str) -> None:
        for _, strip, _ in self.chains.values():
            if strip.painter.override and strip.painter.override.name == kind:
                strip.set_override(None)

    def chains_on(self, protocol: Protocol, universe: int) -> Sequence[Chain]:
        """By their pixels, or by their fixture."""
        names = (self._owner(mixer.name) for mixer in self._receiver.mixers_on(protocol, universe))
        return [self.chains[name] for name in dict.fromkeys(names) if name]

    def faults(self, now: float) -> dict[str, str]:
        """Why each strip whose output is down is down."""
        return {name: fault for name, chain in self.chains.items() if (fault := chain.player.fault(now))}

    def is_alive(self) -> bool:
        """An output that is down is being retried, and a restart would only blank the others. But when every
        output hangs, a restart is all that is left to try."""
        now = self._clock()
        hanging = [chain.player.hangs(now) for chain in self.chains.values()]
        return now - self._ticked_at < STALLED_S and not (hanging and all(hanging))

    def _hand_on(self, answer: Answer) -> None:
        chains, played = self.chains, self._playback.claims.played
        fed: dict[Player, None] = {}
        while events := self._receiver.take_events():  # an answer may bring more
            for event in events:
                if type(event) is Frame:
                    chain = chains.get(event.strip)
                    self._fed_at = event.received_at
                    if chain is None:
                        self._hear_block(event)
                    elif played and event.strip in played:
                        chain.strip.pass_over()
                    elif chain.strip.generator.fixture:
                        chain.strip.find_signal()
                        self._generating.ask(event.strip, event.received_at)
                    else:
                        chain.strip.show(event.channels, event.received_at, event.partial)
                        fed[chain.player] = None
                elif isinstance(event, SignalLost):
                    self._lose(event)
                elif isinstance(event, Flawed):
                    self._count(event)
                elif isinstance(event, Asked) and (drop := answer(event)):
                    self._receiver.note_dropped(event.protocol, drop)
        self._writer.reconsider(fed)

    def _owner(self, name: str) -> str:
        """The name of the strip whose pixels or fixture the receiver knows by this one."""
        return self._blocks[name].owner if name in self._blocks else name

    def _hear_block(self, frame: Frame) -> None:
        if not (block := self._blocks.get(frame.strip)):  # a reload may have removed it since
            return
        if block.kind == "trigger":
            self._trigger.hear(frame.channels[0], frame.received_at)
        else:
            _, strip, player = self.chains[block.owner]
            strip.find_signal()
            most_fps = min(player.output.budget.max_fps, strip.plan.settings.clock.most_fps)
            if strip.generator.hear(frame.channels, most_fps, frame.received_at):
                self._generating.ask(strip.name, frame.received_at)

    def _lose(self, lost: SignalLost) -> None:
        """Of a strip with a fixture and a pixel map, either may go and leave the other."""
        if not (chain := self.chains.get(self._owner(lost.strip))):
            return
        mixer, strip, _ = chain
        holds, is_block = strip.painter.on_loss.action == "hold", lost.strip in self._blocks
        if is_block:
            strip.generator.lose_desk(holds)
        if not holds and not is_block:
            mixer.forget_levels()
        elif not holds and mixer.active:
            strip.play(mixer.levels, lost.at)
            self._writer.reconsider([chain.player])
        if not chain.has_console:
            sequence, look = (
                self._playback.sequence_on(chain),
                strip.generator.look or strip.generator.scheduled,
            )
            strip.lose(lost.at, f"'{sequence}' plays" if sequence else "its look is back" if look else None)
        self._generating.ask(strip.name, lost.at)
        self._playback.note_layers_changed()

    def _count(self, flawed: Flawed) -> None:
        if chain := self.chains.get(flawed.strip):  # a reload may have removed it since
            if flawed.flaw is Flaw.PARTIAL:
                chain.strip.counts.partial += flawed.frames
            else:
                chain.strip.withhold(_WITHHELD[flawed.flaw], flawed.frames)

    def _changed(self, strip: Strip) -> None:
        if chain := self.chains.get(strip.name):
            self._writer.reconsider([chain.player])
            self._wake()

    def _join(
        self, device: DevicePlan, player: Player | None, old: Mapping[str, Chain], is_open: bool
    ) -> Player:
        strips = [self._strip(plan, old.get(plan.name), player) for plan in device.strips]
        if not player:
            player = Player(device.output, strips, is_open)
        elif strips != player.strips:
            player.replace_strips(strips)
            self._writer.reconsider([player])
        for strip in strips:
            self.chains[strip.name] = Chain(self._receiver.mixer(strip.name), strip, player)
        return player

    def _strip(self, plan: StripPlan, old: Chain | None, player: Player | None) -> Strip:
        """As much of the old chain is kept as the change allows."""
        mixer = self._receiver.mixer(plan.name)
        if old and old.player is player and old.mixer is mixer and old.strip.plan is plan:
            return old.strip
        supply = self._supplies.get(plan.settings.power.supply or "")
        counts = old.strip.counts if old else Counts(self._clock())
        strip = Strip(plan, supply, self.master.gain, counts, self._changed)
        if old:
            strip.succeed(old.strip, mixer.levels if old.mixer is mixer else None)
        return strip
