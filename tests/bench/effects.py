"""24 strips of 680, each with a moving effect of its own, beside receiving the same pixels."""

import statistics
import time

from bridge.pixels.effects import EFFECTS
from tests.bench.speed import ROUNDS, WORK, config_of, measure
from tests.bench.tools import cpu_seconds, running
from tests.bench.writes import Writes

SECONDS = 5
MOVING = [name for name in EFFECTS if name != "solid"]
MIXES = {"all eight": MOVING, "fire": ["fire"], "sparkle": ["sparkle"], "still": ["solid"]}


def drawing(bridge, writes, names):
    """No two strips are alike, so none is drawn for another."""
    for n in range(24):
        look = {"effect": names[n % len(names)], "color": f"#ff{n:02x}40", "speed": 0.4 + n / 100}
        assert bridge.call("PUT", f"/api/strips/{n}/look", look)[0] == 200
    time.sleep(3)  # until the console is lost, and the looks are saved
    began, before = time.monotonic(), cpu_seconds(bridge.process.pid)
    time.sleep(SECONDS)
    cpu = (cpu_seconds(bridge.process.pid) - before) / (time.monotonic() - began)
    return cpu * 100, (writes.times() > began).sum() / SECONDS


def effects(*mixes):
    work, writes, rounds = WORK["pio"], Writes(), {mix: [] for mix in mixes or MIXES}
    with running(config_of(work), env=writes.env) as bridge:
        for _ in range(ROUNDS):
            bridge.call("DELETE", "/api/look")
            received = measure(bridge.process.pid, work.traffic, writes)["cpu_percent"]
            for mix, found in rounds.items():
                cpu, fps = drawing(bridge, writes, MIXES[mix])
                found.append({"cpu_percent": cpu, "of_receiving": cpu / received, "fps": fps})
    for mix, found in rounds.items():
        yield mix, {key: statistics.median(each[key] for each in found) for key in found[0]}
