"""`make soak`: 96 universes over three protocols, with changing sources, reloads, scrapes and browsers.

Every strip sends its output to a checker over DDP, so each frame that is written is seen. A frame is a
fixed random picture plus one number, so a torn or misplaced channel shows.
"""

import json
import multiprocessing
import os
import random
import shutil
import signal
import socket
import sys
import time

import numpy as np
from playwright.sync_api import sync_playwright

from tests.bench.tools import PORTS, resident_mb, rig, running
from tests.support import packets as p
from tests.support.browser import QUIET
from tests.support.netns import isolate
from tests.support.process import total

STRIPS, CHECKER = 24, 15_000
PICTURE = np.frombuffer(random.Random(0).randbytes(2040), np.uint8)
PATCHES = [("sacn_universe", 1, 4), ("artnet_universe", 0, 4), ("ddp_offset", 0, 2040)]


def config(reloads):
    made = rig(4 * STRIPS, gamma=1, color_order="RGB")
    for n, each in enumerate(made["strips"]):
        key, first, size = PATCHES[n // 8]
        each["patch"] = {key: first + n % 8 * size}
        each["output"] = {"driver": "ddp", "host": "127.0.0.1", "port": CHECKER, "offset": n * 2040}
    made["strips"][reloads % STRIPS]["on_loss"] = {"action": "blackout"}  # a new strip on the same device
    made["strips"][reloads * 7 % STRIPS]["clock"] = {"max_fps": 60}  # a new device
    made["strips"] += [{"name": "extra", "chip": "WS2811", "pixels": 9, "patch": {"sacn_universe": 99}}] * (
        reloads % 2
    )
    return made


def console(seconds):
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))  # a console does not stall inside a frame
    udp, start = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), time.monotonic()
    for frame in range(int(seconds * 40)):
        levels, number, second = (PICTURE + np.uint8(frame % 256)).tobytes() * 8, frame % 255 + 1, frame / 40
        parts = [levels[at : at + 510] for at in range(0, len(levels), 510)]
        sent = [("sacn", p.sacn(u + 1, part, number)) for u, part in enumerate(parts)]
        turn, into = divmod(frame, 600)
        if into <= 280 and (into < 280 or turn % 2):  # a new, higher source, which ends or else just stops
            takeover = {"priority": 150, "cid": turn.to_bytes(16), "options": 0x40 * (into == 280)}
            other = (PICTURE + np.uint8((frame + 99) % 256)).tobytes()
            sent += [
                ("sacn", p.sacn(u + 1, other[u % 4 * 510 :][:510], number, **takeover)) for u in range(32)
            ]
        if second % 47 < 35:
            sent += [("artnet", p.artdmx(u, part, number)) for u, part in enumerate(parts)]
            sent += [("artnet", p.ARTSYNC)] * (second // 47 % 2 == 1)
        if second % 31 < 27:
            sent += [
                ("ddp", p.ddp(at, levels[at : at + 1440], at + 1440 >= len(levels)))
                for at in range(0, len(levels), 1440)
            ]
        time.sleep(max(start + second - time.monotonic(), 0))
        for protocol, packet in sent:
            udp.sendto(packet, ("127.0.0.1", PORTS[protocol]))


def checker(udp, good, bad):
    heads = {}
    while True:
        packet = udp.recv(2000)
        number, at = divmod(int.from_bytes(packet[4:8]), 2040)
        if not at:
            heads[number] = packet[10:]
            continue
        frame = np.frombuffer(heads.pop(number) + packet[10:], np.uint8)
        whole = not frame.any() or np.ptp(frame - PICTURE) == 0
        (good if whole else bad).value += 1


def footprint(pid):
    return resident_mb(pid), len(os.listdir(f"/proc/{pid}/fd")), len(os.listdir(f"/proc/{pid}/task"))


def exercise(bridge, browser, desk):
    """Returns the footprint after each browser has left, and the number of reloads."""
    samples, page, second = [], None, 0
    while desk.is_alive():
        second += 1
        assert bridge.get("/metrics")[0] == bridge.get("/healthz")[0] == 200
        if second % 40 == 0:
            assert bridge.call("PUT", "/api/config", json.dumps(config(second // 20)))[0] == 200
        elif second % 20 == 0:
            bridge.path.write_text(json.dumps(config(second // 20)))
            bridge.process.send_signal(signal.SIGHUP)
        if second % 40 == 2:
            (page := browser.new_page()).goto(bridge.url)
        elif second % 40 == 30:
            page.close()
        elif second % 40 == 36:
            samples.append(footprint(bridge.process.pid))
        time.sleep(1)
    return samples, second // 20


def soak(minutes):
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, 33, 64 << 20)  # SO_RCVBUFFORCE
    udp.bind(("127.0.0.1", CHECKER))
    good, bad = multiprocessing.RawValue("q"), multiprocessing.RawValue("q")
    multiprocessing.Process(target=checker, args=(udp, good, bad), daemon=True).start()
    with running(config(0)) as bridge:
        (desk := multiprocessing.Process(target=console, args=[minutes * 60], daemon=True)).start()
        with sync_playwright() as playwright:
            samples, reloads = exercise(
                bridge, playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET), desk
            )
        time.sleep(1)
        text = bridge.get("/metrics")[1]
    names = (
        "packets_received",
        "frames_received",
        "frames_output",
        "frames_dropped",
        "frames_partial",
        "signal_losses",
    )
    counts = {name: int(total(text, f"{name}_total")) for name in names}
    counts["socket_overflow"] = int(total(text, "packets_dropped_total", reason="socket_overflow"))
    # The second and the last quarter. The least of each, as a request that is under way holds a descriptor.
    early, late = (quarter.min(axis=0) for quarter in np.array_split(np.array(samples), 4)[1::2])
    print(counts, f"reloads={reloads} frames_checked={good.value + bad.value} torn_or_wrong={bad.value}")
    print("MB, descriptors, threads:", *(f"\n  {mb:.1f} {fds} {threads}" for mb, fds, threads in samples))
    assert bad.value == 0 and good.value >= counts["frames_output"] > 0
    assert counts["frames_received"] == counts["frames_output"] + counts["frames_dropped"]
    assert total(text, "config_reloads_total", result="applied") == reloads
    assert late[0] < early[0] * 1.02 and late[1] <= early[1] and late[2] <= early[2]
    print("passed")


if __name__ == "__main__":
    isolate()
    soak(float(sys.argv[1]) if sys.argv[1:] else 20)
