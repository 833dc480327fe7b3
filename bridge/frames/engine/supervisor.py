"""Answers the control process, and replaces it if it dies or freezes. The frames never wait for it."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from typing import Any

from bridge import messages as m
from bridge.frames.engine.process import FrameProcess
from bridge.network.sockets import ListenError
from bridge.sequences.header import SequenceError
from bridge.system.channel import Channel
from bridge.system.child import Child

log = logging.getLogger(__name__)

RETRY_S = (0.2, 1.0, 2.0, 5.0, 10.0)
LOOK_S = 1.0
# Looks in a row with no word from it. One that is still using the CPU may only be starved of it.
FROZEN_AFTER = 4
STUCK_AFTER = 120
SETTLED_AFTER = 30  # looks. One that crashes sooner has not come back, though it has served
MOST_FAILURES = 10  # in a row, which with the waits between them take a minute
GOODBYE_S = 3.0
_REFUSALS = (ListenError, m.WillNotOpen, SequenceError, OSError)


class ControlLost(Exception):
    """The control process cannot come back. With no schedule and no page, the bridge is better restarted."""


class Supervisor:
    def __init__(self, frames: FrameProcess, first: Child, start_another: Callable[[], Child]) -> None:
        self._frames = frames
        self._child = first
        self._start_another = start_another
        self._failures = 0  # in a row
        self._has_served = False
        self._looks = 0
        self._silent_looks = 0
        self._answers: set[asyncio.Task[None]] = set()
        self._awaiting_hang_up: asyncio.Task[None] | None = None
        # Done once the page is served, or its first try is over. It raises ListenError if that port is taken.
        self.started: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(self) -> None:
        """Run until cancelled, and then ask the control process to end. Raises ControlLost.

        `finish` must follow.
        """
        while True:
            await self._converse()
            fate = await self._child.end(patience_s=0.1)
            if self._has_served and (self._looks >= SETTLED_AFTER or not self._child.has_crashed):
                self._failures = 0
            await self._replace(fate)

    async def finish(self) -> None:
        await self._child.end(GOODBYE_S)

    async def _replace(self, fate: str) -> None:
        """Count the failure, wait, and start another, until one starts. Raises ControlLost."""
        while True:
            await self._frames.lost_control()
            self._failures += 1
            if self._failures >= MOST_FAILURES:
                raise ControlLost(
                    f"the control process has failed {self._failures} times in a row: it {fate}"
                )
            await asyncio.sleep(RETRY_S[min(self._failures, len(RETRY_S)) - 1])
            log.warning("the control process %s. The lights go on, and it is started again", fate)
            if not self.started.done():
                self.started.set_result(None)
            try:
                self._child = self._start_another()
                return
            except OSError as error:
                fate = f"cannot be started: {error}"

    async def _converse(self) -> None:
        def receive(number: int, request: m.Request[Any]) -> None:
            self._silent_looks = 0
            task = asyncio.create_task(self._answer(channel, number, request))
            self._answers.add(task)
            task.add_done_callback(self._answers.discard)
            if isinstance(request, m.AwaitHangUp):
                self._awaiting_hang_up = task

        self._has_served = False
        self._looks = 0
        self._silent_looks = 0
        channel = await Channel.over(self._child.socket, receive)
        try:
            await self._watch(channel)
        finally:
            channel.close()
            self._child.ask_to_end()
            if self._awaiting_hang_up:  # which is for its successor
                self._awaiting_hang_up.cancel()

    async def _watch(self, channel: Channel) -> None:
        """Silence is counted in looks and not in seconds, as this process may have been paused too."""
        idle_looks = 0
        used_s = 0.0
        while not channel.closed.is_set():
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(LOOK_S):
                    await channel.closed.wait()
            self._looks += 1
            before = used_s
            used_s = self._child.cpu_seconds()
            idle_looks = idle_looks + 1 if self._silent_looks and used_s == before else 0
            self._silent_looks += 1
            if idle_looks >= FROZEN_AFTER or self._silent_looks >= STUCK_AFTER:
                log.warning("the control process has stopped answering")
                return

    async def _answer(self, channel: Channel, number: int, request: m.Request[Any]) -> None:
        if isinstance(request, m.Serving):
            self._note_serving(request.failure)
        try:
            reply = await self._frames.answer(request)
        except _REFUSALS as refusal:
            reply = refusal
        except Exception as error:
            if isinstance(request, m.Commit | m.Abort):  # the parts are between two configs
                self._frames.crash(error)
            else:
                log.exception("internal error; the lights go on")
            reply = RuntimeError(f"the frame process failed at {type(request).__name__}")
        channel.send(number, reply)

    def _note_serving(self, failure: str | None) -> None:
        self._has_served = not failure
        if self.started.done():
            if failure:
                log.error("%s", failure)
        elif failure:
            self.started.set_exception(ListenError(failure))
        else:
            self.started.set_result(None)
