"""The pump, the workload and the receiver together, on a made-up clock and a machine of a made-up speed."""

from collections import Counter, deque
from types import SimpleNamespace

import pytest

from bridge.frames.engine import pump
from bridge.frames.engine.pump import BurstPredictor
from bridge.network.intake import DatagramRun
from bridge.protocols.common import Protocol
from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import DESK, Rig, datagram
from tests.support.senders import PIECE, stamp, stamps

STRIPS, UNIVERSES, BATCH = 10, 40, 8
START = 100.2


class Machine:
    """Stands in for the sockets, the timer and the loop. Reading takes `load` of the time."""

    fd = None

    def __init__(self, monkeypatch, load, seconds):
        patches = [{"sacn_universe": 1 + 4 * n, "universe_size": PIECE} for n in range(STRIPS)]
        self.rig = rig = Rig(*(strip(str(n), 4 * PIECE // 3, patch=patch) for n, patch in enumerate(patches)))
        self.packet_s, self.read_to, self.has_more, self.is_backed_up = (
            load / 40 / UNIVERSES,
            rig.now,
            False,
            False,
        )
        self.queue = deque(
            (START + frame / 40 + u * 1e-5, p.sacn(u + 1, stamp(frame), frame % 256))
            for frame in range(seconds * 40)
            for u in range(UNIVERSES)
        )
        self.alarm_at = 0
        alarm = SimpleNamespace(fd=None, set=lambda at: setattr(self, "alarm_at", at))
        loop = SimpleNamespace(add_reader=lambda *_: None)
        monkeypatch.setattr(pump, "time", SimpleNamespace(monotonic=lambda: rig.now, sleep=self.spend))
        monkeypatch.setattr(pump, "Alarm", lambda: alarm)
        monkeypatch.setattr(pump, "asyncio", SimpleNamespace(get_running_loop=lambda: loop))
        self.pump = pump.Pump(rig.show, rig.receiver, rig.load, self, self, None, lambda now: None)

    def spend(self, seconds):
        self.rig.now += seconds

    def run_until(self, end):
        while self.rig.now < end:
            self.rig.now = max(
                self.rig.now + 1e-5, min(self.alarm_at, self.queue[0][0] if self.queue else end)
            )
            self.pump._turn()

    def read(self):
        began, runs = self.rig.now, []
        while self.queue and self.queue[0][0] <= began and len(runs) < BATCH:
            at, packet = self.queue.popleft()
            runs.append(DatagramRun(Protocol.SACN, [datagram(Protocol.SACN, packet, DESK)], 1, at, at, at))
        self.spend(len(runs) * self.packet_s)
        self.is_backed_up = bool(self.queue) and self.queue[0][0] <= began
        self.has_more = bool(self.queue) and self.queue[0][0] <= self.rig.now
        self.read_to = runs[-1].last_at if self.is_backed_up else began
        return runs

    def discard(self, older_than_s):
        """Whole frames' worth, as the real one does."""
        count = 0
        while self.queue and (self.queue[0][0] < self.rig.now - older_than_s or count % UNIVERSES):
            self.read_to, count = self.queue.popleft()[0], count + 1
        self.spend(count * self.packet_s / 5)
        return Counter({Protocol.SACN: count})


@pytest.mark.parametrize(("load", "says"), [(0.5, None), (0.8, "nearly_too_slow")])
def test_status_warns_before_any_frame_is_dropped(load, says, monkeypatch):
    machine = Machine(monkeypatch, load, 4)
    machine.run_until(START + 4)
    status = machine.rig.status()["load"]
    assert ((status["hint"] or {}).get("kind"), status["ratio"]) == (says, pytest.approx(load, abs=0.05))
    assert [machine.rig.counts(name).output for name in machine.rig.frames] == [160] * STRIPS


def test_at_twice_its_capacity_it_drops_whole_frames_and_stays_current(monkeypatch):
    machine = Machine(monkeypatch, 2, 6)
    machine.run_until(START + 6)
    rig, status = machine.rig, machine.rig.status()
    assert (status["load"]["hint"]["kind"], status["packets"]["sacn"]["lost"]) == ("too_slow", 0)
    assert rig.drops()["overload"] > 1000
    for name in rig.frames:
        writes = [(at, stamps(p.grb(wire))) for at, wire in rig.output(name).writes if at > START + 1]
        assert len(writes) > 20  # none is starved
        assert all(len(set(look)) == 1 and at - (START + look[0] / 40) < 0.1 for at, look in writes)
        counts = rig.counts(name)
        assert (counts.partial, counts.losses, counts.dropped["incomplete"]) == (0, 0, 0)
        assert counts.received == counts.output + sum(counts.dropped.values()) == pytest.approx(240, abs=20)


def test_after_a_pause_nothing_is_discarded_and_only_the_newest_frame_is_written(monkeypatch):
    machine = Machine(monkeypatch, 0.05, 2)
    machine.run_until(START + 1.01)
    writes = machine.rig.output("0").writes
    before = len(writes)
    machine.spend(0.5)
    machine.run_until(machine.rig.now + 0.001)
    ((at, wire),) = writes[before:]
    assert stamps(p.grb(wire))[0] == int((at - START) * 40) >= 60
    assert (machine.rig.drops(), machine.rig.status()["load"]["hint"]["kind"]) == ({}, "stalled")


def test_a_look_that_is_sent_once_is_shown_though_it_is_slow_to_read(monkeypatch):
    machine = Machine(monkeypatch, 8, 1)
    machine.queue = deque(list(machine.queue)[:UNIVERSES])
    machine.run_until(START + 1)
    assert (machine.rig.drops(), machine.rig.status()["load"]["hint"]) == ({}, None)
    assert all(machine.rig.counts(name).output for name in machine.rig.frames)


def test_the_pump_sleeps_only_while_more_of_a_dense_burst_is_to_come():
    bursts = BurstPredictor()
    bursts.note(1.0, 1.0 + 99 * 50e-6, 100, work_s=100 * 10e-6)
    assert bursts.read_again_at() is None
    bursts.note(2.0, 2.0, 1, 0)
    assert bursts.read_again_at() == pytest.approx(2.0 + 99 * 40e-6)
    bursts.note(2.001, 2.005, 99, 0)
    assert bursts.read_again_at() is None
    sparse = BurstPredictor()
    sparse.note(1.0, 1.009, 10, 0)
    sparse.note(2.0, 2.0, 1, 0)
    assert sparse.read_again_at() is None
