"""Starts and stops the output devices, and replaces them when the config changes."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack

from bridge.frames.engine.show import Show
from bridge.frames.wire.devices import RunningDevice
from bridge.messages import WillNotOpen
from bridge.outputs import registry
from bridge.outputs.base import OutputError
from bridge.plan.devices import DevicePlan
from bridge.plan.frame_plan import FramePlan
from bridge.plan.strips import StripPlan
from bridge.system.host import Board
from bridge.system.threads import in_thread

OPEN_WAIT_S = 5.0
START_WAIT_S = 0.5  # a device that hangs cannot keep the bridge from starting
Switch = Callable[[], Awaitable[None]]


class DeviceManager:
    def __init__(self, show: Show, board: Board | None) -> None:
        self._show = show
        self._writer = show.writer
        self._board = board
        self._running: set[RunningDevice] = set()

    async def start(self, plan: FramePlan) -> None:
        """Apply the config at startup, and start its output devices. One that will not open is retried."""
        await self._run(self._show.apply(plan, [None] * len(plan.devices)))

    async def stop(self) -> None:
        """Blank and close every running device."""
        await asyncio.gather(*(self._stop(device, blank=True) for device in self._running))

    def device_for(self, strips: Sequence[StripPlan], board: Board | None) -> RunningDevice | None:
        """Return the running output device that these strips can reuse, or None if its settings changed."""
        device = self._writer.devices.get(strips[0].name)
        if not device or device not in self._running or board != self._board:
            return None
        return device if _wiring(device.plans) == _wiring(strips) else None

    async def prepare(
        self, plan: FramePlan, kept: Sequence[RunningDevice | None], may_be_down: bool, undo: AsyncExitStack
    ) -> Switch:
        """Open a config's new output devices, and return a coroutine function that switches over to them.

        `kept` has the running device to reuse, or None, for each device in `plan`. With `may_be_down`, the
        new devices are opened only after the switch. Raises WillNotOpen.
        """
        new = [device for device, running in zip(plan.devices, kept, strict=True) if not running]
        leaving = self._running - set(kept)
        sizes = {
            claim: strip.load.bits for device in new for strip in device.strips for claim in _claims(strip)
        }
        for device in leaving:
            # The new device may need what this one holds. Its LEDs hold their frame meanwhile.
            if device.output.exclusive and any(type(d.output) is type(device.output) for d in new):
                await self._stop(device, blank=not _is_covered(device, sizes))
                undo.push_async_callback(self._run, [device])
        opened = [] if may_be_down else new  # if none, the writer opens and retries them, as at startup
        for planned in opened:
            undo.callback(planned.output.close)
            await _open(planned)

        async def switch() -> None:
            self._board = plan.outline.board
            devices = self._show.apply(plan, kept, are_open=bool(opened))
            stopping = leaving & self._running
            await asyncio.gather(*(self._stop(device, not _is_covered(device, sizes)) for device in stopping))
            await self._run([device for device in devices if device not in self._running])

        return switch

    async def _run(self, devices: Sequence[RunningDevice]) -> None:
        """Start these devices, and wait, for a short time at most, until each has tried its first frame."""
        self._running.update(devices)
        for device in devices:
            self._writer.start(device, self._show.config.realtime)
        give_up_at = time.monotonic() + START_WAIT_S
        while not all(device.tried for device in devices) and time.monotonic() < give_up_at:
            await asyncio.sleep(0.001)

    async def _stop(self, device: RunningDevice, blank: bool) -> None:
        self._running.remove(device)
        await self._writer.stop(device, blank)


def _wiring(strips: Sequence[StripPlan]) -> object:
    """Return the strips' settings that an output device and its timing depend on, to compare configs."""
    return tuple((strip.name, strip.settings.output, strip.settings.clock, strip.load) for strip in strips)


def _claims(strip: StripPlan) -> set[str]:
    """Return strings that identify the strip's physical output: its pins, or else its network address."""
    claims = registry.claims(strip.settings.output, ())
    return {*claims.strip, *claims.device} or {repr(strip.settings.output)}


def _is_covered(device: RunningDevice, sizes: dict[str, int]) -> bool:
    """True if the new config drives every LED of this device, so that it need not be blanked."""
    return all(sizes.get(claim, 0) >= plan.load.bits for plan in device.plans for claim in _claims(plan))


async def _open(device: DevicePlan) -> None:
    """Open a planned device's output, on a thread with a timeout if it is slow. Raises WillNotOpen."""
    output = device.output
    try:
        if output.opens_slowly:
            async with asyncio.timeout(OPEN_WAIT_S):
                await in_thread(output.open)
        else:
            output.open()
    except (OutputError, OSError) as error:
        message = str(error) or f"{output.label} did not open within {OPEN_WAIT_S:g} s"
        raise WillNotOpen(device.strips[0].name, message) from None
