"""The real Home Assistant. `make test-home-assistant HASS=PYTHON` runs this, with a Python that has it."""

import json
import os
import subprocess
from pathlib import Path

from tests.support.card import numbered
from tests.support.configs import loopback, strip
from tests.support.mosquitto import PASSWORD, USER, Broker
from tests.support.process import eventually


def test_it_discovers_the_bridge_and_drives_a_strip(network, needs, start, tmp_path):
    with (host := network.host()).inside():
        broker = Broker(needs("mosquitto"), tmp_path)
        try:
            (tmp_path / "hass").mkdir()
            script = Path(__file__).with_name("hass.py")
            with (tmp_path / "hass.log").open("w") as log:
                hass = host.spawn(
                    *(os.environ["HASS"], script, tmp_path / "hass", broker.port, USER, PASSWORD),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    text=True,
                )
            bridge = start(loopback(strip("eaves", color_order="RGB"), strip("tree"), name="porch"))
            bridge.call("PUT", "/api/config/mqtt-password", {"password": PASSWORD})
            mqtt = {"host": "127.0.0.1", "port": broker.port, "username": USER}
            bridge.call("PATCH", "/api/config/settings", {"mqtt": mqtt})
            drive(hass, bridge)
            assert "mqtt" not in (tmp_path / "hass.log").read_text()
        finally:
            broker.stop()


def drive(hass, bridge):
    def call(*service):
        print(json.dumps(service), file=hass.stdin, flush=True)
        return json.loads(hass.stdout.readline())

    def has(entity, **wanted):
        eventually(lambda: wanted.items() <= call().get(entity, {}).items(), 60)

    def do(entity, service, **data):
        call(entity.partition(".")[0], service, {"entity_id": entity, **data})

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
