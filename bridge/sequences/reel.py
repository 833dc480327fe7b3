"""A sequence that is being played: which frame is due, and each strip's share of it."""

import math
from collections.abc import Sequence

from bridge.plan.places import Place, within
from bridge.plan.rig import Plan
from bridge.sequences.prefetch import Prefetch


class Cut:
    """Takes one strip's channels out of a frame. Those that it lacks are 0, and a dimmer is full."""

    def __init__(self, places: Sequence[Place], channels: int, has_dimmer: bool) -> None:
        dimmer = b"\xff" if has_dimmer else b""
        self._places, self._blank = places, dimmer.rjust(channels, b"\0")
        self.is_whole = sum(place.length for place in places) >= channels - len(dimmer)
        is_one_run = len(places) == 1 and places[0].length == channels
        self._run = slice(places[0].first, places[0].end) if is_one_run else None

    def __call__(self, frame: bytes) -> bytes:
        if self._run:
            return frame[self._run]
        channels = bytearray(self._blank)
        for first, offset, length in self._places:
            channels[offset : offset + length] = frame[first : first + length]
        return bytes(channels)


class Reel:
    """Frame n is due at n steps after the start, however late the others were. A loop only counts on."""

    def __init__(self, name: str, loop: bool, source: Prefetch) -> None:
        self.name, self.loop, self.source = name, loop, source
        self.cuts: dict[str, Cut] | None = None  # of the strips that it has channels for, once that is known
        self.frame = b""  # the last that was due
        self.frame_due_at = 0.0
        self._next = 0
        self._start: float | None = None  # None until it runs, and while it is paused
        self._step_s = 0.0

    def fit(self, plan: Plan) -> None:
        if header := self.source.header:
            self._step_s = header.step_ms / 1000
            self.cuts = {
                strip.name: Cut(places, strip.renderer.channels, strip.settings.dimmer is not None)
                for strip in plan.strips
                if (places := within(plan.places[strip.name], header.ranges))
            }

    @property
    def due_at(self) -> float:
        """With no frame ready, it is the source that says when there is one."""
        if self._start is None or not (self.source.ready or self._is_at_end):
            return math.inf
        return self._start + self._next * self._step_s

    @property
    def failure(self) -> str | None:
        return None if self.source.ready else self.source.error

    @property
    def position_s(self) -> float:
        header = self.source.header
        return max(self._next - 1, 0) % header.frames * self._step_s if header else 0.0

    def has_ended(self, now: float) -> bool:
        return self._is_at_end and now >= self.due_at

    def pause(self) -> None:
        self._start = None

    def advance(self, now: float) -> int:
        """Moves `frame` on to the one that is due. Returns by how many."""
        ready, before = self.source.ready, self._next
        if self._start is None and ready:
            self._start = now - self._next * self._step_s - 1e-9
        while ready and (due_at := self.due_at) <= now:
            self.frame, self.frame_due_at = ready.popleft(), due_at
            self._next += 1
        if self._next > before:
            self.source.took()
        return self._next - before

    def is_late(self, now: float) -> bool:
        """Whether the time of `frame` is already over."""
        return now - self.frame_due_at > self._step_s

    @property
    def _is_at_end(self) -> bool:
        return not self.loop and self.source.header is not None and self._next >= self.source.header.frames
