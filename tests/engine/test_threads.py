"""The threads of the control process, which libraries start too."""

import os
import urllib.request

from tests.support.configs import loopback, strip
from tests.support.process import eventually


def test_serving_the_page_leaves_no_thread_behind(start):
    """aiohttp compresses a large answer in the loop's executor."""
    bridge = start(loopback(strip()))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(bridge.url, headers={"Accept-Encoding": "gzip"})) as reply:
        assert reply.headers["Content-Encoding"] == "gzip"
    eventually(lambda: len(os.listdir(f"/proc/{bridge.control_pid}/task")) == 1)
