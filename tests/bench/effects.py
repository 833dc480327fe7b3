"""24 strips of 680, with moving effects on each or on each half, beside receiving the same pixels."""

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
    return settled_cpu_and_fps(bridge, writes)


def settled_cpu_and_fps(bridge, writes):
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


def zoned_config(work):
    """Each strip is two zones. In each scene every zone has an effect, a colour and a speed of its own."""
    halves = [{"to": 340}, {"from": 341}]
    zones = [{"name": f"z{n}", "parts": [{"strip": str(n // 2), **halves[n % 2]}]} for n in range(48)]

    def scene(name, effects, shift):
        looks = {
            f"z{n}": {
                "effect": effects[(n + shift) % len(effects)],
                "color": f"#ff{n:02x}{shift:02x}",
                "speed": 0.3 + n / 150 + shift / 100,
            }
            for n in range(48)
        }
        return {"name": name, "looks": looks}

    scenes = [scene("first", MOVING, 0), scene("second", MOVING, 3), scene("still", ["solid"], 0)]
    return config_of(work) | {"zones": zones, "scenes": scenes}


def zones():
    """24 strips in 48 zones, beside receiving the same pixels and beside doing nothing."""
    work, writes = WORK["pio"], Writes()
    steps = {
        "idle": [],
        "still scene": [("still", 0)],
        "moving": [("first", 0)],
        "all fading": [("first", 0), ("second", 4 * SECONDS)],
    }
    rounds = {row: [] for row in steps}
    with running(zoned_config(work), env=writes.env) as bridge:
        for _ in range(ROUNDS):
            bridge.ask("DELETE", "/api/look")
            received = measure(bridge.process.pid, work.traffic, writes)["cpu_percent"]
            time.sleep(3)  # until the console is lost
            for row, recalls in steps.items():
                for name, fade_s in recalls:
                    bridge.ask("PUT", "/api/scene", {"name": name, "fade_s": fade_s})
                cpu, fps = settled_cpu_and_fps(bridge, writes)
                rounds[row].append({"cpu_percent": cpu, "of_receiving": cpu / received, "fps": fps})
    for row, found in rounds.items():
        yield row, {key: statistics.median(each[key] for each in found) for key in found[0]}
