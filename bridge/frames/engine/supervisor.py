"""Answers the control process, and replaces it if it dies or freezes. Frames never wait for it."""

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
CHECK_S = 1.0
# These count checks in a row with no request from the control process. It is given longer if it is still
# using the CPU, as it may only be starved.
FROZEN_AFTER = 4
STUCK_AFTER = 120
SETTLED_AFTER = 30  # checks; a crash sooner than this counts as another failure, even after serving
MOST_FAILURES = 10  # in a row; with the waits between them, they take a minute
EXIT_WAIT_S = 3.0
_EXPECTED_ERRORS = (ListenError, m.WillNotOpen, SequenceError, OSError)


class ControlLost(Exception):
    """The control process keeps failing. With no schedule and no page, the bridge is better restarted."""


class Supervisor:
    def __init__(self, frames: FrameProcess, first: Child, start_another: Callable[[], Child]) -> None:
        self._frames = frames
        self._child = first
        self._start_another = start_another
        self._failures = 0  # in a row
        self._has_served = False
        self._checks = 0
        self._silent_checks = 0
        self._answers: set[asyncio.Task[None]] = set()
        self._awaiting_hang_up: asyncio.Task[None] | None = None
        # Done once the page is served, or the first try has failed. It raises ListenError for a taken port.
        self.started: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(self) -> None:
        """Answer the control process, and replace it whenever it is lost, until cancelled.

        On cancellation the control process is asked to exit, and `finish` must follow. Raises ControlLost.
        """
        while True:
            await self._answer_until_lost()
            fate = await self._child.end(patience_s=0.1)
            if self._has_served and (self._checks >= SETTLED_AFTER or not self._child.has_crashed):
                self._failures = 0
            await self._replace(fate)

    async def finish(self) -> None:
        """Wait a few seconds for the control process to exit, and kill it if it does not."""
        await self._child.end(EXIT_WAIT_S)

    async def _replace(self, fate: str) -> None:
        """Start a new control process, waiting longer after each failure. Raises ControlLost after too many.

        `fate` says, for the log, how the last one ended.
        """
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

    async def _answer_until_lost(self) -> None:
        """Answer the control process's requests until it exits or freezes."""

        def receive(number: int, request: m.Request[Any]) -> None:
            self._silent_checks = 0
            task = asyncio.create_task(self._answer(channel, number, request))
            self._answers.add(task)
            task.add_done_callback(self._answers.discard)
            if isinstance(request, m.AwaitHangUp):
                self._awaiting_hang_up = task

        self._has_served = False
        self._checks = 0
        self._silent_checks = 0
        channel = await Channel.over(self._child.socket, receive)
        try:
            await self._watch(channel)
        finally:
            channel.close()
            self._child.ask_to_end()
            if self._awaiting_hang_up:  # leave any SIGHUP for the next control process
                self._awaiting_hang_up.cancel()

    async def _watch(self, channel: Channel) -> None:
        """Return when the control process closes the channel or stops sending requests.

        Silence is counted in checks and not in seconds, as this process may have been paused too.
        """
        idle_checks = 0
        used_s = 0.0
        while not channel.closed.is_set():
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(CHECK_S):
                    await channel.closed.wait()
            self._checks += 1
            before = used_s
            used_s = self._child.cpu_seconds()
            idle_checks = idle_checks + 1 if self._silent_checks and used_s == before else 0
            self._silent_checks += 1
            if idle_checks >= FROZEN_AFTER or self._silent_checks >= STUCK_AFTER:
                log.warning("the control process has stopped answering")
                return

    async def _answer(self, channel: Channel, number: int, request: m.Request[Any]) -> None:
        """Carry out one request, and send back its reply or its exception."""
        if isinstance(request, m.Serving):
            self._note_serving(request.failure)
        try:
            reply = await self._frames.answer(request)
        except _EXPECTED_ERRORS as refusal:
            reply = refusal
        except Exception as error:
            if isinstance(request, m.Commit | m.Abort):  # the parts are between two configs
                self._frames.crash(error)
            else:
                log.exception("internal error; the lights go on")
            reply = RuntimeError(f"the frame process failed at {type(request).__name__}")
        channel.send(number, reply)

    def _note_serving(self, failure: str | None) -> None:
        """Record whether the control process could serve the page, and complete `started` the first time."""
        self._has_served = not failure
        if self.started.done():
            if failure:
                log.error("%s", failure)
        elif failure:
            self.started.set_exception(ListenError(failure))
        else:
            self.started.set_result(None)
