"""The bridge inside the test's own event loop, on real loopback sockets."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager

import aiohttp

from bridge.app import Bridge
from tests.support.configs import plan_text
from tests.support.process import total


class Live:
    def __init__(self, bridge, config, session):
        self.bridge, self.inputs, self.session = bridge, config["inputs"], session

    def send(self, protocol, *packets):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            for packet in packets:
                sock.sendto(packet, (self.inputs["bind"], self.inputs[protocol]["port"]))

    async def get(self, path):
        async with self.session.get(path) as reply:
            return reply.status, await reply.text()

    async def wire(self, name="a"):
        return bytes.fromhex(json.loads((await self.get(f"/api/strips/{name}/frame"))[1])["wire"])

    async def metric(self, name, **labels):
        return total((await self.get("/metrics"))[1], name, **labels)

    async def shows(self, wire, name="a"):
        await self.reaches(lambda: self.wire(name), wire)

    async def reaches(self, read, wanted):
        for _ in range(1000):
            if (found := await read()) == wanted:
                return
            await asyncio.sleep(0.01)
        assert found == wanted


@asynccontextmanager
async def live(config):
    async with (
        Bridge(plan_text(json.dumps(config))) as bridge,
        aiohttp.ClientSession(f"http://{config['http']['listen']}") as session,
    ):
        yield Live(bridge, config, session)
    assert not bridge.crashed
