"""A password, a second phone, and a spare unit, with no shell."""

from playwright.sync_api import expect

from tests.support.browser import PHONE, card, dialog, field, inspect, press, unlock
from tests.support.card import numbered
from tests.support.configs import loopback, strip
from tests.support.process import eventually


def set_password(page, text):
    page.get_by_role("link", name="System").click()
    page.locator("#set-password").click()
    for label in ("New password", "The same again"):
        field(page, label).fill(text)
    inspect(page, "password")
    press(dialog(page), "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)


def enter(page, text):
    field(page, "Password").fill(text)
    press(dialog(page), "Unlock")


def test_a_new_password_signs_the_other_phone_out(page, browser, start):
    bridge = start(loopback(strip()))
    set_password(unlock(page, bridge), "the first one")
    other = browser.new_page(viewport=PHONE)
    other.goto(bridge.url)
    press(other, "Blackout")
    enter(other, "a wrong one")
    expect(dialog(other).get_by_role("alert")).to_contain_text("not the password")
    inspect(other, "unlock-password")
    enter(other, "the first one")
    eventually(lambda: bridge.status()["master"]["blackout"])
    set_password(page, "the second one")
    press(other, "Blackout")
    expect(field(other, "Password")).to_be_visible()
    other.close()
    expect(page.locator("#blackout")).to_have_attribute("aria-pressed", "true")  # the button is a toggle
    press(page, "Blackout")
    eventually(lambda: not bridge.status()["master"]["blackout"])


def test_a_spare_takes_over_from_a_backup(page, start, tmp_path):
    playlists = [{"name": "show", "sequences": ["Fête"]}]
    config = loopback(
        strip("eaves", color_order="RGB"), strip("tree"), playlists=playlists, schedule=[{"play": "show"}]
    )
    old = start(config)
    old.call("PUT", "/api/sequences/F%C3%AAte", numbered(200, 8))
    old.call("PUT", "/api/master", {"level": 0.5})
    old.call("PUT", "/api/strips/tree/look", {"color": "#0000ff"})
    old.call("PUT", "/api/password", {"password": "the old unit's"})
    page.goto(f"{old.url}/#system")
    enter(page, "the old unit's")
    with page.expect_download() as download:
        press(page, "Download a backup")
    download.value.save_as(tmp_path / download.value.suggested_filename)
    page.get_by_role("link", name="Strips").click()
    old.stop()

    spare = start({"http": config["http"], "strips": []})  # at the same address
    spare.call("PUT", "/api/password", {"password": "the spare's own"})
    with page.expect_file_chooser() as chooser:
        press(page, "Restore a backup")
    chooser.value.set_files(tmp_path / download.value.suggested_filename)
    press(dialog(page), "Restore")
    expect(field(page, "Password")).to_be_visible()
    expect(dialog(page).get_by_role("alert")).to_be_hidden()  # nothing has been typed, so nothing is refused
    enter(page, "the spare's own")
    expect(page.get_by_text("The backup is restored")).to_be_visible()
    expect(card(page, "eaves").locator(".state")).to_have_text("Playing")
    eventually(lambda: (spare.wire("eaves")[0], spare.wire("tree")[2]) == (100, 128))
    assert spare.path.read_text() == old.path.read_text()
    press(page, "Blackout")
    eventually(lambda: spare.status()["master"]["blackout"])
    assert spare.call("POST", "/api/unlock", {"password": "the old unit's"})[0] == 200
