"""Configs for tests. JSON is YAML, so they are written as dicts."""

import json
import socket
import tomllib
from pathlib import Path

from bridge.config.load import load_text
from bridge.plan.rig import make_plan
from bridge.system.host import Host

ROOT = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
NO_BOARD = Host(Path("/nonexistent"))


def strip(name="a", pixels=2, chip="TX1812ZM", **more):
    return {"name": name, "chip": chip, "pixels": pixels, **more}


def plan(*strips, **top):
    return plan_text(json.dumps({"strips": strips, **top}))


def plan_text(text):
    return make_plan(load_text(text, "rig.yaml"), NO_BOARD)


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as sock:
        sock.bind(("127.0.0.1", 0))
        return sock.getsockname()[1]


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
