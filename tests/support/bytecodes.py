"""Counts the Python work of a frame in bytecodes, which the machine's load does not move.

The frame path runs on the made-up clock with the real DDP driver. The count is of all that a turn does once
the receiver has handed on its frames: from the compositor to the system call, and the ticks.
"""

import random
import socket
import sys
from contextlib import closing

from bridge.frames.sources.receiver import Receiver
from tests.support import fseq, packets
from tests.support.card import keep
from tests.support.configs import strip
from tests.support.rig import Rig

FRAMES = 40
WORK = {
    "plain": {},
    "limited": {"power": {"limit_ma": 4000, "supply": "psu"}, "layout": {"zigzag": 20}},
    "loss": {},
    "sequence": {},
}


class Counter:
    """Counts the bytecodes of a function's calls, and of all that they call except the receiver."""

    def __init__(self):
        self.total, self._left_out = 0, None

    def around(self, function):
        def counted(*arguments):
            sys.settrace(self._called)
            try:
                return function(*arguments)
            finally:
                sys.settrace(None)

        return counted

    def _called(self, frame, event, _):
        if self._left_out:
            return None
        frame.f_trace_lines, frame.f_trace_opcodes = False, True
        if frame.f_globals["__name__"] in (Receiver.__module__, Rig.__module__):
            self._left_out = frame
        return self._ran

    def _ran(self, frame, event, _):
        if frame is self._left_out:
            self._left_out = None if event == "return" else frame
        elif event == "opcode":
            self.total += 1
        return self._ran


def bytecodes_a_frame(work, strips):
    """Return the count for one of `WORK`, into this many strips of 680 pixels on one node."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.bind(("127.0.0.1", 0))
        output = {"driver": "ddp", "host": "127.0.0.1", "port": node.getsockname()[1]}
        every = [
            strip(str(n), 680, gamma=2.2, output=output | {"offset": 2040 * n}, **WORK[work])
            for n in range(strips)
        ]
        supplies = [{"name": "psu", "limit_ma": 3000 * strips}]
        with closing(Rig(*every, real_outputs=True, supplies=supplies)) as rig:
            if work == "sequence":
                keep("show", fseq.fseq([bytes([128 + n]) * 2040 * strips for n in range(4)]))
                rig.playback.play("show", loop=True)
            _run(rig, work, range(10))
            counter, shown = Counter(), rig.counts("0").output
            rig.show.step, rig.show.tick = counter.around(rig.show.step), counter.around(rig.show.tick)
            _run(rig, work, range(10, 10 + FRAMES))
            assert rig.counts("0").output - shown >= 0.8 * FRAMES
            rig.playback.close()
    return counter.total / FRAMES


def _run(rig, work, numbers):
    chance = random.Random(numbers[0])
    for number in numbers:
        universes = range(4 * len(rig.frames) if work != "sequence" else 0)
        come = [n for n in universes if work != "loss" or chance.random() >= 0.01]
        rig.send_together(*(packets.sacn(n + 1, bytes([128 + number]) * 510, number) for n in come))
        rig.wait(0.025)
