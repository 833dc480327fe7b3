"""The Strips tab, used in ways that it was not built along. Most tests share one bridge and one page."""

import itertools
import json
import re

import pytest
from playwright.sync_api import expect

from tests.support import packets as p
from tests.support.browser import DESK, PHONE, WIDER, card, dialog, field, press, rows, unlock
from tests.support.configs import free_port, loopback, strip
from tests.support.process import Process
from tests.support.timing import repeating

NUMBERS = itertools.count()
CATCH_UP = """() => new Promise((resolve, reject) => {
    setTimeout(reject, 30000, new Error('the page got no new state'));
    import('/page/live.js').then(live => live.fresh()).then(() => resolve());
})"""
TAP_TWICE = """async button => {
    const handle = button.onclick, begun = [];
    button.onclick = event => begun.push(handle(event));
    button.click();
    button.click();
    button.onclick = handle;
    await Promise.all(begun);
}"""


@pytest.fixture(scope="module")
def bridge(tmp_path_factory):
    process = Process(loopback(), tmp_path_factory.mktemp("strips"))
    yield process
    process.stop()


@pytest.fixture(scope="module")
def shared_page(browser, bridge):
    context = browser.new_context(viewport=DESK)
    yield unlock(context.new_page(), bridge)
    context.close()


@pytest.fixture
def show(shared_page, bridge):
    """Gives the bridge these strips, and returns the page, freshly loaded. A script error fails the test."""
    faults = []

    def show(*strips):
        bridge.ask("PUT", "/api/config", bridge.config | {"strips": strips})
        shared_page.evaluate(CATCH_UP)  # or the bridge's cache may give the new page the last test's strips
        shared_page.set_viewport_size(DESK)
        shared_page.goto(f"{bridge.url}/?{next(NUMBERS)}#strips")
        expect(shared_page.locator("#health")).not_to_have_text("Connecting")
        return shared_page

    shared_page.on("pageerror", note := lambda error: faults.append(error))
    yield show
    shared_page.remove_listener("pageerror", note)
    assert faults == []


def settings(bridge, name):
    return bridge.ask("GET", f"/api/config/strips/{name}")


def type_over(page, name, cell, text):
    page.evaluate(CATCH_UP)  # a row may show a change before the page has the strip's new version
    card(page, name).locator(cell).click()
    page.keyboard.type(f"{text}\n")


def open_settings(page, name, section=None):
    press(card(page, name), "Settings")
    expect(field(page, "Name")).to_be_visible()
    if section and not dialog(page).locator("details[open] > summary", has_text=section).count():
        dialog(page).get_by_text(section, exact=True).click()


def save(page):
    press(dialog(page), "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_virtual_strip_called_strip_is_added_and_stays_when_another_is(show, bridge):
    page = show()
    for name, pixels in (("strip", "60"), ("..", None), ("strip", None), ("second", "8")):
        if not page.get_by_role("dialog").count():
            press(page, "Add a strip")
        field(page, "Name").fill(name)
        press(dialog(page), "Next")
        expect(field(page, "Output")).to_have_value("virtual")
        press(dialog(page), "Next")
        if not pixels:
            expect(field(page, "Name")).to_have_accessible_description(re.compile("web address|strip"))
            continue
        field(page, "Pixels").fill(pixels)
        press(dialog(page), "Next")
        press(dialog(page), "Finish")
        expect(page.get_by_text(f"{name} is set up")).to_be_visible()
        expect(page.get_by_role("dialog")).to_have_count(0)
    assert [(each["name"], each["pixels"]) for each in bridge.status()["strips"]] == [
        ("strip", 60),
        ("second", 8),
    ]
    bridge.ask("DELETE", "/api/look")


def test_a_form_for_several_shows_what_they_have_and_changes_only_what_was_touched(show, bridge):
    page = show(strip("a", brightness=0.3), strip("b", chip="WS2811", brightness=0.3), strip("c"))
    before = bridge.path.read_text()
    for name in "ab":
        page.get_by_label(f"Select {name}", exact=True).check()
    press(page, "Brightness")
    expect(field(page, "Brightness, %")).to_have_value("30")
    save(page)
    press(page, "Chip")
    expect(field(page, "Chip").locator(":checked")).to_have_text("mixed")
    save(page)
    page.get_by_label("Select c", exact=True).check()
    press(page, "Brightness")
    expect(field(page, "Brightness, %")).to_have_attribute("placeholder", "mixed")
    save(page)
    assert bridge.path.read_text() == before


def test_a_universe_that_was_raised_in_settings_is_lowered_in_the_row(show):
    page = show(strip())
    open_settings(page, "a", "Patch")
    field(page, "sACN universe").fill("7")
    save(page)
    expect(card(page).locator(".place")).to_have_text("sACN 7")
    type_over(page, "a", ".place button", 2)
    expect(card(page).locator(".place")).to_have_text("sACN 2")


@pytest.mark.parametrize(("universe", "is_typed"), [(5, False), (8, True)])
def test_a_console_on_another_universe_is_named_first_and_mended(show, bridge, universe, is_typed):
    page = show(strip(patch={"sacn_universe": 1, "artnet_universe": 0}))
    said = re.compile(rf"^a: 127.0.0.1 sends Art-Net (5, )?{universe}, and")
    with repeating(lambda: bridge.send("artnet", p.artdmx(universe, b"\7" * 6))):
        expect(page.locator("#diagnosis")).to_contain_text(said, use_inner_text=True)
        if is_typed:
            type_over(page, "a", ".place button", universe)
        else:
            press(page.locator("#bar"), "Use Art-Net 5")
        expect(card(page).locator(".state")).to_have_text("Live, virtual")
    assert bridge.wire() == b"\7" * 6


def test_a_longer_copy_offers_to_move_the_rest_and_an_overlap_shows_in_the_row(show, bridge):
    node = {"driver": "ddp", "host": "127.0.0.1", "port": free_port()}
    page = show(strip(pixels=100, output=node))
    bridge.ask("POST", "/api/config/strips/a/clones", {"count": 2})
    type_over(page, "a 2", ".length button", 200)
    expect(dialog(page)).to_contain_text("'a 3' would move from sACN universe 3 to 4")
    expect(dialog(page).get_by_role("button", name="Let them overlap")).to_have_count(0)
    press(dialog(page), "Move the rest along")
    expect(card(page, "a 3").locator(".place")).to_contain_text(re.compile("sACN 4|Art-Net 3"))
    assert settings(bridge, "a%203")["output"]["offset"] == "900"
    show(strip("a", 100), strip("b", 100, patch={"sacn_universe": 2}))
    type_over(page, "a", ".length button", 200)
    press(dialog(page), "Let them overlap")
    expect(card(page, "b").locator(".state")).to_contain_text("Overlap")
    expect(card(page, "b")).to_contain_text("It overlaps 'a' in sACN universe 2")


def test_a_matrix_needs_a_size_and_one_that_does_not_fit_is_asked_about(show, bridge):
    page = show(strip(pixels=256))
    open_settings(page, "a", "Layout")
    field(page, "Shape").select_option("matrix")
    press(dialog(page), "Save")
    expect(field(page, "Width")).to_have_accessible_description("Fill this in.")
    field(page, "Width").fill("16")
    field(page, "Height").fill("8")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("The other 128 would stay dark")
    press(dialog(page), "Cancel")
    field(page, "Shape").select_option("line")
    save(page)
    assert settings(bridge, "a") == {"name": "a", "chip": "TX1812ZM", "pixels": "256"}
    open_settings(page, "a", "Layout")
    field(page, "Shape").select_option("matrix")
    field(page, "Width").fill("16")
    field(page, "Height").fill("8")
    press(dialog(page), "Save")
    press(dialog(page), "Make it 128 pixels")
    expect(card(page).locator(".length")).to_have_text("128")
    type_over(page, "a", ".length button", 100)
    expect(card(page).get_by_role("alert")).to_contain_text(re.compile("The matrix is 16 x 8 .* Settings"))
    expect(card(page).get_by_label("Pixels")).to_have_value("100")


@pytest.mark.parametrize(("width", "text_px"), [(320, 16), (320, 24), (390, 32), (1000, 32), (1280, 16)])
def test_long_names_are_whole_and_nothing_scrolls_sideways(show, width, text_px):
    page = show(*(strip(f"Front of house truss, upstage of the bar, {end}") for end in "LR"))
    page.set_viewport_size(PHONE | {"width": width})
    page.evaluate("size => { document.documentElement.style.fontSize = size + 'px' }", text_px)
    cut = "all => all.filter(each => each.scrollWidth > each.clientWidth).map(each => each.outerHTML)"
    assert page.locator("#strips-view, #rig .opener").evaluate_all(cut) == []
    press(page.locator("#rig tbody").first, "Settings")
    expect(field(page, "Name")).to_be_visible()
    assert not page.evaluate(WIDER.replace("html, ", ""))


def test_a_strip_named_two_dots_can_be_renamed_and_its_buttons_do_not_reach_the_others(show):
    page = show(strip(".."), strip("b"))
    expect(card(page, "..").get_by_role("button", name="Identify")).to_be_disabled()
    type_over(page, "..", ".rename", "dots")
    expect(card(page, "dots").get_by_role("button", name="dots", exact=True)).to_be_focused()
    expect(card(page, "dots").get_by_role("button", name="Identify")).to_be_enabled()
    open_settings(page, "dots")
    field(page, "Name").fill("left")
    save(page)
    expect(rows(page)).to_have_text(["left", "b"])
    expect(card(page, "left").get_by_role("button", name="Settings")).to_be_focused()


def test_a_double_tap_opens_one_dialog_and_presses_nothing_in_it(show, bridge):
    page = show(strip())
    for name in ("Settings", "Add a strip"):
        page.get_by_role("button", name=name).evaluate(TAP_TWICE)  # which waits for both taps' work
        expect(field(page, "Name")).to_be_visible()
        expect(page.locator("dialog")).to_have_count(1)
        page.keyboard.press("Escape")
    card(page).locator(".length button").evaluate("each => { each.click(); each.click() }")
    expect(card(page).locator(".length :visible")).to_have_count(1)
    page.keyboard.press("Escape")
    press(card(page), "Test")
    box = dialog(page).get_by_role("button", name="Close").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 5)
    page.mouse.down(click_count=2)  # the second tap, on what has come under the finger
    page.mouse.up(click_count=2)
    assert page.locator("dialog[open]").count() == 1


def test_dark_stays_until_it_is_released_and_a_console_is_told_the_ports(show, bridge):
    page = show(strip())
    press(card(page), "Test")
    press(dialog(page), "Dark")
    expect(page.locator("#override")).to_contain_text("Test: dark on a, until released")
    press(dialog(page), "Release")
    expect(page.locator("#override")).to_be_hidden()
    press(dialog(page), "Close")
    press(page, "Connect a console")
    port = bridge.config["inputs"]["artnet"]["port"]
    expect(dialog(page)).to_contain_text(f"Art-Net goes to port {port} here, not 6454.")


def test_only_an_edit_of_the_same_strip_is_a_conflict_and_the_draft_outlives_it(show, bridge):
    page = show(strip("a"), strip("b"))
    open_settings(page, "a")
    field(page, "Colour order").fill("BGR")
    bridge.ask("PATCH", "/api/config/strips/b", {"brightness": 0.5})
    save(page)
    open_settings(page, "a")
    field(page, "Colour order").fill("BRG")
    bridge.ask("PATCH", "/api/config/strips/a", {"pixels": 3})
    press(dialog(page), "Save")
    expect(dialog(page).get_by_role("alert")).to_contain_text("'a' has been changed since you opened it")
    expect(field(page, "Pixels")).to_have_value("3")
    assert settings(bridge, "a")["color_order"] == "BGR"
    save(page)
    assert [settings(bridge, "a")[key] for key in ("color_order", "pixels")] == ["BRG", "3"]
    status, text, _ = bridge.call("DELETE", "/api/config/strips/b?version=old")
    assert (status, "'b' has been changed" in json.loads(text)["error"]) == (412, True)


def test_a_form_that_is_closed_by_accident_keeps_its_draft_and_cancel_does_not(show):
    page = show(strip("a"), strip("b"))
    open_settings(page, "a")
    field(page, "Output").select_option("sacn")
    field(page, "Host").fill("node")
    page.keyboard.press("Escape")
    open_settings(page, "b")
    expect(field(page, "Output")).to_have_value("virtual")
    press(dialog(page), "Close")
    open_settings(page, "a")
    expect(field(page, "Host")).to_have_value("node")
    expect(field(page, "Port")).to_have_attribute("placeholder", "5568")
    press(dialog(page), "Cancel")
    open_settings(page, "a")
    expect(field(page, "Output")).to_have_value("virtual")
    press(dialog(page), "Cancel")
    for step in ("type", "look"):
        press(page, "Add a strip")
        if step == "type":
            field(page, "Name").fill("porch")
        expect(field(page, "Name")).to_have_value("porch")
        page.keyboard.press("Escape")


def test_a_problem_that_falls_on_another_strip_names_it(show):
    node = {"driver": "ddp", "host": "127.0.0.1", "port": free_port()}
    page = show(strip("a", output=node), strip("b", output=node | {"offset": 30}))
    open_settings(page, "a")
    field(page, "Its first byte").fill("30")
    press(dialog(page), "Save")
    expect(dialog(page).get_by_role("alert")).to_contain_text("b: Strip 'a' already sends offset 30")


def test_counting_on_an_output_that_is_down_says_why_and_claims_no_light(show, bridge):
    page = show(strip())
    output = {"driver": "serial", "device": "/dev/serial/by-id/unplugged"}
    bridge.ask("PATCH", "/api/config/strips/a?anyway", {"output": output})
    expect(card(page).locator(".state")).to_have_text("Output down")
    open_settings(page, "a")
    press(dialog(page), "Count the pixels by lighting them")
    expect(dialog(page)).to_contain_text("LED 32 cannot be lit")
    expect(dialog(page).get_by_role("alert")).to_contain_text("unplugged: No such file")
    expect(dialog(page)).not_to_contain_text("config.yaml")


def test_the_table_takes_no_taps_once_a_private_bridge_has_signed_the_page_out(page, start):
    config = loopback(strip())
    config["http"]["private"] = True
    unlock(page, start(config), "#strips")
    expect(rows(page)).to_have_count(1)
    page.evaluate("localStorage.clear()")
    expect(page.locator("#health")).to_have_text("Locked")
    expect(page.locator("#strips-view")).to_have_attribute("inert", "")
