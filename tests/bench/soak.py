"""`make soak`: 96 universes over three protocols, with loss, playback, reloads, scrapes and browsers."""

import json
import multiprocessing
import os
import re
import shutil
import signal
import socket
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from tests.bench import soak_show as show
from tests.bench.tools import family, running, scratch, shim
from tests.bench.writes import Writes
from tests.support import spidev
from tests.support.browser import QUIET
from tests.support.netns import isolate
from tests.support.process import total

CALLS = {  # by the second of each 80
    8: ("PUT", "/api/playback", {"sequence": "show", "loop": True}),
    23: ("DELETE", "/api/playback"),
    45: ("PUT", "/api/recording", {"sequence": "take"}),
    65: ("DELETE", "/api/recording"),
}
COUNTERS = (
    "packets_received", "packets_lost", "frames_received", "frames_output", "frames_dropped",
    "frames_partial", "signal_losses", "sequence_frames_late",
)  # fmt: skip


def footprint(pid):
    """Mapped files are left out of the memory, as the stand-in for the devices fills one as it goes."""
    anonymous_kb = re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]
    return (
        int(anonymous_kb) * 1024 / 1e6,
        len(os.listdir(f"/proc/{pid}/fd")),
        len(os.listdir(f"/proc/{pid}/task")),
    )


def reload_the_file(bridge, config):
    bridge.path.write_text(json.dumps(config))
    bridge.process.send_signal(signal.SIGHUP)


def exercise(bridge, browser, desk, devices):
    """Returns the footprint after each browser has left, and the number of reloads."""
    samples, page, second = [], None, 0
    while desk.is_alive():
        second += 1
        if second % 40 == 36:  # before this second's requests, whose sockets the bridge closes a moment later
            samples.append(np.sum([footprint(pid) for pid in family(bridge.process.pid)], axis=0))
        assert bridge.get("/metrics")[0] == bridge.get("/healthz")[0] == 200
        if second % 40 == 0:
            assert bridge.call("PUT", "/api/config", show.config(second // 20, devices))[0] == 200
        elif second % 20 == 0:
            reload_the_file(bridge, show.config(second // 20, devices))
        if second % 80 in CALLS:
            assert bridge.call(*CALLS[second % 80])[0] == 200
        if second % 40 == 2:
            (page := browser.new_page()).goto(bridge.url)
        elif second % 40 == 30:
            page.close()
        time.sleep(1)
    return samples, second // 20


def come_to_rest(bridge, devices):
    """Returns the metrics."""
    bridge.call("DELETE", "/api/playback")
    reload_the_file(bridge, show.config(0, devices))
    time.sleep(4)
    return bridge.get("/metrics")[1]


def soak(minutes):
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, 33, 64 << 20)  # SO_RCVBUFFORCE
    udp.bind(("127.0.0.1", show.CHECKER))
    checked, torn, withheld, withheld_last, withheld_first = (multiprocessing.RawValue("q") for _ in range(5))
    multiprocessing.Process(target=show.checker, args=(udp, checked, torn), daemon=True).start()
    devices, env = scratch(), Writes().env
    for name in ("spi", "pio", "card"):
        spidev.device(devices, name)
    env["LD_PRELOAD"] += f" {shim()['LD_PRELOAD']}"
    with running(show.config(0, devices), env=env) as bridge, sync_playwright() as playwright:
        assert bridge.call("PUT", "/api/sequences/show", show.sequence())[0] == 200
        desk = multiprocessing.Process(
            target=show.console, args=(minutes * 60, withheld, withheld_last, withheld_first), daemon=True
        )
        desk.start()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        samples, reloads = exercise(bridge, browser, desk, devices)
        text = come_to_rest(bridge, devices)
    on_spi = [each.data for each in spidev.transfers(devices / "spi")]
    counts = {name: int(total(text, f"{name}_total")) for name in COUNTERS} | {
        "socket_overflow": int(total(text, "packets_dropped_total", reason="socket_overflow")),
        "incomplete": int(total(text, "frames_dropped_total", reason="incomplete")),
        "on_the_bank": int(total(text, "frames_output_total", strip="pin 0")),
        "withheld": withheld.value,
        "withheld_last": withheld_last.value,
        "withheld_first": withheld_first.value,
        "reloads": reloads,
        "checked": checked.value + len(on_spi),
        "torn": torn.value + len({frame for frame in on_spi if not show.is_whole(frame)}),
    }
    print(counts)
    print(
        "MB, descriptors, threads:",
        *(f"\n  {mb:.1f} {fds:.0f} {threads:.0f}" for mb, fds, threads in samples),
    )
    # The second and the last quarter. The least of each, as a job that is under way holds a thread.
    early, late = (quarter.min(axis=0) for quarter in np.array_split(np.array(samples), 4)[1::2])
    # A sender that loses a packet and then stops leaves a frame that can only be shown as it is. One that
    # loses a packet just after a silence can tear too, and gets no allowance of its own.
    # A packet reaches two strips at most: a DDP packet spans two, and the strip on SPI is a mirror.
    assert counts["torn"] <= 2 * counts["withheld_last"]
    watched = [*map(str, range(show.STRIPS)), "spi"]
    # A tear is counted, unless it is in a sender's first two frames, whose numbers say nothing yet.
    partial = sum(total(text, "frames_partial_total", strip=name) for name in watched)
    assert counts["torn"] <= partial + counts["withheld_first"]
    assert checked.value >= sum(total(text, "frames_output_total", strip=str(n)) for n in range(show.STRIPS))
    assert on_spi and counts["on_the_bank"] > 0
    assert counts["frames_received"] == counts["frames_output"] + counts["frames_dropped"]
    assert total(text, "config_reloads_total", result="applied") == reloads + 1
    assert late[0] < early[0] * 1.02 and late[1] <= early[1] and late[2] <= early[2]
    print("passed")


if __name__ == "__main__":
    isolate()
    soak(float(sys.argv[1]) if sys.argv[1:] else 20)
