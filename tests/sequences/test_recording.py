"""Recording on a made-up clock."""

import random

import pytest

from bridge.sequences.packer import Packer
from tests.support import fseq
from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig


@pytest.mark.parametrize("phase_ms", [0, 3, 10, 12.5, 22, 24.5])
async def test_a_console_at_the_same_rate_has_every_frame_kept_once_whatever_its_phase(phase_ms):
    rig, chance = Rig(strip("a"), strip("b")), random.Random(0)
    start = rig.now
    await rig.recorder.start("take", Packer(rig.plan))
    for n in range(1, 201):
        rig.wait(start + (25 * n + phase_ms + chance.uniform(-1, 1)) / 1000 - rig.now)
        rig.send(*(p.sacn(universe, [n] * 6, seq=n) for universe in (1, 2)), apart=0.0005)
    rig.wait(0.05)
    assert (await rig.recorder.stop()).is_done
    kept = b"".join(fseq.read(rig.library.path("take").read_bytes())[2])
    assert b"".join(bytes([n] * 12) for n in range(20, 201)) in kept
