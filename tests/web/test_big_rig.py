"""From nothing to a big rig, on a phone, with no YAML. The bridge has a /dev of its own with a PIO in it."""

import re
import signal

import pytest
from playwright.sync_api import expect

from bridge.config.samples import placeholder_config
from tests.bench.writes import Writes
from tests.support import packets as p
from tests.support.browser import DROP_LOAD_HINT, card, dialog, field, inspect, open_row, press, rows, unlock
from tests.support.configs import as_yaml, free_port, loopback, strip
from tests.support.pcap import DATA
from tests.support.process import eventually
from tests.support.stored import stored
from tests.support.timing import repeating

OWN_DEV = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs dev /dev && touch /dev/pio0 && exec "$@"', "sh"]
LEDS, REAL_ORDER = 12, ["Blue", "Red", "Green"]  # of the matrix that the test stands in for


@pytest.fixture
def pi5(start, network, needs):
    """`network` is only for its skip without root."""
    needs("cc")
    writes = Writes()
    bridge = start(loopback(board="pi5"), prefix=OWN_DEV, env=writes.env)
    bridge.transfers = lambda: len(writes.records())
    return bridge


def step(page, title):
    expect(dialog(page).get_by_role("heading")).to_have_text(title)


def first_steps(page, kind, pin):
    press(page, "Add a strip")
    field(page, "It is").select_option(kind)
    field(page, "Name").fill("wall")
    inspect(page, "guide-1")
    press(dialog(page), "Next")
    expect(dialog(page).get_by_role("button", name="Pin 27, GPIO 0, used by")).to_be_disabled()
    assert "ws281x" not in field(page, "Output").inner_text()
    press(dialog(page), pin)
    inspect(page, "guide-2")
    press(dialog(page), "Next")
    step(page, "How many pixels?")


def count_by_eye(page, bridge):
    question, asked = dialog(page).get_by_text(re.compile("should be blinking|It has")), ""
    while "It has" not in (
        asked := eventually(lambda a=asked: question.inner_text() != a and question.inner_text())
    ):
        led = int(re.search(r"\d+", asked)[0])
        eventually(lambda n=led: len(bridge.wire("wall").rstrip(b"\0")) == 3 * n)
        press(dialog(page), "Yes" if led <= LEDS else "No")


def test_from_an_empty_config_to_a_lit_serpentine_matrix(page, pi5):
    unlock(page, pi5)
    expect(page.get_by_text("No LEDs are set up yet")).to_be_visible()
    inspect(page, "empty")
    first_steps(page, "A matrix", "Pin 12, GPIO 18")
    count_by_eye(page, pi5)
    expect(field(page, "Pixels, if you know")).to_have_value(str(LEDS))
    inspect(page, "guide-3")
    press(dialog(page), "Next")
    for number in (1, 2, 3):
        expect(page.get_by_text(f"Channel {number} of 3")).to_be_visible()
        eventually(
            lambda n=number: [bool(level) for level in pi5.wire("wall")[:3]] == [n == 1, n == 2, n == 3]
        )
        if number == 2:
            inspect(page, "guide-4")
        press(dialog(page), REAL_ORDER[number - 1])
    field(page, "Width").fill("4")
    field(page, "Height").fill("3")
    field(page, "First LED").select_option("Bottom left")
    field(page, "Serpentine: it turns back at each end").check()
    expect(dialog(page).locator("polyline")).to_have_attribute(
        "points", re.compile("^0,2 1,2 2,2 3,2 3,1 2,1")
    )
    press(dialog(page), "Try it on the LEDs")
    eventually(
        lambda: [bool(level) for level in pi5.wire("wall")[-3:]] == [False, True, False]
    )  # top right: red
    inspect(page, "guide-5")
    press(dialog(page), "Next")
    step(page, "What is its supply?")
    field(page, "Current limit, A").fill("4")
    inspect(page, "guide-6")
    press(dialog(page), "Finish")
    expect(page.get_by_text("wall is set up")).to_be_visible()
    words = page.evaluate(f"() => {{ {DROP_LOAD_HINT} return document.body.innerText }}")
    assert not re.search("(?i)universe|sACN", words)
    press(page, "Connect a console")
    expect(dialog(page)).to_contain_text("wall: sACN 1, or Art-Net 0, or DDP +0")
    inspect(page, "console")
    press(dialog(page), "Close")
    press(card(page, "wall"), "sACN 1")
    page.get_by_label("Universe/channel").fill("5")
    page.keyboard.press("Enter")
    expect(card(page, "wall").locator(".place")).to_have_text("sACN 5")
    before = pi5.transfers()
    packet = p.sacn(5, [level for pixel in range(1, 13) for level in (pixel, 100, 200)])
    along_the_wire = [9, 10, 11, 12, 8, 7, 6, 5, 1, 2, 3, 4]
    lit = bytes(level for pixel in along_the_wire for level in (200, pixel, 100))
    with repeating(lambda: pi5.send("sacn", packet)):
        eventually(lambda: pi5.wire("wall") == lit)
        eventually(lambda: pi5.transfers() > before)
        expect(card(page, "wall").locator(".state")).to_have_text("Live")
    assert pi5.status()["strips"][0]["limit_amperes"] == 4


def set_up_a_plain_strip(page, pi5, pixels):
    first_steps(unlock(page, pi5), "A strip or a string", "Pin 7, GPIO 4")
    field(page, "Pixels, if you know").fill(str(pixels))
    for title, verb in (("many", "Next"), ("colour", "Skip"), ("supply", "Finish")):
        step(page, re.compile(title))
        press(dialog(page), verb)


def test_from_an_empty_config_to_24_cloned_strips(page, pi5):
    set_up_a_plain_strip(page, pi5, pixels=300)
    expect(page.locator("#welcome")).to_be_hidden()
    press(page, "Add a strip")
    field(page, "It is").select_option("More like one that is set up")
    press(dialog(page), "Next")
    field(page, "Copies to add").fill("30")
    press(dialog(page), "Finish")
    expect(field(page, "Copies to add")).to_have_accessible_description(
        "There are free pins for only 25 more."
    )
    inspect(page, "clone")
    field(page, "Copies to add").fill("23")
    press(dialog(page), "Finish")
    expect(rows(page)).to_have_count(24)
    expect(page.get_by_text("23 strips: No console is sending")).to_have_count(1)  # the wizard lit the first
    assert [each["gpio"] for each in pi5.status()["strips"]] == list(range(4, 28))
    with repeating(
        lambda: pi5.send("sacn", *(p.sacn(universe, [universe] * 3) for universe in range(1, 49)))
    ):
        eventually(lambda: [pi5.wire(name)[0] for name in ("wall", "wall 2", "wall 24")] == [1, 3, 47])
    open_row(page, "wall 2")
    press(card(page, "wall 2"), "Settings")
    dialog(page).get_by_text("Pick a pin").click()
    dialog(page).locator(".header").scroll_into_view_if_needed()
    inspect(page, "form-pins")


def test_of_48_strips_the_failed_one_is_named_on_the_first_screen_and_keeps_its_place(page, start, tmp_path):
    node = {"driver": "ddp", "host": "127.0.0.1", "port": free_port()}
    strips = [strip(f"truss {n + 1}", 100, output=node | {"offset": 300 * n}) for n in range(48)]
    strips[40]["output"] = {"driver": "serial", "device": str(tmp_path / "ttyUSB0")}
    unlock(page, start(loopback(*strips)))
    expect(page.locator("#diagnosis")).to_be_in_viewport(ratio=1)
    expect(page.locator("#diagnosis")).to_contain_text(re.compile("^truss 41: .*Plug it in"))
    expect(rows(page)).to_have_text([each["name"] for each in strips])
    expect(page.locator("#health")).to_have_text("Down: truss 41")
    assert page.evaluate("document.documentElement.scrollHeight") < 5 * 844
    inspect(page, "48")
    page.mouse.wheel(0, 1500)
    expect(page.get_by_role("button", name="Blackout")).to_be_in_viewport()
    page.get_by_label("Filter the strips").fill("truss 4")
    expect(rows(page)).to_have_count(10)


def test_an_xlights_show_from_its_files_to_lit_pins(page, pi5):
    press(unlock(page, pi5), "Import a rig")
    field(page, "xlights_networks.xml").set_input_files(DATA / "show/xlights_rgbeffects.xml")
    models = (
        (DATA / "show/xlights_rgbeffects.xml")
        .read_bytes()
        .replace(b"<models>", b"<!--" + b"x" * 3_600_000 + b"--><models>")
    )
    field(page, "xlights_rgbeffects.xml").set_input_files(
        {"name": "big.xml", "mimeType": "text/xml", "buffer": models}
    )
    press(dialog(page), "Next")
    expect(dialog(page).get_by_role("alert")).to_contain_text("Is it the right file?")
    inspect(page, "import-files")
    field(page, "xlights_networks.xml").set_input_files(DATA / "show/xlights_networks.xml")
    press(dialog(page), "Next")
    field(page, "This bridge takes the place of").select_option("Façade")
    inspect(page, "import-controller")
    press(dialog(page), "Next")
    titles = dialog(page).locator("summary")
    expect(titles).to_contain_text(["The models on each port", "Needs action", "Good to know"])
    expect(dialog(page).get_by_text("the address 192.0.2.7")).to_be_visible()
    expect(dialog(page).get_by_text("Floods: the whole model")).to_be_hidden()
    titles.last.click()
    expect(dialog(page).get_by_text("Floods: the whole model")).to_be_visible()
    second = "Roof string 2 + Étoile, 7 × WS2811, port 2"
    field(page, second).select_option("GPIO 4 (pin 7)")
    field(page, "Roof string 1, 3 × WS2811, port 1").select_option("GPIO 4 (pin 7)")
    press(dialog(page), "Apply")
    expect(field(page, second)).to_have_accessible_description(re.compile("GPIO 4 is already used"))
    inspect(page, "import-outputs")
    field(page, second).select_option("No output yet")
    press(dialog(page), "Give them the free pins, in order")
    press(dialog(page), "Apply")
    expect(rows(page)).to_have_text(["Roof string 1", "Roof string 2 + Étoile"])
    assert [each["gpio"] for each in pi5.status()["strips"]] == [4, 5]
    pi5.send("sacn", p.sacn(20, [0] * 504 + list(range(1, 9))), p.sacn(21, [9] * 30))
    eventually(lambda: list(pi5.wire("Roof string 1")) == [7, 8, 9, 4, 5, 6, 1, 2, 3, 0, 0, 0])
    assert "#   - Floods: the whole model" in pi5.path.read_text()


@pytest.mark.parametrize(
    ("kind", "label", "file", "names"),
    [
        ("WLED", "cfg.json", "wled-cfg.json", ["a", "output 1", "output 2"]),
        ("Falcon Player", "co-pixelStrings.json", "co-pixelStrings.json", ["a", "Façade", "port 2"]),
    ],
)
def test_wled_and_fpp_beside_a_strip_that_is_kept(kind, label, file, names, page, start):
    bridge = start(loopback(strip(power={"supply": "mine"}), supplies=[{"name": "mine", "limit_ma": 900}]))
    unlock(page, bridge, "#config").get_by_role("button", name="Import From").click()
    field(page, "From").select_option(kind)
    field(page, label).set_input_files(DATA / file)
    press(dialog(page), "Next")
    press(dialog(page), "Apply")
    eventually(lambda: [each["name"] for each in bridge.status()["strips"]] == names)
    assert (bridge.status()["name"], bridge.status()["supplies"][0]["name"]) == ("pixelbridge", "mine")
    assert [bridge.call("POST", "/api/import/wled", body)[0] for body in ("", "{}")] == [400, 400]


def test_a_pi_4s_pins_lead_to_the_display_output_only_when_it_is_asked_for(page, start):
    unlock(page, start(loopback(board="pi4")))
    press(page, "Add a strip")
    field(page, "Name").fill("wall")
    press(dialog(page), "Next")
    expect(dialog(page).get_by_role("button", name="Pin 7, GPIO 4")).to_be_disabled()
    field(page, "Output").select_option("dpi")
    for pin, gpio in (("Pin 7, GPIO 4", "4"), ("Pin 19, GPIO 10", "10")):
        press(dialog(page), pin)
        expect(field(page, "Output")).to_have_value("dpi")
        expect(dialog(page).get_by_role("textbox", name="GPIO")).to_have_value(gpio)
    inspect(page, "guide-dpi")


def test_from_an_empty_config_to_a_colour_that_survives_a_kill(page, pi5):
    set_up_a_plain_strip(page, pi5, pixels=12)
    expect(card(page, "wall").locator(".state")).to_have_text("Look")
    eventually(lambda: all(pi5.wire("wall")))
    press(page.locator("#tools"), "Colour")
    press(dialog(page), "Chase")
    eventually(lambda: pi5.status()["strips"][0]["look"]["effect"] == "chase")
    inspect(page, "look")
    field(page, "Colour").fill("#0040ff")
    field(page, "Level").fill("100")
    press(dialog(page), "Solid")
    blue = b"\x40\0\xff" * 12
    eventually(lambda: pi5.wire("wall") == blue)
    # The guide's warm white is solid too, and may still be the look in the store.
    eventually(lambda: "#0040ff" in (looks := str(stored(pi5.state)["looks"])) and "solid" in looks)
    pi5.stop(signal.SIGKILL)
    pi5.launch()
    eventually(lambda: pi5.wire("wall") == blue)
    press(dialog(page), "Clear")
    eventually(lambda: not any(pi5.wire("wall")))


def test_the_page_shows_the_blocks_and_their_overlaps(page, start):
    fixture = {"mode": 6, "sacn_universe": 1, "channel": 4}
    trigger = {"artnet_universe": 3, "slots": ["<b>one"]}
    unlock(page, start(loopback(strip(), strip("bar", fixture=fixture), trigger=trigger)))
    expect(card(page, "bar").locator(".place")).to_have_text("sACN 1/4, 6 ch")
    expect(card(page, "bar")).to_contain_text("overlaps the pixels of 'a'")
    expect(page.locator("#trigger")).to_have_text("Trigger on Art-Net 3/1: <b>one")
    inspect(page, "fixture")


def test_the_guide_starts_from_the_wiring_that_the_installer_prepared(page, start):
    """The pin that it holds is free for the first real strip. Here no such device exists."""
    config = loopback()
    strips = placeholder_config("spi").partition("strips:\n")[2]
    bridge = start(config, text=f"board: pi4\n{as_yaml(config, strips)}")
    press(unlock(page, bridge), "Add a strip")
    press(dialog(page), "Next")
    expect(field(page, "Output")).to_have_value("spi")
    expect(dialog(page).get_by_role("button", name="Pin 19, GPIO 10")).to_be_enabled()
    press(dialog(page), "Next")
    press(dialog(page), "Save anyway")
    step(page, "How many pixels?")
    assert [(each["name"], each["driver"]) for each in bridge.status()["strips"]] == [("strip 1", "spi")]
