import time
from contextlib import suppress
from urllib.parse import urlsplit

from tests.support.fleet import Fleet
from tests.support.process import eventually

UNHURRIED_S = 0.03  # where syncs have come within 8 ms, a bridge makes up for a late one by itself


def test_three_bridges_show_each_frame_at_its_sync_and_two_outlive_the_third(network, desk, udp, start):
    """Their outputs are heard directly, as a frame would not wait for its sync while a slow page answered."""
    udp.bind((desk.address, 4048))
    udp.setblocking(False)
    fleet = Fleet(network, start, lambda _: {"output": {"driver": "ddp", "host": desk.address}})
    living, latest = list(fleet.bridges), {}

    def shown():
        with suppress(BlockingIOError):
            while True:
                packet, (address, _) = udp.recvfrom(2000)
                latest[address] = packet[10:]
        return [latest.get(urlsplit(bridge.url).hostname) for bridge in living]

    def all_at(level):
        return [bytes([level]) * 1020] * len(living)

    for _ in range(8):
        fleet.data(0)
        time.sleep(UNHURRIED_S)
        fleet.sync()
    eventually(lambda: shown() == all_at(0))
    for level in range(1, 21):
        if level == 11:
            living.pop().process.kill()
        fleet.data(level)
        time.sleep(UNHURRIED_S)
        assert shown() == all_at(level - 1)
        fleet.sync()
        eventually(lambda level=level: shown() == all_at(level))
    fleet.socket.close()
