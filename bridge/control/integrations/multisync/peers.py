"""MultiSync pings: announces the bridge, and records what the other players announce."""

import math
import socket

from bridge.control.actions.config import RunningConfig
from bridge.control.integrations.multisync.port import MultiSyncPort
from bridge.network.ratelimit import ReplyLimit
from bridge.protocols import multisync
from bridge.protocols.multisync import Ping

PING_S = 3600.0  # Falcon Player forgets a system after two hours
FIRST_PINGS = 3  # pings sent when the bridge gets a new address, as one may be lost
MOST_PEERS = 64


class Peers:
    def __init__(self, config: RunningConfig, port: MultiSyncPort) -> None:
        self._config = config
        self._port = port
        self._answers = ReplyLimit()
        self._heard: dict[str, tuple[Ping, float]] = {}  # by address, with the time, the oldest first
        self._own: list[str] = []
        self._owed = 0
        self._pinged_at = -math.inf

    @property
    def falcon_remotes(self) -> set[str]:
        return {address for address, (ping, _) in self._heard.items() if ping.is_falcon and ping.follows}

    def never_follows(self, address: str) -> bool:
        """True if the player at this address has said in a ping that it is not a MultiSync remote."""
        return address in self._heard and not self._heard[address][0].follows

    def hear(self, ping: Ping, address: str, at: float) -> None:
        """Record another show player's MultiSync ping, and answer it if it is a discovery request."""
        self._heard.pop(address, None)
        self._heard[address] = (ping, at)
        if len(self._heard) > MOST_PEERS:
            del self._heard[next(iter(self._heard))]
        if ping.discovers and self._answers.allow(address, 1, at):
            self.ping(address, discovers=False)

    def ping(self, address: str, discovers: bool) -> None:
        """Send a ping to one address. `discovers` makes it a request for a ping in reply."""
        if own := self._port.address_towards(address):
            send = self._port.send if discovers else self._port.answer
            send(self._packet(own, discovers), address)

    def announce(self, now: float) -> None:
        """Broadcast a ping when the bridge's addresses change, and hourly. Call this every few seconds.

        As a master, the bridge requests replies, because it sends Falcon Players different sync packets.
        """
        if self._port.addresses != self._own:
            self._own = self._port.addresses
            self._owed = FIRST_PINGS
        if not self._owed and now - self._pinged_at < PING_S:
            return
        self._owed = max(self._owed - 1, 0)
        self._pinged_at = now
        self._heard = {address: each for address, each in self._heard.items() if now - each[1] < 2 * PING_S}
        leads = bool(self._config.plan.config.multisync_master)
        for own in self._own:
            self._port.broadcast(self._packet(own, discovers=leads), own)

    def _packet(self, own: str, discovers: bool) -> bytes:
        plan = self._config.plan
        config = plan.config
        places = [place for each in plan.places.values() for place in each]
        channels = f"{min(p.first for p in places)}-{max(p.end for p in places) - 1}" if places else ""
        ping = Ping(discovers, leads=bool(config.multisync_master), follows=config.inputs.multisync)
        return multisync.build_ping(ping, socket.inet_aton(own), config.name, channels)
