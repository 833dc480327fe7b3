"""How often the master is written. Time stands still, and moves only when a test moves it."""

import asyncio
import json
from types import SimpleNamespace

import pytest

from bridge.control.actions import keeping, overrides
from bridge.state.master import Master, MasterChange
from bridge.system import access


@pytest.fixture
def desk(monkeypatch):
    async def ask(_):
        pass

    def write(path, data):
        desk.written.append(json.loads(data))
        path.write_bytes(data)

    async def move(seconds=0.1, **change):
        desk.now += seconds
        await desk.master.change(MasterChange(**change))

    desk = SimpleNamespace(now=0.0, written=[], move=move)
    desk.master = overrides.MasterCommands(SimpleNamespace(ask=ask), Master())
    monkeypatch.setattr(keeping, "time", SimpleNamespace(monotonic=lambda: desk.now))
    monkeypatch.setattr(access, "write_atomically", write)
    return desk


async def test_an_unchanged_master_is_written_once(desk):
    for _ in range(20):
        await desk.move(1, level=0.5)
    await desk.master.keeper.close()
    assert desk.written == [{"level": 0.5, "blackout": False}]


async def test_a_moving_fader_is_written_as_it_starts_and_once_it_rests(desk):
    for percent in range(99, 50, -1):
        await desk.move(level=percent / 100)
    desk.now += 2
    async with asyncio.timeout(15):
        while len(desk.written) < 2:
            await asyncio.sleep(0.01)
    assert [each["level"] for each in desk.written] == [0.99, 0.51]
    await desk.master.keeper.close()


async def test_going_dark_or_light_is_written_at_once_and_a_stop_writes_the_rest(desk):
    for change in ({"level": 0.5}, {"blackout": True}, {"blackout": False}, {"level": 0}, {"level": 0.1}):
        await desk.move(**change)
        assert desk.written[-1].items() >= change.items()
    await desk.move(level=0.2)
    await desk.master.keeper.close()
    assert desk.written[-1]["level"] == 0.2
