"""The compositor against the model, in a running bridge: with real reloads, and kills of control."""

import contextlib
import json
import random
import socket
import threading
import time

import pytest

from tests.faults.test_control_process import replace_control
from tests.layers import model
from tests.layers.model import CHANGES, Model, gray, universe
from tests.support import fseq
from tests.support import packets as p
from tests.support.configs import loopback
from tests.support.process import eventually

# A pause of this process must not look like a console that stops and starts, as that ends a level set by
# hand. So the strips are patient, and a console leaves by ending its stream, which counts for 2.5 s of that.
LOSS_AFTER_S = 5
TERMINATED = 0x40


def _route(name):
    return f"/api/{'zones' if name in model.ZONES else 'strips'}/{name}"


class Bridge(contextlib.ExitStack):
    """Makes the model's changes through the API. The strips are on a DDP node, which notes what it gets."""

    def __init__(self, start, config):
        super().__init__()
        self._node = self.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._node.bind(("127.0.0.1", 0))
        self._node.setblocking(False)
        self._addresses, self._wires, self._consoles = loopback(), {}, {}
        self._process = start(self._whole(config))
        self.status = self._process.status
        for name in model.SEQUENCES:
            self._call("PUT", f"/api/sequences/{name}", fseq.fseq(*model.sequence_file(name)))
        self._is_over, desk = threading.Event(), threading.Thread(target=self._send_and_receive)
        desk.start()
        self.callback(desk.join)
        self.callback(self._is_over.set)

    def _whole(self, config):
        node = {"driver": "ddp", "host": "127.0.0.1", "port": self._node.getsockname()[1]}
        strips = [
            each
            | {"output": node | {"offset": 6 * universe(each["name"])}}
            | {"on_loss": each["on_loss"] | {"after_s": LOSS_AFTER_S}}
            for each in config["strips"]
        ]
        return self._addresses | config | {"strips": strips}

    def _send_and_receive(self):
        for number in range(20_000):
            for name, level in self._consoles.items():
                options = TERMINATED if level is None else 0
                packet = p.sacn(universe(name), [level or 0] * 6, number % 256, options=options)
                self._process.send("sacn", packet)
            with contextlib.suppress(BlockingIOError):
                while packet := self._node.recv(99):
                    self._wires[int.from_bytes(packet[4:8]) // 6] = packet[10:]
            if self._is_over.wait(0.025):
                return

    def _call(self, method, path, body=None):
        status, text, _ = self._process.call(method, path, body)
        assert status == 200, text

    def _put_or_delete(self, path, body):
        self._call("PUT" if body else "DELETE", path, body)

    def wire(self, name):
        return self._wires.get(universe(name), b"")

    def metrics(self):
        return self._process.get("/metrics")[1]

    def set_master(self, level, blackout):
        self._call("PUT", "/api/master", {"level": level, "blackout": blackout})

    def play(self, sequence):
        self._put_or_delete("/api/playback", sequence and {"sequence": sequence, "loop": True})

    def set_test_pattern(self, name, level):
        body = None if level is None else {"pattern": "solid", "color": gray(level), "seconds": 3600}
        self._put_or_delete(f"/api/strips/{name}/test", body)

    def set_look(self, name, level, fade_s):
        color = {} if level is None else {"color": gray(level)}
        self._call("PUT" if color else "DELETE", f"{_route(name)}/look", color | {"fade_s": fade_s})

    def set_level(self, name, level, on, fade_s):
        self._call("PUT", f"{_route(name)}/level", {"level": level, "on": on, "fade_s": fade_s})

    def recall(self, scene):
        self._call("PUT", "/api/scene", {"name": scene})

    def expect_looks_to_end(self):
        pass

    def set_console(self, name, level):
        """Wait until it has been heard, as its last frame may be held from under another layer."""
        self._consoles = self._consoles | {name: level}

        def is_heard():
            if level is None:
                return not self._process.metric("source_active", strip=name)
            senders = json.loads(self._process.get(f"/api/universes/sacn/{universe(name)}")[1])
            return str([level] * 6) in json.dumps(senders) and self._process.metric(
                "source_active", strip=name
            )

        eventually(is_heard)
        self._consoles = {each: had for each, had in self._consoles.items() if had is not None}

    def reload(self, config):
        """Wait until the schedule has followed, as that cannot be seen from under another layer."""

        def kinds(entries):
            return [key for entry in entries for key in ("play", "look", "scene") if entry.get(key)]

        self._call("PUT", "/api/config", json.dumps(self._whole(config)))
        wanted = kinds(config.get("schedule", ()))
        eventually(lambda: kinds((self.status()["schedule"] or {}).get("entries", ())) == wanted)

    def restart_control(self):
        replace_control(self._process)


@pytest.mark.parametrize("seed", [1])
def test_the_wire_status_and_the_metrics_agree_with_the_model(seed, start):
    chance, wanted = random.Random(seed), Model()
    kinds = [*CHANGES[:-1] * 10, *CHANGES[-1:] * 5]
    chance.shuffle(kinds)
    with Bridge(start, wanted.config()) as bridge:
        for kind in kinds:
            change = (kind, chance.choice("abcd"), chance.randrange(6))
            wanted.change(bridge, *change)
            if kind == "restart":
                time.sleep(0.5)  # in which the new control process could do harm
            with contextlib.suppress(AssertionError):
                eventually(lambda: not wanted.faults(bridge))
            assert not wanted.faults(bridge), change
