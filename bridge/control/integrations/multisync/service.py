"""Runs the MultiSync master and remote roles on the port that they share, and dispatches its packets."""

import asyncio
import contextlib
import logging
import math
import time

from bridge.control.actions.all import Commands
from bridge.control.actions.errors import Declined
from bridge.control.integrations.multisync.follower import Follower
from bridge.control.integrations.multisync.master import MasterRole
from bridge.control.integrations.multisync.peers import Peers
from bridge.control.integrations.multisync.port import Arrival, MultiSyncPort
from bridge.control.integrations.multisync.remote import RemoteRole
from bridge.control.telemetry.snapshot import Report
from bridge.messages import Unfollow
from bridge.protocols import multisync
from bridge.protocols.common import Drop

log = logging.getLogger(__name__)

POLL_S = 2.0


async def run(commands: Commands) -> None:
    followed = commands.config.plan.config.inputs.multisync
    if not followed:
        commands.views.report("multisync", None)
    try:
        with contextlib.closing(await _open(commands)) as port:
            await MultiSyncService(commands, port).serve()
    except* Declined as errors:  # unwrapped, so that it is logged without a traceback
        raise errors.exceptions[0] from None
    finally:
        config = commands.config.plan.config
        if not config.multisync_master:
            commands.views.report("multisync_master", None)
        if followed and not config.inputs.multisync:
            await commands.playing.follow(Unfollow(at_once=True))


async def _open(commands: Commands) -> MultiSyncPort:
    """Open the MultiSync port. While that fails, report a fault and retry, as the address may come later."""
    config = commands.config.plan.config
    bind = config.inputs.bind
    logged = None
    while True:
        try:
            return MultiSyncPort(bind)
        except OSError as error:
            why = f"cannot listen for MultiSync on {bind}:{multisync.PORT}: {error.strerror}"
        if why != logged:
            logged = why
            log.error("%s. It is tried again", why)
        fault = f"The bridge {why}. Check inputs.bind, and that no Falcon Player runs here. It keeps trying."
        if config.inputs.multisync:
            commands.views.report("multisync", Report({"master": None}, {"cannot_listen": fault}))
        else:
            state: dict[str, object] = {"sequence": None, "unreachable": []}
            commands.views.report("multisync_master", Report(state, {"cannot_listen": fault}))
        await asyncio.sleep(POLL_S)


class MultiSyncService:
    def __init__(self, commands: Commands, port: MultiSyncPort) -> None:
        self._commands = commands
        self._port = port
        self._peers = Peers(commands.config, port)
        leading = commands.config.plan.config.multisync_master
        self._master = MasterRole(commands, port, self._peers, leading.hosts) if leading else None
        self._remote: RemoteRole | None = None

    async def serve(self) -> None:
        commands = self._commands
        if commands.config.plan.config.inputs.multisync:
            snapshot = await commands.views.snapshot(with_senders=False)
            self._remote = RemoteRole(commands, Follower(snapshot.rig.followed))
            log.info("listening for MultiSync on port %d", multisync.PORT)
        async with asyncio.TaskGroup() as group:
            if self._master:
                group.create_task(self._master.serve())
            while True:
                now = time.monotonic()
                self._port.join(bool(self._remote and self._remote.is_silent(now)), now)
                self._peers.announce(now)
                if self._remote:
                    await self._remote.look_again(now)
                await self._listen(now + POLL_S)

    async def _listen(self, until: float) -> None:
        """Handle arriving MultiSync packets, and starts that were held back, until the time `until`."""
        remote = self._remote
        while (now := time.monotonic()) < until:
            if remote and self._port.arrivals.empty():
                await remote.release(now)
            try:
                async with asyncio.timeout(min(until, remote.due_at if remote else math.inf) - now):
                    arrival = await self._port.arrivals.get()
            except TimeoutError:
                continue
            await self._hear(arrival)

    async def _hear(self, arrival: Arrival) -> None:
        """Parse a MultiSync packet and, if its sender is allowed, pass it to the handler for its kind."""
        packet = multisync.parse(arrival.data)
        address = arrival.address
        if isinstance(packet, Drop):
            return
        if not self._commands.config.plan.config.inputs.allows(address):
            if self._remote and isinstance(packet, multisync.Sync):
                self._remote.note_refused(address, arrival.at)
        elif isinstance(packet, multisync.Ping):
            self._peers.hear(packet, address, arrival.at)
        elif not (self._master and self._master.outranks(address)):
            is_playing = isinstance(packet, multisync.Sync) and packet.action is not multisync.Action.STOP
            if self._master and is_playing:
                self._master.hear_rival(arrival.at)
            if self._remote:
                await self._remote.hear(packet, address, arrival.at)
