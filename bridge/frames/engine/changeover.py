"""Receives a new config's plan, a few strips at a time, and switches to all of it or to none of it."""

import asyncio
import gc
from collections.abc import Sequence
from contextlib import AsyncExitStack

from bridge.frames.engine.device_manager import DeviceManager, Switch
from bridge.frames.engine.listener import Listener
from bridge.frames.wire.devices import RunningDevice
from bridge.outputs import registry
from bridge.outputs.base import Output
from bridge.plan.devices import DevicePlan
from bridge.plan.frame_plan import FramePlan, PlanOutline
from bridge.plan.sequence_spans import SequenceSpan
from bridge.plan.strips import StripPlan
from bridge.system.host import Board
from bridge.system.threads import in_thread

DEVICES_A_TURN = 32


class Changeover:
    def __init__(self, plan: FramePlan, listener: Listener, stage: DeviceManager) -> None:
        self._listener = listener
        self._stage = stage
        self._running = {strip.name: strip for strip in plan.strips}
        self._offered: dict[str, StripPlan] = {}
        self._places: dict[str, Sequence[SequenceSpan]] = {}
        self._switch: Switch | None = None
        self._undo = AsyncExitStack()
        self._lock = asyncio.Lock()

    def offer(self, strips: Sequence[tuple[StripPlan, Sequence[SequenceSpan]]]) -> None:
        """Collect the compiled settings (plans) of some of a new config's strips, for the next `prepare`.

        An unchanged strip reuses its running plan object, so that the switch can recognise it by identity.
        """
        for strip, places in strips:
            running = self._running.get(strip.name)
            self._offered[strip.name] = running if running and running == strip else strip
            self._places[strip.name] = places

    async def prepare(self, outline: PlanOutline, may_be_down: bool) -> None:
        """Open the sockets and output devices that a new config needs, without switching to it yet.

        Its strips come from earlier calls of `offer`. Raises ListenError or WillNotOpen. `commit` or `abort`
        must follow, even after an error.
        """
        async with self._lock:
            strips = self._offered
            places = self._places
            self._offered = {}
            self._places = {}
            listen = self._listener.prepare(outline, self._undo)
            devices: list[DevicePlan] = []
            kept: list[RunningDevice | None] = []
            for names in outline.devices:
                own = tuple(strips[name] for name in names)
                kept.append(running := self._stage.device_for(own, outline.board))
                devices.append(
                    DevicePlan(running.output if running else await _make_output(own, outline.board), own)
                )
                if len(devices) % DEVICES_A_TURN == 0:
                    await asyncio.sleep(0)
            plan = FramePlan(outline, list(strips.values()), devices, places)
            switch_devices = await self._stage.prepare(plan, kept, may_be_down, self._undo)

            async def switch() -> None:
                before = self._running
                self._running = strips
                listen()
                await switch_devices()
                if any(name not in strips or strips[name].spans != old.spans for name, old in before.items()):
                    gc.collect()  # old mixers are in cycles, and frames allocate too little to trigger this

            self._switch = switch

    async def commit(self) -> None:
        """Switch to the new config that `prepare` made ready, if there is one."""
        async with self._lock:
            switch = self._switch
            self._switch = None
            self._undo.pop_all()
            if switch:
                await switch()

    async def abort(self) -> bool:
        """Cancel a config change and close what was opened for it. Return True if one had been prepared."""
        async with self._lock:
            switch = self._switch
            self._switch = None
            self._offered = {}
            self._places = {}
            await self._undo.aclose()
            return switch is not None


async def _make_output(strips: Sequence[StripPlan], board: Board | None) -> Output:
    """Create the output driver for these strips, on a thread, as a chip's waveform may have to be solved."""
    return await in_thread(
        lambda: registry.make([(each.settings.output, each.load) for each in strips], board)
    )
