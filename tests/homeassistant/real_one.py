"""The real Home Assistant. `make test-home-assistant HASS=PYTHON` runs this, with a Python that has it."""

import json
import os
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.card import numbered
from tests.support.configs import loopback, strip
from tests.support.fseq import fseq
from tests.support.mosquitto import PASSWORD, USER, Broker
from tests.support.process import eventually

STILL = bytes([200, 100, 7] * 2)


class Hass:
    def __init__(self, process):
        self._process = process

    def call(self, *service):
        """Call a service, if one is given. Return the entities' states."""
        print(json.dumps(service), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def has(self, entity, **wanted):
        eventually(lambda: wanted.items() <= self.call().get(entity, {}).items(), 60)

    def do(self, entity, service, **data):
        self.call(entity.partition(".")[0], service, {"entity_id": entity, **data})


class Node:
    """Gets every frame of a strip, by DDP on loopback."""

    def __init__(self, sock):
        sock.bind(("127.0.0.1", 0))
        sock.settimeout(15)
        self._sock = sock
        self.output = {"driver": "ddp", "host": "127.0.0.1", "port": sock.getsockname()[1]}

    def next_frame(self):
        return self._sock.recv(2000)[10:]

    def frames_until(self, last):
        """Return the frames that have not been read, up to the first that is `last`."""
        frames = [self.next_frame()]
        while frames[-1] != last:
            assert len(frames) < 2000, frames[-1]
            frames.append(self.next_frame())
        return frames


@pytest.fixture
def home(network, needs, start, tmp_path):
    """Yield Home Assistant, a bridge that has joined its broker, and the nodes of two of the strips."""
    with (host := network.host()).inside(), ExitStack() as stack:
        broker = Broker(needs("mosquitto"), tmp_path)
        stack.callback(broker.stop)
        (tmp_path / "hass").mkdir()
        script = Path(__file__).with_name("hass.py")
        with (tmp_path / "hass.log").open("w") as log:
            process = host.spawn(
                *(os.environ["HASS"], script, tmp_path / "hass", broker.port, USER, PASSWORD),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        eaves, shelf = (Node(stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))) for _ in range(2))
        config = loopback(
            strip("eaves", color_order="RGB", output=eaves.output),
            strip("tree"),
            strip("shelf", chip="SK6812-RGBW", color_order="RGBW", white_kelvin=2700, output=shelf.output),
            strip("cove", 1, "WS2805"),
            name="porch",
            zones=[{"name": "nook", "parts": [{"strip": "shelf", "from": 1, "to": 1}]}],
            scenes=[{"name": "evening", "looks": {"nook": {"color": "#00ff00"}}}],
        )
        bridge = start(config)
        bridge.call("PUT", "/api/config/mqtt-password", {"password": PASSWORD})
        mqtt = {"host": "127.0.0.1", "port": broker.port, "username": USER}
        bridge.call("PATCH", "/api/config/settings", {"mqtt": mqtt})
        yield Hass(process), bridge, eaves, shelf
        assert "mqtt" not in (tmp_path / "hass.log").read_text()
        assert "is not carried out" not in bridge.log


def test_it_fades_a_zone_to_warm_white_and_recalls_a_scene(home):
    hass, bridge, _, shelf = home
    nook = "light.porch_nook"
    hass.has(nook, state="off", supported_color_modes=["color_temp", "rgbw"])
    hass.do(nook, "turn_on", color_temp_kelvin=2700, transition=2)
    frames = shelf.frames_until(bytes([0, 0, 0, 255, 0, 0, 0, 0]))
    whites = [frame[3] for frame in frames]
    assert whites == sorted(whites)
    assert len(set(whites)) > 10
    assert not any(any(frame[:3] + frame[4:]) for frame in frames)
    hass.has(nook, state="on", color_mode="color_temp", color_temp_kelvin=2700)
    hass.do("scene.porch_evening", "turn_on")
    shelf.frames_until(bytes([0, 255, 0, 0, 0, 0, 0, 0]))
    hass.has(nook, rgbw_color=[0, 255, 0, 0])
    hass.do("light.porch_shelf", "turn_on", color_name="white")
    shelf.frames_until(bytes([0, 0, 0, 255] * 2))
    hass.do("light.porch_cove", "turn_on", rgbww_color=[0, 0, 0, 255, 255])
    hass.has("light.porch_cove", color_mode="rgbww", rgbww_color=[0, 0, 0, 255, 255])
    bridge.call("PATCH", "/api/config/settings", {"mqtt": None})
    eventually(lambda: not any("porch" in entity for entity in hass.call()))


def test_it_saves_and_restores_a_light_during_a_scheduled_show(home):
    hass, bridge, eaves, _ = home
    light = "light.porch_eaves"
    bridge.ask("PUT", "/api/sequences/still", fseq([STILL] * 400))
    bridge.ask("PATCH", "/api/config/settings", {"schedule": [{"play": "still"}]})
    hass.has(light, state="on", effect="Show", brightness=255)
    eaves.frames_until(STILL)
    saved = hass.call("scene", "create", {"scene_id": "before", "snapshot_entities": [light]})[light]
    hass.do("scene.before", "turn_on")
    # A restore sends nothing while the state matches, so send what it would have.
    hass.do(light, "turn_on", **{key: saved[key] for key in ("rgb_color", "brightness", "effect")})
    hass.do("light.porch_tree", "turn_on", color_name="red")
    hass.has("light.porch_tree", effect="solid")
    hass.do(light, "turn_on", color_name="blue")
    blue = bytes([0, 0, 255] * 2)
    assert set(eaves.frames_until(blue)) == {STILL, blue}
    hass.has(light, effect="solid", rgb_color=[0, 0, 255])
    hass.do("scene.before", "turn_on")
    assert set(eaves.frames_until(STILL)) <= {blue, STILL}
    hass.has(light, effect="Show", brightness=255)
    assert {eaves.next_frame() for _ in range(40)} == {STILL}
    assert bridge.status()["strips"][0]["showing"] == "schedule"


def test_it_discovers_the_bridge_and_drives_a_strip(home):
    hass, bridge, *_ = home
    call, has, do = hass.call, hass.has, hass.do

    def shows(*pixel):
        eventually(lambda: bridge.wire("eaves")[: len(pixel)] == bytes(pixel))

    light = "light.porch_eaves"
    has(light, state="off")
    do(light, "turn_on", rgb_color=[255, 80, 0], brightness=51)
    shows(51, 16, 0)
    has(light, state="on", rgb_color=[255, 80, 0], brightness=51, effect="solid")
    do(light, "turn_on", effect="comet", transition=2)
    has(light, effect="comet")
    do(light, "turn_off")
    shows(0, 0, 0)
    has(light, state="off")
    bridge.call("PUT", "/api/look", {"color": "#0000ff", "effect": "solid", "level": 1})
    has("light.porch_tree", state="on", rgb_color=[0, 0, 255])
    do("button.porch_clear_the_looks", "press")
    has("light.porch_tree", state="off")
    bridge.call("PUT", "/api/sequences/Carol", numbered(200, 8))
    has("select.porch_play", state="Off", options=["Off", "Carol"])
    do("select.porch_play", "select_option", option="Carol")
    do("number.porch_master", "set_value", value=50)
    shows(100)
    has("select.porch_play", state="Carol")
    has("sensor.porch_song", state="Carol", seconds=0.2, scheduled=False)
    do("button.porch_next", "press")
    eventually(lambda: "going on to the next sequence" in bridge.log)
    eventually(lambda: float(call()["sensor.porch_current"]["state"]) > 0)
    do("switch.porch_blackout", "turn_on")
    shows(0, 0, 0)
    has("binary_sensor.porch_problem", state="off", reason="")
    bridge.call("PATCH", "/api/config/settings", {"idle": {"sequence": "{{ 6 * 7 }}"}})
    has("binary_sensor.porch_problem", state="on")
    assert "'{{ 6 * 7 }}' cannot be played" in call()["binary_sensor.porch_problem"]["reason"]
    bridge.call("DELETE", "/api/config/strips/tree")
    eventually(lambda: "light.porch_tree" not in call())
    bridge.stop()
    has(light, state="unavailable")
