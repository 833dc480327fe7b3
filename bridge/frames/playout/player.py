"""One device's state: whether it is open, when it is next due, and what to do when it fails."""

import logging
import math
from collections.abc import Callable, Sequence

from bridge.frames.playout.strip import Strip
from bridge.frames.wire.pacer import Pacer
from bridge.messages import FrameDrop
from bridge.outputs.base import Output, OutputError

log = logging.getLogger(__name__)

RETRY_S = (0.1, 0.2, 0.5, 1.0, 2.0)
HUNG_S = 2.0
FULL_S = 1.0  # a link that has had no room for this long is down


class Player:
    """Others read its fields, and only its own methods set them."""

    __slots__ = (
        "_error", "_failures", "_full_since", "_is_well", "_retry_at", "busy_since", "call", "is_open",
        "output", "pacer", "sending", "strips", "tried",
    )  # fmt: skip

    def __init__(self, output: Output, strips: Sequence[Strip], is_open: bool = False) -> None:
        self.output, self.strips = output, strips
        settings = strips[0].plan.settings.clock
        self.pacer = Pacer(output.budget, settings.refresh_s, settings.max_fps, settings.fps)
        self.is_open = is_open
        self.tried = False  # its first frame has been written, or has failed
        self.busy_since = math.inf  # a call to the device is under way
        self.call: Callable[[], None] | None = None  # which
        self.sending = strips  # those of that call. A reload may put others in their place meanwhile
        self._error: str | None = "not opened yet"
        self._failures = 0
        self._is_well = False  # its last write went out
        self._retry_at = -math.inf
        self._full_since = math.inf

    def hangs(self, now: float) -> bool:
        return now - self.busy_since > HUNG_S + self.output.boot_s + self.output.budget.frame_seconds

    def fault(self, now: float) -> str | None:
        """Why the output is down, or None."""
        if self.hangs(now):
            return f"{self.output.label} has not answered for {now - self.busy_since:.0f} s"
        return self._error

    def may_open(self, now: float) -> bool:
        return now >= self._retry_at

    def due_at(self) -> float:
        if self.busy_since < math.inf:
            return math.inf
        pacer = self.pacer
        due = pacer.repeat_at if self._is_well else pacer.fresh_at
        for strip in self.strips:
            if strip.slot is not None:
                if not self.is_open:  # a frame is taken at once, to be counted and kept
                    return -math.inf
                due = pacer.fresh_at
                break
            if strip.step_s < math.inf:
                due = min(due, max(pacer.fresh_at, pacer.wrote_at + strip.step_s))
        return due if self._is_well else max(due, self._retry_at)

    def is_waited_for(self) -> bool:
        """Whether something is to follow the call that is under way. Any thread may ask."""
        if not self._is_well or self.pacer.repeats_soon:
            return True
        return any(strip.slot is not None or strip.step_s < math.inf for strip in self.strips)

    def replace_strips(self, strips: Sequence[Strip]) -> None:
        if self.busy_since == math.inf:  # a frame that found no room is not tried again
            for strip in set(self.strips) - set(strips):
                strip.drop(FrameDrop.RELOAD)
        self.strips = strips

    def take_turn(self) -> Sequence[Strip]:
        """Returns the strips whose frames are to be composed, and then written."""
        self.sending = self.strips
        return self.strips

    def take_last_turn(self) -> None:
        """The next write is to leave the strips dark."""
        for strip in self.take_turn():
            strip.go_dark()

    def began(self, call: Callable[[], None], now: float) -> None:
        self.busy_since, self.call = now, call

    def finished(self, start: float, end: float) -> None:
        """The call that `began` has gone well."""
        if self.call == self.output.send:
            self.wrote(start, end)
        else:
            self.is_open, self.busy_since = self.call == self.output.open, math.inf

    def stopped(self) -> None:
        """Also if its device never answered."""
        self.is_open = False

    def wrote(self, start: float, end: float) -> None:
        began_at = start
        if self.output.budget.scans:  # its thread may have joined the write halfway
            start, began_at = min(start, self.busy_since), end
        latches_at = self.pacer.wrote(start, end)
        self.busy_since = math.inf
        for strip in self.sending:
            strip.written(began_at, latches_at)
        if not self._is_well:
            if self._failures:
                log.info("%s: the output works again", self._names())
            self._is_well = self.tried = True
            self._error, self._failures, self._full_since = None, 0, math.inf

    def found_no_room(self, now: float) -> None:
        """The frame is tried again: soon at first, as a link that is only busy drains in milliseconds."""
        self._full_since, self._is_well, self.tried = min(self._full_since, now), False, True
        self._retry_at = now + min(max((now - self._full_since) / 4, 0.001), 0.25)
        if now - self._full_since > FULL_S:
            self._report(f"{self.output.label}: the link is full. Check the cable, and that the node is on")

    def failed(self, error: OutputError, now: float) -> None:
        """The caller has closed the device."""
        self._retry_at = now + RETRY_S[min(self._failures, len(RETRY_S) - 1)]
        self._report(str(error))
        self.is_open, self._is_well, self.tried = False, False, True
        self.busy_since = self._full_since = math.inf
        self.drop_frames()

    def drop_frames(self) -> None:
        for strip in self.sending:
            strip.drop(FrameDrop.OUTPUT_ERROR)

    def _report(self, error: str) -> None:
        if error != self._error:
            log.error("%s: output down: %s", self._names(), error)
        self._error, self._failures = error, self._failures + 1

    def _names(self) -> str:
        return ", ".join(strip.name for strip in self.strips)
