import pytest

from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig

# For each protocol: a packet for strip n, the sync, and how long after the last one data is held.
KINDS = {
    "artnet": (lambda n, level: p.artdmx(n, [level] * 3, level), p.ARTSYNC, 4),
    "sacn": (lambda n, level: p.sacn(n + 1, [level] * 3, level, sync=7), p.sacn_sync(7), 2.5),
    "ddp": (lambda n, level: p.ddp(3 * n, [level] * 3, push=False), p.ddp(0, b""), 2.5),
}


def two_strips(**inputs):
    return Rig(strip("a", 1), strip("b", 1), inputs=inputs)


def look(rig):
    return rig.levels("a")[0], rig.levels("b")[0]


@pytest.mark.parametrize("kind", KINDS)
def test_data_is_held_only_while_syncs_come(kind):
    rig, (data, sync, timeout_s) = two_strips(), KINDS[kind]
    rig.send(data(0, 1), data(1, 1))
    assert look(rig) == (1, 1)
    rig.send(sync, data(0, 2), data(1, 2), then=0.5)
    assert look(rig) == (1, 1)
    assert rig.status()["strips"][0]["hints"][0]["kind"] == "waiting_for_sync"
    rig.send(sync)
    assert look(rig) == (2, 2)
    assert rig.frames["a"][-1][0] == rig.frames["b"][-1][0]
    for level in range(3, 13):
        rig.send(data(0, level), data(1, level), then=(timeout_s - 0.1) / 10)
    assert look(rig) == (2, 2)
    rig.wait(0.25)
    assert look(rig) == (12, 12)
    rig.send(data(0, 13), data(1, 13))
    assert look(rig) == (13, 13)


@pytest.mark.parametrize("kind", KINDS)
def test_someone_elses_sync_holds_nothing(kind):
    rig, (data, sync, _) = two_strips(), KINDS[kind]
    rig.send(data(0, 1), data(1, 1))
    rig.send(sync, sender="192.0.2.9")
    rig.send(data(0, 2), data(1, 2))
    assert look(rig) == (2, 2)


def test_artsync_is_ignored_during_a_merge():
    rig = two_strips()
    rig.send(p.artdmx(0, [1] * 3), p.ARTSYNC)
    rig.send(p.artdmx(0, [2] * 3), sender="192.0.2.9")
    rig.send(p.ARTSYNC, p.artdmx(0, [3] * 3))
    assert rig.levels() == [3] * 3


def test_sync_address_0_acts_at_once():
    rig = two_strips()
    rig.send(
        p.sacn(1, [1] * 3, 1, sync=7), p.sacn_sync(7), p.sacn(1, [2] * 3, 2, sync=7), p.sacn(1, [3] * 3, 3)
    )
    assert (rig.levels(), rig.receiver.sacn.sync_addresses()) == ([3] * 3, set())


@pytest.mark.parametrize(("options", "level"), [(0, 1), (0x20, 2)])
def test_obeying_the_freeze_is_an_option(options, level):
    rig = two_strips(sacn={"on_sync_loss": "freeze"})
    rig.stream(0.1, lambda seq: p.sacn(1, [1] * 3, seq, sync=7, options=options), lambda _: p.sacn_sync(7))
    rig.stream(5, lambda seq: p.sacn(1, [2] * 3, seq, sync=7, options=options))
    assert rig.levels() == [level] * 3
    rig.send(p.sacn_sync(7))
    assert rig.levels() == [2] * 3
