"""The rig as a table: what it shows, and editing in it."""

import itertools
import json

import pytest
from playwright.sync_api import expect

from tests.support import packets as p
from tests.support.browser import (
    DESK,
    DROP_LOAD_HINT,
    card,
    dialog,
    field,
    inspect,
    open_row,
    press,
    rows,
    unlock,
)
from tests.support.configs import free_port, loopback, strip
from tests.support.process import eventually

READ = "c => [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data].filter((_, n) => n % 4 == 0)"
TOPS = f"all => {{ {DROP_LOAD_HINT} return all.map(each => each.getBoundingClientRect().top) }}"
NUMBERS = itertools.count()


@pytest.fixture
def bridge(start):
    node = {"driver": "ddp", "host": "127.0.0.1", "port": free_port()}
    on_loss = {"action": "blackout", "after_s": 1}
    return start(
        loopback(
            *(strip(f"s{n + 1}", 300, output=node | {"offset": 900 * n}, on_loss=on_loss) for n in range(24))
        )
    )


def send(bridge, levels):
    number = next(NUMBERS) % 256
    bridge.send("sacn", *(p.sacn(universe, levels, number) for universe in range(1, 49)))


def starts(bridge, protocol="sacn"):
    firsts = (each["patch"][protocol][0] for each in bridge.status()["strips"])
    return [(first["universe"], first["start_channel"]) for first in firsts]


def test_24_fit_a_laptop_with_their_pixels_and_the_header_counts_them(page, bridge):
    page.set_viewport_size(DESK)
    unlock(page, bridge)
    expect(page.locator("#health")).to_have_text("0 of 24 live")
    expect(card(page, "s24")).to_be_in_viewport(ratio=1)
    places = rows(page).evaluate_all(TOPS)
    canvas = card(page, "s24").locator(".thin canvas")
    one_in_each = [0] * 3 + [255] + [0] * 506
    eventually(
        lambda: (
            send(bridge, one_in_each)
            or [n for n, red in enumerate(canvas.evaluate(READ)) if red == 255] == [0, 85]
        )
    )
    eventually(lambda: send(bridge, one_in_each) or page.locator("#health").inner_text() == "24 of 24 live")
    press(card(page, "s3"), "Identify")
    expect(page.locator("#override")).to_contain_text("identify on s3")
    eventually(
        lambda: send(bridge, one_in_each) or bridge.metric("frames_dropped_total", reason="test_pattern") > 5
    )
    assert rows(page).evaluate_all(TOPS) == places
    press(card(page, "s3"), "Identify")
    expect(page.locator("#health")).to_have_text("0 of 24 live")
    open_row(page, "s3")
    dropped = bridge.status()["strips"][2]["frames"]["dropped"]
    expect(card(page, "s3").locator("[data-stat=dropped]")).to_have_text(
        str(sum(dropped.values()) - dropped["test_pattern"])
    )
    expect(card(page, "s3").get_by_text("latency p99")).to_be_hidden()
    page.locator("#diagnosis").click()
    expect(dialog(page)).to_contain_text("24 strips: The console fell silent")
    inspect(page, "diagnosis")


def test_editing_in_place(page, bridge):
    def type_over(name, button, text, key="Enter"):
        # The last edit's field goes once the page has the strips' new versions.
        expect(page.locator("#rig").get_by_role("textbox")).to_have_count(0)
        card(page, name).locator(button).click()
        page.keyboard.type(text)
        page.keyboard.press(key)

    page.set_viewport_size(DESK)
    send(bridge, [1])
    unlock(page, bridge)
    type_over("s24", ".rename", "<b>last")
    expect(rows(page).last).to_have_text("<b>last")
    type_over("<b>last", ".length button", "many")
    expect(card(page, "<b>last").get_by_role("alert")).to_contain_text("The pixels must be a whole number")
    page.keyboard.press("Escape")
    type_over("<b>last", ".length button", "7", "Escape")
    type_over("s1", ".length button", "100")
    press(dialog(page), "Keep them in place")
    expect(card(page, "s1").locator(".length")).to_have_text("100")
    type_over("<b>last", ".place button", "100/31")
    expect(card(page, "<b>last").locator(".place")).to_have_text("sACN 100/31\u2013101")
    assert (starts(bridge)[1], starts(bridge, "artnet")[-1]) == ((3, 1), (99, 31))
    assert bridge.status()["strips"][-1]["pixels"] == 300


def test_several_get_a_chip_a_brightness_and_addresses_in_a_run(page, bridge):
    def apply(button, values):
        press(page, button)
        for label, value in values.items():
            (field(page, label).select_option if label == "Chip" else field(page, label).fill)(value)
        inspect(page, f"several-{button}")
        press(dialog(page), "Save")

    unlock(page, bridge)
    page.get_by_label("Select s2", exact=True).check()
    page.get_by_label("Select s4", exact=True).click(modifiers=["Shift"])
    expect(page.locator("#diagnosis")).to_have_text("3 selected")
    apply("Chip", {"Chip": "WS2811"})
    apply("Brightness", {"Brightness, %": "40"})
    apply("Re-address", {"First universe": "201"})
    press(dialog(page), "Keep them in place")
    eventually(lambda: starts(bridge)[:6] == [(n, 1) for n in (1, 201, 203, 205, 9, 11)])
    settings = [json.loads(bridge.call("GET", f"/api/config/strips/s{n}")[1]) for n in (1, 2, 4, 5)]
    assert [(each["chip"], each.get("brightness")) for each in settings] == [
        *(("TX1812ZM", None), ("WS2811", "0.4"), ("WS2811", "0.4"), ("TX1812ZM", None))
    ]


def test_a_packed_run_wraps_and_keeps_the_strips_between_in_place(start):
    fixtures = [strip(name, fixture={"mode": 15, "artnet_universe": 50, "channel": 1}) for name in "xyz"]
    bridge = start(loopback(*(strip(name, 100) for name in "abcd"), strip("copy", mirror="d"), *fixtures))

    def run(names, **given):
        return bridge.call(
            "PATCH", "/api/config/strips?keep", {"strips": list(names), "run": given | {"packed": True}}
        )

    run("xyz", protocol="artnet", universe=60, channel=483)
    run("ac", protocol="sacn", universe=20)
    strips = bridge.status()["strips"]
    assert [(each["fixture"]["artnet_universe"], each["fixture"]["channel"]) for each in strips[5:]] == [
        (60, 483),
        (60, 498),
        (61, 1),
    ]
    firsts = [each["patch"]["sacn"][0] for each in strips[:4]]
    assert [(first["universe"], first["start_channel"]) for first in firsts] == [
        (20, 1),
        (2, 1),
        (20, 301),
        (4, 1),
    ]
    assert "is a mirror" in run(["copy"], protocol="sacn", universe=30)[1]
    assert run("a", protocol="sacn", universe=0)[0] == 400


def test_a_test_pattern_can_be_kept_as_the_idle_look(page, start):
    bridge = start(loopback(strip()))
    press(card(unlock(page, bridge)), "Test")
    press(dialog(page), "Solid")
    lit = eventually(lambda: any(wire := bridge.wire()) and wire)
    press(dialog(page), "Close")
    page.get_by_role("link", name="Play").click()
    press(page, "Make this look the idle one")
    expect(page.locator("#idle-now")).to_contain_text("look 1")
    press(page, "Release")
    eventually(lambda: (now := bridge.status()["strips"][0])["playing"] and not now["test"])
    eventually(lambda: bridge.wire() == lit)


def test_what_is_slow_shows_that_it_is_busy(page, start):
    held = []
    unlock(page, start(loopback(strip())))
    page.route("**/api/board*", lambda route: held.append(route))
    press(card(page), "Settings")
    expect(page.locator("body")).to_have_class("busy")
    eventually(lambda: page.wait_for_timeout(10) or held)
    held[0].continue_()
    expect(page.locator("body")).not_to_have_class("busy")


def test_a_row_names_a_nodes_port_only_if_it_is_not_the_usual_one(page, bridge):
    page.goto(bridge.url)
    expect(rows(page)).to_have_count(24)
    shown = (
        "async each => (await import('/page/states.js')).output({gpio: null, driver: 'ddp', output: each})"
    )
    assert page.evaluate(shown, "ddp to node:4048") == "ddp to node"
    assert page.evaluate(shown, "ddp to node:40480") == "ddp to node:40480"


def test_no_button_is_offered_before_the_rig_is_known(page, bridge):
    waiting = []
    page.route_web_socket(
        "**/api/live", lambda socket: socket.connect_to_server() if waiting else waiting.append(socket)
    )
    page.goto(bridge.url)
    eventually(lambda: page.wait_for_timeout(10) or waiting)
    expect(page.locator("#strips-view").get_by_role("button")).to_have_count(0)
    waiting[0].close()
    expect(page.get_by_role("button", name="Add a strip")).to_be_visible()
