"""Wires the parts together. This is the only module that knows them all."""

import asyncio
import importlib
import logging
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any, Self

from bridge.engine.announcer import Announcer
from bridge.engine.control import Control
from bridge.engine.discovery import Discovery
from bridge.engine.listener import Listener
from bridge.engine.master_store import MasterStore
from bridge.engine.pump import Pump
from bridge.engine.recorder import Recorder
from bridge.engine.reload import Prepare, Reloader
from bridge.engine.show import Show
from bridge.engine.stage import Commit, Stage
from bridge.network.intake import Intake
from bridge.network.multicast import Memberships
from bridge.plan.rig import Plan
from bridge.sequences.library import Library
from bridge.system.access import ensure_token, new_token, state_folder, token_path
from bridge.system.logs import RecentLog
from bridge.system.pairing import Pairing
from bridge.system.threads import in_thread
from bridge.system.wakers import Bell
from bridge.system.watchdog import feed_watchdog, notify
from bridge.telemetry.sheet import summary

log = logging.getLogger(__name__)


class Bridge:
    """Runs a plan for the length of an `async with`. Entering raises ListenError if a port cannot be had."""

    def __init__(self, plan: Plan, path: Path | None = None) -> None:
        self._bell, self._intake, memberships = Bell(), Intake(), Memberships()
        library = Library(state_folder() / "sequences")
        self.show = show = Show(plan, time.monotonic, self._bell.ring, lambda: memberships.failure, library)
        self.stopping = asyncio.Event()
        self.crashed = False
        self._stage, self._listener = Stage(show), Listener(show, self._intake, memberships)
        self._parts: list[Prepare] = [self._listener.prepare, self._stage.prepare, self._describe]
        self.reloader = Reloader(show, path, self._parts)
        self._master, self._pairing, self._log = MasterStore(show), Pairing(), RecentLog()
        self._announcer, self._recorder = Announcer(show), Recorder(show)
        self._exits = AsyncExitStack()
        self._tasks: list[asyncio.Task[None]] = []
        self._said: set[str] = set()

    async def __aenter__(self) -> Self:
        plan = self.show.plan
        async with AsyncExitStack() as exits:
            logging.getLogger("bridge").addHandler(self._log)
            exits.callback(logging.getLogger("bridge").removeHandler, self._log)
            log.info("the config is %s", self.reloader.path or "built in")
            exits.push_async_callback(self._announcer.close)  # last, as its goodbyes take a while
            exits.push_async_callback(self._recorder.stop)  # which keeps it
            exits.callback(self.show.deck.close)
            exits.callback(self._intake.close)
            listen = await self._listener.prepare(plan, exits)  # before any device is touched
            exits.push_async_callback(self._stage.stop)
            answer = Discovery(self.show, self._listener.send).answer
            exits.callback(Pump(self.show, self._intake, self._bell, answer, self._listener.tick).close)
            await (await self._describe(plan, exits))()
            self._master.restore()  # before the first frame
            await self._stage.start()
            exits.callback(self._listener.close)
            await listen()
            await self._serve_http(exits)
            self.spawn(feed_watchdog(self.show.is_alive))
            self._exits = exits.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        notify("STOPPING=1")
        async with self.reloader.lock:
            for task in self._tasks:
                task.cancel()
            await self._exits.aclose()

    def spawn(self, job: Coroutine[Any, Any, None]) -> None:
        """Run a job until the bridge stops. If it fails, the bridge does."""

        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                self.crash(error)

        self._tasks.append(asyncio.create_task(job))
        self._tasks[-1].add_done_callback(ended)

    def crash(self, error: BaseException) -> None:
        """A part has died. Stop, so that the supervisor starts a bridge that works."""
        log.critical("internal error; stopping", exc_info=error)
        self.crashed = True
        self.stopping.set()

    def on_loop_error(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """A callback that raises leaves a reader or a timer of the frame path in an unknown state."""
        if "handle" in context and "exception" in context:
            self.crash(context["exception"])
        else:
            loop.default_exception_handler(context)

    async def _serve_http(self, exits: AsyncExitStack) -> None:
        """Last, and imported on a thread: frames flow while aiohttp loads."""
        await in_thread(lambda: importlib.import_module("bridge.web.routes"))
        from bridge.web.routes import Parts, make_app
        from bridge.web.server import HttpServer

        http = HttpServer()
        exits.push_async_callback(http.close)
        token = _token()
        parts = Parts(self.show, self.reloader, self._master, self._pairing, self._log, self._recorder)
        await in_thread(self.show.library.remove_drafts)
        await http.start(make_app(parts, token), self.show.plan)
        control = Control(self.reloader, self._pairing, token, lambda: http.address)
        exits.callback((await control.serve()).close)
        self._parts.insert(0, http.prepare)
        self.spawn(self._announcer.follow(lambda: http.address))

    async def _describe(self, plan: Plan, _: AsyncExitStack) -> Commit:
        async def commit() -> None:
            lines: list[tuple[int, str]] = []
            for strip, output in plan.outputs():
                lines += [(logging.INFO, line) for line in summary(plan, strip, output)]
                lines += [(logging.WARNING, f"{strip.name}: {each}") for each in plan.hazards[strip.name]]
            for level, line in lines:
                if line not in self._said:
                    log.log(level, "%s", line)
            self._said = {line for _, line in lines}

        return commit


def _token() -> str:
    try:
        return ensure_token()
    except OSError as error:
        log.warning(
            "cannot keep the token in %s: %s. The lights work, but nothing can be changed over HTTP. "
            "Set PIXELBRIDGE_TOKEN, or point PIXELBRIDGE_STATE_DIR at a folder that can be written",
            *(token_path().parent, error.strerror),
        )
        return new_token()
