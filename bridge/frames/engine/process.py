"""The frame process: creates, starts and stops its parts, and handles the control process's requests."""

import asyncio
import logging
import os
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from functools import partial
from typing import Any, Self

from bridge import messages as m
from bridge.frames.engine.changeover import Changeover
from bridge.frames.engine.device_manager import DeviceManager
from bridge.frames.engine.discovery import Discovery
from bridge.frames.engine.listener import Listener
from bridge.frames.engine.pump import Pump
from bridge.frames.engine.recorder import Recorder
from bridge.frames.engine.reporter import Reporter, sent_on, unpatched
from bridge.frames.engine.show import Show
from bridge.frames.engine.workload import Workload
from bridge.frames.layers.overlays import MARKER, marker, pattern_for
from bridge.frames.playing.prefetch import Prefetch
from bridge.frames.sources.receiver import Receiver
from bridge.network.intake import Intake
from bridge.network.interfaces import is_local
from bridge.outputs.link import sends_from
from bridge.plan.frame_plan import FramePlan
from bridge.plan.startup import StartupPlan
from bridge.protocols.sockaddr import Peer
from bridge.sequences.library import Library
from bridge.state.master import Master
from bridge.state.store import read_or_start_afresh
from bridge.system.access import state_folder
from bridge.system.logs import RecentLog
from bridge.system.wakers import Bell

log = logging.getLogger(__name__)


class FrameProcess:
    """Runs a plan for the length of an `async with`. Entering raises ListenError if a port will not open."""

    def __init__(self, start: StartupPlan) -> None:
        plan = start.plan
        text = start.plan.loaded.text
        self._plan = first = FramePlan.of(plan)
        self._kept = m.Handover(
            start.path, plan.loaded.file, text, text, falls_back=start.falls_back, refusal=start.refusal
        )
        self._bell = Bell()
        self._intake = Intake()
        self._log = RecentLog()
        clock = time.monotonic
        wake = self._bell.ring
        library = Library(state_folder() / "sequences")
        self._receiver = receiver = Receiver(first.config.inputs, is_own_output, clock())

        def open_sequence(name: str, loop: bool, from_s: float) -> Prefetch:
            return Prefetch(partial(library.path, name), loop, from_s, wake)

        self._recorder = Recorder(library, clock, wake)
        self._load = Workload(clock())
        self._show = show = Show(first, receiver, open_sequence, self._recorder, clock, wake)
        self._playback = show.playback
        self._listener = Listener(receiver, self._intake)
        self._stage = DeviceManager(show, plan.board)
        self._discovery = Discovery(show, receiver, self._listener.send)
        self._changeover = Changeover(first, self._listener, self._stage)
        self._reporter = Reporter(show, self._listener, self._load)
        self._hung_up = asyncio.Event()
        self._exits = AsyncExitStack()
        self._jobs: list[asyncio.Task[None]] = []
        self._is_first_control = True
        self.stopping = asyncio.Event()
        self.has_crashed = False

    async def __aenter__(self) -> Self:
        show = self._show
        receiver = self._receiver
        listener = self._listener
        async with AsyncExitStack() as exits:
            logging.getLogger("bridge").addHandler(self._log)
            exits.callback(logging.getLogger("bridge").removeHandler, self._log)
            log.info("the config is %s", self._kept.path or "built in")
            if self._kept.refusal:
                log.error("the config is refused, so the last one that ran is used. Mend it, and reload")
                self.hang_up()  # the cause may have gone; if not, the reload logs it
            exits.push_async_callback(self._recorder.stop)  # stopping a recording saves it
            exits.callback(self._playback.close)
            exits.callback(self._intake.close)
            listen = listener.prepare(self._plan.outline, exits, self._kept.falls_back)  # before any device
            exits.push_async_callback(self._stage.stop)
            answer = self._discovery.answer
            exits.callback(
                Pump(show, receiver, self._load, self._intake, self._bell, answer, listener.tick).close
            )
            self._restore_lights()  # before the first frame
            await self._stage.start(self._plan)
            exits.callback(listener.close)
            listen()
            listener.refresh(time.monotonic())
            exits.push_async_callback(self._changeover.abort)
            self._exits = exits.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        for job in self._jobs:
            job.cancel()
        await asyncio.gather(*self._jobs, return_exceptions=True)
        await self._exits.aclose()

    def _restore_lights(self) -> None:
        """Restore the saved master dimmer, and the saved colours, effects and brightness of the lights."""
        state = read_or_start_afresh(state_folder())
        if state.master != Master():
            log.warning("the master is as it was left: %s", state.master.in_words)
        self._show.set_master(state.master)
        state = state.at(time.time())
        self._show.set_looks(state.looks, time.monotonic())
        self._show.dimmings.resume(state.dimmings, time.monotonic())

    def spawn(self, job: Coroutine[Any, Any, None]) -> None:
        """Run a job as a task until the bridge stops. If the job raises an exception, stop the bridge."""

        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self.crash(error)

        self._jobs.append(asyncio.create_task(job))
        self._jobs[-1].add_done_callback(ended)

    def crash(self, error: BaseException) -> None:
        """Log a fatal error and stop the bridge, so that systemd or the container runtime restarts it."""
        log.critical("internal error; stopping", exc_info=error)
        self.has_crashed = True
        self.stopping.set()

    def on_loop_error(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """Stop the bridge if an event loop callback raised. Pass other errors to the default handler.

        A callback that raises leaves a reader or a timer of the frame loop in an unknown state.
        """
        if "handle" in context and "exception" in context:
            self.crash(context["exception"])
        else:
            loop.default_exception_handler(context)

    def is_alive(self) -> bool:
        return self._show.is_alive()

    def hang_up(self) -> None:
        """Request a reload of the config file, as SIGHUP does.

        The request stays pending until the control process, which reads the file, collects it.
        """
        self._hung_up.set()

    async def lost_control(self) -> None:
        """Count a restart of the control process, and abort any config change that it left unfinished.

        If a change had been prepared, request a reload: the process may have saved that config before it
        died.
        """
        self._reporter.count_control_restart()
        if await self._changeover.abort():
            self.hang_up()

    async def answer(self, request: m.Request[Any]) -> object:
        """Carry out one request from the control process, and return its reply."""
        match request:
            case m.Hello():
                is_first = self._is_first_control
                self._is_first_control = False
                return m.Greeting(os.getpid(), is_first, self._kept)
            case m.Serving() | m.Heartbeat():  # the supervisor has handled these
                pass
            case m.AwaitHangUp():
                await self._hung_up.wait()
                self._hung_up.clear()
            case m.AwaitRdm():
                return await self._discovery.rdm.take()
            case m.SendArtNet(packets, to):
                self._discovery.send_artnet(packets, to)
            case m.Logged(at, level, text):
                self._log.add(at, level, text)
            case m.Record(name, packer):
                await self._recorder.start(name, packer)
            case m.StopRecording():
                return await self._recorder.stop()
            case m.Offer(strips):
                self._changeover.offer(strips)
            case m.Prepare(outline, may_be_down):
                await self._changeover.prepare(outline, may_be_down)
            case m.Commit(kept):
                self._kept = kept
                await self._changeover.commit()
            case m.Abort():
                await self._changeover.abort()
            case m.SaveHandover(kept):
                self._kept = kept
            case m.Question():
                return self._report(request)
            case _:
                self._change(request)
        return None

    def _change(self, request: m.Request[Any]) -> None:
        """Apply a request that changes what the LEDs show, and wake the loop that writes to them.

        It may set the master dimmer, colours and effects, brightness, test patterns or playback.
        """
        show = self._show
        now = time.monotonic()
        match request:
            case m.SetMaster(master, fade_s):
                show.set_master(master, fade_s)
            case m.SetLooks(looks, start, fade_s):
                show.set_looks(looks, start, fade_s)
            case m.SetDimmings(dimmings, start, fade_s):
                show.set_dimmings(dimmings, start, fade_s)
            case m.SetPattern(names, None):
                show.patterns.show(dict.fromkeys(names))
            case m.SetPattern(names, pattern, start) if pattern:
                plans = {name: show.plans.get(name) or show.areas.zoning.areas.get(name) for name in names}
                show.patterns.show(
                    {n: pattern_for(pattern, each, start) for n, each in plans.items() if each}
                )
            case m.MarkPixel(None):
                overrides = show.patterns.overrides
                show.patterns.show({name: None for name, each in overrides.items() if each.name == MARKER})
            case m.MarkPixel(str(name), pixel, seconds):
                show.patterns.show({name: marker(pixel, now, seconds)} if name in show.plans else {})
            case m.PreviewZone(runs, level, seconds):
                show.patterns.show_choice(runs, level, now, seconds)
            case m.Play(None):
                self._playback.stop()
            case m.Play(what, loop, start, ends_with_schedule) if what:
                if start is None:
                    self._playback.play(what, loop)
                else:
                    self._playback.play_at(what, loop, start, now)
                self._playback.ends_with_schedule = ends_with_schedule
            case m.PlayNext():
                self._playback.played.skip()
            case m.SteerSong(number, start):
                self._playback.steer_song(number, start)
            case m.SetScheduled():
                show.set_scheduled(request, now)
            case m.Follow(sequence, start):
                self._playback.follow(sequence, start, now)
            case m.Steer(start):
                self._playback.steer(start)
            case m.Unfollow(at_once):
                self._playback.unfollow(at_once, now)
            case m.SequenceChanged(name):
                self._playback.note_changed(name)
                self._recorder.note_changed(name)
            case _:
                raise TypeError(f"{request!r} is not a request")
        self._bell.ring()

    def _report(self, request: m.Request[Any]) -> object:
        """Return the reply to a request that only reads state."""
        match request:
            case m.AskFaults():
                return self._show.faults(time.monotonic())
            case m.AskRig():
                return self._reporter.rig()
            case m.AskSongs():
                return self._show.songs()
            case m.AskStrips(names, with_feeds):
                return self._reporter.strips(names, with_feeds)
            case m.AskWires(names):
                return self._reporter.wires(names)
            case m.AskChannels(names):
                return self._reporter.channels(names)
            case m.AskUnpatched():
                return unpatched(self._receiver)
            case m.AskUniverse(protocol, number):
                return sent_on(self._receiver, protocol, number)
            case m.AskLooks():
                return dict(self._show.looks.looks)
            case m.AskDimmings():
                return dict(self._show.dimmings.all)
            case m.AskLitLooks():
                return self._reporter.lit_looks()
            case m.AskZones(names):
                return self._reporter.zones(names)
            case m.AskLights(names, top):
                return self._reporter.lights(names, top)
            case m.AskLog():
                return self._log.entries()
        raise TypeError(f"{request!r} is not a request")


def is_own_output(sender: Peer) -> bool:
    """True if a packet's sender is one of this bridge's own network outputs."""
    return sends_from(sender.port) and is_local(sender.address)
