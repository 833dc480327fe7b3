"""Builds the control process's parts from the state that the frame process holds, and runs them."""

import asyncio
import contextlib
import logging
import os
import signal
import socket
from contextlib import AsyncExitStack

from aiohttp.web import Application

from bridge import messages as m
from bridge.control.actions.all import Commands
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined
from bridge.control.actions.frame_client import FrameClient
from bridge.control.announcer import Announcer
from bridge.control.integrations.all import INTEGRATIONS, keep_running
from bridge.control.local_commands import LocalCommands
from bridge.control.web.routes import make_app
from bridge.control.web.server import HttpServer
from bridge.network.sockets import ListenError
from bridge.system.logs import ForwardingHandler
from bridge.system.threads import EXECUTOR

log = logging.getLogger(__name__)

HEARTBEAT_S = 1.0


def main(to_frames: socket.socket, local: socket.socket) -> None:
    """Run the control process on its two sockets, and exit when it ends. This never returns."""

    async def run() -> None:
        frames = await FrameClient.over(to_frames)
        loop = asyncio.get_running_loop()
        loop.set_default_executor(EXECUTOR)  # the HTTP and MQTT libraries do their blocking work there
        loop.add_signal_handler(signal.SIGTERM, frames.close)

        def forward(at: float, level: str, text: str) -> None:
            loop.call_soon_threadsafe(frames.tell, m.Logged(at, level, text))

        logging.getLogger("bridge").addHandler(ForwardingHandler(forward))
        try:
            await serve(frames, local)
        except Exception:
            if not frames.closed.is_set():
                log.exception("internal error in the control process")
                await asyncio.sleep(0)
                os._exit(1)
        os._exit(0)  # HTTP requests in progress cannot finish without the frame process

    asyncio.run(run())


async def serve(frames: FrameClient, local: socket.socket) -> None:
    """Run the web server and background jobs until the frame process goes. A job's failure is raised."""
    async with asyncio.TaskGroup() as group, AsyncExitStack() as exits:
        jobs = [group.create_task(_send_heartbeats(frames))]
        http = HttpServer()
        commands = await Commands.take_over(frames, http.prepare)
        announcer = Announcer(commands.config, lambda: http.address)
        exits.push_async_callback(announcer.close)
        exits.push_async_callback(http.close)
        exits.push_async_callback(commands.storage.write)
        failure = await _listen(http, make_app(commands), commands.config)
        if not failure:
            answers = LocalCommands(commands.editing, commands.access, lambda: http.address)
            serving = (answers.serve(local), announcer.follow(), http.keep_listening())
            checking = (
                commands.editing.run_periodic_checks(),
                commands.looks.keep_levels_current(),
                _run_store_writer(frames, commands),
            )
            jobs += map(group.create_task, (*serving, *checking, _reload_on_hang_up(frames, commands)))
            jobs += (group.create_task(keep_running(each, commands)) for each in INTEGRATIONS)
        await frames.ask(m.Serving(failure))
        if not failure:
            await frames.closed.wait()
        for job in jobs:
            job.cancel()


async def _listen(http: HttpServer, app: Application, config: RunningConfig) -> str | None:
    """Start the HTTP server. Return the error if its port cannot be opened; with --fall-back, log it and
    return None.
    """
    try:
        await http.start(app, config.plan)
    except ListenError as error:
        if not config.kept.falls_back:
            return str(error)
        log.error("%s. The lights go on, and it is tried again", error)
    return None


async def _send_heartbeats(frames: FrameClient) -> None:
    while True:
        frames.tell(m.Heartbeat())
        await asyncio.sleep(HEARTBEAT_S)


async def _run_store_writer(frames: FrameClient, commands: Commands) -> None:
    """Run the store's writer. End this process if an unreadable store becomes readable."""
    await commands.storage.write_when_due()
    log.warning("the store can be read now, so the control process starts afresh from it")
    frames.close()


async def _reload_on_hang_up(frames: FrameClient, commands: Commands) -> None:
    with contextlib.suppress(Declined):  # the frame process has gone
        while True:
            await frames.ask(m.AwaitHangUp(), patience_s=None)
            await commands.editing.reload()
