"""Starts and stops the frame process, which is this one and takes the signals, and the control process."""

import asyncio
import gc
import signal
import socket
import sys
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from typing import Any

from bridge.frames.engine.process import FrameProcess
from bridge.frames.engine.supervisor import Supervisor
from bridge.plan.startup import StartupPlan
from bridge.system.child import Child
from bridge.system.command_socket import listen_for_commands
from bridge.system.logs import start_logging
from bridge.system.threads import tune_heap
from bridge.system.watchdog import feed_watchdog, notify

Job = Callable[[], Coroutine[Any, Any, None]]


def run_bridge(start: StartupPlan, beside: Job | None = None) -> bool:
    """Run the bridge until a signal stops it. Return False if it stopped because a part crashed.

    `beside` is an extra job to run on the event loop once the bridge is up. Raises ListenError.
    """
    start_logging()
    tune_heap()
    # Opened before the fork: a command learns the PID that opened this socket, which must be the main one.
    commands = listen_for_commands()
    gc.freeze()  # or each full collection would walk the libraries, and copy the pages that the two share
    control = Child.fork(lambda frames: _be_control(frames, commands))
    sys.setswitchinterval(0.0002)  # how long an output thread may wait for the GIL; the default is 5 ms
    return asyncio.run(_serve(start, control, commands, beside))


def _be_control(frames: socket.socket, commands: socket.socket) -> None:
    """Run the main function of the control process, which serves the web API, in the forked child."""
    from bridge.control.process import main  # here, so the frame process never loads the web server

    main(frames, commands)


async def _serve(start: StartupPlan, control: Child, commands: socket.socket, beside: Job | None) -> bool:
    """Run the frame process and supervise the control process until stopped. Return False after a crash."""
    frames = FrameProcess(start)
    loop = asyncio.get_running_loop()
    supervisor = Supervisor(frames, control, lambda: Child.spawn("bridge.control", [commands]))
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, frames.stopping.set)
    loop.add_signal_handler(signal.SIGHUP, frames.hang_up)
    loop.set_exception_handler(frames.on_loop_error)
    async with AsyncExitStack() as exits:
        exits.push_async_callback(supervisor.finish)  # runs last, as the control process exits slowly
        exits.callback(control.ask_to_end)
        await exits.enter_async_context(frames)
        exits.callback(notify, "STOPPING=1")
        gc.freeze()
        frames.spawn(supervisor.run())
        stopped: asyncio.Future[Any] = asyncio.create_task(frames.stopping.wait())
        await asyncio.wait([supervisor.started, stopped], return_when=asyncio.FIRST_COMPLETED)
        if not stopped.done():
            supervisor.started.result()
            frames.spawn(feed_watchdog(frames.is_alive))
            if beside:
                frames.spawn(beside())
            await stopped
    return not frames.has_crashed
