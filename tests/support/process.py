"""The bridge as its own process."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, suppress
from http.client import HTTPException
from pathlib import Path
from urllib.parse import quote

from prometheus_client.parser import text_string_to_metric_families

COMMAND = [sys.executable, "-m", "bridge"]
_OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))

# These only bound a failure, and must suit a machine that is starved.
START_S = 180
ANSWER_S = 60
CHANGE_S = 25  # under 30 s, after which the bridge's own refreshes and expiries could pass for the change


def eventually(check, seconds=CHANGE_S):
    """The first true result of `check`. The time is only a bound on a failure."""
    end = time.monotonic() + seconds
    while True:
        is_last_try = time.monotonic() > end  # so a test that was itself held up looks once more
        if result := check():
            return result
        assert not is_last_try, "it never happened"
        time.sleep(0.01)


def http(url, method="GET", body=None, headers=None):
    """(status, body, headers); status 0 if nothing listens, or the answer is cut short."""
    data = (
        body.encode()
        if isinstance(body, str)
        else json.dumps(body).encode()
        if isinstance(body, dict)
        else body
    )
    try:
        with _OPENER.open(
            urllib.request.Request(url, data, headers or {}, method=method), timeout=ANSWER_S
        ) as reply:
            return reply.status, reply.read().decode(), reply.headers
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode(), error.headers
    except (OSError, HTTPException):
        return 0, "", {}


def read(url):
    """Return the body of a bridge's answer, and wait for it while either of its processes is away."""
    end = time.monotonic() + ANSWER_S
    while True:
        status, text, _ = http(url)
        if status not in (0, 503):
            return text
        assert time.monotonic() < end, f"{url} does not answer: {status} {text}"
        time.sleep(0.01)


def total(text, name, **labels):
    """The sum of a metric's samples that have these labels."""
    samples = [
        sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name in (name, f"pixelbridge_{name}") and labels.items() <= sample.labels.items()
    ]
    assert samples, f"no {name} {labels}"
    return sum(samples)


class Process:
    def __init__(self, config, folder, env=None, prefix=(), command=COMMAND, wait=True, url=None, text=None):
        self.config, self.path, self._log = config, folder / "config.yaml", folder / "log"
        self.state = folder / "state"
        self.path.write_text(text or json.dumps(config, indent=1))
        self.url = url or f"http://{config['http']['listen']}"
        self._command = [*prefix, *command, "run", str(self.path)]
        self._env = os.environ | {"PIXELBRIDGE_STATE_DIR": str(self.state)} | (env or {})
        self.launch(wait)

    def launch(self, wait=True):
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, env=self._env, stdout=log, stderr=log)
        if wait:
            try:
                eventually(lambda: self.get("/healthz")[0] or self.process.poll() is not None, START_S)
            except AssertionError:
                self.stop()
                raise
            assert self.process.poll() is None, self.log

    @property
    def log(self):
        return self._log.read_text()

    @property
    def control_pid(self):
        """None while there is no control process."""
        children = Path(f"/proc/{self.process.pid}/task/{self.process.pid}/children").read_text().split()
        return int(children[0]) if children else None

    def get(self, path):
        return http(self.url + path)

    def read(self, path):
        return read(self.url + path)

    def call(self, method, path, body=None, **headers):
        """With the token."""
        token = self._env.get("PIXELBRIDGE_TOKEN") or (self.state / "token").read_text().strip()
        return http(self.url + path, method, body, {"Authorization": f"Bearer {token}"} | headers)

    def ask(self, method, path, body=None, status=200):
        """Make a request that must get this status, and return its JSON."""
        found, text, _ = self.call(method, path, body)
        assert found == status, f"{method} {path}: {text}"
        return json.loads(text)

    def status(self):
        return json.loads(self.read("/api/status"))

    def wire(self, name="a"):
        return bytes.fromhex(json.loads(self.read(f"/api/strips/{quote(name)}/frame"))["wire"])

    def metric(self, name, **labels):
        return total(self.read("/metrics"), name, **labels)

    def send(self, protocol, *packets):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            for packet in packets:
                sock.sendto(packet, ("127.0.0.1", self.config["inputs"][protocol]["port"]))

    def stop(self, number=signal.SIGTERM):
        """Return the exit status, once the control process too has gone and left its port and the store."""
        with ExitStack() as ends:
            if self.process.poll() is None:
                with suppress(ProcessLookupError):
                    if pid := self.control_pid:
                        control = os.pidfd_open(pid)
                        ends.callback(os.close, control)
                        ends.callback(select.select, [control], [], [], CHANGE_S)
                self.process.send_signal(number)
                self.process.send_signal(signal.SIGCONT)
            ends.callback(self.process.kill)
            return self.process.wait(ANSWER_S)
