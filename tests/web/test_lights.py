"""The Lights screen and the picker of a look."""

import contextlib
import json
import select
import socket
import socketserver
import struct
import threading
from urllib.parse import urljoin, urlsplit

import pytest
from playwright.sync_api import expect

from tests.support import packets as p
from tests.support.browser import WIDER, card, dialog, field, inspect, press, unlock
from tests.support.card import numbered
from tests.support.configs import loopback, strip
from tests.support.process import Process, eventually

RED, BLUE = b"\xff\0\0", b"\0\0\xff"
LONG = "the-long-gutter-on-the-north-side-of-the-house-"
WALL = {"matrix": {"width": 4, "height": 4, "serpentine": True, "start": "bottom_left"}}
PIXELS_OF = "canvas => [...canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data]"
CUT_OFF = """[...document.querySelectorAll('header :is(h1, a, button), #lights-view :is(h2, h3, button)')]
  .filter(e => e.checkVisibility() && e.getBoundingClientRect().width)
  .filter(e => e.getBoundingClientRect().right > innerWidth || e.scrollWidth > e.clientWidth + 1)
  .map(e => e.textContent)"""


class CountingRelay(socketserver.ThreadingTCPServer):
    """Stands between the browser and the bridge, and counts the bytes that pass, both ways."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, url):
        super().__init__(("127.0.0.1", 0), None)
        self.target = ("127.0.0.1", urlsplit(url).port)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.sizes = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, browser, _):
        with contextlib.suppress(OSError), socket.create_connection(self.target) as bridge:
            other = {browser: bridge, bridge: browser}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(65536):
                self.sizes.append(len(data))
                other[ready].sendall(data)

    def server_close(self):
        self.shutdown()
        super().server_close()


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    """One bridge for most of these tests. The LEDs of `b` are in pairs, and run backwards."""
    strips = [
        strip("a", 10, color_order="RGB"),
        strip("b", 20, color_order="RGB", layout={"group": 2, "reverse": True}),
        strip("wall", 16, color_order="RGB", layout=WALL),
    ]
    zones = [{"name": "nook", "parts": [{"strip": "b", "from": 3, "to": 1}]}]
    process = Process(loopback(*strips, zones=zones), tmp_path_factory.mktemp("house"))
    yield process
    process.stop()


@pytest.fixture
def bridge(house):
    for path in ("look", "level", "test", "playback"):
        house.ask("DELETE", f"/api/{path}")
    return house


def looks(bridge):
    return [each["look"] for each in bridge.status()["strips"]]


def lit(bridge, name):
    """The LEDs that are lit, from 1 along the wire."""
    wire = bridge.wire(name)
    return [at // 3 + 1 for at in range(0, len(wire), 3) if any(wire[at : at + 3])]


def picture(within):
    """The colours of a light's picture. Only one on screen is drawn, and a hint may have pushed it off."""
    leds = within.locator(".leds")
    leds.scroll_into_view_if_needed()
    data = leds.evaluate(PIXELS_OF)
    return [tuple(data[at : at + 3]) for at in range(0, len(data), 4)]


def drag(page, target, start, stop):
    """Drag between two points, each as shares of the target's width and height."""
    target.hover()
    box = target.bounding_box()
    points = [(box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, stop)]
    page.mouse.move(*points[0])
    page.mouse.down()
    page.mouse.move(*points[1], steps=3)
    page.mouse.up()


def save(page):
    press(dialog(page), "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_lights_opens_first_once_there_is_a_look_and_never_under_the_user(page, bridge):
    current = page.locator("nav [aria-current]")
    unlock(page, bridge, "")
    expect(card(page)).to_be_visible()
    bridge.ask("PUT", "/api/look", {"color": "red"})
    expect(card(page).locator(".state")).to_have_text("Look")
    expect(current).to_have_text("Strips")
    page.reload()
    expect(current).to_have_text("Lights")


def test_colour_for_all_strips_sends_only_what_was_touched(page, bridge):
    bridge.ask("PUT", "/api/strips/a/look", {"color": "#ff000040", "effect": "wave"})
    bridge.ask("PUT", "/api/strips/b/look", {"color": "blue", "level": 0.8})
    bridge.ask("PUT", "/api/zones/nook/look", {"color": "red"})
    press(unlock(page, bridge).locator("#tools"), "Colour")
    for label in ("Colour", "Effect", "Level"):
        expect(dialog(page)).to_contain_text(f"{label}: mixed")
    field(page, "Level").fill("20")
    eventually(lambda: bridge.wire("b") == b"\0\0\x33" * 14 + b"\x33\0\0" * 6)  # the zone is still on top
    assert [(each["color"], each["effect"]) for each in looks(bridge)[:2]] == [
        ("#ff000040", "wave"),
        ("#0000ff", "solid"),
    ]
    assert looks(bridge)[2] is None
    before = looks(bridge)
    press(dialog(page), "Chase")
    eventually(lambda: looks(bridge)[2])
    assert looks(bridge)[:2] == [each | {"effect": "chase"} for each in before[:2]]
    assert looks(bridge)[2]["level"] == 0.5  # a first look is gentle


def test_a_card_is_switched_on_and_coloured_by_wheel_and_keyboard(page, bridge):
    light = card(unlock(page, bridge, "#lights"), "a")
    expect(light).to_contain_text("Nothing is set")
    press(light, "Switch on")
    eventually(lambda: bridge.wire() == bytes([128, 88, 48] * 10))
    press(light, "Colour")
    wheel = field(page, "Colour wheel")
    field(page, "Level").fill("100")
    drag(page, wheel, (0.5, 0.5), (0.5, -0.1))
    eventually(lambda: bridge.wire() == RED * 10)
    for _ in range(4):
        wheel.press("PageDown")
    eventually(lambda: bridge.wire() == BLUE * 10)
    expect(wheel).to_have_attribute("aria-valuetext", "blue, 100 % strong")
    comet = dialog(page).get_by_role("button", name="Comet").locator("canvas")
    still = eventually(lambda: (data := comet.evaluate(PIXELS_OF)) and max(data[2::4]) > 128 and data)
    eventually(lambda: comet.evaluate(PIXELS_OF) != still)
    comet.click()
    press(dialog(page), "Second colour")
    press(dialog(page), "Recent colour #00ff00")
    field(page, "Speed").fill("-25")
    wanted = {"color": "#0000ff", "background": "#00ff00", "effect": "comet", "speed": -0.25}
    eventually(lambda: wanted.items() <= looks(bridge)[0].items())
    inspect(page, "picker")
    press(dialog(page), "Done")
    press(card(page, "b"), "Colour")
    expect(dialog(page).locator(".swatches button").first).to_have_accessible_name("Recent colour #0000ff")


def test_a_colour_ends_an_effect_that_has_its_own(page, bridge):
    bridge.ask("PUT", "/api/strips/a/look", {"effect": "fire"})
    light = card(unlock(page, bridge, "#lights"))
    expect(light).to_contain_text("Fire")  # a page's first status may be one that was built for another
    press(light, "Colour")
    press(dialog(page), "Recent colour #0000ff")
    eventually(lambda: bridge.wire() == BLUE * 10)


def test_a_control_goes_back_and_says_why_when_its_change_is_not_made(page, start):
    bridge = start(loopback(strip(), strip("b"), zones=[{"name": "..", "parts": ["b"]}]))
    bridge.ask("PUT", "/api/look", {"color": "red"})
    press(card(unlock(page, bridge, "#lights"), ".."), "Switch off")
    expect(page.locator("#toast")).to_contain_text("means a folder")
    assert [each["on"] for each in bridge.status()["strips"]] == [True, True]
    bridge.stop()
    expect(page.locator("#health")).to_have_text("Reconnecting")
    press(card(page), "Switch off")
    expect(page.locator("#toast")).to_contain_text("does not answer")
    expect(card(page)).to_contain_text("Level 100 %")
    page.locator("#master").fill("10")
    expect(page.locator("#master")).to_have_value("100")
    press(card(page), "Colour")
    press(dialog(page), "Wave")
    expect(dialog(page).get_by_role("alert")).to_be_in_viewport()
    expect(dialog(page).get_by_role("button", name="Solid")).to_have_attribute("aria-pressed", "true")


def test_a_card_has_its_picture_and_says_what_hides_its_look(page, bridge):
    bridge.ask("PUT", "/api/zones/nook/look", {"color": "red"})
    bridge.ask("PUT", "/api/strips/b/look", {"color": "blue"})
    zone = card(unlock(page, bridge, "#lights"), "nook")
    light = card(page, "b")
    expect(zone).to_contain_text("Its look is hidden by that of b.")
    press(zone, "Show it")
    expect(light).to_contain_text("Its look is partly hidden by that of nook.")
    eventually(lambda: picture(zone) == [(255, 28, 28)] * 3)
    eventually(lambda: picture(light) == [(255, 28, 28)] * 3 + [(28, 28, 255)] * 7)
    bridge.ask("PUT", "/api/sequences/song", numbered(1, 4000))
    bridge.ask("PUT", "/api/strips/a/look", {"color": "blue"})
    bridge.ask("PUT", "/api/playback", {"sequence": "song"})
    expect(card(page, "a")).to_contain_text("Playback hides its look")
    expect(page.locator("#playing")).to_contain_text("of 1:40")
    inspect(page, "lights")
    press(page, "Next")
    expect(page.locator("#playing")).to_be_hidden()


def test_a_scene_is_saved_shown_as_lit_renamed_and_removed(page, bridge):
    unlock(page, bridge, "#lights")
    press(page, "Save as a scene")
    field(page, "Name").fill("dusk")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("No look is lit")
    bridge.ask("PUT", "/api/look", {"color": "red"})
    save(page)
    scene = page.get_by_role("button", name="dusk", exact=True)
    expect(scene).to_have_attribute("aria-pressed", "true")
    press(page.get_by_role("region", name="All lights"), "Switch off")
    expect(scene).to_have_attribute("aria-pressed", "false")
    with page.expect_request("**/api/scene") as sent:
        scene.click()
    assert sent.value.post_data_json == {"name": "dusk", "fade_s": 0.6}
    eventually(lambda: bridge.wire() == RED * 10)
    press(page, "Edit dusk")
    field(page, "Name").fill("night")
    save(page)
    press(page, "Edit night")
    press(dialog(page), "Remove")
    expect(page.locator("#no-scenes")).to_be_visible()
    assert bridge.status()["scenes"] == []


def test_a_zone_is_dragged_out_in_the_console_s_pixels_while_the_leds_show_it(page, bridge):
    def track(name):
        return dialog(page).get_by_role("group", name=f"Parts of {name}")

    def zones():
        return bridge.ask("GET", "/api/config/settings")["zones"][1:]

    def ends_the_choice(request):
        return request.url.endswith("/api/lights/choice") and request.post_data_json["parts"] == []

    press(unlock(page, bridge, "#lights"), "New zone")
    field(page, "Name").fill("..")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("means a folder")
    field(page, "Name").fill("desk")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("Tick a strip, or drag")
    drag(page, track("b").locator(".picture"), (0.15, 0.5), (0.35, 0.5))
    eventually(lambda: lit(bridge, "b") == [13, 14, 15, 16, 17, 18])
    drag(page, track("wall").locator(".picture"), (0.5, 0.4), (0.5, 0.1))
    eventually(lambda: lit(bridge, "wall") == [*range(9, 17)])  # the top two rows
    field(page, "a").check()
    eventually(lambda: len(lit(bridge, "a")) == 10)
    press(dialog(page), "Close")
    press(page, "New zone")
    expect(field(page, "a")).to_be_checked()
    inspect(page, "zone")
    with page.expect_request(ends_the_choice):
        save(page)
    parts = [{"strip": "b", "from": "2", "to": "4"}, {"strip": "wall", "from": "1", "to": "8"}, "a"]
    assert zones() == [{"name": "desk", "parts": parts}]
    eventually(lambda: not any(each["test"] for each in bridge.status()["strips"]))

    press(card(page, "desk"), "Edit")
    drag(page, track("b").locator(".picture"), (0.35, 0.5), (0.95, 0.5))  # by its end
    field(page, "wall").uncheck()
    eventually(lambda: not lit(bridge, "wall") and len(lit(bridge, "b")) == 18)
    save(page)
    assert zones() == [{"name": "desk", "parts": [parts[0] | {"to": "10"}, "a"]}]

    press(card(page, "desk"), "Edit")
    expect(dialog(page)).to_be_visible()
    bridge.ask("POST", "/api/config/item", {"kind": "zones", "id": "desk", "changes": {"across": 1}})
    track("b").get_by_label("From").fill("1")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("has been changed since you opened it")
    press(dialog(page), "Cancel")
    expect(card(page, "desk").locator(".matrix")).to_be_visible()
    press(card(page, "desk"), "Edit")
    press(dialog(page), "Remove")
    expect(card(page, "desk")).to_have_count(0)


def test_a_choice_has_an_end_and_leaves_other_tests_alone(bridge):
    bridge.ask("PUT", "/api/strips/b/test", {"pattern": "blackout"})
    bridge.ask("PUT", "/api/lights/choice", {"parts": [{"strip": "a", "from": 3, "to": 2}], "level": 1})
    eventually(lambda: lit(bridge, "a") == [2, 3])
    chosen, tested, _ = (each["test"] for each in bridge.status()["strips"])
    assert 0 < chosen["seconds_left"] <= 8
    assert tested["pattern"] == "blackout"
    bridge.ask("PUT", "/api/lights/choice", {"parts": [], "level": 1})
    assert [each["test"] for each in bridge.status()["strips"]] == [None, tested, None]
    refusal = bridge.ask("PUT", "/api/lights/choice", {"parts": [{"strip": "x"}], "level": 1}, 404)
    assert "no strip called 'x'" in refusal["error"]


def test_a_dim_layout_test_is_legible_in_a_matrix_s_preview(page, bridge):
    bridge.ask("PUT", "/api/strips/wall/test", {"pattern": "layout", "level": 0.02})
    wall = card(unlock(page, bridge), "wall")
    press(wall, "wall")
    top_left = [(255, 255, 255), (255, 0, 0), (0, 255, 0), (0, 0, 255)]
    eventually(lambda: [picture(wall)[at] for at in (0, 1, 4, 5)] == top_left)


def test_back_to_the_schedule_ends_all_that_was_set_by_hand_and_moves_no_scene(page, start):
    scenes = [{"name": name, "looks": {"a": {"color": name}}} for name in ("red", "blue")]
    zones = [{"name": "end", "parts": [{"strip": "a", "from": 2, "to": 2}]}]
    schedule = [{"scene": "red"}]
    bridge = start(loopback(strip(color_order="RGB"), scenes=scenes, zones=zones, schedule=schedule))
    back = unlock(page, bridge, "").get_by_role("button", name="Back to the schedule")
    expect(card(page)).to_contain_text("The schedule")
    expect(page.locator("#playing")).to_contain_text("Scheduled now")  # the scheduler reports a little later
    expect(back).to_be_hidden()
    above_the_scenes = page.locator("#tonight").bounding_box()["height"]
    press(page, "blue")
    expect(back).to_be_visible()
    expect(card(page)).to_contain_text("Blue")
    assert page.locator("#tonight").bounding_box()["height"] == above_the_scenes
    press(card(page, "end"), "Switch off")
    eventually(lambda: bridge.wire() == BLUE + bytes(3))
    back.click()
    eventually(lambda: bridge.wire() == RED * 2)
    expect(back).to_be_hidden()


def test_200_strips_load_in_250_kb_and_only_those_on_screen_are_drawn(page, start):
    bridge = start(loopback(*(strip(f"tree {n}", 100) for n in range(200))))
    bridge.ask("PUT", "/api/look", {"color": "red"})
    asked = []
    page.on("websocket", lambda live: live.on("framesent", lambda text: asked.append(json.loads(text))))
    with CountingRelay(bridge.url) as relay:
        bridge.url = relay.url
        expect(card(unlock(page, bridge, ""), "tree 0")).to_contain_text("Red")
        assert 50_000 < sum(relay.sizes) < 250_000
        last = card(page, "tree 199")
        eventually(lambda: last.scroll_into_view_if_needed() or picture(last) == [(255, 28, 28)] * 100)
        assert 0 < max(len(each["lights"]) for each in asked) < 12
        page.get_by_label("Find a strip").fill("TREE 19")
        expect(page.get_by_role("article")).to_have_count(11)


def test_it_fits_320_px_with_large_text_and_long_names(page, start):
    strips = [strip(f"{LONG}1", on_loss={"after_s": 3600}), strip(f"{LONG}2")]
    scenes = [{"name": f"{LONG}3", "looks": {f"{LONG}1": {"effect": "wave"}}}]
    zones = [{"name": f"{LONG}4", "parts": [f"{LONG}1", f"{LONG}2"]}]
    schedule = [{"scene": f"{LONG}3", "from": "17:00", "until": "22:00"}]
    bridge = start(loopback(*strips, name=f"{LONG}5", scenes=scenes, zones=zones, schedule=schedule))
    page.set_viewport_size({"width": 320, "height": 640})
    unlock(page, bridge, "")
    expect(page.locator("#playing")).to_contain_text(":00")
    assert len({link.bounding_box()["y"] for link in page.locator("nav a").all()}) == 1
    assert page.locator("#blackout").bounding_box()["x"] > page.locator("#master").bounding_box()["x"]
    bridge.ask("PUT", "/api/look", {"effect": "wave"})
    expect(card(page, f"{LONG}1")).to_contain_text("Wave")
    for size in ("100%", "200%"):
        page.evaluate("size => document.documentElement.style.fontSize = size", size)
        assert (page.evaluate(WIDER), page.evaluate(CUT_OFF)) == (False, [])
        for opener in ("Colour", "Edit"):
            press(card(page, f"{LONG}4"), opener)
            expect(dialog(page)).to_be_visible()
            assert not page.evaluate(WIDER)
            press(dialog(page), "Close")

    bridge.send("sacn", p.sacn(1, [9] * 6))
    expect(card(page, f"{LONG}1")).to_contain_text("The console")
    page.reload()
    expect(page.locator("#rig")).to_be_visible()  # as it has a console now


def test_the_page_can_go_on_a_home_screen(page, bridge):
    unlock(page, bridge, "#lights")
    expect(card(page, "a")).to_be_visible()
    found = page.context.new_cdp_session(page).send("Page.getAppManifest")
    manifest = json.loads(found["data"])
    assert (found["errors"], manifest["display"]) == ([], "standalone")
    assert urljoin(found["url"], manifest["start_url"]) == f"{bridge.url}/"
    icons = {urljoin(found["url"], icon["src"]): icon["sizes"] for icon in manifest["icons"]}
    assert page.locator("[rel=apple-touch-icon]").evaluate("link => link.href") in icons
    for url, size in icons.items():
        assert "{}x{}".format(*struct.unpack(">II", page.request.get(url).body()[16:24])) == size
