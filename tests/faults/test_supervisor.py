"""When the bridge gives its control process up."""

import asyncio
import errno
import os
import signal
import socket
from unittest.mock import AsyncMock

import pytest

from bridge import messages as m
from bridge.frames.engine import supervisor
from bridge.frames.engine.supervisor import ControlLost, Supervisor
from bridge.system.channel import Channel
from bridge.system.child import Child
from tests.support.configs import loopback, strip

CANNOT_COME_BACK = """
from bridge.frames.engine import supervisor
supervisor.RETRY_S = (0,)
sys.executable = "/bin/false"
"""


class Enough(Exception):
    """The test has no more control processes."""


class Brief:
    """Stands in for a control process that lives as `life` says, and hangs up."""

    def __init__(self, life):
        if life == "unspawned":
            raise OSError(errno.ENOENT, "No such file or directory")
        self.socket, own = socket.socketpair()
        self.has_crashed = "crashes" in life
        self._task = asyncio.create_task(self._live(own, life))

    async def _live(self, own, life):
        answered = asyncio.Event()
        channel = await Channel.over(own, lambda *_: answered.set())
        channel.send(
            0, m.Serving("the port is taken" if "port" in life else None) if "serves" in life else m.Hello()
        )
        await answered.wait()
        channel.close()

    def cpu_seconds(self):
        return 0.0

    def ask_to_end(self):
        pass

    async def end(self, patience_s):
        await self._task
        return "ended"


async def supervise(monkeypatch, lives):
    """Return whether it gave up, and how many failures it counted."""
    monkeypatch.setattr(supervisor, "RETRY_S", (0,))
    frames, lives = AsyncMock(**{"answer.return_value": None}), list(lives)

    def start_another():
        if not lives:
            raise Enough
        return Brief(lives.pop(0))

    with pytest.raises((ControlLost, Enough)) as end:
        await Supervisor(frames, Brief("serves, is killed"), start_another).run()
    return end.type is ControlLost, frames.lost_control.await_count


@pytest.mark.parametrize("life", ["unspawned", "crashes", "is killed", "serves, crashes", "serves no port"])
async def test_ten_failures_in_a_row_are_counted_and_end_it(monkeypatch, life):
    assert await supervise(monkeypatch, [life] * 20) == (True, 10)


async def test_one_that_serves_and_is_killed_starts_the_count_again(monkeypatch):
    lives = [*["serves, is killed"] * 12, *["crashes"] * 8] * 2
    assert await supervise(monkeypatch, lives) == (False, 41)


async def test_so_does_one_that_crashes_after_it_has_settled(monkeypatch):
    monkeypatch.setattr(supervisor, "SETTLED_AFTER", 1)
    assert await supervise(monkeypatch, ["serves, crashes"] * 20) == (False, 21)


@pytest.mark.parametrize(
    ("script", "has_crashed"),
    [("exit 0", False), ("kill -KILL $$", False), ("exit 1", True), ("kill -USR1 $$", True)],
)
async def test_a_child_tells_a_crash_from_a_kill(script, has_crashed):
    child = Child(os.posix_spawn("/bin/sh", ["sh", "-c", script], {}), None)
    await child.end(patience_s=10)
    assert child.has_crashed == has_crashed


def test_the_bridge_says_why_and_exits_when_its_control_process_cannot_come_back(start, patched):
    bridge = start(loopback(strip()), command=patched(CANNOT_COME_BACK))
    os.kill(bridge.control_pid, signal.SIGKILL)
    assert bridge.process.wait(15) == 1
    assert "has failed 10 times in a row: it ended with status 1" in bridge.log
