"""The frame process's longest turn, in CPU time, while the control process does each kind of work."""

import json
import statistics
import sys
import time

import numpy as np

from tests.bench.speed import Work, config_of, on_ddp
from tests.bench.tools import Traffic, on_core, scratch
from tests.bench.writes import ddp_node
from tests.support.process import Process

ROUNDS = 5
# The bridge as it is, but for a clock around its event loop's wait.
TIMED = """
import os, selectors, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import numpy as np
frames, longest, select = os.getpid(), np.memmap({path!r}, float, "r+"), selectors.EpollSelector.select
def timed(self, timeout=None):
    if os.getpid() == frames and hasattr(self, "woke_at"):
        longest[0] = max(longest[0], time.thread_time() - self.woke_at)
    ready = select(self, timeout)
    self.woke_at = time.thread_time()
    return ready
selectors.EpollSelector.select = timed
from bridge.cli.main import main
main()
"""


def requests(config):
    """Each takes the round's number, and gives the arguments of a call."""

    def saved(**changes):
        return "PUT", "/api/config", json.dumps(config | {"strips": [*config["strips"][:-1], last | changes]})

    last = config["strips"][-1]
    wled = json.dumps({"hw": {"led": {"ins": [{"len": 9, "pin": [2], "type": 22}]}}, "pad": [[0]] * 300_000})
    form = (
        f'--x\r\nContent-Disposition: form-data; name="main"; filename="cfg.json"\r\n\r\n{wled}\r\n--x--\r\n'
    )
    return {
        "no_request": lambda _: None,
        "scrape": lambda _: ("GET", "/metrics"),
        "status": lambda _: ("GET", "/api/status"),
        "import": lambda _: ("POST", "/api/import/wled", form),
        "save": lambda n: saved(brightness=0.9 - n / 100),
        "repatch": lambda n: saved(pixels=679 - n),
        "look": lambda n: ("PUT", "/api/look", {"effect": "comet", "color": f"#0{n}ff00"}),
        "fade": lambda n: ("PUT", "/api/level", {"level": 0.9 - n / 10, "fade_s": 0.1}),
    }


def longest_turns(strips):
    """The console is heard before each request, and is silent during it, so its frames are in no turn."""
    traffic, path = Traffic("artnet", 4 * strips), scratch() / "longest"
    config, longest = config_of(Work(on_ddp, traffic)), np.memmap(path, float, "w+", shape=1)
    for each in config["strips"]:
        each |= {"clock": {"refresh_s": 0}, "on_loss": {"after_s": 60}}
    bridge = Process(
        config, scratch(), command=[*on_core(1), sys.executable, "-c", TIMED.format(path=str(path))]
    )

    def turn_ms(call):
        traffic.send(10, 3)
        time.sleep(0.5)
        longest[0] = 0
        if call:
            assert bridge.call(*call, **{"Content-Type": "multipart/form-data; boundary=x"})[0] == 200, call[
                :2
            ]
        time.sleep(0.2 if call else 1.2)
        return longest[0] * 1000

    try:
        return {
            f"{name}_ms": statistics.median(turn_ms(request(n)) for n in range(ROUNDS))
            for name, request in requests(config).items()
        }
    finally:
        bridge.stop()


def turns(*sizes):
    with ddp_node():
        for strips in map(int, sizes or (24, 500)):
            yield f"{strips} strips", longest_turns(strips)
