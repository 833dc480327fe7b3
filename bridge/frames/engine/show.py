"""Connects the running parts: frames go from the receiver to the compositor, and on to the writer."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from itertools import groupby
from typing import cast

from bridge.config.looks import KeptLook
from bridge.config.references import ItemKind, Renames, renamed_lights, with_new_names
from bridge.config.strips import OnLoss
from bridge.frames.engine.recorder import Recorder
from bridge.frames.engine.trigger import TriggerInput
from bridge.frames.engine.writer import Writer
from bridge.frames.layers.areas import Areas
from bridge.frames.layers.compositor import Compositor
from bridge.frames.layers.console import Console, Loss
from bridge.frames.layers.dimmings import Dimmings, MasterFader
from bridge.frames.layers.looks import Looks, Preset
from bridge.frames.layers.overlays import Blackout, Patterns
from bridge.frames.layers.playback import Playback
from bridge.frames.layers.producer import Producer
from bridge.frames.playing.playhead import OpenSequence
from bridge.frames.sources.events import Flaw, FlawedFrames, Frame, ReplyWanted, SignalLost
from bridge.frames.sources.receiver import Receiver
from bridge.frames.wire.counts import Counts
from bridge.frames.wire.devices import RunningDevice
from bridge.frames.wire.painter import Painter
from bridge.messages import FrameDrop, Layer, SetScheduled, Showing, Songs
from bridge.plan.blocks import fixture_name
from bridge.plan.frame_plan import FramePlan
from bridge.plan.strips import Patched, StripPlan, blocks_of
from bridge.plan.zones import Zoning
from bridge.protocols.common import Drop, Protocol
from bridge.sequences.timeline import Timeline
from bridge.state.dimming import Dimming
from bridge.state.master import Master

log = logging.getLogger(__name__)

STALLED_S = 2.0
Answer = Callable[[ReplyWanted], Drop | None]
_WITHHELD = {Flaw.INCOMPLETE: FrameDrop.INCOMPLETE, Flaw.OVERLOAD: FrameDrop.OVERLOAD}


class Show:
    def __init__(
        self,
        plan: FramePlan,
        receiver: Receiver,
        open_sequence: OpenSequence,
        recorder: Recorder,
        clock: Callable[[], float],
        wake: Callable[[], None],
    ) -> None:
        """Create the layers, the compositor, the painter and the writer. They have no strips until `apply`.

        `wake` requests a call of `step`. Code that changes a producer must request one too.
        """
        self.receiver = receiver
        self.recorder = recorder
        self.clock = clock
        self._wake = wake
        self.config = plan.config
        self.plans: Mapping[str, StripPlan] = {}
        self.areas = areas = Areas()
        self.playback = playback = Playback(plan, open_sequence, areas)
        self.dimmings = Dimmings(areas)
        self._master = MasterFader()
        self.counts = Counts(clock())
        self._blackout = Blackout()
        self.patterns = Patterns(areas)
        self.console = Console(self.counts)
        self.looks = Looks(areas)
        self.scheduled_looks = Preset(areas)
        self._loss = Loss(self.console)
        producers: dict[Layer, list[Producer]] = {
            Layer.BLACKOUT: [self._blackout],
            Layer.CONSOLE: [self.console],
            Layer.IDLE: [playback.idle],
            Layer.LOOK: [self.looks],
            Layer.LOSS: [self._loss],
            Layer.PLAYBACK: [playback.played, playback.scene],
            Layer.SCHEDULE: [playback.scheduled, self.scheduled_looks],
            Layer.TEST_PATTERN: [self.patterns],
        }
        self.compositor = Compositor(producers, self.counts, areas, self.dimmings)
        self.painter = Painter()
        self.writer = Writer(self.compositor, self.painter, self.counts, clock, wake)
        self._trigger = TriggerInput(playback, self._start_by_trigger)
        self._stacks = (self.patterns, self.looks, self.scheduled_looks, playback.scene)
        self._playback_starts = 0  # the count of playback starts that `dimmings` has been given
        self._on_a_dimmer: list[str] = []  # the strips that have a fixture or a dimmer channel
        self._fed_at = self._ticked_at = clock()  # `_fed_at` is the time of the console's last frame

    def step(self, read_to: float, answer: Answer) -> float:
        """Take in received frames, and write the strips that are due. Return when to call again.

        All packets that arrived before `read_to` must have been read. `answer` handles polls and queries.
        """
        self.receiver.poll(read_to)
        lost = self._dispatch_events(answer)
        self._trigger.step(read_to)
        now = self.clock()
        self._step_levels(now)
        self.writer.step(self.compositor.step(now))
        for name in lost:
            self._log_loss(name)
        sample_at = self.recorder.step(self.compositor, self._fed_at)
        parts = (self.receiver, self.writer, self.compositor, self._trigger, self._master)
        return min(sample_at, *[part.deadline for part in parts])

    def tick(self, read_to: float) -> None:
        """Do the periodic work of the receiver, the power limiter and the counters.

        Call this about ten times a second, before `step`.
        """
        self.receiver.tick(read_to)
        self._ticked_at = now = self.clock()
        self.compositor.redraw(self.painter.limiter.tick(now))
        self.counts.tick(now)

    def apply(
        self, plan: FramePlan, kept: Sequence[RunningDevice | None], are_open: bool = False
    ) -> list[RunningDevice]:
        """Switch input, layers and output to a new compiled config at once, and return its devices.

        `kept` has, for each device of the plan, the running device to reuse, or None. `are_open` says that
        the other devices have been opened already.
        """
        self._rename(plan.outline.renames)
        now = self.clock()
        old = self.plans
        plans = plan.by_name
        self.config = plan.config
        self.plans = plans
        changed = {name for name, strip in plans.items() if old.get(name) is not strip}
        devices = [
            running or RunningDevice(device.output, device.strips, are_open)
            for device, running in zip(plan.devices, kept, strict=True)
        ]
        blocks = blocks_of(plan.strips, plan.config)
        banks: list[Sequence[Patched]] = [device.strips for device in plan.devices]
        self.receiver.configure(plan.config.inputs, [*banks, *([block] for block in blocks)], now)
        mixers = self.receiver.patchbay.mixers
        trigger = next((mixers[block.name] for block in blocks if block.kind == "trigger"), None)
        self._trigger.configure(plan.config.trigger.slots if plan.config.trigger else (), trigger, now)
        self.playback.configure(plan)
        self.console.configure(plan, mixers, changed, now)
        self._configure_layers(plan.outline.zoning, changed, now)
        self.painter.configure(plan.config, plans, changed)
        self.writer.configure(plans, devices)
        self.counts.configure(plans, now)  # last, as the others count the frames that the change drops
        self._wake()
        return devices

    @property
    def master(self) -> Master:
        return self._master.wanted

    def set_master(self, master: Master, fade_s: float = 0.0) -> None:
        self._master.set(master, fade_s, self.clock())
        self._apply_master()

    def set_looks(self, looks: Mapping[str, KeptLook | None], start: float, fade_s: float = 0.0) -> None:
        self.compositor.fade(looks, start, fade_s)
        self.looks.show(looks, start)

    def set_dimmings(self, dimmings: Mapping[str, Dimming | None], start: float, fade_s: float = 0.0) -> None:
        self.compositor.fade(dimmings, start, fade_s)
        self.dimmings.set(dimmings)

    def set_scheduled(self, due: SetScheduled, now: float) -> None:
        """Show the scheduled sequence, playlist, colour, effect or scene. A repeat changes nothing."""
        playback = self.playback
        name = due.play.name if isinstance(due.play, Timeline) else due.play
        if (name, due.preset) != (playback.scheduled.name, self.scheduled_looks.chosen):
            self.compositor.fade(self.plans, now, due.fade_s)
            if playback.ends_with_schedule:
                playback.stop()
        if due.fade_s and name != playback.scheduled.name:
            self.compositor.hand_over(playback.scheduled, playback.fade_out_schedule(now + due.fade_s))
        self.scheduled_looks.choose(due.preset, self.config, now, due.start)
        playback.schedule(due.play, due.start, now, due.end)

    def set_on_loss(self, name: str, on_loss: OnLoss) -> None:
        self._loss.change(name, on_loss)
        self.compositor.redraw([name])

    def showing(self, name: str) -> Showing:
        return self.compositor.showing(name, self.painter.wires[name], self.clock())

    def songs(self) -> Songs:
        """Return the timing of the current and next sequences, for their music to follow.

        They are on-demand playback's, or else the schedule's. There are none while following a MultiSync
        master, in a blackout, or while the sequence lights none of its strips.
        """
        playback = self.playback
        track = playback.played if playback.played.run else playback.scheduled
        is_hidden = track.strips and not self.compositor.lights_any(track)
        return Songs() if playback.is_following or self._master.is_dark or is_hidden else track.songs()

    def strips_on(self, protocol: Protocol, universe: int) -> list[str]:
        """Return the names of the strips whose pixels or fixture channels are on this universe."""
        names = (self.console.owner(mixer.name) for mixer in self.receiver.mixers_on(protocol, universe))
        return [name for name in dict.fromkeys(names) if name in self.plans]

    def faults(self, now: float) -> dict[str, str]:
        """Return the error of each strip whose output is down, by the strip's name."""
        return {name: fault for name in self.plans if (fault := self.writer.devices[name].fault(now))}

    def is_alive(self) -> bool:
        """True unless the frame loop has stalled or every output is hanging. The watchdog relies on this.

        An output that is down is being retried, and a restart would only blank the others. But when every
        output hangs, a restart is all that is left to try.
        """
        now = self.clock()
        hanging = [device.hangs(now) for device in self.writer.devices.values()]
        return now - self._ticked_at < STALLED_S and not (hanging and all(hanging))

    def _rename(self, renames: Renames) -> None:
        """Give renamed strips, zones, playlists and scenes their new names, so the lights do not change."""
        if strips := renames[ItemKind.STRIP]:
            received = {**strips, **{fixture_name(old): fixture_name(new) for old, new in strips.items()}}
            self.plans = with_new_names(self.plans, strips)
            self.receiver.rename(received)
            self.console.rename(received)
        if lights := renamed_lights(renames):
            self.dimmings.rename(lights)
            for stack in self._stacks:
                stack.rename(lights)
        self._trigger.rename({**renames[ItemKind.PLAYLIST], **renames[ItemKind.SCENE]})
        self.playback.rename(renames[ItemKind.PLAYLIST])
        for preset in (self.scheduled_looks, self.playback.scene):
            preset.rename_scenes(renames[ItemKind.SCENE])

    def _configure_layers(self, zoning: Zoning, changed: Set[str], now: float) -> None:
        """Pass a new config's strips and zones to the compositor, and to each layer not yet given them."""
        plans = self.plans
        old = self.areas.zoning
        zones = {name for name, area in zoning.areas.items() if area != old.areas.get(name)}
        recut = {name for name in plans if zoning.cells.get(name) != old.cells.get(name)}
        self.areas.configure(plans, zoning)
        self._blackout.cover(plans if self._master.is_dark else ())
        for stack in self._stacks:
            stack.configure()
        self.patterns.drop_outdated(zones | changed)
        for preset in (self.scheduled_looks, self.playback.scene):
            preset.choose(preset.chosen, self.config, now, preset.start)
        self.dimmings.configure()
        self._on_a_dimmer = [name for name, strip in plans.items() if strip.block or strip.has_dimmer]
        self._loss.configure(plans)
        self.compositor.configure(plans, recut | changed)

    def _step_levels(self, now: float) -> None:
        """Update all dimming: the grand master's fade, and the console's dimmers over playback it started.

        A console or playback that has just started is exempted from brightness set by hand.
        """
        playback = self.playback
        dimmings = self.dimmings
        if now >= self._master.deadline:
            self._master.step(now)
            self._apply_master()
        if playback.leaving:
            playback.poll_leaving(now)
        if self.console.strips is not dimmings.live:
            dimmings.note_consoles(self.console.strips, now)
        if playback.starts != self._playback_starts:
            self._playback_starts = playback.starts
            dimmings.note_playback()
        if playback.is_triggered or dimmings.desk:
            names = self._on_a_dimmer if playback.is_triggered else []
            moved = dimmings.follow_the_desk({name: self.console.dimmer_on(name) for name in names})
            self.compositor.redraw(playback.played.strips.union(playback.scene.strips).intersection(moved))

    def _apply_master(self) -> None:
        self._blackout.cover(self.plans if self._master.is_dark else ())
        self.painter.dim(self._master.level)
        self.compositor.redraw(self.plans)

    def _start_by_trigger(self, name: str | None, now: float) -> None:
        """Start the sequence, playlist or scene that the trigger channel chose, or stop playback if None.

        A scene fades in over its own fade time. It fades out likewise, unless a console takes over.
        """
        chosen = name or self.playback.scene.chosen
        if isinstance(chosen, str) and (scene := self.config.scene(chosen)):
            self.compositor.fade(self.plans, now, scene.fade_s)
        if name:
            self.playback.trigger(name, now)
        else:
            self.playback.stop()

    def _dispatch_events(self, answer: Answer) -> list[str]:
        """Dispatch the receiver's frames, losses and requests. Return the strips that lost their signal."""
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
                    elif isinstance(event, FlawedFrames):
                        self._count_flawed(event)
                    elif isinstance(event, ReplyWanted) and (drop := answer(event)):
                        self.receiver.note_dropped(event.protocol, drop)
        if frames:
            self._fed_at = frames[-1].received_at
            self.console.hear(frames)
        if not losses:
            return []
        lost = self.console.lose(losses)
        self._loss.note_lost(lost)
        return lost

    def _count_flawed(self, flawed: FlawedFrames) -> None:
        """Add partial or dropped frames, as the receiver reported them, to their strip's counters."""
        if flawed.strip not in self.plans:  # a fixture or the trigger, or a strip since removed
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
