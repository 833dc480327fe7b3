"""Both halves of the bridge inside the test's own event loop, on real loopback sockets."""

import asyncio
import json
import socket
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import aiohttp

from bridge.control.actions.frame_client import FrameClient
from bridge.control.process import serve
from bridge.frames.engine.process import FrameProcess
from bridge.frames.engine.supervisor import Supervisor
from bridge.plan.startup import StartupPlan
from bridge.system.command_socket import listen_for_commands
from tests.support.configs import plan_text
from tests.support.process import CHANGE_S, total


class Live:
    def __init__(self, config, session):
        self.inputs, self.session = config["inputs"], session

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
        for _ in range(CHANGE_S * 100):
            if (found := await read()) == wanted:
                return
            await asyncio.sleep(0.01)
        assert found == wanted


@asynccontextmanager
async def live(config):
    ours, theirs = socket.socketpair()
    child = SimpleNamespace(socket=ours, cpu_seconds=time.process_time, ask_to_end=lambda: None)
    async with (
        FrameProcess(StartupPlan(plan_text(json.dumps(config)))) as frames,
        aiohttp.ClientSession(f"http://{config['http']['listen']}") as session,
    ):
        supervisor = Supervisor(frames, child, None)
        frames.spawn(supervisor.run())
        commands = listen_for_commands()
        control = asyncio.create_task(serve(await FrameClient.over(theirs), commands))
        control.add_done_callback(lambda _: commands.close())  # or later commands would wait for its answer
        await supervisor.started
        yield Live(config, session)
    await control
    assert not frames.has_crashed
