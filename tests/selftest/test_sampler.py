"""The sampler on a real mapping, of a plain file. The guests have it on a device's."""

import itertools
import os
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from bridge.cli.selftest.sampler import Sampler, level_register
from bridge.system.host import Host
from tests.support.machines import machine
from tests.support.process import ANSWER_S


@pytest.mark.parametrize(
    ("pi", "device", "size", "at"), [(4, "gpiomem", 4096, 52), (5, "gpiomem0", 196_608, 65_544)]
)
def test_it_reads_the_level_register_afresh_and_cannot_write(tmp_path, monkeypatch, pi, device, size, at):
    root = machine(tmp_path, pi, {f"dev/{device}": "\xff" * size})
    register = level_register(Host(root))
    readings, changed = itertools.count(), threading.Event()

    def clock():
        """Time stands still after the first samples, until the sampler's other thread has had its turn."""
        reading = next(readings)
        assert reading == 0 or changed.wait(ANSWER_S)
        return reading * 0.0002

    sampler = Sampler(register)
    monkeypatch.setattr(
        "bridge.cli.selftest.sampler.time", SimpleNamespace(perf_counter=clock, sleep=time.sleep)
    )
    with open(root / "dev" / device, "r+b", buffering=0) as memory:

        def change():
            os.pwrite(memory.fileno(), (2).to_bytes(4, "little"), at)
            changed.set()

        os.pwrite(memory.fileno(), (1).to_bytes(4, "little"), at)
        capture = sampler.capture(0.01, change)
    assert (capture.levels[0], capture.levels[-1]) == (1, 2)
    assert not register.flags.writeable


def test_a_frame_is_not_sent_until_well_after_the_hand_over():
    sent_at, began = [], time.perf_counter()
    capture = Sampler(np.zeros(1, np.uint32)).capture(0.005, lambda: sent_at.append(time.perf_counter()))
    assert sent_at[0] - capture.times[0] >= 0.001
    assert began < capture.times[0] < capture.times[-1] < time.perf_counter()
