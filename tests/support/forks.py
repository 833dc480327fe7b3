"""Bridges that start in a moment, as they are forked from a process that has done the imports.

A control process that takes another's place is forked too, and the waits before a retry are shortened.
Each of the two processes waits longer for the other, as a busy machine may starve either.
"""

import ctypes
import importlib
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from tests.support.configs import ROOT, plan, strip
from tests.support.process import Process, eventually, total

STARVED_S = 50  # a bound on work that a busy machine slows. After 60 s, a stale error would expire


class Forker:
    def __init__(self, env=None):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | (env or {})
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._process = subprocess.Popen([sys.executable, "-m", __name__], cwd=ROOT, env=environment, **pipes)

    def fork(self, arguments, state, log):
        print(json.dumps([arguments, str(state), str(log)]), file=self._process.stdin, flush=True)
        return int(self._process.stdout.readline())

    def close(self):
        self._process.communicate()


class Forked(Process):
    """It runs with `--fall-back`, as the service does."""

    def __init__(self, forker, config, folder, **options):
        self._forker = forker
        super().__init__(config, folder, **options)

    def launch(self, wait=True):
        self.pid = self._forker.fork(["run", "--fall-back", str(self.path)], self.state, self._log)
        self._is_stopped = False
        if wait:
            eventually(lambda: self.is_up or not self.is_running, STARVED_S)
            assert self.is_running, self.log

    @property
    def is_up(self):
        return self.get("/healthz")[0] == 200

    @property
    def restarts(self):
        """How often the control process has been started again, or 0 while none answers."""
        status, text, _ = self.get("/metrics")
        return total(text, "control_restarts_total") if status == 200 else 0

    @property
    def is_running(self):
        """Once it has been stopped, its PID may be another process's."""
        return not self._is_stopped and Path(f"/proc/{self.pid}").exists()

    @property
    def _has_a_process_left(self):
        try:
            os.killpg(self.pid, 0)
        except ProcessLookupError:
            return self.is_running
        return True

    @property
    def control_pid(self):
        """The newest child, as one that was slow to die is never waited for."""
        children = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        return int(children[-1]) if children else None

    def send_signal(self, number):
        os.kill(self.pid, number)

    def kill_control(self):
        restarts = self.metric("control_restarts_total")
        os.kill(self.control_pid, signal.SIGKILL)
        eventually(lambda: self.restarts > restarts and self.is_up, STARVED_S)

    def stop(self, number=signal.SIGKILL):
        """By default, this is a power cut. A forked control process holds the ports too, so it must go."""
        if self._is_stopped:
            return
        if self.is_running:
            with suppress(ProcessLookupError):
                (os.killpg if number == signal.SIGKILL else os.kill)(self.pid, number)
        eventually(lambda: not self._has_a_process_left, STARVED_S)
        self._is_stopped = True


def _serve():
    from bridge import app
    from bridge.cli.main import main
    from bridge.control.actions import editor, frame_client, storage
    from bridge.control.integrations.all import INTEGRATIONS
    from bridge.frames.engine import supervisor
    from bridge.system.child import Child

    for module in ("process", *(f"integrations.{each.module}" for each in INTEGRATIONS)):
        importlib.import_module(f"bridge.control.{module}")
    plan(strip())
    storage.RETRY_S = editor.LOOK_S = 0.05
    supervisor.RETRY_S = (0.01,)
    supervisor.FROZEN_AFTER = supervisor.EXIT_WAIT_S = frame_client.QUERY_TIMEOUT_S = STARVED_S
    Child.spawn = lambda _, shared: Child.fork(lambda frames: app._be_control(frames, *shared))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)  # PR_SET_CHILD_SUBREAPER, so that no orphan stays as a zombie
    for line in sys.stdin:
        arguments, state, log = json.loads(line)
        if pid := os.fork():
            print(pid, flush=True)
            continue
        os.setsid()
        ctypes.CDLL(None).prctl(1, signal.SIGKILL, 0, 0, 0)  # PR_SET_PDEATHSIG
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        file = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        os.dup2(file, 1)
        os.dup2(file, 2)
        os.environ["PIXELBRIDGE_STATE_DIR"] = state
        sys.argv = ["pixelbridge", *arguments]
        main()


if __name__ == "__main__":
    _serve()
