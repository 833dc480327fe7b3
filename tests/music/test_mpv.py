"""The conversation with a real mpv."""

import asyncio
import os
import signal

from bridge.system.mpv import running_mpv
from tests.support import sound


async def test_an_end_that_came_with_an_answer_is_not_waited_for_again(needs, tmp_path):
    needs("mpv")
    sound.click_track(tmp_path / "short.wav", 1)
    async with asyncio.timeout(60), running_mpv(["--ao=null"]) as mpv:
        await mpv.load(tmp_path / "short.wav")
        await mpv.set("pause", False)
        while not await mpv.get("idle-active"):
            await asyncio.sleep(0.05)
        await mpv.get("idle-active")
        await mpv.wait_for_the_end(0.1)


async def test_an_mpv_that_is_busy_for_a_few_seconds_is_waited_for(needs):
    needs("mpv")
    async with running_mpv(["--ao=null"]) as mpv:
        pid = await mpv.get("pid")
        os.kill(pid, signal.SIGSTOP)
        asyncio.get_running_loop().call_later(2.5, os.kill, pid, signal.SIGCONT)
        assert await mpv.get("idle-active")
