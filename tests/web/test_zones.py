"""Zones, scenes, levels and whites on the page."""

from playwright.sync_api import expect

from tests.support import packets as p
from tests.support.browser import card, dialog, field, inspect, press, unlock
from tests.support.configs import loopback, strip
from tests.support.process import eventually

FAR = "<b>Far end/2"
ZONES = [{"name": FAR, "parts": [{"strip": "a", "from": 2, "to": 3}]}]
RED, DARK = b"\xff\0\0", bytes(3)


def save(page):
    press(dialog(page), "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_zone_is_lit_dimmed_saved_recalled_and_mended(page, start):
    trigger = {"sacn_universe": 9, "slots": ["Late Night"]}
    bridge = start(loopback(strip(pixels=3, color_order="RGB"), zones=ZONES, trigger=trigger))
    zone = card(unlock(page, bridge, "#lights"), FAR)

    def shows(pixel):
        eventually(lambda: bridge.wire() == DARK + pixel * 2)

    press(zone, "Colour")
    with page.expect_request("**/look?*") as sent:
        field(page, "White").fill("2700")
    assert sent.value.post_data_json == {"kelvin": 2700, "fade_s": 0.15}
    inspect(page, "zone-look")
    field(page, "Colour").fill("#ff0000")
    field(page, "Level").fill("100")
    shows(RED)
    press(dialog(page), "Close")
    zone.get_by_role("slider").fill("20")
    shows(b"\x33\0\0")
    press(page, "Save as a scene")
    field(page, "Name").fill("Late Night")
    inspect(page, "save-scene")
    save(page)
    press(zone, "Switch off")
    shows(DARK)
    press(page, "Late Night")
    shows(b"\x33\0\0")

    bridge.ask("PUT", "/api/zones/%3Cb%3EFar%20end%2F2/test", {"pattern": "solid", "color": "red"})
    expect(page.locator("#override")).to_contain_text(f"solid on {FAR}")
    inspect(page, "zones")
    press(page, "Release")
    shows(b"\x33\0\0")
    bridge.send("sacn", p.sacn(9, [8]))
    expect(page.locator("#playing")).to_contain_text("Late NightShown by the desk's trigger")
    press(page, "Stop")
    eventually(lambda: bridge.status()["triggered_scene"] is None)

    page.get_by_role("link", name="Strips").click()
    expect(page.locator("#rig")).to_be_visible()  # or the strip's card under Lights would be found
    press(card(page), "Switch off")
    expect(card(page).locator(".state")).to_have_text("Off")
    inspect(page, "switched-off")
    press(card(page), "Switch on")
    shows(b"\x33\0\0")
    card(page).locator(".length button").click()
    card(page).get_by_label("Pixels").fill("2")
    page.keyboard.press("Enter")
    expect(dialog(page)).to_contain_text(FAR)
    inspect(page, "mend")
    press(dialog(page), "Shorten the zones too")
    eventually(lambda: bridge.status()["zones"][0]["parts"] == [{"strip": "a", "from": 2, "to": 2}])


def test_the_schedule_s_form_keeps_what_is_not_touched_and_chooses_a_scene(page, start):
    scenes = [{"name": name, "looks": {"a": {"color": "red"}}} for name in ("dusk", "Dusk")]
    schedule = [
        {"look": {"kelvin": "2700", "level": "0.5"}, "fade_s": "2"},
        {"look": {"color": "orange"}},
        {"scene": "Dusk", "fade_s": "0"},
    ]
    bridge = start(loopback(strip(color_order="RGB"), scenes=scenes, schedule=schedule, timezone="UTC"))
    unlock(page, bridge, "#play")
    for title in ("2700 K, solid", "#ff8000, solid", "Dusk"):
        press(card(page, f"Scheduled {title}"), "Edit")
        save(page)
    assert bridge.ask("GET", "/api/config/settings")["schedule"] == schedule
    press(card(page, "Scheduled 2700 K, solid"), "Edit")
    field(page, "Shows").select_option(label="A scene")
    field(page, "Fade, in seconds").fill("0,1")
    inspect(page, "scheduled-scene")
    save(page)
    eventually(lambda: bridge.wire() == RED * 2)
    assert bridge.ask("GET", "/api/config/settings")["schedule"][0] == {"scene": "dusk", "fade_s": "0.1"}
