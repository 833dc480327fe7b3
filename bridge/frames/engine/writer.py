"""Takes the strips that are due from the compositor, renders them, and writes them to their devices.

Every frame leaves this way. A device whose calls may block has a thread of its own to make them.
"""

import asyncio
import logging
import math
import os
import time
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence, Set
from queue import SimpleQueue
from typing import NamedTuple

from bridge.frames.layers.compositor import Compositor
from bridge.frames.wire.counts import Counts
from bridge.frames.wire.devices import RunningDevice
from bridge.frames.wire.due_times import DeviceGroup, DueTimes
from bridge.frames.wire.painter import Painter, fitted
from bridge.frames.wire.rows import pick, take_out
from bridge.messages import FrameDrop
from bridge.outputs.base import Output, OutputError
from bridge.pixels import dither
from bridge.plan.strips import StripPlan
from bridge.system.threads import NoThread, start_thread

STOP_WAIT_S = 2.0  # a device that hangs cannot keep the bridge from stopping
# The time between rewrites of a strip whose power limit is easing. It is longer than the time between a
# console's frames, so that the rewrites do not delay them.
RELIMIT_S = 0.06

log = logging.getLogger(__name__)

REALTIME_PRIORITY = 40  # under the kernel's interrupt threads, at 50


class CallResult(NamedTuple):
    """The start time, end time and error of one call to an output driver."""

    start: float
    end: float
    error: BaseException | None  # after an OutputError the device is closed


def attempt(output: Output, call: Callable[[], None], clock: Callable[[], float]) -> CallResult:
    """Make one driver call, and return its times and any OutputError, which also closes the output."""
    start = clock()
    try:
        call()
    except OutputError as error:
        output.close()
        return CallResult(start, clock(), error)
    return CallResult(start, clock(), None)


class DeviceThread:
    """A thread that makes one device's blocking calls, and does nothing else."""

    def __init__(self, output: Output, report: Callable[[CallResult], None], realtime: bool) -> None:
        """Start the thread. It calls `report` with the result of each call. Raises NoThread."""
        self._output = output
        self._report = report
        self._realtime = realtime
        self._calls: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        start_thread(self._run, output.label)

    def call(self, call: Callable[[], None]) -> None:
        """Queue a call for the thread to make."""
        self._calls.put(call)

    def end(self) -> None:
        """Make the thread exit once it has made the calls that are already queued."""
        self._calls.put(None)

    def _run(self) -> None:
        try:
            if self._realtime:
                _go_realtime(self._output.label)
            while call := self._calls.get():
                self._report(attempt(self._output, call, time.monotonic))
        except BaseException as error:
            self._report(CallResult(0, 0, error))


def _go_realtime(label: str) -> None:
    """Give the calling thread real-time priority, or log a warning if that is not allowed."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(REALTIME_PRIORITY))
    except OSError as error:
        log.warning(
            "%s: no real-time scheduling: %s. Allow it with LimitRTPRIO=50 or --ulimit rtprio=50",
            label,
            error.strerror,
        )


class DeviceCrashed(Exception):
    """An output driver raised an exception other than OutputError."""


class Writer:
    def __init__(
        self,
        compositor: Compositor,
        painter: Painter,
        counts: Counts,
        clock: Callable[[], float],
        wake: Callable[[], None],
    ) -> None:
        """Set up a writer with no devices. `wake` requests a call of `step`, and must be thread-safe."""
        self._compositor = compositor
        self._painter = painter
        self._counts = counts
        self._clock = clock
        self._wake = wake
        self.devices: dict[str, RunningDevice] = {}  # by the names of their strips
        self.shown: dict[str, bytes] = {}  # the pixel bytes of each strip's last write
        self._sending: dict[str, float] = {}  # the arrival time of each strip's frame that is being sent
        self._due_times = DueTimes(
            [
                (0.0, compositor.waiting),
                (1 / dither.TOP_FPS, painter.dithering),
                (RELIMIT_S, painter.limiter.unsettled),
            ]
        )
        self._workers: dict[RunningDevice, DeviceThread] = {}  # each is started for its device's first call
        self._realtime = False
        self._outcomes: deque[tuple[RunningDevice, CallResult]] = deque()
        self._queued: list[
            RunningDevice
        ] = []  # their frames are with the kernel, and no thread waits for them

    @property
    def deadline(self) -> float:
        """Return the time at which `step` must next be called."""
        return self._due_times.deadline

    def configure(self, plans: Mapping[str, StripPlan], devices: Sequence[RunningDevice]) -> None:
        """Replace the strips and devices. The caller must stop any old device that is left out."""
        leaving = set(self.devices.values()).difference(devices)
        for device in leaving:
            self._due_times.retire(device)
            self._drop(FrameDrop.RELOAD, device.names)
        self.devices = {name: device for device in devices for name in device.names}
        self.shown = fitted(self.shown, plans)

    def start(self, device: RunningDevice, realtime: bool) -> None:
        """Begin writing to a device, starting with a redraw of its strips."""
        self._realtime = realtime
        self._due_times.add(device)
        self._compositor.redraw(device.names)
        self._wake()

    async def stop(self, device: RunningDevice, blank: bool) -> None:
        """Close a device once its last frame has latched, after writing a dark frame if `blank` is set."""
        self._due_times.retire(device)
        try:
            async with asyncio.timeout(STOP_WAIT_S + 3 * device.output.budget.frame_seconds):
                await self._until_latched(device)
                self._drop(FrameDrop.OUTPUT_ERROR, self._names_on(device))
                if blank and device.is_open:
                    dark = {plan.name: bytes(plan.load.wire_bytes) for plan in device.plans}
                    self._painter.wires |= pick(dark, self._names_on(device))
                    self._write([self._due_times.groups[device]], dark)
                    await self._until_latched(device)
                self._call(device, device.output.close)
                await self._until_idle(device)
        except TimeoutError:
            pass
        device.stopped()
        self._due_times.remove(device)
        if worker := self._workers.pop(device, None):
            worker.end()

    def step(self, touched: Set[str]) -> None:
        """Handle the results of finished calls, then render and write every device that is due.

        `touched` names the strips that have come to need a write since the last call.
        """
        self._collect()
        self._due_times.reconsider_strips(touched)
        now = self._clock()
        due = self._due_times.due(now)
        if not due:
            return
        for group in due:
            if not group.first.is_open and now >= group.first.retry_at:
                self._call(group.first, group.first.output.open)
        ready = [group for group in due if group.first.busy_since == math.inf]
        self._paint(frozenset().union(*[group.strips for group in ready]), now)
        self._write(ready, self._painter.wires)
        self._due_times.reconsider(due)

    def _paint(self, names: Set[str], now: float) -> None:
        """Render these strips' pixel bytes, with new levels from the compositor for those that changed."""
        changed = names & self._compositor.waiting
        levels, frames = self._compositor.take(changed, now)
        self._painter.paint(names, changed, levels, now)
        if self._sending:  # a link may have had no room for the frame before
            self._drop(FrameDrop.OUTPUT_ERROR, frames)
        self._sending |= frames

    def _write(self, groups: Sequence[DeviceGroup], wires: Mapping[str, bytes]) -> None:
        """Send these groups of output devices their pixel bytes, on a thread if the call may block.

        A closed device's frame is dropped.
        """
        together: dict[Hashable, list[DeviceGroup]] = defaultdict(list)
        for group in groups:
            device = group.first
            output = group.first.output
            if not device.is_open:  # the painter keeps the newest frame, for when the device is back
                self._drop(FrameDrop.OUTPUT_ERROR, group.names)
            elif not output.blocking:
                together[output.group].append(group)
            else:
                output.encode([*map(wires.__getitem__, group.names)])
                if output.budget.scans and not self._is_waited_for(device) and output.queue():
                    device.began(output.send, self._clock())
                    self._queued.append(device)
                else:
                    self._call(device, output.send)
        for sharing_a_call in together.values():
            self._write_together(sharing_a_call, wires)

    def _write_together(self, groups: Sequence[DeviceGroup], wires: Mapping[str, bytes]) -> None:
        """Write several non-blocking devices in one call, and record which succeeded, failed or were full."""
        every = self._due_times.in_one_call(groups)
        start = self._clock()
        try:
            sent = every.write([*map(wires.__getitem__, every.names)])
        except OutputError as error:
            self._due_times.scatter(groups)
            for device in every.devices:
                device.output.close()
                self._fail(device, error, start)
            return
        end = self._clock()
        if sent == len(every.devices):
            self._note_written(groups, start, end)
            if len(groups) > 1:
                self._due_times.merge(groups)
            return
        self._due_times.scatter(groups)
        self._note_written([self._due_times.groups[device] for device in every.devices[:sent]], start, end)
        for device in every.devices[sent:]:
            device.found_no_room(end)
        self._due_times.reconsider(map(self._due_times.groups.get, every.devices))

    def _note_written(self, groups: Sequence[DeviceGroup], start: float, end: float) -> None:
        """Record a successful write to these output devices, for frame pacing, power limiting and status."""
        names: set[str] = set()
        limiter = self._painter.limiter
        began_at = start
        for group in groups:
            device = group.first
            if device.output.budget.scans:  # its thread may have joined the write halfway
                start = min(start, device.busy_since)
                began_at = end
            latches_at = group.pacer.wrote(start, end)
            device.wrote()
            if self._names_on(device):
                names |= group.strips
                if limiter.strips:
                    limiter.latches_at.update(dict.fromkeys(limiter.strips & group.strips, latches_at))
        self.shown |= (
            self._painter.wires if len(names) == len(self.shown) else pick(self._painter.wires, names)
        )
        frames = take_out(self._sending, names)
        self._counts.add_output(frames, began_at)
        if len(frames) < len(names):
            self._counts.add("repeated", names.difference(frames))
        if limiter.scaled_down:
            self._counts.add("limited", limiter.scaled_down & names)

    def _fail(self, device: RunningDevice, error: OutputError, now: float) -> None:
        device.failed(error, now)
        self._drop(FrameDrop.OUTPUT_ERROR, self._names_on(device))
        self._due_times.reconsider([self._due_times.groups.get(device)])

    def _drop(self, reason: FrameDrop, names: Collection[str]) -> None:
        """Count any frames that were about to be sent to these strips as dropped."""
        self._counts.add(reason, take_out(self._sending, set(names)))

    def _names_on(self, device: RunningDevice) -> Sequence[str]:
        """Return the names of the device's strips, or none if a reload has taken them from it."""
        return device.names if self.devices.get(device.names[0]) is device else ()

    # Calls that may block

    def _call(self, device: RunningDevice, call: Callable[[], None]) -> None:
        """Make a driver call on a thread if it may block, and otherwise at once."""
        output = device.output
        device.began(call, self._clock())
        if device in self._workers:
            self._workers[device].call(call)
        elif output.blocking or (output.opens_slowly and call == output.open):
            self._call_on_new_thread(device, call)
        else:
            self._handle_result(device, attempt(output, call, self._clock))

    def _call_on_new_thread(self, device: RunningDevice, call: Callable[[], None]) -> None:
        """Start a thread to make a driver call. If no thread can be started, mark the device as down.

        The thread stays for later calls if all of the device's calls may block.
        """
        output = device.output
        try:
            worker = self._worker(device, self._realtime and output.blocking)
        except NoThread as error:
            output.close()
            self._fail(device, OutputError(f"{output.label}: {error.strerror}"), self._clock())
            return
        worker.call(call)
        if output.blocking:
            self._workers[device] = worker
        else:
            worker.end()

    def _worker(self, device: RunningDevice, realtime: bool) -> DeviceThread:
        """Start and return a thread for the device, which queues the results of its calls for `step`."""

        def report(outcome: CallResult) -> None:
            self._outcomes.append((device, outcome))
            # A successful write's result can wait for the next step, which saves a wake-up for every frame.
            # If a frame arrives after this test, the step that handles it finds the result already queued.
            if outcome.error or self._is_waited_for(device):
                self._wake()

        return DeviceThread(device.output, report, realtime)

    def _is_waited_for(self, device: RunningDevice) -> bool:
        """True if more work is waiting for the device's current call to finish. This is thread-safe."""
        group = self._due_times.groups.get(device)
        if not (group and device.is_healthy):
            return True
        return group.pacer.repeats_soon or self._due_times.step_s(group) < math.inf

    def _collect(self) -> None:
        """Process the results of finished driver calls, and check on frames that were queued with the kernel.

        A queued frame has usually started by the next step, and then its thread need never wake. If it has
        not, the thread waits for it.
        """
        while self._queued:
            device = self._queued.pop()
            if (started_at := device.output.started_at()) is None:
                self._workers[device].call(device.output.send)
            else:
                self._outcomes.append((device, CallResult(device.busy_since, started_at, None)))
        while self._outcomes:
            self._handle_result(*self._outcomes.popleft())

    def _handle_result(self, device: RunningDevice, outcome: CallResult) -> None:
        """Update a device's state from the result of an open, write or close. Raises DeviceCrashed."""
        group = self._due_times.groups.get(device)  # a device that hung may answer after it has been stopped
        if isinstance(outcome.error, OutputError):
            self._fail(device, outcome.error, outcome.end)
        elif outcome.error:
            raise DeviceCrashed(device.output.label) from outcome.error
        elif group and device.call == device.output.send:
            self._note_written([group], outcome.start, outcome.end)
        else:
            device.opened(device.call == device.output.open)
        self._due_times.reconsider([group])

    async def _until_idle(self, device: RunningDevice) -> None:
        """Wait until the device has no call under way.

        This collects the results itself, as nothing calls `step` while the bridge is stopping.
        """
        self._collect()
        while device.busy_since < math.inf:
            await asyncio.sleep(0.001)
            self._collect()

    async def _until_latched(self, device: RunningDevice) -> None:
        await self._until_idle(device)
        await asyncio.sleep(max(self._due_times.groups[device].pacer.wire_free_at - self._clock(), 0))
