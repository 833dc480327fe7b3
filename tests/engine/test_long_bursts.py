"""The short cut takes a burst only whole, so the pump must not end its turn in the middle of one."""

from collections import deque
from types import SimpleNamespace

import pytest

from bridge.frames.engine import pump
from bridge.frames.engine.workload import Workload
from bridge.frames.sources.short_cut import Replay
from bridge.network.intake import DatagramRun
from bridge.protocols.block import LAYOUTS, Block
from bridge.protocols.common import Protocol
from tests.referee.playing import new_receiver
from tests.referee.senders import START
from tests.referee.test_short_cut import slot
from tests.support import packets as p
from tests.support.rig import DESK
from tests.support.senders import stamp

FRAMES, STRIP_UNIVERSES = 80, 4
FPS = 44  # out of step with the pump's ticks, so that some of them fall between two bursts
APART_S = 0.000055  # a full sACN packet at 100 Mbit/s


class Link:
    """Stands in for the sockets, the clock and the show, and plays one steady console to a pump."""

    fd = None
    has_more = is_backed_up = False
    writer = SimpleNamespace(deadline=float("inf"))

    def __init__(self, monkeypatch, universes):
        self.now = self.read_to = self.alarm_at = START - 1
        self.receiver = new_receiver((STRIP_UNIVERSES,) * (universes // STRIP_UNIVERSES), False)
        self.queue = deque(
            (START + frame / FPS + u * APART_S, p.sacn(u + 1, stamp(frame), frame))
            for frame in range(FRAMES)
            for u in range(universes)
        )
        alarm = SimpleNamespace(fd=None, set=lambda at: setattr(self, "alarm_at", at))
        loop = SimpleNamespace(add_reader=lambda *_: None)
        monkeypatch.setattr(pump, "time", SimpleNamespace(monotonic=lambda: self.now, sleep=self.sleep))
        monkeypatch.setattr(pump, "Alarm", lambda: alarm)
        monkeypatch.setattr(pump, "asyncio", SimpleNamespace(get_running_loop=lambda: loop))
        self.pump = pump.Pump(self, self.receiver, Workload(self.now), self, self, None, lambda now: None)

    def play(self):
        while self.queue:
            self.now = max(self.now, min(self.alarm_at, self.queue[0][0]))
            self.sleep(0)
            self.pump._turn()

    def sleep(self, seconds):
        self.now += seconds + APART_S  # waking takes a moment

    def read(self):
        self.read_to, came = self.now, []
        while self.queue and self.queue[0][0] <= self.now:
            came.append(self.queue.popleft())
        if not came:
            return []
        slots = b"".join(slot(Protocol.SACN, at, packet, DESK) for at, packet in came)
        return [
            DatagramRun(
                Protocol.SACN, Block(LAYOUTS[Protocol.SACN], slots), len(came), 0, came[0][0], came[-1][0]
            )
        ]

    def tick(self, now):
        self.receiver.tick(now)

    def step(self, now, _answer):
        self.receiver.poll(now)
        self.receiver.take_events()
        return self.receiver.deadline


@pytest.mark.parametrize("universes", [48, 160, 240])
def test_a_burst_of_up_to_13_ms_takes_the_short_cut(universes, monkeypatch):
    taken, play = [], Replay.play
    monkeypatch.setattr(Replay, "play", lambda self, *args: (taken.append(self), play(self, *args)))
    Link(monkeypatch, universes).play()
    assert len(taken) > FRAMES / 2
