"""How the Python work from the compositor to the system call grows with the rig."""

import os
from unittest import mock

from tests.bench.tools import scratch
from tests.support.bytecodes import WORK, bytecodes_a_frame
from tests.support.card import Instant


def bytecodes(*names):
    own_state = mock.patch.dict(os.environ, PIXELBRIDGE_STATE_DIR=str(scratch()))
    with own_state, mock.patch("tests.support.rig.Prefetch", Instant):
        for name in names or WORK:
            few, many = bytecodes_a_frame(name, 24), bytecodes_a_frame(name, 128)
            yield name, {"24_strips": few, "128_strips": many, "growth": many / few}
