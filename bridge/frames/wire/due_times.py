"""Works out when each device's next write is due. Similar devices that are written together share a pacer."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence, Set
from copy import copy
from functools import cached_property, lru_cache
from itertools import chain, compress
from operator import attrgetter

from bridge.frames.wire.devices import RunningDevice
from bridge.frames.wire.rows import take_out
from bridge.outputs.base import Budget, GroupWriter

_LONGEST_WAITING = attrgetter("first.full_since")
_OLDEST = attrgetter("first.number")

SOON_S = 0.2
TIMER_SLACK_S = 0.002  # lateness up to this is timer jitter, and does not lower the frame rate


class Pacer:
    """Works out when a device's next write may start.

    With `fixed_fps`, writes fall at regular times. Otherwise they follow the console, up to `max_fps`.
    """

    __slots__ = (
        "_allowed_at", "_drain_s", "_fixed_fps", "_frame_s", "_interval_s", "_origin", "_refresh_s", "_scans",
        "_settle_s", "fresh_at", "repeat_at", "repeats_soon", "wire_free_at", "wrote_at",
    )  # fmt: skip

    def __init__(
        self, budget: Budget, refresh_s: float, max_fps: float | None = None, fixed_fps: float | None = None
    ) -> None:
        self._frame_s = budget.frame_seconds
        self._settle_s = budget.settle_seconds
        self._drain_s = budget.drain_seconds
        self._scans = budget.scans
        self._refresh_s = refresh_s or math.inf
        self._interval_s = 1 / max_fps if max_fps else 0.0
        self._fixed_fps = fixed_fps
        self.repeats_soon = bool(fixed_fps) or self._refresh_s < SOON_S
        self._origin: float | None = None
        self._allowed_at = -math.inf
        self.wrote_at = -math.inf
        self.wire_free_at = -math.inf  # when the last frame and its reset gap are over
        self.fresh_at = -math.inf  # when a new frame may be written
        self.repeat_at = -math.inf  # when the last frame is to be written again

    @property
    def state(self) -> Hashable:
        """Return a key that is equal for pacers that will schedule the same write times.

        This holds only for devices whose writes do not block.
        """
        rates = (self._frame_s, self._refresh_s, self._interval_s, self._fixed_fps)
        return rates, self._settle_s, self._origin, self._allowed_at, self.wrote_at

    def wrote(self, start: float, end: float) -> float:
        """Record a device write's start and end, and schedule the next. Return when the data line is free."""
        if self._drain_s and end - start < self._frame_s / 2:
            self._drain_s = None  # this kernel queues writes, so a slow call means a late start
        left_s = self._drain_s or self._settle_s
        free = start + self._frame_s
        settled = end + left_s
        refresh = start + self._refresh_s
        self.wrote_at = start
        self.wire_free_at = self.fresh_at = free if free > settled else settled  # max() is much slower
        if self._scans:
            self.fresh_at = end
        if self._fixed_fps:
            self.fresh_at = refresh = max(self.fresh_at, self._next_tick(start, self._fixed_fps))
        elif self._interval_s:
            on_time = 0 <= start - self._allowed_at < TIMER_SLACK_S
            self._allowed_at = (self._allowed_at if on_time else start) + self._interval_s
            self.fresh_at = max(self.fresh_at, self._allowed_at)
        self.repeat_at = refresh if refresh > self.fresh_at else self.fresh_at
        return self.wire_free_at

    def _next_tick(self, start: float, fps: float) -> float:
        """Return the next tick of the fixed frame rate that is at least half a period after `start`.

        Ticks are counted from the first write, so there is no drift. Missed ticks are skipped, so there is no
        burst.
        """
        if self._origin is None:
            self._origin = start
        return self._origin + math.ceil((start - self._origin) * fps + 0.5) / fps


class DeviceGroup:
    """Devices that were last written in one call and are due at the same times, so they share a pacer.

    A device that has a thread, or whose last write failed, is a group of its own. So the state of `first`
    holds for the whole group.
    """

    def __init__(self, devices: Iterable[RunningDevice], pacer: Pacer) -> None:
        # The longest waiting go first, so that a full link does not always leave out the same ones.
        self.devices = sorted(devices, key=attrgetter("full_since", "number"))
        self.first = self.devices[0]
        self.names: list[str] = [*chain.from_iterable(map(attrgetter("names"), self.devices))]
        self.strips = frozenset(self.names)
        self.pacer = pacer

    @cached_property
    def write(self) -> GroupWriter:
        """Return the function that writes all the group's devices in one call. They must be non-blocking."""
        return self.first.output.group_writer([*map(attrgetter("output"), self.devices)])

    def part(self, devices: Iterable[RunningDevice]) -> "DeviceGroup":
        """Return a new group of some of these output devices, with its own copy of the write schedule."""
        return DeviceGroup(devices, copy(self.pacer))

    def due_at(self, step_s: float) -> float:
        """Return when the next write to this group of output devices is due.

        `step_s` is how soon after the last write one of its strips needs another.
        """
        device = self.first
        pacer = self.pacer
        if device.busy_since < math.inf:
            return math.inf
        if device.is_healthy:
            return min(max(pacer.fresh_at, pacer.wrote_at + step_s), pacer.repeat_at)
        if not (device.is_open or step_s):  # a closed device takes a frame at once, to count and store it
            return -math.inf
        return max(pacer.fresh_at, device.retry_at)


class DueTimes:
    """Holds the device groups and their due times.

    A group is split when only some of its strips have a frame, and joined again later.
    """

    def __init__(self, write_needs: Sequence[tuple[float, Set[str]]]) -> None:
        """Set up an empty schedule of writes to output devices.

        Each item of `write_needs` is a delay, and a set of the strips that need another write that long after
        their last. The caller updates those sets in place. The first set is of the strips that need a write
        at once.
        """
        self._write_needs = write_needs
        self.groups: dict[RunningDevice, DeviceGroup] = {}
        self._by_strip: dict[str, DeviceGroup] = {}
        self._due_at: dict[DeviceGroup, float] = {}  # of all the groups but those that are retired
        self._joined = lru_cache(maxsize=64)(_join)  # differing strips on one node are joined every frame

    @property
    def deadline(self) -> float:
        return min(self._due_at.values(), default=math.inf)

    def add(self, device: RunningDevice) -> None:
        clock = device.plans[0].settings.clock
        self._add(
            DeviceGroup([device], Pacer(device.output.budget, clock.refresh_s, clock.max_fps, clock.fps))
        )

    def retire(self, device: RunningDevice) -> None:
        """Stop scheduling writes for a device, and put it in a group of its own."""
        if device in self.groups:
            self.scatter([self.groups[device]])
            self._due_at.pop(self.groups[device], None)

    def remove(self, device: RunningDevice) -> None:
        self._joined.cache_clear()
        group = self.groups.pop(device)
        take_out(self._by_strip, {name for name in device.names if self._by_strip.get(name) is group})

    def reconsider(self, groups: Iterable[DeviceGroup | None]) -> None:
        """Recompute when the next write to each of these groups of output devices is due."""
        for group in groups:
            if group in self._due_at:
                self._due_at[group] = group.due_at(self.step_s(group))

    def reconsider_strips(self, names: Iterable[str]) -> None:
        self.reconsider(set(map(self._by_strip.get, names)))

    def step_s(self, group: DeviceGroup) -> float:
        """Return how soon after its last write a group of devices needs another, or infinity. Thread-safe."""
        for step_s, names in self._write_needs:
            if not names.isdisjoint(group.strips):
                return step_s
        return math.inf

    def due(self, now: float) -> list[DeviceGroup]:
        """Return the groups to write now, in the order in which their devices were created."""
        due = [self._due_part(group, now) for group, due_at in [*self._due_at.items()] if due_at <= now]
        return sorted(due, key=_OLDEST)

    def in_one_call(self, groups: Sequence[DeviceGroup]) -> DeviceGroup:
        """Combine these groups of output devices into one for a single write call, not for scheduling."""
        return groups[0] if len(groups) == 1 else self._joined(*sorted(groups, key=_LONGEST_WAITING))

    def merge(self, groups: Sequence[DeviceGroup]) -> None:
        """Among groups of devices that were just written together, merge those whose schedules now agree."""
        alike: dict[Hashable, list[DeviceGroup]] = defaultdict(list)
        for group in groups:
            alike[group.pacer.state].append(group)
        for same in alike.values():
            if len(same) > 1:
                for group in same:
                    del self._due_at[group]
                self._add(_join(*same))

    def scatter(self, groups: Iterable[DeviceGroup]) -> None:
        """Split these groups into one group for each device, so that each can succeed or fail alone."""
        for group in groups:
            if len(group.devices) > 1:
                del self._due_at[group]
                for device in group.devices:
                    self._add(group.part([device]))

    def _add(self, group: DeviceGroup) -> DeviceGroup:
        self.groups.update(dict.fromkeys(group.devices, group))
        self._by_strip.update(dict.fromkeys(group.names, group))
        self._due_at[group] = group.due_at(self.step_s(group))
        return group

    def _due_part(self, group: DeviceGroup, now: float) -> DeviceGroup:
        """Split off the devices of a due group that have nothing to write, and return a group of the rest."""
        if len(group.devices) == 1 or now >= group.pacer.repeat_at or group.strips <= self._write_needs[0][1]:
            return group
        due_sets = (strips for step_s, strips in self._write_needs if now >= group.pacer.wrote_at + step_s)
        names = set().union(*map(group.strips.intersection, due_sets))
        if not 0 < len(names) < len(group.strips):
            return group
        due = set(compress(group.devices, map(names.__contains__, group.names)))  # each has one strip
        del self._due_at[group]
        self._add(group.part(set(group.devices) - due))
        return self._add(group.part(due))


def _join(*groups: DeviceGroup) -> DeviceGroup:
    """Combine these groups of output devices into one, which has the first group's write schedule."""
    return DeviceGroup(chain.from_iterable(map(attrgetter("devices"), groups)), groups[0].pacer)
