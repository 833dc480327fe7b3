import time

from tests.support.fleet import Fleet
from tests.support.process import eventually

UNHURRIED_S = 0.03  # where syncs have come within 8 ms, a bridge makes up for a late one by itself


def test_three_bridges_show_each_frame_at_its_sync_and_two_outlive_the_third(network, desk, start):
    fleet = Fleet(network, start)
    living = list(fleet.bridges)
    for _ in range(8):
        fleet.data(0)
        time.sleep(UNHURRIED_S)
        fleet.sync()
    for level in range(1, 21):
        if level == 11:
            living.pop().process.kill()
        fleet.data(level)
        time.sleep(UNHURRIED_S)
        assert [bridge.wire() for bridge in living] == [bytes([level - 1]) * 1020] * len(living)
        fleet.sync()
        for bridge in living:
            eventually(lambda b=bridge, n=level: b.wire() == bytes([n]) * 1020)
    fleet.socket.close()
