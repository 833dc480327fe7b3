"""From a datagram to the display's flip: which calls need its thread, and what is counted."""

from contextlib import ExitStack

import pytest

from bridge.frames.engine import writer
from bridge.outputs import dpi
from bridge.system.host import Host
from tests.support import kms, packets
from tests.support.configs import strip
from tests.support.machines import machine
from tests.support.rig import Rig


class Display:
    """A rig on the simulated card. The device's thread runs only when the test says so."""

    def __init__(self, monkeypatch, folder, **settings):
        self.kernel, self.calls = kms.Kernel(monkeypatch, folder, "pi3"), []
        monkeypatch.setattr(dpi, "Host", lambda: Host(machine(folder, 3, {})))
        monkeypatch.setattr(writer, "DeviceThread", self._worker)
        output = {"driver": "dpi", "gpio": 4, "device": str(self.kernel.path), "allow_console": True}
        self.rig = Rig(strip("a", 1, "WS2812B", output=output, **settings), real_outputs=True, board="pi3")
        for _ in ("open", "first frame"):
            self.run_thread()
        self.rig.wait(0.1)
        self.kernel.now, self.scan_s = self.rig.now, self.rig.output().budget.frame_seconds

    def _worker(self, output, report, realtime):
        self._report, self.call = report, self.calls.append
        return self

    def run_thread(self):
        self._report(writer.attempt(self.rig.output(), self.calls.pop(), lambda: self.rig.now))
        self.rig.wait(0)

    def receive(self, level):
        self.rig.send(packets.ddp(0, bytes([level] * 3)), apart=0)


@pytest.fixture
def make(monkeypatch, tmp_path):
    with ExitStack() as stack:

        def make(**settings):
            display = Display(monkeypatch, tmp_path, **settings)
            stack.callback(display.rig.close)
            return display

        yield make


def test_frames_slower_than_the_scan_wake_no_thread_and_count_the_wait_for_the_flip(make):
    display = make()
    for level in (1, 2, 3):
        display.receive(level)
        display.rig.now += 0.025
        display.rig.wait(0)
        display.kernel.now = display.rig.now
        assert (display.rig.wire(), display.calls) == (bytes([level] * 3), [])
    counts = display.rig.counts()
    assert (counts.output, counts.latency_sum_s) == (3, pytest.approx(3 * display.scan_s, abs=1e-5))


def test_a_frame_that_comes_before_the_flip_is_not_drawn_until_after_it(make):
    display = make()
    display.kernel.is_mid_frame = True
    display.receive(1)
    before = display.kernel.path.read_bytes()
    display.receive(2)
    assert display.kernel.path.read_bytes() == before and display.rig.counts().output == 0
    display.kernel.is_mid_frame = False
    display.run_thread()
    display.rig.wait(0.025)
    assert (display.rig.wire(), display.rig.counts().output) == (b"\2\2\2", 2)


def test_a_fixed_clock_waits_on_the_thread_so_that_no_tick_is_missed(make):
    display = make(clock={"mode": "fixed", "fps": 50})
    assert display.calls == [display.rig.output().send]


def test_a_flip_that_is_refused_takes_the_output_down_from_its_thread(make):
    display = make()
    display.kernel.is_master = False
    display.receive(1)
    display.run_thread()
    assert "another program has the display" in display.rig.status()["strips"][0]["dark"]["text"]
