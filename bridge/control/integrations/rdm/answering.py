"""Answers what desks ask, one request at a time."""

import asyncio
import contextlib
import time

from bridge.control.actions.all import Commands
from bridge.control.actions.errors import Declined
from bridge.control.integrations.rdm.device import Device, devices
from bridge.control.integrations.rdm.reading import Asked, reader_of
from bridge.control.integrations.rdm.setting import Setter
from bridge.control.telemetry.reports import Report
from bridge.plan.rig import Plan
from bridge.protocols import artnet, rdm
from bridge.protocols.artpollreply import group_ports
from bridge.protocols.common import Protocol
from bridge.protocols.rdm import Kind, Nack, Reason

STALE_S = 5.0  # by then a desk has given a request up, and must not be surprised by it
_PART_BYTES = rdm.MOST_DATA_BYTES // 5 * 5  # of a long reply, whose rows have 5


async def run(commands: Commands) -> None:
    responders = Responders(commands)
    async with asyncio.TaskGroup() as group:
        group.create_task(responders.follow_the_config())
        while True:
            for packet, sender, at in await commands.desks.next_rdm():
                if time.monotonic() - at < STALE_S and (replies := await responders.answer(packet)):
                    await commands.desks.reply(replies, sender)


class Responders:
    def __init__(self, commands: Commands) -> None:
        self._commands, self._setter = commands, Setter(commands)
        self._known: tuple[Plan, list[Device]] | None = None
        self._unsent: tuple[object, bytes] = (None, b"")  # what a long reply is to, and the rest of it

    async def follow_the_config(self) -> None:
        """Keep the UIDs in status up to date."""
        config = self._commands.config
        while True:
            uids = {each.strip.name: f"{each.uid[:2].hex()}:{each.uid[2:].hex()}" for each in self._devices()}
            self._commands.views.report("rdm", Report({"uids": uids}))
            await config.next_change()

    async def answer(self, packet: artnet.TodRequest | artnet.Rdm) -> list[bytes]:
        if isinstance(packet, artnet.TodRequest):
            return self._tables(packet.universes)
        if not (request := rdm.parse(packet.message)):
            return []
        meant = [
            each for each in self._devices() if each.universe == packet.universe and request.is_for(each.uid)
        ]
        if not request.is_broadcast:
            return [artnet.build_rdm(packet.universe, await self._reply(device, request)) for device in meant]
        for device in meant if request.command == rdm.SET else ():
            await self._reply(device, request)
        return []

    def _devices(self) -> list[Device]:
        plan = self._commands.config.settled
        if not self._known or self._known[0] is not plan:
            self._known = plan, devices(plan.strips, self._commands.storage.state.identity)
        return self._known[1]

    def _tables(self, universes: tuple[int, ...]) -> list[bytes]:
        found, tables = self._devices(), []
        groups = group_ports(self._commands.config.settled.universes(Protocol.ARTNET))
        for bind_index, ports in enumerate(groups, 1):
            for port, universe in enumerate(ports, 1):
                if universe in universes:
                    uids = [device.uid for device in found if device.universe == universe]
                    tables += artnet.build_tod(universe, bind_index, port, uids)
        return tables

    async def _reply(self, device: Device, request: rdm.Request) -> bytes:
        about, (unsent_about, unsent) = (
            (request.controller, request.to, request.command, request.pid),
            self._unsent,
        )
        try:
            data = unsent if unsent and about == unsent_about else await self._carry_out(device, request)
        except Nack as refusal:
            return rdm.build_reply(request, Kind.NACK, refusal.reason.to_bytes(2))
        self._unsent = (about, data[_PART_BYTES:])
        return rdm.build_reply(
            request, Kind.ACK_OVERFLOW if data[_PART_BYTES:] else Kind.ACK, data[:_PART_BYTES]
        )

    async def _carry_out(self, device: Device, request: rdm.Request) -> bytes:
        is_set = request.command == rdm.SET
        if request.sub_device and not (is_set and request.sub_device == rdm.ALL_SUB_DEVICES):
            raise Nack(Reason.SUB_DEVICE_OUT_OF_RANGE)
        number_bytes, read = reader_of(request.pid, device)
        if not is_set and len(request.data) != number_bytes:
            raise Nack(Reason.FORMAT_ERROR)
        with contextlib.suppress(Declined):  # the strip has just gone
            state = await self._commands.views.strip(device.strip.name)
            if is_set:
                return await self._setter.set(device, state, request.pid, request.data)
            return read(Asked(device, state, int.from_bytes(request.data)))
        raise Nack(Reason.HARDWARE_FAULT)
