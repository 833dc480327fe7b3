"""The lights of strips and zones, and the scenes, on a running bridge with a real broker."""

import json

import pytest

from tests.homeassistant.test_mqtt import becomes
from tests.support import fseq
from tests.support import packets as p
from tests.support.configs import loopback, strip
from tests.support.forks import Forked, Forker
from tests.support.mosquitto import login
from tests.support.process import eventually
from tests.support.stored import stored

BLUE = {"r": 0, "g": 0, "b": 255}
AMBER = {"color": "#ff8000", "level": 0.4}
STRIPS = (
    strip("a", color_order="RGB", on_loss={"after_s": 0.1}),
    strip("four", 1, "SK6812-RGBW", color_order="RGBW"),
    strip("five", 1, "WS2805"),
)
ZONES = [
    {"name": "left", "parts": [{"strip": "a", "from": 1, "to": 1}]},
    {"name": "both", "parts": [{"strip": "a", "from": 2, "to": 2}, "four"]},
]
SCENES = [{"name": "evening", "looks": {"left": {"color": "#00ff00"}}}]


class Home:
    """A bridge, as Home Assistant sees and drives it."""

    def __init__(self, bridge, broker):
        self.bridge, self.broker = bridge, broker

    def order(self, name, state="ON", **payload):
        self.broker.order(name, {"state": state, **payload})

    def settle(self):
        """Wait until the orders so far are carried out, which is when later ones have been."""
        for is_dark in (True, False):
            self.broker.order("Blackout", "ON" if is_dark else "OFF")
            becomes(lambda: json.loads(self.bridge.get("/api/master")[1])["blackout"], is_dark)

    def has(self, name, **wanted):
        """Wait for a light's state to have these values, and return all of it."""
        becomes(lambda: {key: dict(self.broker.state(name)).get(key) for key in wanted}, wanted)
        return self.broker.state(name)

    def shows(self, *levels, name="a"):
        becomes(lambda: list(self.bridge.wire(name)), list(levels))

    def play(self, route, body):
        """Upload a still sequence called `still`, and start it with this request."""
        self.bridge.ask("PUT", "/api/sequences/still", fseq.fseq([bytes([200, 100, 0] * 2)] * 40))
        self.bridge.ask(*route.split(), body)

    def set_by_hand(self):
        """Return the look and the level of strip `a` and of each zone."""
        places = ("strips/a", "zones/left", "zones/both")
        return [self.bridge.get(f"/api/{each}/{what}")[1] for each in places for what in ("look", "level")]

    def assert_its_state_changes_nothing(self, name, **wanted):
        state = self.has(name, **wanted)
        before = self.set_by_hand(), self.bridge.wire()
        self.broker.order(name, state)
        self.settle()
        becomes(lambda: (self.set_by_hand(), self.bridge.wire()), before)
        assert "is not carried out" not in self.bridge.log


@pytest.fixture(scope="module")
def forker():
    forker = Forker()
    yield forker
    forker.close()


@pytest.fixture
def start_home(forker, broker, tmp_path):
    bridges = []

    def start_home(lights_override=False, **top):
        mqtt = login(broker, tmp_path, lights_override=lights_override)
        config = loopback(*STRIPS, zones=ZONES, scenes=SCENES, mqtt=mqtt, **top)
        config["http"]["announce"] = False
        bridges.append(Forked(forker, config, tmp_path))
        eventually(broker.is_online)
        return Home(bridges[-1], broker)

    yield start_home
    for bridge in bridges:
        bridge.stop()
        assert "Traceback" not in bridge.log


def test_a_saved_show_comes_back_and_brightness_alone_dims_it(start_home):
    home = start_home(schedule=[{"look": AMBER}])
    saved = home.has("a", state="ON", effect="Show", color={"r": 255, "g": 128, "b": 0}, brightness=255)
    home.order("a", color=BLUE, brightness=51)
    home.shows(*[0, 0, 51] * 2)
    home.order("a", **saved)
    home.shows(*[102, 51, 0] * 2)
    home.play("PATCH /api/config/settings", {"schedule": [{"play": "still"}]})
    home.shows(*[200, 100, 0] * 2)
    home.order("a", brightness=128)
    home.shows(*[100, 50, 0] * 2)
    saved = home.has("a", effect="Show", brightness=128)
    home.order("a", color=BLUE, brightness=255)
    home.shows(*[0, 0, 255] * 2)
    home.order("a", **saved)
    home.shows(*[100, 50, 0] * 2)
    home.broker.order("Clear the looks", "PRESS")
    home.shows(*[200, 100, 0] * 2)


def test_a_tenth_outlives_an_off_and_a_power_cut_and_a_look_at_0_comes_on(start_home):
    home = start_home()
    home.order("a", color=BLUE, brightness=26)
    home.order("a", "OFF")
    home.has("a", state="OFF")
    eventually(lambda: "false" in json.dumps(stored(home.bridge.state).get("dimmings")))
    home.bridge.stop()
    becomes(home.broker.is_online, False)
    home.bridge.launch()
    eventually(home.broker.is_online)
    home.shows(*[0] * 6)
    home.order("a")
    home.shows(*[0, 0, 26] * 2)
    home.bridge.ask("PUT", "/api/strips/a/look", {"level": 0})
    home.order("left", "OFF")
    home.order("left")
    home.shows(255, 255, 255, 0, 0, 0)
    home.order("a", "OFF")
    home.broker.order("Clear the looks", "PRESS")
    home.settle()
    home.bridge.ask("PUT", "/api/strips/a/look", {"color": "#ff0000", "level": 0})
    home.has("a", state="OFF", effect="solid")
    home.order("a")
    home.shows(*[255, 0, 0] * 2)


def test_each_light_has_its_chips_colours_and_white_lights_the_white_leds(start_home):
    home = start_home()
    for name, mode in {"a": "rgb", "left": "rgb", "four": "rgbw", "both": "rgbw", "five": "rgbww"}.items():
        assert home.broker.entity(name)["supported_color_modes"] == [mode, "color_temp"]
    for payload, levels in (
        ({}, (0, 0, 0, 255)),
        ({"color": {"r": 9, "g": 9, "b": 9, "w": 0}}, (9, 9, 9, 0)),
        ({"color": {"r": 9, "g": 9, "b": 9}}, (0, 0, 0, 9)),
        ({"color": {"w": 255}}, (0, 0, 0, 255)),
    ):
        home.order("four", **payload)
        home.shows(*levels, name="four")
    home.order("both", color={"w": 200})
    home.shows(0, 0, 0, 200, 200, 200)
    home.order("five", color={"c": 255, "w": 255})
    home.shows(0, 0, 0, 255, 255, name="five")
    home.order("five", color={"r": 0, "g": 0, "b": 0, "c": 100, "w": 200})
    home.order("four", color_temp=9000, effect="off")
    home.has("four", color_mode="color_temp", color_temp=6500, effect="solid")
    becomes(lambda: sorted(home.bridge.wire("five")), [0, 0, 0, 85, 170])


def test_a_transition_fades_on_and_off_and_the_state_sent_back_lets_it_run(start_home):
    home = start_home()
    home.order("left", color=BLUE)
    home.shows(0, 0, 255, 0, 0, 0)
    home.order("left", "OFF", transition=1e9)
    home.order("four", transition=60)
    home.order("left", **home.has("left", state="OFF"))
    home.order("four", **home.has("four", state="ON"))
    home.settle()
    eventually(lambda: home.bridge.wire()[2] > 200)
    eventually(lambda: 0 < home.bridge.wire("four")[3] < 255)


def test_a_state_sent_back_changes_nothing(start_home):
    home = start_home(schedule=[{"look": AMBER}])
    home.shows(*[102, 51, 0] * 2)  # a level dims only what has started
    home.bridge.ask("PUT", "/api/zones/both/level", {"level": 0.333})
    home.assert_its_state_changes_nothing("both", effect="Show", brightness=85)
    rounded = {"color": "#10203080", "level": 0.777, "effect": "rainbow", "speed": 0}
    home.bridge.ask("PUT", "/api/strips/a/look", rounded)
    home.bridge.ask("PUT", "/api/zones/left/look", {"kelvin": 2345, "level": 0.123})
    home.assert_its_state_changes_nothing("a", effect="rainbow", brightness=198)
    home.assert_its_state_changes_nothing("left", color_temp=2345)
    home.order("both", "OFF")
    home.assert_its_state_changes_nothing("both", state="OFF")
    home.assert_its_state_changes_nothing("a", state="ON", effect="Show")


def test_a_partly_covered_light_takes_the_brightness_that_it_is_given(start_home):
    home = start_home()
    home.order("a", color=BLUE, brightness=100)
    home.broker.order("evening", "ON")
    home.shows(0, 255, 0, 0, 0, 100)
    for brightness, green in ((50, 128), (200, 255)):
        home.order("a", brightness=brightness)
        home.shows(0, green, 0, 0, 0, brightness)


def test_by_default_the_lights_leave_playback_alone(start_home):
    home = start_home()
    home.play("PUT /api/playback", {"sequence": "still", "loop": True})
    home.order("a", color=BLUE, brightness=51)
    home.order("a", "OFF")
    home.settle()
    home.shows(*[200, 100, 0] * 2)
    home.assert_its_state_changes_nothing("a", state="ON", effect="Show", brightness=255)
    home.broker.order("Play", "Off")
    home.shows(*[0] * 6)
    home.order("a")
    home.shows(*[0, 0, 51] * 2)
    home.broker.order("Play", "still")
    home.shows(*[200, 100, 0] * 2)
    home.bridge.ask("PUT", "/api/strips/a/level", {"level": 0.5})
    home.order("a", "OFF")
    home.settle()
    home.shows(*[100, 50, 0] * 2)


@pytest.mark.parametrize("lights_override", [False, True])
def test_only_an_override_dims_and_switches_a_console(start_home, lights_override):
    def console_shows(level):
        home.settle()
        becomes(lambda: home.bridge.send("ddp", p.ddp(0, b"\xc8" * 6)) or home.bridge.wire()[0], level)

    home = start_home(lights_override)
    home.bridge.ask("PATCH", "/api/config/strips/a", {"on_loss": {"after_s": 600}})
    home.order("a", color=BLUE)
    console_shows(200)
    home.order("a", brightness=128)
    console_shows(100 if lights_override else 200)
    brightness = 128 if lights_override else 255
    home.assert_its_state_changes_nothing("a", state="ON", effect="Show", brightness=brightness)
    home.order("a", "OFF")
    console_shows(0 if lights_override else 200)
    home.order("a", color={"r": 255, "g": 0, "b": 0})
    console_shows(100 if lights_override else 200)


def test_an_override_dims_and_replaces_playback_and_the_triggers_scene(start_home):
    home = start_home(True, trigger={"artnet_universe": 9, "channel": 1, "slots": ["evening"]})
    home.play("PUT /api/playback", {"sequence": "still", "loop": True})
    home.shows(*[200, 100, 0] * 2)
    home.order("a", brightness=128)
    home.shows(*[100, 50, 0] * 2)
    becomes(lambda: home.broker.state("Play"), "still")
    home.order("a", color=BLUE, brightness=255)
    home.shows(*[0, 0, 255] * 2)
    for level, pixel in ((0, b"\0\0\xff"), (8, b"\0\xff\0")):
        packet = p.artdmx(9, bytes([level, 0]))
        becomes(lambda packet=packet: home.bridge.send("artnet", packet) or home.bridge.wire()[:3], pixel)
    home.has("left", effect="Show", color={"r": 0, "g": 255, "b": 0})
    becomes(lambda: home.broker.state("Play"), "Off")
    home.order("left", color=BLUE)
    home.shows(*[0, 0, 255] * 2)


def test_a_consoles_held_frame_is_switched_off_and_on(start_home):
    home = start_home()
    home.bridge.send("ddp", p.ddp(0, b"\x07" * 6))
    becomes(lambda: (home.bridge.status()["strips"][0]["showing"], home.bridge.wire()[0]), ("loss", 7))
    home.order("left", "OFF")
    home.shows(0, 0, 0, 7, 7, 7)
    home.order("left")
    home.settle()
    home.shows(*[7] * 6)


def test_zones_and_scenes_keep_their_entities_and_all_go_with_the_broker(start_home):
    home = start_home()
    broker = home.broker
    before = [broker.entity(name)["unique_id"] for name in ("both", "evening")]
    assert [each.rpartition("_")[2] for each in before] == ["zone2", "scene1"]
    renamed = {"zones": [ZONES[0], ZONES[1] | {"name": "pair"}], "scenes": [SCENES[0] | {"name": "dusk"}]}
    home.bridge.ask("PATCH", "/api/config/settings", renamed)
    assert [broker.entity(name)["unique_id"] for name in ("pair", "dusk")] == before
    home.bridge.ask("PATCH", "/api/config/settings", {"mqtt": None})
    becomes(lambda: [topic for topic in broker.topics.copy() if "pixelbridge" in topic], [])
