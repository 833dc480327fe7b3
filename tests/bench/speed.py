"""CPU and latency on real outputs, beside the least that C and Python need for the same job."""

import os
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tests.bench.tools import Traffic, cpu_seconds, on_core, program, rig, running, scratch, spawned
from tests.bench.writes import Writes, ddp_node
from tests.support import spidev

FPS, WARM_FRAMES, FRAMES = 40, 60, 200
ROUNDS = int(os.environ.get("ROUNDS", 3))


def on_ddp(n):
    return {"output": {"driver": "ddp", "host": "127.0.0.2", "offset": n * 2040}}


def on_pio(n):
    return {"output": {"driver": "pio", "gpio": 4 + n, "device": str(spidev.device(scratch().parent, "pio"))}}


def on_dpi(n):
    device = str(spidev.device(scratch().parent, "card"))
    return {"output": {"driver": "dpi", "gpio": 4 + n, "device": device, "allow_console": True}}


def limited(n):
    """Every frame is over the limit, so every frame is scaled."""
    return on_pio(n) | {"power": {"limit_ma": 4000}, "layout": {"zigzag": 20}}


def on_one_supply(n):
    return on_pio(n) | {"power": {"supply": "psu"}, "layout": {"zigzag": 20}}


def all_different(n):
    return on_pio(n) | {"brightness": 1 - n / 100, "layout": {"zigzag": 10 + n}}


def different_on_ddp(n):
    return on_ddp(n) | {"pixels": 680 - n, "patch": {"sacn_universe": 1 + 4 * n}}


@dataclass(frozen=True)
class Work:
    settings: object  # of strip n
    traffic: Traffic = field(default_factory=Traffic)
    page_open: bool = False
    board: str = "auto"


WORK = {
    "ddp": Work(on_ddp),
    "ddp_55us": Work(on_ddp, Traffic(apart_us=55)),
    "ddp_different": Work(different_on_ddp),
    "ddp_512": Work(on_ddp, Traffic(universes=512)),
    "pio": Work(on_pio),
    "pio_55us": Work(on_pio, Traffic(apart_us=55)),
    "pio_limited": Work(limited),
    "pio_supply": Work(on_one_supply),
    "pio_different": Work(all_different),
    "pio_backup": Work(on_pio, Traffic(backup=True)),
    "pio_loss": Work(on_pio, Traffic(loss=0.01)),
    "dpi_pi3": Work(on_dpi, board="pi3"),
    "dpi_pi4": Work(on_dpi, board="pi4"),
    "ddp_page": Work(on_ddp, page_open=True),
    "pio_page": Work(on_pio, page_open=True),
    "ddp_from_artnet": Work(on_ddp, Traffic("artnet")),
    "ddp_from_ddp": Work(on_ddp, Traffic("ddp")),
    "pio_from_artnet": Work(on_pio, Traffic("artnet")),
    "pio_from_ddp": Work(on_pio, Traffic("ddp")),
}


def config_of(work):
    config = rig(work.traffic.universes) | {
        "supplies": [{"name": "psu", "limit_ma": 90_000}],
        "board": work.board,
    }
    for n, each in enumerate(config["strips"]):
        each |= work.settings(n)
    return config


def measure(pid, traffic, writes):
    """One console sends throughout, so that the part which is measured has no start in it."""
    with traffic.sending(FPS, WARM_FRAMES + FRAMES + 4) as sent_times:
        time.sleep((WARM_FRAMES + 0.7) / FPS)
        began, before = time.monotonic(), cpu_seconds(pid)
        time.sleep(FRAMES / FPS)
        cpu = (cpu_seconds(pid) - before) / (time.monotonic() - began)
        sent = np.array(sent_times())[WARM_FRAMES : WARM_FRAMES + FRAMES + 1]
    # A frame's writes are those from its first packet until the next frame's.
    starts, firsts = writes.times(), sent - traffic.burst_s - 0.002
    ends = np.searchsorted(starts, firsts)
    latency = np.where(np.diff(ends), starts[ends[1:] - 1] - sent[:-1], np.inf)
    return {"cpu_percent": cpu * 100, "p50_ms": np.median(latency) * 1000, "calls": np.diff(ends).mean()}


@contextmanager
def page_open(bridge):
    """The browser shares the console's core, and gives way to it."""
    command = ["nice", "-n19", *on_core(0), sys.executable, "-m", "tests.bench.page", bridge.url]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as browser:
        assert browser.stdout.readline()
        yield


def ours(work):
    writes = Writes()
    with (
        running(config_of(work), env=writes.env) as bridge,
        page_open(bridge) if work.page_open else nullcontext(),
    ):
        result = measure(bridge.process.pid, work.traffic, writes)
        frames = work.traffic.universes // 4 * (WARM_FRAMES + FRAMES + 4)
        return result | {"shown": bridge.metric("frames_output_total") / frames}


def relay(traffic):
    """It has only sACN, one console and no notion of loss, so it gets that, at the same size and spacing."""
    writes, plain = Writes(), Traffic(universes=traffic.universes, apart_us=traffic.apart_us)
    with spawned(*on_core(1), program("relay"), traffic.universes, env=writes.env) as process:
        time.sleep(0.1)
        return measure(process.pid, plain, writes)


def floor(traffic):
    """It has only sACN from one console, so it gets that, at the same size, spacing and loss."""
    writes = Writes()
    plain = Traffic(universes=traffic.universes, apart_us=traffic.apart_us, loss=traffic.loss)
    command = [*on_core(1), sys.executable, Path(__file__).with_name("floor.py"), traffic.universes]
    with spawned(*command, env=writes.env | {"OPENBLAS_NUM_THREADS": "1"}) as process:
        time.sleep(1)
        return measure(process.pid, plain, writes)


def compare(work):
    """They take turns, so that a slow minute falls on all. The figures are medians of the rounds."""
    rounds = [(relay(work.traffic), floor(work.traffic), ours(work)) for _ in range(ROUNDS)]
    ratios = [own["cpu_percent"] / python["cpu_percent"] for _, python, own in rounds]
    return {
        "of_floor": statistics.median(ratios),
        "least": min(ratios),
        "most": max(ratios),
        "over_relay_ms": statistics.median(own["p50_ms"] - c["p50_ms"] for c, _, own in rounds),
        **{key: statistics.median(own[key] for _, _, own in rounds) for key in rounds[0][2]},
        "floor_percent": statistics.median(python["cpu_percent"] for _, python, _ in rounds),
        "relay_percent": statistics.median(c["cpu_percent"] for c, _, _ in rounds),
    }


def speed(*names):
    with ddp_node():
        for name in names or WORK:
            yield name, compare(WORK[name])
