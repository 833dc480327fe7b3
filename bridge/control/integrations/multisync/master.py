"""The MultiSync master role: sends the `Leader`'s packets to the multicast group or the configured hosts."""

import asyncio
import contextlib
import logging
import socket
import time
from collections.abc import Sequence
from ipaddress import IPv4Address

from bridge.control.actions.all import Commands
from bridge.control.integrations.multisync.leader import Leader, one_frame_ahead
from bridge.control.integrations.multisync.peers import Peers
from bridge.control.integrations.multisync.port import MultiSyncPort
from bridge.control.telemetry.snapshot import Report
from bridge.network.interfaces import address_towards
from bridge.protocols import multisync
from bridge.protocols.multisync import Action, Blank, Sync
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

POLL_S = 0.05
LOOK_UP_S = 60.0
RETRY_S = 5.0
FAREWELLS = 4
FAREWELL_S = 0.04


class MasterRole:
    def __init__(self, commands: Commands, port: MultiSyncPort, peers: Peers, hosts: Sequence[str]) -> None:
        self._commands = commands
        self._port = port
        self._peers = peers
        self._hosts = hosts
        self._leader = Leader(time.monotonic(), follows=commands.config.plan.config.inputs.multisync)
        self._addresses: dict[str, str] = {}  # by host
        self._failures: dict[str, str] = {}  # why a host cannot be sent to

    async def serve(self) -> None:
        """Send MultiSync packets to the remotes until cancelled, and then stop and blank the remotes."""
        log.info("leading MultiSync remotes: %s", ", ".join(self._hosts) or "by multicast")
        self._report()
        look_ups = [asyncio.create_task(self._keep_resolving(host)) for host in self._hosts]
        try:
            while True:
                await self._lead_until_next_poll()
        finally:
            for task in look_ups:
                task.cancel()
            packets = self._leader.farewell(time.monotonic())
            for _ in range(FAREWELLS if packets else 0):
                self._send(packets)
                with contextlib.suppress(asyncio.CancelledError):  # a shutdown may cancel this task twice
                    await asyncio.sleep(FAREWELL_S)

    def outranks(self, address: str) -> bool:
        """True if we should ignore the MultiSync master at this IP address, and go on as master ourselves.

        If two players that both lead and follow each gave way, neither would lead. So the lower address wins.
        """
        if not self._leader.song or self._peers.never_follows(address):
            return False
        own = self._port.address_towards(address)
        return own is not None and IPv4Address(own) < IPv4Address(address)

    def hear_rival(self, at: float) -> None:
        self._leader.hear_rival(at)

    async def _lead_until_next_poll(self) -> None:
        songs = await self._commands.playing.songs()
        now = time.monotonic()
        poll_at = now + POLL_S
        while now < poll_at:
            if packets := self._leader.packets(songs, now):
                self._send(packets)
                self._report()
            await asyncio.sleep(min(self._leader.due_at, poll_at) - time.monotonic())
            now = time.monotonic()

    def _send(self, packets: Sequence[Sync | Blank]) -> None:
        """Send MultiSync packets to every remote player.

        A lone sync packet goes to each known Falcon Player with its position one frame ahead, as those run
        late. That copy follows any multicast one.
        """
        song = self._leader.song
        first = packets[0]
        listed = set(self._addresses.values())
        early: set[str] = set()
        if song and isinstance(first, Sync) and first.action is Action.SYNC:
            early = self._peers.falcon_remotes & listed if self._hosts else self._peers.falcon_remotes
        for data in map(multisync.build, packets):
            if not self._hosts:
                self._port.multicast(data)
            for address in listed - early:
                self._port.send(data, address)
        if song and isinstance(first, Sync):
            for address in early:
                self._port.send(multisync.build(one_frame_ahead(first, song)), address)

    async def _keep_resolving(self, host: str) -> None:
        """Resolve a remote's host name and ping it, every minute, and report if it cannot be reached.

        While the name does not resolve, the last known address stays in use.
        """
        while True:
            failure = None
            try:
                self._addresses[host] = await _address_of(host)
            except OSError:
                failure = None if host in self._addresses else "its name cannot be found"
            if address := self._addresses.get(host):
                failure = None if address_towards(address) else "there is no route to it"
                self._peers.ping(address, discovers=True)
            if failure and failure != self._failures.get(host):
                log.warning("cannot lead the MultiSync remote %s: %s. It is tried again", host, failure)
            self._failures.pop(host, None)
            if failure:
                self._failures[host] = failure
            self._report()
            await asyncio.sleep(RETRY_S if failure else LOOK_UP_S)

    def _report(self) -> None:
        song = self._leader.song
        unreachable = [host for host in self._hosts if host in self._failures]
        state = {"sequence": song.sequence if song else None, "unreachable": unreachable}
        reasons = "; ".join(f"{host}, as {self._failures[host]}" for host in unreachable)
        text = f"The bridge cannot lead {reasons}. Check multisync_master.hosts. It keeps trying."
        faults = {"remote_unreachable": text} if unreachable else {}
        self._commands.views.report("multisync_master", Report(state, faults))


async def _address_of(host: str) -> str:
    """Resolve a host to its IPv4 address, or raise OSError."""
    try:
        return str(IPv4Address(host))
    except ValueError:
        answers = await in_thread(lambda: socket.getaddrinfo(host, None, socket.AF_INET, socket.SOCK_DGRAM))
        return str(answers[0][4][0])
