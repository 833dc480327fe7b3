"""The sampler on a real mapping, of a plain file. The guests have it on a device's."""

import os
import time

import numpy as np
import pytest

from bridge.cli.selftest.sampler import Sampler, level_register
from bridge.system.host import Host
from tests.support.machines import machine


@pytest.mark.parametrize(
    ("pi", "device", "size", "at"), [(4, "gpiomem", 4096, 52), (5, "gpiomem0", 196_608, 65_544)]
)
def test_it_reads_the_level_register_afresh_and_cannot_write(tmp_path, pi, device, size, at):
    root = machine(tmp_path, pi, {f"dev/{device}": "\xff" * size})
    register = level_register(Host(root))
    with open(root / "dev" / device, "r+b", buffering=0) as memory:

        def change():
            os.pwrite(memory.fileno(), (2).to_bytes(4, "little"), at)

        os.pwrite(memory.fileno(), (1).to_bytes(4, "little"), at)
        sampler, began = Sampler(register), time.perf_counter()
        capture = sampler.capture(0.3 if pi == 4 else 0.2, change)
    assert (capture.levels[0], capture.levels[-1]) == (1, 2)
    assert began < capture.times[0] < capture.times[-1] < time.perf_counter()
    assert not register.flags.writeable


def test_a_frame_is_not_sent_until_well_after_the_hand_over():
    sent_at = []
    capture = Sampler(np.zeros(1, np.uint32)).capture(0.005, lambda: sent_at.append(time.perf_counter()))
    assert sent_at[0] - capture.times[0] >= 0.001
