"""What people, desks and Home Assistant get from a bridge that runs by itself, on `show/config.yaml`.

A release's backup and its last run hold the config with its ports, so all of this needs a private network.
Nothing here reads the state folder but for the token: a later release may store the rest in any way.

Each method that is a generator acts, and then yields a name with a function that reads the outcome. The
recorder reads once the bridge has settled, and a test reads until it gets what was recorded.
"""

import hashlib
import json
import socket
import subprocess
import urllib.request
from contextlib import ExitStack
from functools import partial

from tests.released.observe import answers, levels
from tests.released.surface import run
from tests.support import fseq, mosquitto, packets
from tests.support.process import Process, eventually, http

URL = "http://127.0.0.1:8480"
ARTNET_PORT, MULTISYNC_PORT, MQTT_PORT = 6454, 32320, 1883
FIXTURES_UNIVERSE = 9
STRIPS = ("eaves", "porch", "tree", "arch", "hedge", "bar", "spot", "wash")
PASSWORD = "crème brûlée at 8"
BRIDGE_ID = "0123456789ab"
LOOKS = {
    "eaves": {"color": "#ff5010", "level": 0.8},
    "porch": {"color": "#10203080"},
    "tree": {"effect": "gradient", "color": "#00ff00", "background": "#0000ff", "speed": 0, "size": 0.5},
    "arch": {"effect": "rainbow", "speed": 0},
}
# Each is a still picture, so the wires do not depend on when they are read.
SEQUENCES = {
    name: fseq.fseq([levels(name, 600)] * 400, "zlib", block_frames=200) for name in ("opener", "finale")
}
SPARE = """\
http: {listen: "127.0.0.1:8480", announce: false}
inputs: {bind: 127.0.0.1, sacn: {multicast: false}}
strips: [{name: spare, chip: WS2811, pixels: 1}]
"""
RDM_GET, DEVICE_INFO, DEVICE_LABEL = 0x20, 0x60, 0x82


class Show(ExitStack):
    """The bridge as its own process, with a broker. Its state folder is `state` in `folder`."""

    def __init__(self, python, config, folder, program, falls_back=False):
        super().__init__()
        self.folder, self._python = folder, python
        with ExitStack() as started:
            self.broker = mosquitto.Broker(program, folder, f"listener {MQTT_PORT} 127.0.0.1")
            started.callback(self.broker.stop)
            self.bridge = Process(
                {"inputs": {"artnet": {"port": ARTNET_PORT}, "multisync": {"port": MULTISYNC_PORT}}},
                folder,
                env={"PIXELBRIDGE_FALL_BACK": "1"} if falls_back else {},
                command=[python, "-P", "-m", "bridge"],
                url=URL,
                text=config,
            )
            started.callback(self.bridge.stop)
            self.push(started.pop_all())

    def call(self, method, path, body=None):
        """Make a request that must succeed, and return the text of the answer."""
        status, text, _ = self.bridge.call(method, path, body)
        assert status == 200, f"{method} {path}: {text}"
        return text

    def command(self, line, typed=""):
        return run(self._python, self.folder, *line.split(), "--url", URL, typed=typed)

    def restart(self):
        self.bridge.stop()
        self.broker.topics.clear()
        self.bridge.launch()

    def wires(self):
        return {name: self.bridge.wire(name).hex() for name in STRIPS}

    def leave_state(self, config):
        """Change to `config`, and set all that a bridge stores. Return the key of an unlocked phone."""
        self.call("PUT", "/api/config/mqtt-password", {"password": mosquitto.PASSWORD})
        self.call("PUT", "/api/config", config)
        # The highest number goes to a strip that is then removed, and must not be given out again.
        self.call("POST", "/api/config/strips", {"name": "removed", "chip": "WS2812B", "pixels": 1})
        self.broker.entity("removed")
        self.call("PUT", "/api/config", config)
        for name, data in SEQUENCES.items():
            self.call("PUT", f"/api/sequences/{name}", data)
        for name, look in LOOKS.items():
            self.call("PUT", f"/api/strips/{name}/look", look)
        self.call("PUT", "/api/password", {"password": PASSWORD})
        return json.loads(self._unlock(PASSWORD)[1])["token"]

    def stored(self):
        """Show each thing that `leave_state` set, and change nothing."""
        yield "name", lambda: self.bridge.status()["name"]
        yield "wires", self.wires
        yield "master", partial(self._json, "/api/master")
        yield "looks", lambda: {name: self._json(f"/api/strips/{name}/look") for name in LOOKS}
        yield "sequences", self._sequence_digests
        yield (
            "password",
            lambda: {typed: self._opens_the_page(typed) for typed in ("not it at all", PASSWORD)},
        )
        yield "entities", lambda: {name: each["unique_id"] for name, each in self.broker.entities().items()}
        yield "online", self.broker.is_online
        yield "rdm", self._rdm_devices

    def added(self):
        """Add a strip, whose entity must not be one that Home Assistant has known as another strip."""
        self.call("POST", "/api/config/strips", {"name": "added", "chip": "WS2812B", "pixels": 1})
        yield "entity", lambda: self.broker.entity("added")["unique_id"]

    def mqtt(self):
        """Read the retained topics, send a command to each kind of entity, and then stop the bridge."""
        eventually(self.broker.is_online)
        yield "retained", self._retained
        commands = (
            ("eaves", {"state": "ON", "color": {"r": 0, "g": 80, "b": 255}}),
            ("eaves", {"state": "ON", "brightness": 128}),
            ("eaves", {"state": "OFF"}),
            ("eaves", {"state": "ON"}),
            ("tree", {"state": "ON", "effect": "solid"}),
            ("arch", {"state": "ON", "color": {"r": 255, "g": 0, "b": 40}}),
            ("hedge", {"state": "OFF"}),
            ("hedge", {"state": "ON"}),
            ("Master", "80"),
            ("Blackout", "ON"),
            ("Blackout", "OFF"),
            ("Play", "opener"),
            ("Play", "nightly"),
            ("Play", "Off"),
            ("Clear the looks", "PRESS"),
        )
        for number, (entity, payload) in enumerate(commands, 1):
            self.broker.order(entity, payload)
            yield f"{number} {entity} {payload}", partial(self._wires_and_state, entity)
        self.bridge.stop()
        yield "stopped", lambda: self.broker.topics[f"pixelbridge/{BRIDGE_ID}/status"]

    def desk(self):
        """Drive the fixtures and the trigger as a desk does, and then lead as a MultiSync master."""
        spot, wash = [200, 10, 20, 30, 250, 0], [128, 255, 100, 0]
        for channel in range(0, 72, 8):  # one level for each effect of 0.3, at a speed of 0
            bar = [240, 255, 60, 0, 0, 0, 0, 20, 200, 0, channel, 0, 100, 70, 0]
            slots = bytes(bar).ljust(20, b"\0") + bytes(spot).ljust(10, b"\0") + bytes(wash)
            yield f"effect channel at {channel}", partial(self._wires_under, slots.ljust(512, b"\0"))
        for level in (8, 16, 0):
            yield f"trigger at {level}", partial(self._wires_under, bytes(511) + bytes([level]))
        yield "multisync", self._wires_under_a_master

    def commands(self):
        """Run the commands that 0.3 added. Each gives its exit status, and what the strips then show."""
        commands = (
            ("look orange --level 0.5", ""),
            ("look 0000ff --strip tree --effect wave --background red --speed 0 --size 0.3", ""),
            ("look red --strip nobody", ""),
            ("backup -o mine.zip", ""),
            ("look --clear", ""),
            ("play nightly --loop", ""),
            ("restore config.yaml --yes", ""),
            ("restore mine.zip --yes", ""),
            ("password", "another password\n"),
        )
        for line, typed in commands:
            status = self.command(line, typed).returncode
            yield line, lambda status=status: {"status": status, "wires": self.wires()}
        yield "the new password", partial(self._opens_the_page, "another password")

    def routes(self, backup, is_whole=None):
        """Return the answers of the documented routes that 0.3 added or added to, as `Rig.routes` does."""
        eventually(self.broker.is_online)
        requests = (
            ("GET", "/api/strips/eaves/look", None),
            ("GET", "/api/strips/hedge/look", None),
            ("PUT", "/api/strips/hedge/look", {"color": "#ff8000", "effect": "comet"}),
            ("PUT", "/api/strips/hedge/look", {"effect": "no such effect"}),
            ("PUT", "/api/strips/nobody/look", {"level": 0.5}),
            ("DELETE", "/api/strips/hedge/look", None),
            ("PUT", "/api/look", {"level": 0.5}),
            ("GET", "/api/sequences", None),
            ("PUT", "/api/playback", {"playlist": "nothing"}),
            ("PUT", "/api/playback", {"playlist": "nightly", "loop": True}),
            ("GET", "/api/status", None),
            ("DELETE", "/api/playback", None),
            ("DELETE", "/api/look", None),
            ("PUT", "/api/password", {"password": "short"}),
            ("PUT", "/api/password", {"password": "another password"}),
            ("HEAD", "/api/backup", None),
            ("PUT", "/api/backup", backup[:-30]),
            ("PUT", "/api/backup", backup),
        )
        return answers(self.bridge, requests, is_whole)

    def _json(self, path):
        return json.loads(self.bridge.get(path)[1])

    def _unlock(self, typed):
        return http(f"{URL}/api/unlock", "POST", {"password": typed})

    def _opens_the_page(self, typed):
        status, text, _ = self._unlock(typed)
        return status == 200 and accepts(json.loads(text)["token"])

    def _sequence_digests(self):
        token = (self.bridge.state / "token").read_text().strip()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.addheaders = [("Authorization", f"Bearer {token}")]
        found = []
        for name in sorted(each["name"] for each in self._json("/api/sequences")["sequences"]):
            with opener.open(f"{URL}/api/sequences/{name}", timeout=20) as reply:
                found.append([name, hashlib.sha256(reply.read()).hexdigest()])
        return found

    def _rdm_devices(self):
        """Return the label and the DEVICE_INFO of each UID, less the four bytes of the software's version."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
            sock.settimeout(15)

            def ask(packet):
                sock.sendto(packet, ("127.0.0.1", ARTNET_PORT))
                return sock.recv(2000)

            found = {}
            for universe in (*range(5), FIXTURES_UNIVERSE):
                table = ask(packets.arttodrequest(universe))[28:]
                for uid in (table[at : at + 6] for at in range(0, len(table), 6)):
                    label = ask(packets.artrdm(universe, uid, RDM_GET, DEVICE_LABEL))[47:-2]
                    info = ask(packets.artrdm(universe, uid, RDM_GET, DEVICE_INFO))[47:-2]
                    found[uid.hex()] = {"label": label.decode(), "info": (info[:6] + info[10:]).hex()}
            return found

    def _retained(self):
        """Return what a late subscriber gets. A value that varies from run to run is given by its type."""
        login = ["-h", "127.0.0.1", "-u", mosquitto.USER, "-P", mosquitto.PASSWORD]
        listen = ["mosquitto_sub", *login, "-t", "#", "-F", "%t %p", "--retained-only", "-W", "1"]
        lines = subprocess.run(listen, capture_output=True, text=True, timeout=20).stdout.splitlines()
        found = {}
        for topic, text in sorted(line.split(" ", 1) for line in lines):
            payload = json.loads(text) if text.startswith("{") else text
            if topic.endswith("/config"):
                payload["device"]["sw_version"] = type(payload["device"]["sw_version"]).__name__
            elif topic.endswith("/current"):
                payload = type(json.loads(text)).__name__
            elif topic.endswith("/problem"):  # a busy machine is a problem too
                payload = {key: type(value).__name__ for key, value in payload.items()}
            found[topic] = payload
        return found

    def _wires_and_state(self, entity):
        has_state = "state_topic" in self.broker.entity(entity)
        return {"wires": self.wires(), "state": self.broker.state(entity) if has_state else None}

    def _wires_under(self, slots):
        self.bridge.send("artnet", packets.artdmx(FIXTURES_UNIVERSE, slots))
        return self.wires()

    def _wires_under_a_master(self):
        self.bridge.send("multisync", packets.multisync(2, "opener.fseq", 40, 1.0))
        return {name: wire for name, wire in self.wires().items() if name in LOOKS}


def accepts(key):
    """Return whether the bridge takes this key for a route that needs the token."""
    return http(f"{URL}/api/config", headers={"Authorization": f"Bearer {key}"})[0] == 200
