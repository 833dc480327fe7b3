"""The soak's rig, its console and its checker.

A frame is a fixed random picture plus one number, so a torn or misplaced channel shows.
"""

import os
import random
import socket
import time
from itertools import chain, pairwise

import numpy as np

from tests.bench.tools import PORTS, rig
from tests.support import fseq
from tests.support import packets as p
from tests.support.configs import strip

STRIPS, CHECKER, LOSS = 24, 15_000, 0.005
PICTURE = np.frombuffer(random.Random(0).randbytes(2040), np.uint8)
PORT_OF = PORTS | {"higher": PORTS["sacn"]}
PATCHES = [("sacn_universe", 1, 4), ("artnet_universe", 0, 4), ("ddp_offset", 0, 2040)]


def picture(number):
    return (PICTURE + np.uint8(number % 256)).tobytes()


def is_whole(frame):
    levels = np.frombuffer(frame, np.uint8)
    return not levels.any() or np.ptp(levels - PICTURE) == 0


def sequence():
    return fseq.fseq([picture(number) * STRIPS for number in range(200)], "zstd", block_frames=20)


def config(reloads, devices):
    """Every strip goes to the checker over DDP. Mirrors of some are on SPI, and on a PIO or display bank."""
    made = rig(4 * STRIPS, gamma=1, color_order="RGB")
    strips = made["strips"]
    for n, each in enumerate(strips):
        key, first, size = PATCHES[n // 8]
        each["patch"] = {key: first + n % 8 * size, "sequence_channel": n * 2040 + 1}
        each["output"] = {"driver": "ddp", "host": "127.0.0.1", "port": CHECKER, "offset": n * 2040}
    strips[reloads % STRIPS]["on_loss"] = {"action": "blackout"}  # a new strip on the same device
    strips[reloads * 7 % STRIPS]["clock"] = {"max_fps": 60}  # a new device
    if reloads % 2:
        strips.append(strip("extra", 9, patch={"sacn_universe": 99, "sequence_channel": 90_001}))
    if reloads % 3 == 1:
        made["idle"] = {"sequence": "show"}
    spi = {"driver": "spi", "device": str(devices / "spi")}
    strips.append(strip("spi", 680, "WS2801", mirror="0", color_order="RGB", output=spi))
    if (reloads + 1) // 6 % 2:  # on an odd reload, which is by the file: HTTP may not name a new path
        made["board"], bank = "pi4", {"driver": "dpi", "device": str(devices / "card"), "allow_console": True}
    else:
        made["board"], bank = "pi5", {"driver": "pio", "device": str(devices / "pio")}
    strips += [
        strip(f"pin {n}", 680, "WS2812B", mirror=str(n), output=bank | {"gpio": 12 + n}) for n in range(8)
    ]
    return made


def packets_of(frame):
    """Pairs of sender and packet. Each falls silent now and then, and a higher sACN source comes and goes."""
    levels, number, second = picture(frame) * 8, frame % 255 + 1, frame / 40
    parts = [levels[at : at + 510] for at in range(0, len(levels), 510)]
    sent = [("sacn", p.sacn(u + 1, part, frame % 256)) for u, part in enumerate(parts)]
    turn, into = divmod(frame, 600)
    if into < 280 or (into < 283 and turn % 2):  # it ends with E1.31's three packets, or else just stops
        takeover = {"priority": 150, "cid": turn.to_bytes(16), "options": 0x40 if into >= 280 else 0}
        other = picture(frame + 99)
        sent += [
            ("higher", p.sacn(u + 1, other[u % 4 * 510 :][:510], into % 256, **takeover)) for u in range(32)
        ]
    if second % 47 < 35:
        sent += [("artnet", p.artdmx(u, part, number)) for u, part in enumerate(parts)]
        if second // 47 % 2:
            sent.append(("artnet", p.ARTSYNC))
    if second % 31 < 27:
        starts = range(0, len(levels), 1440)
        sent += [
            ("ddp", p.ddp(at, levels[at : at + 1440], at == starts[-1], frame % 15 + 1)) for at in starts
        ]
    return sent


def console(seconds, withheld, withheld_last, withheld_first):
    """In every second minute it loses packets. Those of a sender's last frame, and of its first two, are also
    counted apart."""
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))  # a console does not stall inside a frame
    udp, start, chance = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), time.monotonic(), random.Random(1)
    frames = chain(map(packets_of, range(int(seconds * 40))), [[]])
    before = [set(), set()]  # the senders of the last two frames
    for frame, (sent, following) in enumerate(pairwise(frames)):
        lossy, going_on = frame // 2400 % 2, {sender for sender, _ in following}
        time.sleep(max(start + frame / 40 - time.monotonic(), 0))
        for sender, packet in sent:
            if lossy and chance.random() < LOSS:
                withheld.value += 1
                withheld_last.value += sender not in going_on
                withheld_first.value += sender not in before[0] & before[1]
            else:
                udp.sendto(packet, ("127.0.0.1", PORT_OF[sender]))
        before = [before[1], {sender for sender, _ in sent}]


def checker(udp, checked, torn):
    """A torn frame that is held counts once, however often it is written."""
    heads, last_torn, start = {}, {}, time.monotonic()
    while True:
        packet = udp.recv(2000)
        number, at = divmod(int.from_bytes(packet[4:8]), 2040)
        if not at:
            heads[number] = packet[10:]
            continue
        frame = heads.pop(number) + packet[10:]
        checked.value += 1
        if frame != last_torn.get(number) and not is_whole(frame):
            torn.value += 1
            last_torn[number] = frame
            frames = (np.frombuffer(frame, np.uint8) - PICTURE)[::510]
            print(f"  at {time.monotonic() - start:.2f} s, strip {number} has frames {frames}", flush=True)
