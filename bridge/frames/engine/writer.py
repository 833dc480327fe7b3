"""The one way out: composes all that is due, and makes the devices' calls."""

import asyncio
import math
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from operator import attrgetter

from bridge.frames.engine.worker import Outcome, Worker, attempt
from bridge.frames.playout.compose import compose
from bridge.frames.playout.due_times import DueTimes
from bridge.frames.playout.player import Player
from bridge.frames.playout.strip import Strip
from bridge.outputs.base import OutputError

_WIRE = attrgetter("wire")
STOP_WAIT_S = 2.0  # a device that hangs cannot keep the bridge from stopping


class DeviceCrashed(Exception):
    """A driver raised what it never should."""


class Writer:
    def __init__(self, clock: Callable[[], float], wake: Callable[[], None]) -> None:
        """`wake` asks for a call of `step`. Threads call it too."""
        self._clock, self._wake = clock, wake
        self._due_times = DueTimes()
        self._workers: dict[Player, Worker] = {}
        self._outcomes: deque[tuple[Player, Outcome]] = deque()
        self._queued: list[Player] = []  # their frames are with the kernel, and no thread waits for them

    @property
    def deadline(self) -> float:
        """When to call `step`."""
        return self._due_times.deadline

    def reconsider(self, players: Iterable[Player]) -> None:
        """They have a frame, or another reason to write."""
        self._due_times.update(players)

    def start(self, player: Player, realtime: bool) -> None:
        if player.output.blocking:
            self._workers[player] = self._worker(player, realtime)
        self._due_times.add(player)
        self._wake()

    async def stop(self, player: Player, blank: bool) -> None:
        """Close the device once its last frame has latched."""
        self._due_times.remove(player)
        try:
            async with asyncio.timeout(STOP_WAIT_S + 3 * player.output.budget.frame_seconds):
                await self._until_latched(player)
                player.drop_frames()
                if blank and player.is_open:
                    player.take_last_turn()
                    self._write([player])
                    await self._until_latched(player)
                self._call(player, player.output.close)
                await self._until_idle(player)
        except TimeoutError:
            pass
        player.stopped()
        if worker := self._workers.pop(player, None):
            worker.end()

    def step(self) -> None:
        """Do what is due."""
        self._collect()
        now = self._clock()
        due = self._due_times.due(now)
        if not due:
            return
        ready: list[Player] = []
        strips: list[Strip] = []
        for player in due:
            if not player.is_open and player.may_open(now):
                self._call(player, player.output.open)
            if player.busy_since == math.inf:
                ready.append(player)
                strips += player.take_turn()
        compose(strips, now)
        self._write(ready)
        self._due_times.update(due)

    def _write(self, players: Sequence[Player]) -> None:
        groups: dict[Hashable, list[Player]] = defaultdict(list)
        for player in players:
            output = player.output
            if not player.is_open:  # it keeps the newest look, for when the device is back
                player.drop_frames()
                continue
            if not output.blocking:
                groups[output.group].append(player)
                continue
            output.encode(list(map(_WIRE, player.sending)))
            if output.budget.scans and not player.is_waited_for() and output.queue():
                player.began(output.send, self._clock())
                self._queued.append(player)
            else:
                self._call(player, output.send)
        for group in groups.values():
            self._send_together(group)

    def _send_together(self, players: list[Player]) -> None:
        outputs = [player.output for player in players]
        start = self._clock()
        try:
            sent = outputs[0].write_group(outputs, [strip.wire for each in players for strip in each.sending])
        except OutputError as error:
            for player in players:
                player.output.close()
                player.failed(error, start)
            return
        end = self._clock()
        for player in players[:sent]:
            player.wrote(start, end)
        if left := [player for player in players[sent:] if player in self._due_times]:
            for player in left:
                player.found_no_room(end)
            self._due_times.put_first(left)

    def _call(self, player: Player, call: Callable[[], None]) -> None:
        """On a thread if it may wait, and otherwise at once."""
        output = player.output
        player.began(call, self._clock())
        if player in self._workers:
            self._workers[player].call(call)
        elif output.opens_slowly and call == output.open:
            worker = self._worker(player, realtime=False)
            worker.call(call)
            worker.end()
        else:
            self._settle(player, attempt(output, call, self._clock))

    def _worker(self, player: Player, realtime: bool) -> Worker:
        def report(outcome: Outcome) -> None:
            self._outcomes.append((player, outcome))
            # A plain write's outcome can wait for the next step, which saves a wake-up for every frame. A
            # frame that comes after this test finds the outcome there when it is handed on.
            if outcome.error or player.is_waited_for():
                self._wake()

        return Worker(player.output, report, realtime)

    def _collect(self) -> None:
        """A queued frame has usually started by the next step, and then its thread need never wake."""
        while self._queued:
            player = self._queued.pop()
            if (started_at := player.output.started_at()) is None:
                self._workers[player].call(player.output.send)
            else:
                self._outcomes.append((player, Outcome(player.busy_since, started_at, None)))
        while self._outcomes:
            player, outcome = self._outcomes.popleft()
            self._settle(player, outcome)
            self._due_times.update([player])

    def _settle(self, player: Player, outcome: Outcome) -> None:
        if isinstance(outcome.error, OutputError):
            player.failed(outcome.error, outcome.end)
        elif outcome.error:
            raise DeviceCrashed(player.output.label) from outcome.error
        else:
            player.finished(outcome.start, outcome.end)

    async def _until_idle(self, player: Player) -> None:
        """It looks for itself, as nothing else calls `step` while the bridge stops."""
        self._collect()
        while player.busy_since < math.inf:
            await asyncio.sleep(0.001)
            self._collect()

    async def _until_latched(self, player: Player) -> None:
        await self._until_idle(player)
        await asyncio.sleep(max(player.pacer.wire_free_at - self._clock(), 0))
