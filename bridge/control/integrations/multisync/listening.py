"""Listens to the master, and has playback do what the follower makes of it."""

import asyncio
import contextlib
import logging
import socket
import time

from bridge.config.sequence_names import sequence_name
from bridge.control.actions.all import Commands
from bridge.control.integrations.multisync.copies import Copies
from bridge.control.integrations.multisync.follower import Follower
from bridge.control.integrations.multisync.port import Arrival, Port
from bridge.control.telemetry.reports import Report
from bridge.messages import Follow, Steer, Unfollow
from bridge.network.interfaces import address_towards
from bridge.network.ratelimit import ReplyLimit
from bridge.protocols import multisync
from bridge.protocols.common import Drop
from bridge.protocols.multisync import Action

log = logging.getLogger(__name__)

LOOK_S = 2.0
REST_S = 0.002  # after each packet, so that a flood cannot keep the frame process busy
SILENT_S = 60.0


async def run(commands: Commands) -> None:
    try:
        with contextlib.closing(await _open(commands)) as port:
            snapshot = await commands.views.snapshot(with_senders=False)
            await Remote(commands, port, Follower(snapshot.rig.followed)).serve()
    finally:
        if not commands.config.plan.config.inputs.multisync:
            await commands.playing.follow(Unfollow(at_once=True))


async def _open(commands: Commands) -> Port:
    """The address may come later, or the port be freed."""
    bind, told = commands.config.plan.config.inputs.bind, None
    while True:
        try:
            return Port(bind)
        except OSError as error:
            why = f"cannot listen for MultiSync on {bind}:{multisync.PORT}: {error.strerror}"
        if why != told:
            log.error("%s. It is tried again", told := why)
        fault = f"The bridge {why}. Check inputs.bind, and that no Falcon Player runs here. It keeps trying."
        commands.views.report("multisync", Report({"master": None}, {"cannot_listen": fault}))
        await asyncio.sleep(LOOK_S)


class Remote:
    def __init__(self, commands: Commands, port: Port, follower: Follower) -> None:
        self._commands, self._port = commands, port
        self._follower, self._copies = follower, Copies(commands.playing)
        self._pings, self._jumps = ReplyLimit(), ReplyLimit()
        self._refused: str | None = None  # the last master that inputs.allow kept out
        self._refused_at = 0.0
        self._playing: str | None = None  # the file that the master plays now
        self._heard_at = time.monotonic()

    async def serve(self) -> None:
        log.info("listening for MultiSync on port %d", multisync.PORT)
        while True:
            now = time.monotonic()
            self._port.join(now - self._heard_at > SILENT_S, now)
            await self._copies.look_again(now)
            self._report(now)
            while (left_s := now + LOOK_S - time.monotonic()) > 0:
                try:
                    async with asyncio.timeout(left_s):
                        arrival = await self._port.arrivals.get()
                except TimeoutError:
                    break
                await self._hear(arrival)

    async def _hear(self, arrival: Arrival) -> None:
        packet, address = multisync.parse(arrival.data), arrival.address
        if isinstance(packet, Drop):
            return
        if not self._commands.config.plan.config.inputs.allows(address):
            if isinstance(packet, multisync.Sync):
                self._refused = address
                self._refused_at = arrival.at
        elif isinstance(packet, multisync.Discover):
            self._answer(address, arrival.at)
        elif self._follower.listens_to(address, arrival.at):
            self._heard_at, self._refused = arrival.at, None
            if request := await self._request(packet, arrival.at):
                await self._commands.playing.follow(request)
            self._report(arrival.at)
            await asyncio.sleep(REST_S)

    async def _request(
        self, packet: multisync.Sync | multisync.Blank, at: float
    ) -> Follow | Steer | Unfollow | None:
        follower = self._follower
        if isinstance(packet, multisync.Blank):
            self._playing = None
            return follower.blank(at)
        name = ""
        with contextlib.suppress(ValueError):  # then it has no header either
            name = sequence_name(packet.file)
        if packet.action is Action.STOP:
            if packet.file == self._playing:
                self._playing = None
            return follower.stop(name, at)
        self._playing = packet.file
        header = await self._copies.header(packet.file, at)  # at an open, this has the card read it ahead
        request = None if packet.action is Action.OPEN else follower.place(name, header, packet, at)
        if isinstance(request, Follow) and not self._jumps.allow("", 1, at):  # each starts a thread there
            follower.forget()
            return Unfollow(at_once=False)
        return request

    def _answer(self, address: str, at: float) -> None:
        plan = self._commands.config.plan
        bind = plan.config.inputs.bind
        own = address_towards(address) if bind == "0.0.0.0" else bind
        if not own or ":" in own or not self._pings.allow(address, 1, at):
            return
        places = [place for each in plan.places.values() for place in each]
        channels = f"{min(p.first for p in places)}-{max(p.end for p in places) - 1}" if places else ""
        ping = multisync.build_ping(socket.inet_aton(own), plan.config.name, channels)
        self._port.send(ping, address)

    def _report(self, now: float) -> None:
        master, fault = self._follower.master, self._copies.fault
        inputs = self._commands.config.plan.config.inputs
        if self._refused and now - self._refused_at < SILENT_S and not inputs.allows(self._refused):
            awaited = (
                "packets_refused",
                f"MultiSync comes from {self._refused}, which is not in inputs.allow.",
            )
        elif fault and self._playing and self._copies.lacks(self._playing):
            awaited = ("sequence_failed", fault)
        elif master:
            awaited = ("waiting_for_master", f"The MultiSync master, {master}, plays nothing for it now.")
        else:
            awaited = ("waiting_for_master", "No MultiSync master has been heard. Have it send by multicast.")
        faults = {"sequence_missing": fault} if fault else {}
        self._commands.views.report("multisync", Report({"master": master}, faults, awaited))
