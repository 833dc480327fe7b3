"""Configs for tests. JSON is YAML, so they are written as dicts."""

import fcntl
import itertools
import json
import os
import socket
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path

from bridge.config.load import load_text
from bridge.plan.rig import make_plan
from bridge.system.host import Host

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
NO_BOARD = Host(Path("/nonexistent"))
PORTS = range(20_000, 32_000)  # below 32768, where those that the kernel hands out begin
PORTS_A_JOB = 500


def strip(name="a", pixels=2, chip="TX1812ZM", **more):
    return {"name": name, "chip": chip, "pixels": pixels, **more}


def plan(*strips, **top):
    return plan_text(json.dumps({"strips": strips, **top}))


def plan_text(text):
    return make_plan(load_text(text, "rig.yaml"), NO_BOARD)


@cache
def _own_ports():
    """Claim a block of ports until this process ends, and return an endless round of them."""
    for first in PORTS[::PORTS_A_JOB]:
        claim = os.open(f"/tmp/pixelbridge-test-ports-{os.getuid()}-{first}", os.O_RDWR | os.O_CREAT, 0o600)
        with suppress(BlockingIOError):
            fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return itertools.cycle(range(first, first + PORTS_A_JOB))
        os.close(claim)
    raise RuntimeError("other runs of the tests have claimed every block of ports")


def free_port(kind=socket.SOCK_DGRAM):
    """Return a port that stays free: no other job is given it, and nor is a socket that asks for any port."""
    for port in itertools.islice(_own_ports(), PORTS_A_JOB):
        with socket.socket(socket.AF_INET, kind) as sock, suppress(OSError):
            sock.bind(("127.0.0.1", port))
            return port
    raise RuntimeError("every port of this job's block is in use")


def loopback(*strips, inputs=None, **top):
    """A config that listens on loopback alone, on ports that are free."""
    ports = {name: {"port": free_port()} for name in ("artnet", "sacn", "ddp")}
    ports["sacn"]["multicast"] = False
    for key, value in (inputs or {}).items():
        ports[key] = ports.get(key, {}) | value if isinstance(value, dict) else value
    listen = f"127.0.0.1:{free_port(socket.SOCK_STREAM)}"
    return {
        "http": {"listen": listen},
        "inputs": {"bind": "127.0.0.1", **ports},
        "strips": list(strips),
        **top,
    }


def as_yaml(config, strips):
    """A `loopback` config's addresses, above strips that are written as people write them."""
    head = "".join(f"{key}: {json.dumps(config[key])}\n" for key in ("http", "inputs"))
    return f"# My rig\n{head}strips:\n{strips}"
