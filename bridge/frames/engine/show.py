"""The running parts, joined: the receiver's frames go to the compositor, and the writer sends its answer."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import cast

from bridge.config.looks import KeptLook
from bridge.config.references import Kind, with_new_names
from bridge.config.strips import OnLoss
from bridge.frames.engine.recorder import Recorder
from bridge.frames.engine.trigger import Trigger
from bridge.frames.engine.writer import Writer
from bridge.frames.layers.compositor import Compositor
from bridge.frames.layers.console import Console, Loss
from bridge.frames.layers.looks import Looks, ScheduledLook
from bridge.frames.layers.overlays import Blackout, Patterns
from bridge.frames.layers.playback import Playback
from bridge.frames.layers.producer import Producer
from bridge.frames.sources.events import Asked, Flaw, Flawed, Frame, SignalLost
from bridge.frames.sources.receiver import Receiver
from bridge.frames.wire.counts import Counts
from bridge.frames.wire.devices import Device
from bridge.frames.wire.painter import Painter
from bridge.messages import FrameDrop, Layer, Showing
from bridge.plan.blocks import fixture_name
from bridge.plan.frames import FramePlan
from bridge.plan.strips import Patched, StripPlan, blocks_of
from bridge.protocols.common import Drop, Protocol
from bridge.state.master import Master

log = logging.getLogger(__name__)

STALLED_S = 2.0
Answer = Callable[[Asked], Drop | None]
_WITHHELD = {Flaw.INCOMPLETE: FrameDrop.INCOMPLETE, Flaw.OVERLOAD: FrameDrop.OVERLOAD}


class Show:
    def __init__(
        self,
        plan: FramePlan,
        receiver: Receiver,
        playback: Playback,
        recorder: Recorder,
        clock: Callable[[], float],
        wake: Callable[[], None],
    ) -> None:
        """`wake` asks for a call of `step`, which whoever changes a producer must also ask for."""
        self.receiver, self.playback, self.recorder = receiver, playback, recorder
        self.clock, self._wake = clock, wake
        self.config = plan.config
        self.plans: Mapping[str, StripPlan] = {}
        self.master = Master()
        self.counts = Counts(clock())
        self._blackout = Blackout()
        self.patterns = Patterns()
        self.console = Console(self.counts)
        self.looks = Looks()
        self._scheduled_look = ScheduledLook()
        self._loss = Loss(self.console)
        producers: dict[Layer, list[Producer]] = {
            Layer.BLACKOUT: [self._blackout],
            Layer.CONSOLE: [self.console],
            Layer.IDLE: [playback.idle],
            Layer.LOOK: [self.looks],
            Layer.LOSS: [self._loss],
            Layer.PLAYBACK: [playback.played],
            Layer.SCHEDULE: [playback.scheduled, self._scheduled_look],
            Layer.TEST_PATTERN: [self.patterns],
        }
        self.compositor = Compositor(producers, self.counts)
        self.painter = Painter()
        self.writer = Writer(self.compositor, self.painter, self.counts, clock, wake)
        self._trigger = Trigger(playback)
        self._fed_at = self._ticked_at = clock()  # fed by a console

    def step(self, read_to: float, answer: Answer) -> float:
        """Do what is due, given that all packets up to `read_to` are in. Return when to call again."""
        self.receiver.poll(read_to)
        lost = self._hand_on(answer)
        self._trigger.step(read_to)
        self.writer.step(self.compositor.step(self.clock()))
        for name in lost:
            self._log_loss(name)
        sample_at = self.recorder.step(self.compositor, self._fed_at)
        parts = (self.receiver, self.writer, self.compositor, self._trigger)
        return min(sample_at, *[part.deadline for part in parts])

    def tick(self, read_to: float) -> None:
        """Call about ten times a second, before `step`."""
        self.receiver.tick(read_to)
        self._ticked_at = now = self.clock()
        self.compositor.redraw(self.painter.limiter.tick(now))
        self.counts.tick(now)

    def apply(self, plan: FramePlan, kept: Sequence[Device | None], are_open: bool = False) -> list[Device]:
        """Switch to a plan in one step. `kept` has, for each of its devices, any running one to keep.

        `are_open` says that the other devices have been opened already.
        """
        if renames := plan.outline.renames[Kind.STRIP]:
            self._rename_strips(renames)
        self._trigger.rename(plan.outline.renames[Kind.PLAYLIST])
        self.playback.rename(plan.outline.renames[Kind.PLAYLIST])
        now, old, plans = self.clock(), self.plans, plan.by_name
        self.config, self.plans = plan.config, plans
        changed = {name for name, strip in plans.items() if old.get(name) is not strip}
        devices = [
            running or Device(device.output, device.strips, are_open)
            for device, running in zip(plan.devices, kept, strict=True)
        ]
        blocks = blocks_of(plan.strips, plan.config)
        banks: list[Sequence[Patched]] = [device.strips for device in plan.devices]
        self.receiver.configure(plan.config.inputs, [*banks, *([block] for block in blocks)], now)
        mixers = self.receiver.patchbay.mixers
        trigger = next((mixers[block.name] for block in blocks if block.kind == "trigger"), None)
        self._trigger.configure(plan.config.trigger.slots if plan.config.trigger else (), trigger, now)
        self._blackout.cover(plans if self.master.gain == 0 else ())
        self.patterns.configure(plans, changed)
        self.playback.configure(plan)
        self.console.configure(plan, mixers, changed, now)
        self.looks.configure(plans, now)
        self._scheduled_look.configure(plans, now)
        self._loss.configure(plans)
        self.compositor.configure(plans, changed)
        self.painter.configure(plan.config, plans, changed)
        self.writer.configure(plans, devices)
        self.counts.configure(plans, now)  # last, as the others count the frames that the change drops
        self._wake()
        return devices

    def set_master(self, master: Master) -> None:
        self.master = master
        self._blackout.cover(self.plans if master.gain == 0 else ())
        self.painter.dim(master.level)
        self.compositor.redraw(self.plans)

    def set_scheduled(self, play: str | None, look: KeptLook | None, now: float) -> None:
        self._scheduled_look.show_everywhere(look, now)
        self.playback.schedule(play)

    def set_on_loss(self, name: str, on_loss: OnLoss) -> None:
        self._loss.change(name, on_loss)
        self.compositor.redraw([name])

    def showing(self, name: str) -> Showing:
        return self.compositor.showing(name, self.painter.wires[name])

    def strips_on(self, protocol: Protocol, universe: int) -> list[str]:
        """Return the strips that have their pixels or their fixture on this universe."""
        names = (self.console.owner(mixer.name) for mixer in self.receiver.mixers_on(protocol, universe))
        return [name for name in dict.fromkeys(names) if name in self.plans]

    def faults(self, now: float) -> dict[str, str]:
        """Return why each strip whose output is down is down."""
        return {name: fault for name in self.plans if (fault := self.writer.devices[name].fault(now))}

    def is_alive(self) -> bool:
        """An output that is down is being retried, and a restart would only blank the others. But when every
        output hangs, a restart is all that is left to try."""
        now = self.clock()
        hanging = [device.hangs(now) for device in self.writer.devices.values()]
        return now - self._ticked_at < STALLED_S and not (hanging and all(hanging))

    def _rename_strips(self, renames: Mapping[str, str]) -> None:
        """Move all that lights a strip to its new name, so that it shows the same through a rename."""
        received = {**renames, **{fixture_name(old): fixture_name(new) for old, new in renames.items()}}
        self.plans = with_new_names(self.plans, renames)
        self.receiver.rename(received)
        self.console.rename(received)
        self.patterns.rename(renames)
        self.looks.rename(renames)

    def _hand_on(self, answer: Answer) -> list[str]:
        """Give the receiver's events to the parts that they are for. Return the strips that fell silent."""
        frames: list[Frame] = []
        losses: list[SignalLost] = []
        while events := self.receiver.take_events():  # an answer may bring more
            for kind, run in groupby(events, type):
                if kind is Frame:
                    frames += cast("Iterable[Frame]", run)
                    continue
                for event in run:
                    if isinstance(event, SignalLost):
                        losses.append(event)
                    elif isinstance(event, Flawed):
                        self._count(event)
                    elif isinstance(event, Asked) and (drop := answer(event)):
                        self.receiver.note_dropped(event.protocol, drop)
        if frames:
            self._fed_at = frames[-1].received_at
            self.console.hear(frames)
        return self.console.lose(losses) if losses else []

    def _count(self, flawed: Flawed) -> None:
        if flawed.strip not in self.plans:  # it is a block, or a reload has removed it since
            return
        if flawed.flaw is Flaw.PARTIAL:
            self.counts.add("partial", [flawed.strip] * flawed.frames)
        else:
            self.counts.add_withheld(_WITHHELD[flawed.flaw], [flawed.strip] * flawed.frames)

    def _log_loss(self, name: str) -> None:
        showing = self.showing(name)
        if showing.sequence:
            instead = f"'{showing.sequence}' plays"
        elif showing.feeding_layer is Layer.LOSS:
            instead = f"on_loss is {self.console.on_loss[name].action}"
        else:
            instead = "its look is back"
        log.warning("%s: signal lost; %s", name, instead)
