"""Memory, idle CPU, and the time from start to the first frame."""

import json
import statistics
import time
import tracemalloc

from tests.bench.timing import spi
from tests.bench.tools import (
    blast,
    blast_command,
    cpu_seconds,
    resident_mb,
    rig,
    running,
    scratch,
    shim,
    spawned,
)
from tests.support import spidev
from tests.support.configs import plan_text
from tests.support.process import eventually


def start_seconds():
    """Until the console's levels are on the wire."""
    device = spidev.device(scratch())
    config = rig(96)
    config["strips"][0] |= spi(device) | {"gamma": 0.9}
    with spawned(*blast_command("sacn", 96, 40, 400)):
        began = time.monotonic()
        with running(config, env=shim(), wait=False):
            time.sleep(2)
            return (
                eventually(
                    lambda: next(
                        (
                            t.at
                            for t in spidev.transfers(device)
                            if t.data != spidev.transfers(device)[0].data
                        ),
                        None,
                    )
                )
                - began
            )


def footprint():
    with running(rig(96)) as bridge:
        pid = bridge.process.pid
        time.sleep(1)
        before = cpu_seconds(pid)
        time.sleep(10)
        result = {"idle_percent": (cpu_seconds(pid) - before) * 10}
        for name, seconds in (("mb_after_5_s", 5), ("mb_after_35_s", 30)):
            blast("sacn", 96, 40, 40 * seconds)
            bridge.get("/metrics")
            result[name] = resident_mb(pid)
    return {"96 universes": result | {"start_s": statistics.median(start_seconds() for _ in range(5))}}


def loading():
    """Reading and planning a config of the usual size, and of ten and a hundred times that."""
    results = {}
    plan_text(json.dumps(rig(4)))
    for strips in (24, 240, 2400):
        config = rig(4 * strips)
        for number, each in enumerate(config["strips"]):
            each["brightness"] = 1 - number / 10_000  # so that no two share a renderer
        text, began = json.dumps(config), time.process_time()
        plan_text(text)
        seconds = time.process_time() - began
        tracemalloc.start()
        plan_text(text)
        results[f"{strips} strips"] = {
            "ms_a_strip": seconds * 1000 / strips,
            "kb_a_strip": tracemalloc.get_traced_memory()[1] / 1000 / strips,
        }
        tracemalloc.stop()
    return results
