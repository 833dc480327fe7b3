"""A session ends when it is cancelled, even if the MQTT library has swallowed that."""

import asyncio
import contextlib
from types import SimpleNamespace

import pytest

from bridge.control.integrations.homeassistant.session import Session
from bridge.state.identity import Identity
from bridge.state.model import State
from tests.support.configs import strip
from tests.support.rig import Rig


class Client:
    """It waits in one `publish`, and treats a cancel there as Python 3.11's `wait_for` may."""

    def __init__(self, calls_before):
        self.is_waiting, self._calls_left = asyncio.Event(), calls_before
        self.messages = self._messages()

    async def publish(self, *_, **__):
        self._calls_left -= 1
        if self._calls_left == -1:
            self.is_waiting.set()
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.Future()

    async def subscribe(self, _):
        pass

    async def _messages(self):
        yield SimpleNamespace(
            topic=SimpleNamespace(value="homeassistant/status"), payload=b"online", retain=False
        )
        await asyncio.Future()


@pytest.mark.parametrize("calls_before", [0, 16, 18], ids=["announcing", "going online", "publishing again"])
async def test_a_swallowed_cancel_still_ends_it(calls_before):
    async def snapshot(with_senders):
        return rig.snapshot()

    async def names():
        return []

    async def songs():
        return rig.show.songs()

    rig, client = Rig(strip()), Client(calls_before)
    commands = SimpleNamespace(
        storage=SimpleNamespace(state=State(identity=Identity("0" * 12).following(rig.plan.config))),
        views=SimpleNamespace(snapshot=snapshot),
        sequences=SimpleNamespace(names=names),
        playing=SimpleNamespace(songs=songs),
        config=rig,
    )
    session = asyncio.create_task(Session(client, commands).serve())
    await asyncio.wait_for(client.is_waiting.wait(), 15)
    session.cancel()
    await asyncio.wait([session], timeout=5)
    assert session.cancelled()
