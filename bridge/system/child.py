"""A child process that serves its parent over a socket pair, has a lower priority, and never outlives it."""

import asyncio
import contextlib
import ctypes
import os
import signal
import socket
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

NICENESS = 10
_PR_SET_PDEATHSIG = 1


class Child:
    def __init__(self, pid: int, sock: socket.socket) -> None:
        self.socket = sock
        self._pid = pid
        self._ending: str | None = None  # how it ended. Once this is set, its PID may be reused
        self.has_crashed = False  # it ended by a fault of its own, and not because it was told to or killed

    @classmethod
    def fork(cls, main: Callable[[socket.socket], None]) -> Self:
        """Fork a child that runs `main` with its socket to the parent, and shares the modules imported so
        far.

        Call this only in a process with no threads and no open devices.
        """
        ours, theirs = socket.socketpair()
        parent = os.getpid()
        if pid := os.fork():
            theirs.close()
            return cls(pid, ours)
        try:
            ours.close()
            _become_child_of(parent)
            main(theirs)
        except Exception:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
        finally:
            os._exit(0)

    @classmethod
    def spawn(cls, module: str, shared: Sequence[socket.socket]) -> Self:
        """Start a child that runs a module in a new interpreter, and inherits the `shared` sockets.

        The module must call `adopt`. Raises OSError.
        """
        ours, theirs = socket.socketpair()
        with theirs, contextlib.ExitStack() as on_failure:
            on_failure.callback(ours.close)
            fds = [each.fileno() for each in (theirs, *shared)]
            command = [sys.executable, "-P", "-m", module, *map(str, [os.getpid(), *fds])]
            for fd in fds:
                os.set_inheritable(fd, True)
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            pid = os.posix_spawn(sys.executable, command, environment)
            on_failure.pop_all()
        return cls(pid, ours)

    def cpu_seconds(self) -> float:
        try:
            return time.clock_gettime(~self._pid << 3 | 2)  # what clock_getcpuclockid(3) gives
        except OSError:
            return 0.0

    def ask_to_end(self) -> None:
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    async def end(self, patience_s: float) -> str:
        """Wait up to `patience_s` for the child to exit, and then kill it. Return how it ended, in words."""
        kill_at = time.monotonic() + patience_s
        while not self._ending:
            pid, status = os.waitpid(self._pid, os.WNOHANG)
            if pid:
                code = os.waitstatus_to_exitcode(status)
                self.has_crashed = code not in (0, -signal.SIGTERM, -signal.SIGKILL)
                self._ending = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
            elif time.monotonic() > kill_at + patience_s + 1:
                self._ending = "hangs in the kernel"
            else:
                if time.monotonic() >= kill_at:
                    self.kill()
                await asyncio.sleep(0.01)
        return self._ending

    def _signal(self, number: int) -> None:
        if not self._ending:
            os.kill(self._pid, number)


def adopt() -> list[socket.socket]:
    """Set up this process as a spawned child. Return its socket to the parent, and then the shared ones."""
    parent, *fds = map(int, sys.argv[1:])
    _become_child_of(parent)
    for fd in {*map(int, os.listdir("/proc/self/fd"))} - {0, 1, 2, *fds}:  # a C library may have leaked one
        with contextlib.suppress(OSError):
            os.close(fd)
    return [socket.socket(fileno=fd) for fd in fds]


def _become_child_of(parent: int) -> None:
    """Make this process die with its parent, ignore terminal signals, and run at a lower priority."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    if os.getppid() != parent:  # the parent died before prctl was called
        os._exit(0)
    for number in (signal.SIGINT, signal.SIGHUP):  # a terminal sends them to both, and they are the parent's
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        os.nice(NICENESS)
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")  # it goes first when memory runs out
