"""A thread for a device whose calls may wait. It makes those calls, and does nothing else."""

import logging
import os
import time
from collections.abc import Callable
from queue import SimpleQueue
from typing import NamedTuple

from bridge.outputs.base import Output, OutputError
from bridge.system.threads import start_thread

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
