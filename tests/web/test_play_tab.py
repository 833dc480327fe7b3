"""The Play tab, as two people would use it at once."""

import re

from playwright.sync_api import expect

from tests.support.browser import PHONE, WIDER, card, dialog, field, inspect, press, unlock
from tests.support.card import keep, numbered
from tests.support.configs import loopback, strip
from tests.support.process import eventually

LONG = "Wizards_in_Winter_for_the_whole_front_of_the_house_with_the_megatree_take_"


def settings(bridge):
    return bridge.ask("GET", "/api/config/settings")


def save(page):
    press(dialog(page), "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)


def upload(page, files):
    chosen = [
        {"name": f"{name}.fseq", "mimeType": "application/octet-stream", "buffer": data}
        for name, data in files.items()
    ]
    page.locator("#upload-file").set_input_files(chosen)


def fits(page):
    """Return whether the screen needs no sideways scrolling at 320 px, with text at 150 %."""
    page.set_viewport_size({"width": 320, "height": 640})
    page.evaluate("document.documentElement.style.fontSize = '24px'")
    is_wider = page.evaluate(WIDER)
    page.evaluate("document.documentElement.style.fontSize = ''")
    page.set_viewport_size(PHONE)
    return not is_wider


def test_two_devices_edit_what_they_named_or_are_told_that_it_has_changed(page, start):
    playlists = [{"name": name, "sequences": ["x", "y", "z"]} for name in ("one", "two", "three")]
    bridge = start(loopback(strip(), playlists=playlists))
    other = unlock(page.context.new_page(), bridge, "#play")
    unlock(page, bridge, "#play")
    press(card(page, "Playlist two"), "Edit")
    press(card(other, "Playlist one"), "Edit")
    press(dialog(other), "Remove")
    for each in (page, other):
        expect(each.locator("#playlists h3")).to_have_text(["two", "three"])

    press(dialog(page), "Move z up")
    for _ in range(2):  # the focus goes with it, and stays there at the top
        page.keyboard.press("Enter")
    field(page, "Name").fill("a/b")
    press(dialog(page), "Save")
    expect(field(page, "Name")).to_have_accessible_description(re.compile("A playlist's name cannot"))
    field(page, "Name").fill("two")
    press(card(other, "Playlist two"), "Edit")
    field(other, "Shuffle").check()
    save(page)
    press(dialog(other), "Save")
    expect(dialog(other)).to_contain_text("The playlist 'two' has been changed since you opened it")
    assert settings(bridge)["playlists"] == [{"name": "two", "sequences": ["z", "x", "y"]}, playlists[2]]

    def the_other_is_first(route):
        bridge.ask("PUT", "/api/sequences/late", numbered(1, 8))
        route.continue_()

    page.route(re.compile("/api/sequences/late"), the_other_is_first, times=1)
    upload(page, {"late": numbered(2, 16)})
    expect(dialog(page)).to_contain_text("Replace late.fseq?")
    assert (bridge.state / "sequences/late.fseq").read_bytes() == numbered(1, 8)
    press(dialog(page), "Replace")
    expect(page.locator("#upload-note")).to_have_text("Uploaded late.fseq.")
    assert (bridge.state / "sequences/late.fseq").read_bytes() == numbered(2, 16)

    press(page, "Record the console")
    expect(dialog(page)).to_contain_text("No console is sending")
    field(page, "Name").fill("late")
    press(dialog(page), "Start")
    expect(dialog(page)).to_contain_text("The sequence 'late' is here already")
    press(dialog(page), "Replace")
    expect(page.locator("#recording")).to_contain_text("No console is sending")


def test_thirty_files_are_listed_in_order_and_say_what_uses_them(page, start):
    playlists = [{"name": f"{LONG}s", "sequences": ["song2", f"{LONG}1", f"{LONG}2"]}]
    schedule = [{"play": f"{LONG}s"}, {"play": "song2"}]
    bridge = start(loopback(strip(), playlists=playlists, schedule=schedule))
    names = [*(f"song{n}" for n in range(1, 29)), f"{LONG}1", f"{LONG}2"]
    unlock(page, bridge, "#play")
    expect(card(page, "Scheduled song2")).to_be_visible()
    upload(page, {name: numbered(1, 400) for name in sorted(names)})
    expect(page.locator("#sequences h3")).to_have_text(names, timeout=60_000)
    expect(card(page, "song2")).to_contain_text(f"Used by the playlist '{LONG}s', the schedule")
    expect(card(page, "song3")).not_to_contain_text("Used by")
    expect(card(page, f"Playlist {LONG}s")).to_contain_text("Used by the schedule")
    assert fits(page)
    for name in (f"Playlist {LONG}s", "Scheduled song2"):
        press(card(page, name), "Edit")
        expect(dialog(page)).to_be_visible()
        assert fits(page)
        press(dialog(page), "Cancel")


def test_the_schedule_says_what_shows_and_an_edit_changes_only_what_was_touched(page, start):
    amber = {"look": {"color": "#ff800040", "speed": "0.1"}, "until": "24:00"}
    place = {"latitude": "51.5", "longitude": "-0.1"}
    playlists = [{"name": "show", "sequences": ["Carol"]}]
    bridge = start(loopback(strip(), playlists=playlists, schedule=[amber, {"play": "show"}], location=place))
    keep("Carol", numbered(1, 2400), bridge.state)
    unlock(page, bridge, "#play")
    now = page.locator("#schedule-now")
    expect(now).to_contain_text("Showing #ff800040")
    press(card(page, "Scheduled #ff800040, solid"), "Edit")
    field(page, "Until").fill("sunset")
    expect(field(page, "Latitude")).to_have_value("51.5")
    moved = {"schedule": [{"play": "show", "finish": True}, amber]}
    bridge.ask("PATCH", "/api/config/settings", moved)
    save(page)
    assert settings(bridge)["schedule"][1] == amber | {"until": "sunset"}
    assert settings(bridge)["location"] == place

    expect(now).to_contain_text(re.compile(r"Showing 'show', at Carol: 0:\d\d of 1:00"))
    bridge.ask("PUT", "/api/look", {"color": "red"})
    expect(now).to_contain_text(re.compile("Due, but covered: 'show'.*A look is on a"))
    press(now, "Clear the looks")
    eventually(lambda: bridge.status()["strips"][0]["showing"] == "schedule")

    # The cards follow the scheduler, which restarts after a save. An outdated card cannot be moved.
    expect(card(page, "Scheduled #ff800040, solid")).to_contain_text("00:00 to sunset")
    press(page, "Put #ff800040, solid first")
    expect(page.locator("#entries h3")).to_have_text(["#ff800040, solid", "show"])
    expect(card(page, "Scheduled #ff800040, solid").get_by_role("button")).to_be_focused()


def test_a_newcomers_mistakes_are_named_or_understood(page, start):
    playlists = [{"name": "show", "sequences": ["x"]}]
    bridge = start(loopback(playlists=playlists, schedule=[{"play": "show"}]))
    unlock(page, bridge, "#play")
    expect(page.locator("#record")).to_be_disabled()  # as there is no strip
    upload(page, {".hidden": numbered(1, 8), "x": numbered(1, 8)})
    expect(page.locator("#upload-note")).to_have_text("Uploaded x.fseq.")
    expect(page.locator("#upload-error")).to_contain_text("'.hidden.fseq': a sequence's name cannot")

    press(page, "Add a time")
    field(page, "Latitude").fill("-33,9")
    field(page, "Longitude").fill("18,4")
    save(page)
    assert settings(bridge)["location"] == {"latitude": "-33.9", "longitude": "18.4"}
    expect(page.locator("#entries h3")).to_have_count(2)
    inspect(page, "play")

    press(card(page, "Playlist show"), "Edit")
    press(dialog(page), "Remove")
    expect(dialog(page)).to_contain_text("The playlist 'show' is used by the schedule")
    press(dialog(page), "Remove anyway")
    expect(card(page, "Playlist show")).to_have_count(0)
