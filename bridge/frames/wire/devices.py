"""Tracks whether each output device is open and working, and when to retry it after a failure."""

import logging
import math
from collections.abc import Callable, Sequence
from itertools import count

from bridge.outputs.base import Output, OutputError
from bridge.plan.strips import StripPlan

log = logging.getLogger(__name__)

RETRY_S = (0.1, 0.2, 0.5, 1.0, 2.0)
HUNG_S = 2.0
FULL_S = 1.0  # a link that has had no room for this long is down
_NUMBERS = count()


class RunningDevice:
    """Whether one output is open and working, and when to try it again if not."""

    def __init__(self, output: Output, plans: Sequence[StripPlan], is_open: bool = False) -> None:
        self.output = output
        self.plans = plans  # as at its creation; a reload reuses the device only if the wiring is the same
        self.names = [plan.name for plan in plans]
        self.number = next(_NUMBERS)
        self.is_open = is_open
        self.is_healthy = False  # its last write succeeded
        self.tried = False  # its first frame has been written, or has failed
        self.busy_since = math.inf  # when the current driver call began; infinity if there is none
        self.call: Callable[[], None] | None = None  # the latest driver call
        self.retry_at = -math.inf
        self.full_since = math.inf  # its link has had no room since then
        self._error: str | None = "not opened yet"
        self._failures = 0

    def hangs(self, now: float) -> bool:
        """True if the current call to the driver has taken far longer than it should."""
        return now - self.busy_since > HUNG_S + self.output.boot_s + self.output.budget.frame_seconds

    def fault(self, now: float) -> str | None:
        """Return why the output is down, or None."""
        if self.hangs(now):
            return f"{self.output.label} has not answered for {now - self.busy_since:.0f} s"
        return self._error

    def began(self, call: Callable[[], None], now: float) -> None:
        """Record that a call to the driver has begun."""
        self.busy_since = now
        self.call = call

    def opened(self, is_open: bool) -> None:
        """Record that the call to open or close the device has finished."""
        self.is_open = is_open
        self.busy_since = math.inf

    def stopped(self) -> None:
        """Mark the device as closed and out of use, even if its last call never returned."""
        self.is_open = self.is_healthy = False

    def wrote(self) -> None:
        """Record a successful write, and clear any error."""
        self.busy_since = math.inf
        if not self.is_healthy:
            if self._failures:
                log.info("%s: the output works again", ", ".join(self.names))
            self.is_healthy = self.tried = True
            self.full_since = math.inf
            self._error = None
            self._failures = 0

    def found_no_room(self, now: float) -> None:
        """Record that the link was too full to take a frame, and set when to retry.

        The first retries come soon, as a link that is only busy drains in milliseconds. One that stays full
        is reported as down.
        """
        self.is_healthy = False
        self.tried = True
        self.full_since = min(self.full_since, now)
        self.retry_at = now + min(max((now - self.full_since) / 4, 0.001), 0.25)
        if now - self.full_since > FULL_S:
            self._report(f"{self.output.label}: the link is full. Check the cable, and that the node is on")

    def failed(self, error: OutputError, now: float) -> None:
        """Mark the device as down, log the error, and set when to retry. The caller has closed the output."""
        self.retry_at = now + RETRY_S[min(self._failures, len(RETRY_S) - 1)]
        self._report(str(error))
        self.is_open = self.is_healthy = False
        self.tried = True
        self.busy_since = self.full_since = math.inf

    def _report(self, error: str) -> None:
        """Store the error and count the failure. Log the error if it is new."""
        if error != self._error:
            log.error("%s: output down: %s", ", ".join(self.names), error)
        self._error = error
        self._failures += 1
