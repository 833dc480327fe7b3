"""The Config and System tabs, when the file, the bridge or the broker is not as it was."""

import os
import re
import signal
import socket

from playwright.sync_api import expect

from tests.homeassistant.conftest import broker  # noqa: F401
from tests.support.browser import dialog, field, give_token, inspect, press, unlock
from tests.support.configs import as_yaml, free_port, loopback, strip
from tests.support.mosquitto import PASSWORD, USER
from tests.support.process import eventually
from tests.web.test_play_tab import fits, save, settings

STRIPS = "  - name: a\n    chip: WS2811\n    pixels: 2\n    brightness: 0.5\n    gamma: 1\n"


def launch(start, **options):
    config = loopback()
    return start(config, text=as_yaml(config, STRIPS), **options)


def test_a_draft_is_never_lost_unasked_and_forms_keep_the_changes_of_others(page, start):
    bridge = launch(start)
    bridge.ask("PATCH", "/api/config/settings", {"name": "porch"})
    editor = unlock(page, bridge, "#config").get_by_label("Config as YAML")
    expect(editor).to_have_value(bridge.path.read_text())
    draft = bridge.path.read_text().replace("gamma: 1", "gamma: 2  # mine")
    editor.fill(draft)

    page.locator("#edit-bridge").click()
    field(page, "Name").fill("shed")
    bridge.ask("PATCH", "/api/config/settings", {"name": "barn", "http": {"announce": False}})
    press(dialog(page), "Save")
    expect(field(page, "Name")).to_have_accessible_description(re.compile("Name has been changed elsewhere"))
    save(page)
    assert (settings(bridge)["name"], settings(bridge)["http"]["announce"]) == ("shed", "false")

    page.reload()
    expect(page.locator("#editor-notes")).to_contain_text("The file has changed", use_inner_text=True)
    press(page, "Load again")
    press(dialog(page), "Cancel")
    expect(editor).to_have_value(draft)
    assert fits(page)
    theirs = bridge.path.read_text()
    press(page, "Save and apply")
    press(dialog(page), "Save both changes")
    expect(page.locator("#draft")).to_be_hidden()
    assert bridge.path.read_text() == theirs.replace("gamma: 1", "gamma: 2  # mine")

    editor.fill(bridge.path.read_text().replace("pixels: 2", "pixels: 3"))
    bridge.ask("PATCH", "/api/config/strips/a", {"pixels": 4})
    press(page, "Save and apply")
    expect(dialog(page).get_by_role("button")).to_have_text(["✕", "Save only mine", "Cancel"])
    press(dialog(page), "Cancel")
    press(page, "Load again")
    press(dialog(page), "Discard it")
    expect(editor).to_have_value(re.compile("pixels: 4"))
    page.reload()
    expect(editor).to_have_value(re.compile("pixels: 4"))

    bridge.path.chmod(0o444)
    page.evaluate("location.hash = '#play'")
    press(page, "Make this look the idle one")
    expect(page.locator("#toast")).to_contain_text(re.compile("^The config file is read-only"))


def test_config_recovers_with_the_bridge_and_offers_the_ways_out_of_a_fall_back(page, start):
    bridge = launch(start, env={"PIXELBRIDGE_FALL_BACK": "1"})
    good = bridge.path.read_text()
    editor, ways = unlock(page, bridge).get_by_label("Config as YAML"), page.locator("#fall-back")
    expect(editor).to_have_value(good)
    bridge.stop()
    page.get_by_role("link", name="Config").click()
    expect(page.locator("#health")).to_have_text("Reconnecting")
    page.locator("#edit-inputs").click()
    expect(page.locator("#toast")).to_have_text("The bridge does not answer.")
    bridge.path.write_text(good.replace("pixels", "pixles"))
    bridge.launch()
    expect(editor).to_have_value(re.compile("pixles"))

    page.locator("#edit-bridge").click()
    field(page, "Name").fill("shed")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("the config file has a mistake")
    press(dialog(page), "Cancel")
    page.get_by_role("link", name="System").click()
    press(ways, "Reload the file")
    expect(ways.get_by_role("alert")).to_contain_text(re.compile("^Line 7 of the config: "))
    assert fits(page)
    ways.get_by_role("link", name="Show line 7").click()
    expect(editor).to_be_focused()
    assert editor.evaluate("e => e.value.slice(e.selectionStart, e.selectionEnd)") == "    pixles: 2"
    inspect(page, "fall-back")

    mended = good.replace("pixels: 2", "pixels: 5")
    bridge.path.write_text(mended)
    press(ways, "Reload the file")
    expect(ways).to_be_hidden()
    assert bridge.status()["strips"][0]["pixels"] == 5
    bridge.path.write_text("")
    bridge.ask("POST", "/api/reload", status=400)
    expect(editor).to_have_value("")
    press(ways, "Go back to what runs")
    press(dialog(page), "Go back")
    expect(ways).to_be_hidden()
    expect(editor).to_have_value(mended)
    assert bridge.path.read_text() == mended


def test_a_tap_before_the_first_connection_waits_for_it(page, start):
    bridge = launch(start)
    page.add_init_script("Object.defineProperty(document, 'hidden', {get: () => !window.mayConnect})")
    give_token(page, bridge)
    page.goto(f"{bridge.url}/#config")
    page.locator("#edit-bridge").click()
    page.evaluate("window.mayConnect = true")
    expect(field(page, "Name")).to_be_visible()


def test_a_save_is_never_taken_for_an_edit_by_hand(page, start):
    bridge = launch(start)
    ways = unlock(page, bridge, "#config").locator("#fall-back")
    ways.evaluate(
        "e => new MutationObserver(() => (window.wasShown ||= !e.hidden)).observe(e, {attributes: true})"
    )
    for number in range(20):
        bridge.ask("PATCH", "/api/config/settings", {"name": f"take {number}"})
    expect(page.get_by_label("Config as YAML")).to_have_value(re.compile("take 19"))
    assert not page.evaluate("window.wasShown")
    bridge.path.write_text(bridge.path.read_text() + "# by hand\n")
    expect(ways.get_by_text("was edited by hand, and is not in use yet")).to_be_visible()
    assert page.evaluate("window.wasShown")


def test_the_brokers_form_says_whether_it_is_connected_or_why_not(page, start, broker):  # noqa: F811
    bridge = start(loopback(strip()))
    unlock(page, bridge, "#config").locator("#edit-mqtt").click()
    outcome = dialog(page).get_by_role("status")

    def said_after(**texts):
        for label, text in texts.items():
            field(page, label).fill(str(text))
        press(dialog(page), "Save")
        expect(outcome).to_contain_text(re.compile("Saved. (Connected|The bridge)"))
        return outcome.inner_text()

    field(page, "User name").fill(USER)
    assert "nothing listens at that port" in said_after(
        Broker="127.0.0.1", Port=free_port(socket.SOCK_STREAM)
    )
    assert "Connected" in said_after(Port=broker.port, Password=PASSWORD)
    assert "refuses the user name or the password" in said_after(Password="wrong")
    assert "Connected" in said_after(Password=PASSWORD)
    eventually(broker.is_online)  # a bridge that is still subscribing would time out instead
    broker.stop()
    eventually(lambda: "it has closed the connection" in bridge.log)
    assert "message iteration" not in bridge.log


def test_a_page_that_sets_the_password_is_not_asked_for_it(page, start):
    def answer_once_the_old_key_has_ended(route):
        reply = route.fetch()
        expect(page.locator("#locked")).to_be_visible()
        route.fulfill(response=reply)

    page.route("**/api/password", answer_once_the_old_key_has_ended)
    press(unlock(page, launch(start), "#system"), "Set a password")
    for label in ("New password", "The same again"):
        field(page, label).fill("a long one")
    press(dialog(page), "Save")
    expect(page.locator("#toast")).to_contain_text("The password is set")
    expect(page.locator("#locked")).to_be_hidden()
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_system_is_locked_and_a_restore_is_cancelled_by_closing_its_dialog(page, start, tmp_path):
    bridge = start(loopback(strip()))
    page.goto(f"{bridge.url}/#system")
    press(dialog(page), "Cancel")
    expect(page.locator("#facts")).to_contain_text("locked")
    expect(page.get_by_text("No problem found")).to_be_hidden()
    press(page, "Unlock the page")
    field(page, "Code or token").fill((bridge.state / "token").read_text().strip())
    press(dialog(page), "Unlock")
    with page.expect_download() as download:
        press(page, "Download a backup")
    download.value.save_as(tmp_path / "backup.zip")
    bridge.ask("PATCH", "/api/config/settings", {"name": "newer"})

    held = []
    page.route("**/api/backup", lambda route: held.append(route))
    page.locator("#restore-file").set_input_files(tmp_path / "backup.zip")
    with page.expect_request("**/api/backup"):
        press(dialog(page), "Restore")
    with page.expect_event("requestfailed"):
        press(dialog(page), "Close")
    expect(page.locator("#toast")).to_contain_text("The restore is cancelled")

    # Its last bytes may have left the browser by then.
    data, token = (tmp_path / "backup.zip").read_bytes(), (bridge.state / "token").read_text().strip()
    head = f"PUT /api/backup HTTP/1.1\r\nHost: x\r\nOrigin: http://x\r\nAuthorization: Bearer {token}\r\n"
    control = bridge.control_pid
    with socket.create_connection(("127.0.0.1", int(bridge.url.rpartition(":")[2]))) as connection:
        connection.sendall(f"{head}Content-Length: {len(data)}\r\n\r\n".encode() + data[:-1])
        eventually(lambda: list(bridge.state.glob("*/backup.zip")))
        os.kill(control, signal.SIGSTOP)  # or the restore might be over before the connection closes
        try:
            connection.sendall(data[-1:])
            connection.close()
        finally:
            os.kill(control, signal.SIGCONT)
    eventually(lambda: bridge.call("PUT", "/api/backup", b"x")[0] == 400)
    assert bridge.status()["name"] == "newer"
