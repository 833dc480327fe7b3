"""The API page's model of status, against a bridge that has every part switched on."""

import re
import subprocess
import sys
from typing import is_typeddict

from bridge.control.telemetry import status_model as model
from tests.docs.status_keys import misfits
from tests.support import packets
from tests.support.card import numbered
from tests.support.configs import ROOT, strip
from tests.support.manual import blocks
from tests.support.process import eventually

PI = """
import bridge.control.integrations.board as board
board.Sensors._celsius = lambda self: 50.0
"""
BASES = {model.Sheet, model.LightStatus, model.PositionStatus}


def test_a_real_status_is_just_what_the_model_says(network, start, patched):
    config = {
        "http": {"listen": "127.0.0.1:8480"},
        "inputs": {"sacn": {"port": 5568}, "multisync": True, "artnet": {"rdm": True}},
        "audio": {"device": "null"},
        "multisync_master": True,
        "mqtt": {"host": "127.0.0.1", "port": 9},
        "supplies": [{"name": "rack", "limit_ma": 5000}],
        "zones": [{"name": "z", "parts": ["a"]}],
        "schedule": [{"play": "song", "from": "03:00", "until": "03:01"}],
        "strips": [
            strip(
                patch={"sacn_universe": 1},
                fixture={"mode": 4, "artnet_universe": 9},
                power={"supply": "rack"},
            )
        ],
    }
    with network.host().inside():
        bridge = start(config, command=patched(PI))
        bridge.call("PUT", "/api/sequences/song", numbered(1, 400))
        bridge.call("PUT", "/api/playback", {"sequence": "song", "loop": True})
        bridge.call("PUT", "/api/recording", {"sequence": "take"})
        bridge.call("PUT", "/api/test", {"pattern": "solid"})
        wanted, seen = set(filter(is_typeddict, vars(model).values())) - BASES, set()

        def has_shown_every_part():
            bridge.send("sacn", packets.sacn(1, [9] * 6, 0), packets.sacn(7, [9] * 6, 0))
            assert list(misfits(bridge.status(), model.Status, seen=seen)) == []
            return seen >= wanted

        eventually(has_shown_every_part)


def test_the_python_example_lights_a_strip(network, start):
    (example,) = (text for kind, text in blocks(ROOT / "docs/http.md") if kind == "python")
    assert len(re.findall(r"(?m)^.+$", example)) <= 10
    with network.host().inside():
        bridge = start({"strips": [strip(pixels=60, color_order="RGB")]}, url="http://127.0.0.1:8480")
        subprocess.run([sys.executable, "-c", example], check=True, timeout=30)
        eventually(lambda: bridge.wire() == bytes(177) + b"\xff\x60\x00")
        assert bridge.status()["strips"][0]["frames"]["received"] == 60
