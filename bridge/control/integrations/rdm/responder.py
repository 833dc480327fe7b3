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
from dataclasses import dataclass
from typing import NamedTuple

from bridge.control.actions.all import Commands
from bridge.control.actions.errors import Declined
from bridge.control.integrations.rdm.device import RdmDevice, devices
from bridge.control.integrations.rdm.get_requests import RdmQuery, reader_of
from bridge.control.integrations.rdm.set_requests import Setter
from bridge.control.telemetry.snapshot import Report
from bridge.messages import RdmRequest
from bridge.plan.rig import Plan
from bridge.protocols import artnet, rdm
from bridge.protocols.artpollreply import group_ports
from bridge.protocols.common import Protocol
from bridge.protocols.rdm import MOST_DATA_BYTES, Kind, Nack, Reason, Request
from bridge.protocols.sockaddr import Peer

STALE_S = 5.0  # an older request is dropped, as the desk has given up and would not expect its effect
MOST_DESKS = 16  # desks that are notified when a table of devices changes

GIVEN_UP_S = 2.0
AT_ONCE_S = 0.25
_PART_BYTES = MOST_DATA_BYTES // 5 * 5  # so that no 5-byte row of SLOT_INFO is split


@dataclass
class _Progress:
    request: Request  # the latest
    asked_at: float
    begun_at: float  # when the first part was ready
    data: bytes  # from the start of the part that was sent last
    desk_counts: bool | None = None  # whether each part has a new transaction number; None until known

    @property
    def is_last_part(self) -> bool:
        return len(self.data) <= _PART_BYTES

    def part(self) -> tuple[Kind, bytes]:
        return Kind.ACK if self.is_last_part else Kind.ACK_OVERFLOW, self.data[:_PART_BYTES]


class LongReplies:
    """Splits long RDM replies into parts, and tracks how far each desk has read."""

    def __init__(self) -> None:
        self._open: dict[tuple[bytes, bytes], _Progress] = {}  # by the desk's UID and the device's

    def begin(
        self, uid: bytes, request: Request, data: bytes, asked_at: float, now: float
    ) -> tuple[Kind, bytes]:
        """Return the first part of a device's RDM reply, and store any remainder for later requests."""
        progress = _Progress(request, asked_at, now, data)
        if not progress.is_last_part:
            self._open[request.controller, uid] = progress
        return progress.part()

    def resume(self, uid: bytes, request: Request, asked_at: float) -> tuple[Kind, bytes] | None:
        """Return the part of a stored long reply that a repeated RDM request is for.

        Return None if the request is a new one, and then discard the stored reply.
        """
        self._open = {key: each for key, each in self._open.items() if asked_at - each.asked_at < GIVEN_UP_S}
        progress = self._open.pop((request.controller, uid), None)
        if not progress or request._replace(transaction=progress.request.transaction) != progress.request:
            return None
        has_new_number = request.transaction != progress.request.transaction
        is_at_once = 0 < asked_at - progress.begun_at < AT_ONCE_S
        if progress.desk_counts is None and (has_new_number or is_at_once):
            progress.desk_counts = has_new_number
        is_retry = not has_new_number and progress.desk_counts is not False
        if not is_retry:
            if progress.is_last_part or has_new_number != progress.desk_counts:
                return None
            progress.data = progress.data[_PART_BYTES:]
        progress.request = request
        progress.asked_at = asked_at
        self._open[request.controller, uid] = progress
        return progress.part()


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
    """Return each universe's new RDM table of devices if its UIDs changed, or an empty one if it is gone."""
    emptied = {universe: table._replace(uids=[]) for universe, table in old.items()}
    return {
        universe: table
        for universe, table in {**emptied, **new}.items()
        if table.uids != (old[universe].uids if universe in old else [])
    }
