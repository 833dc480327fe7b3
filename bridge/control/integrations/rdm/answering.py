"""Answers RDM requests from lighting desks, one at a time.

A reply that does not fit one message is split, and the desk repeats its request for each further part. Most
desks give each of those requests a new transaction number, so the same number again is a retry. OLA uses one
number for the whole reply, but repeats its request at once, whereas a retry comes only after a timeout. So a
desk's second request shows which kind of desk it is.
"""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from bridge.control.actions.all import Commands
from bridge.control.actions.errors import Declined
from bridge.control.integrations.rdm.device import RdmDevice, devices
from bridge.control.integrations.rdm.long_replies import LongReplies
from bridge.control.integrations.rdm.reading import RdmQuery, reader_of
from bridge.control.integrations.rdm.setting import Setter
from bridge.control.telemetry.reports import Report
from bridge.messages import RdmRequest
from bridge.plan.rig import Plan
from bridge.protocols import artnet, rdm
from bridge.protocols.artpollreply import group_ports
from bridge.protocols.common import Protocol
from bridge.protocols.rdm import Kind, Nack, Reason
from bridge.protocols.sockaddr import Peer

STALE_S = 5.0  # an older request is dropped, as the desk has given up and would not expect its effect
MOST_DESKS = 16  # desks that are notified when a table of devices changes


class _Table(NamedTuple):
    """One universe's RDM table of devices (ToD), with the Art-Net port that it belongs to."""

    bind_index: int
    port: int
    uids: list[bytes]


async def run(commands: Commands) -> None:
    responders = Responders(commands)
    async with asyncio.TaskGroup() as group:
        group.create_task(responders.follow_the_config())
        while True:
            for asked in await commands.desks.next_rdm():
                if time.monotonic() - asked.at < STALE_S and (replies := await responders.answer(asked)):
                    await commands.desks.reply(replies, asked.sender)


class Responders:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._setter = Setter(commands)
        self._known: tuple[Plan, list[RdmDevice]] | None = None
        self._long_replies = LongReplies()
        self._desks = deque[Peer](maxlen=MOST_DESKS)  # those that requested a table, the latest last

    async def follow_the_config(self) -> None:
        """On each config change, update the UIDs in status and send changed device tables to the desks."""
        config = self._commands.config
        tables = self._tables()
        while True:
            plan = config.settled
            uids = {each.strip.name: f"{each.uid[:2].hex()}:{each.uid[2:].hex()}" for each in self._devices()}
            self._commands.views.report("rdm", Report({"uids": uids}))
            old_tables = tables
            tables = self._tables()
            if packets := _packets(_changed(old_tables, tables)):
                for desk in list(self._desks):
                    await self._commands.desks.reply(packets, desk)
            if config.settled is plan:  # otherwise the config has changed again meanwhile
                await config.next_change()

    async def answer(self, asked: RdmRequest) -> list[bytes]:
        """Carry out a desk's RDM or table-of-devices request, and return the Art-Net packets in reply."""
        packet = asked.packet
        if isinstance(packet, artnet.TodRequest):
            if asked.sender in self._desks:
                self._desks.remove(asked.sender)
            self._desks.append(asked.sender)
            tables = self._tables().items()
            return _packets({universe: table for universe, table in tables if universe in packet.universes})
        if not (request := rdm.parse(packet.message)):
            return []
        meant = [
            each for each in self._devices() if each.universe == packet.universe and request.is_for(each.uid)
        ]
        if not request.is_broadcast:
            replies = [await self._reply(device, request, asked.at) for device in meant]
            return [artnet.build_rdm(packet.universe, reply) for reply in replies]
        for device in meant if request.command == rdm.SET else ():
            await self._reply(device, request, asked.at)
        return []

    def _devices(self) -> list[RdmDevice]:
        plan = self._commands.config.settled
        if not self._known or self._known[0] is not plan:
            self._known = plan, devices(plan.strips, self._commands.storage.state.identity)
        return self._known[1]

    def _tables(self) -> dict[int, _Table]:
        """Return the RDM table of devices of each patched Art-Net universe."""
        found = self._devices()
        groups = group_ports(self._commands.config.settled.universes(Protocol.ARTNET))
        return {
            universe: _Table(bind_index, port, [each.uid for each in found if each.universe == universe])
            for bind_index, ports in enumerate(groups, 1)
            for port, universe in enumerate(ports, 1)
        }

    async def _reply(self, device: RdmDevice, request: rdm.Request, asked_at: float) -> bytes:
        """Return one device's RDM reply to a request: its data, the next part of a long reply, or a NACK."""
        part = self._long_replies.resume(device.uid, request, asked_at)
        if not part:
            try:
                data = await self._carry_out(device, request)
            except Nack as refusal:
                return rdm.build_reply(request, Kind.NACK, refusal.reason.to_bytes(2))
            part = self._long_replies.begin(device.uid, request, data, asked_at, time.monotonic())
        return rdm.build_reply(request, *part)

    async def _carry_out(self, device: RdmDevice, request: rdm.Request) -> bytes:
        """Carry out an RDM GET or SET on a device. Return the reply's data, or raise Nack."""
        is_set = request.command == rdm.SET
        if request.sub_device and not (is_set and request.sub_device == rdm.ALL_SUB_DEVICES):
            raise Nack(Reason.SUB_DEVICE_OUT_OF_RANGE)
        number_bytes, read = reader_of(request.pid, device)
        if not is_set and len(request.data) != number_bytes:
            raise Nack(Reason.FORMAT_ERROR)
        with contextlib.suppress(Declined):  # the strip has just been removed
            state = await self._commands.views.strip(device.strip.name)
            if is_set:
                return await self._setter.set(device, state, request.pid, request.data)
            return read(RdmQuery(device, state, int.from_bytes(request.data)))
        raise Nack(Reason.HARDWARE_FAULT)


def _packets(tables: Mapping[int, _Table]) -> list[bytes]:
    return [packet for universe, table in tables.items() for packet in artnet.build_tod(universe, *table)]


def _changed(old: Mapping[int, _Table], new: Mapping[int, _Table]) -> dict[int, _Table]:
    """Return the new device tables whose UIDs differ from the old. A removed universe gets an empty one."""
    emptied = {universe: table._replace(uids=[]) for universe, table in old.items()}
    return {
        universe: table
        for universe, table in {**emptied, **new}.items()
        if table.uids != (old[universe].uids if universe in old else [])
    }
