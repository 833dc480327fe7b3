"""What programs and strips get from a running pixelbridge, for the rig of `rig.yaml`."""

import hashlib
import json
import os
import socket
import time
import tty
from contextlib import ExitStack, suppress
from string import Template

from prometheus_client.parser import text_string_to_metric_families

from tests.released.surface import run, shape
from tests.support import chain, fseq, packets, spidev
from tests.support.configs import free_port
from tests.support.process import Process, eventually, http

ONE_WIRE = ("TX1812ZM", "TX1818A", "TX1812CLL", "MT-L5050GRBW", "WS2812B", "TM1814")
CLOCKED = ("APA102", "HD108", "WS2801", "LPD8806", "P9813")
SERIAL = {"adalight": 6 + 27, "tpm2": 5 + 36, "awa": 9 + 27}  # the bytes of a frame
# The packets of a frame, and the bytes of each that count frames or name the machine.
NODES = {"to_ddp": (2, [1]), "to_sacn": (3, [*range(22, 38), 44, 111]), "to_artnet": (3, [12])}
PATTERNS = ("solid", "chase", "rainbow", "ruler", "identify", "no such pattern")
UNIVERSES, DDP_BYTES = 64, 7200
UPLOAD = fseq.fseq([fseq.frame(number, 600) for number in range(40)])
# Status has values here only on a machine that is busy, or whose clock is not set.
OF_THE_MACHINE = (
    ".hints",
    ".load.hint",
    ".stalls.last_s",
    ".stalls.last_ago_s",
    ".schedule.clock_synchronised",
)


def levels(seed, count):
    return hashlib.shake_128(str(seed).encode()).digest(count)


def look(protocol, number):
    """One frame of a still picture, which is another for each protocol."""
    if protocol == "sacn":
        return [packets.sacn(n + 1, levels(("sacn", n), 512), number) for n in range(UNIVERSES)]
    if protocol == "artnet":
        return [packets.artdmx(n, levels(("artnet", n), 512), number) for n in range(UNIVERSES)]
    starts = range(0, DDP_BYTES, 1440)
    return [packets.ddp(at, levels(("ddp", at), 1440), at == starts[-1]) for at in starts]


def answer(bridge, method, path, body):
    """Make a request with no token and then with one. Return both statuses, and the second answer's form."""
    locked = http(bridge.url + path, method, body)[0]
    status, text, headers = bridge.call(method, path, body)
    kind = headers.get_content_type()
    return {
        "without_token": locked,
        "status": status,
        "type": kind,
        "has_etag": "ETag" in headers,
        "json": _on_any_machine(shape(json.loads(text))) if kind == "application/json" else {},
    }


def answers(bridge, requests, is_whole=None, send=lambda: None):
    """Call `send` and make a request, for each in turn. Return the answers by the requests' names.

    A GET may tell of what has yet to start, or of a sender that has just timed out. So it is repeated until
    `is_whole` accepts its name and its answer. The time only bounds a failure.
    """
    found = {}
    for number, (method, path, body) in enumerate(requests, 1):
        name, end = f"{number} {method} {path}", time.monotonic() + 15
        while True:
            send()
            found[name] = answer(bridge, method, path, body)
            if method != "GET" or not is_whole or is_whole(name, found[name]) or time.monotonic() > end:
                break
    return found


class Rig(ExitStack):
    """The bridge as its own process, with a stand-in or a listener behind each output."""

    def __init__(self, python, template, folder, shim):
        super().__init__()
        self.folder, self._python, self._number = folder, python, 0
        ports = {name: free_port() for name in ("sacn", "artnet", "ddp")}
        places = {"folder": folder, "http": free_port(socket.SOCK_STREAM), **ports}
        self._ends, self._got = {}, {name: [] for name in (*SERIAL, *NODES)}
        for name in (*ONE_WIRE, *CLOCKED):
            spidev.device(folder, name)
        for name in SERIAL:
            self._ends[name], device = os.openpty()
            tty.setraw(device)
            places[name] = os.ttyname(device)
            for fd in (self._ends[name], device):
                self.callback(os.close, fd)
        for name in NODES:
            node = self.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            node.bind(("127.0.0.1", 0))
            self._ends[name], places[name] = node.fileno(), node.getsockname()[1]
        for fd in self._ends.values():
            os.set_blocking(fd, False)
        self.bridge = Process(
            {"inputs": {name: {"port": port} for name, port in ports.items()}},
            folder,
            env=shim,
            command=[python, "-P", "-m", "bridge"],
            url=f"http://127.0.0.1:{places['http']}",
            text=Template(template.read_text()).substitute(places),
        )
        self.callback(self.bridge.stop)

    def send(self, protocol):
        self._number = self._number % 255 + 1
        self.bridge.send(protocol, *look(protocol, self._number))
        time.sleep(0.05)
        for name, fd in self._ends.items():
            with suppress(BlockingIOError):
                while True:
                    self._got[name].append(os.read(fd, 65536))

    def wires(self, protocol):
        """What each strip and each device has, once the picture has stood for a while."""
        seen = []

        def is_steady():
            for _ in range(3):
                self.send(protocol)
            strips = self.bridge.status()["strips"]
            if all(strip["frames"]["output"] > 5 for strip in strips):
                seen.append({s["name"]: self.bridge.wire(s["name"]).hex() for s in strips} | self._devices())
            return seen[1:] and seen[-1] == seen[-2]

        eventually(is_steady, 30)
        return seen[-1]

    def _devices(self):
        found = {}
        for name in ONE_WIRE:
            sent = spidev.transfers(self.folder / name)[-1]
            tick_ns, sheet = sent.symbol_ns(500_000_000), chain.SHEETS[name]._replace(period=0)
            found[f"{name} latches"] = chain.latched(chain.levels_of(sent.data), tick_ns, sheet).hex()
        for name in CLOCKED:
            sent = spidev.transfers(self.folder / name)[-1]
            found[f"{name} gets"] = f"{sent.data.hex()} at {sent.speed_hz} Hz"
        for name, size in SERIAL.items():
            found[f"{name} gets"] = b"".join(self._got[name])[-size:].hex()
        for name, (count, varying) in NODES.items():
            found[f"{name} gets"] = sorted(
                _without(varying, packet).hex() for packet in self._got[name][-count:]
            )
        return found

    def metrics(self):
        """Each series, with its kind. One strip stands for all."""
        found = {}
        for family in text_string_to_metric_families(self.bridge.get("/metrics")[1]):
            for name, labels, *_ in family.samples:
                if labels.get("strip", "limited") == "limited":
                    shown = (key if key == "version" else f"{key}={labels[key]}" for key in sorted(labels))
                    found[" ".join([name, *shown])] = family.type
        return found

    def routes(self, is_whole=None):
        """For each request in turn: its status with no token, and then the answer to it with one."""
        config = self.bridge.path.read_text()
        requests = (
            ("GET", "/", None),
            ("GET", "/page/main.js", None),
            ("GET", "/healthz", None),
            ("HEAD", "/healthz", None),
            ("GET", "/metrics", None),
            (
                "PUT",
                "/api/strips/plain/test",
                {"pattern": "pixel", "color": "#ff0000", "pixel": 3, "seconds": 50},
            ),
            ("PUT", "/api/strips/own/test", {"pattern": "blackout"}),
            ("GET", "/api/status", None),
            ("GET", "/api/strips/plain/frame", None),
            ("GET", "/api/strips/nobody/frame", None),
            ("GET", "/api/universes/sacn/1", None),
            ("GET", "/api/universes/ddp/1", None),
            ("DELETE", "/api/strips/plain/test", None),
            *(("PUT", "/api/test", {"pattern": each}) for each in PATTERNS),
            ("DELETE", "/api/test", None),
            ("GET", "/api/config", None),
            ("PUT", "/api/config", "strips: [{name: a}]"),
            ("PUT", "/api/config", config.replace("name: released", "name: renamed")),
            ("POST", "/api/config/strips", {"name": "new", "chip": "WS2812B", "pixels": 3}),
            ("PATCH", "/api/config/strips/new", {"pixels": 4}),
            ("GET", "/api/config/strips/new", None),
            ("DELETE", "/api/config/strips/new", None),
            ("GET", "/api/chips", None),
            ("GET", "/api/export/qlcplus", None),
            ("PUT", "/api/master", {"level": 0.5, "blackout": True}),
            ("PUT", "/api/master", {"level": 2}),
            ("GET", "/api/master", None),
            ("PUT", "/api/test", {"pattern": "layout", "level": 0.5}),
            ("DELETE", "/api/test", None),
            ("PUT", "/api/sequences/finale", UPLOAD),
            ("PUT", "/api/sequences/damaged", UPLOAD[:-9]),
            ("GET", "/api/sequences", None),
            ("HEAD", "/api/sequences/finale", None),
            ("GET", "/api/sequences/nothing", None),
            ("PUT", "/api/playback", {"sequence": "nothing"}),
            ("PUT", "/api/playback", {"sequence": "finale", "loop": True}),
            ("PUT", "/api/recording", {"sequence": "take"}),
            ("GET", "/api/status", None),
            ("DELETE", "/api/recording", None),
            ("DELETE", "/api/recording", None),
            ("DELETE", "/api/playback", None),
            ("DELETE", "/api/sequences/finale", None),
        )
        return answers(self.bridge, requests, is_whole, self._send_with_strays)

    def _send_with_strays(self):
        self.send("sacn")
        self.bridge.send("artnet", packets.artdmx(999, b"\1\2"))
        self.bridge.send("ddp", packets.ddp(99_999, b"\1\2\3"))

    def commands(self):
        """The exit status of those that talk to the bridge, and the shape of any JSON. These run in order."""
        (self.folder / "finale.fseq").write_bytes(UPLOAD)
        commands = (
            "test chase --strip plain --level 0.5",
            "test chase --strip nobody",
            "test off",
            "sequences upload finale.fseq",
            "sequences upload config.yaml",
            "sequences list --json",
            "sequences download finale -o copy.fseq",
            "play finale --loop",
            "play nothing",
            "play --stop",
            "record take --seconds 0.2",
            "record --stop",
            "sequences delete finale",
        )
        found = {}
        for command in commands:
            self.send("sacn")
            done = run(self._python, self.folder, *command.split(), "--url", self.bridge.url)
            printed = shape(json.loads(done.stdout)) if "--json" in command else {}
            found[command] = {"status": done.returncode, "json": printed}
        return found

    def leave_state(self):
        """Records the sACN picture as "evening", and halves the master."""
        assert self.bridge.call("PUT", "/api/recording", {"sequence": "evening"})[0] == 200
        for _ in range(10):
            self.send("sacn")
        assert self.bridge.call("DELETE", "/api/recording")[0] == 200
        assert self.bridge.call("PUT", "/api/master", {"level": 0.5})[0] == 200

    def played(self):
        """What `leave_state` left, on the wires. A console sends another picture meanwhile."""
        assert self.bridge.call("PUT", "/api/playback", {"sequence": "evening", "loop": True})[0] == 200
        return self.wires("artnet")


def _on_any_machine(found):
    """Return a shape in which each key of `OF_THE_MACHINE` is there, but may hold anything."""
    inside = tuple(key + mark for key in OF_THE_MACHINE for mark in ".[")
    return {
        key: None if key in OF_THE_MACHINE else kind
        for key, kind in found.items()
        if not key.startswith(inside)
    }


def _without(places, packet):
    return bytes(0 if at in places else byte for at, byte in enumerate(packet))
