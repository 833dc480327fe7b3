"""Like strips are worked on as groups."""

import pytest

from tests.support import packets as p
from tests.support.bytecodes import bytecodes_a_frame
from tests.support.card import Instant
from tests.support.configs import strip
from tests.support.rig import Rig


@pytest.mark.parametrize("work", ["plain", "limited", "sequence"])
def test_the_python_work_of_a_frame_does_not_grow_with_the_strips(work, monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    assert bytecodes_a_frame(work, 32) <= 1.05 * bytecodes_a_frame(work, 8)


@pytest.mark.parametrize("clock", [{}, {"max_fps": 30}, {"mode": "fixed", "fps": 50}], ids=str)
def test_a_strip_in_a_group_is_written_just_as_it_would_be_alone(clock):
    """The strips have their frames together at some times and apart at others, and one stays silent."""

    def counts(names):
        strips = [strip(n, 170, clock=clock, patch={"sacn_universe": int(n)}) for n in names]
        rig, seen = Rig(*strips, real_outputs=True), []
        for number in range(200):
            due = [n for n in (1, 2, 3) if number % n == 0 and not 40 * n < number < 40 * n + 70]
            rig.send_together(*(p.sacn(n, [number] * 510, 0) for n in due))
            rig.wait(0.003 if number % 7 else 0.06)
            seen.append({name: (rig.wire(name)[0], rig.counts(name)[1:4]) for name in names})
        return seen

    together = counts("1234")
    for name in "1234":
        assert [each[name] for each in together] == [each[name] for each in counts(name)]
