"""Three bridges on one multicast show with sync."""

import socket

from tests.support import packets
from tests.support.process import eventually

SYNC = 900


class Fleet:
    """Make it inside the desk's namespace. `start` runs a config on a host."""

    def __init__(self, network, start, output=lambda number: {}):
        self.bridges, self._sequence = [], 0
        for number in range(3):
            own = {"name": "a", "chip": "TX1812ZM", "pixels": 340, "patch": {"sacn_universe": 2 * number + 1}}
            config = {"http": {"listen": "0.0.0.0:8480"}, "strips": [own | output(number)]}
            host = network.host()
            self.bridges.append(start(config, prefix=host.prefix, url=f"http://{host.address}:8480"))
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton("192.0.2.1"))

        def all_synced():
            self.data(0), self.sync()
            return all(any(s["synced"] for s in bridge.status()["sources"]) for bridge in self.bridges)

        eventually(all_synced)

    def data(self, level):
        self._sequence = (self._sequence + 1) % 256
        for universe in range(1, 7):
            packet = packets.sacn(universe, [level] * 510, self._sequence, sync=SYNC)
            self.socket.sendto(packet, (f"239.255.0.{universe}", 5568))

    def sync(self):
        self.socket.sendto(
            packets.sacn_sync(SYNC, self._sequence), (f"239.255.{SYNC >> 8}.{SYNC & 255}", 5568)
        )
