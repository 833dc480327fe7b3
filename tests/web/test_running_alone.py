"""An owner sets up a nightly show, MultiSync and Home Assistant on the page."""

import json

from playwright.sync_api import expect

from tests.support.browser import card, dialog, field, inspect, press, unlock
from tests.support.card import numbered
from tests.support.configs import as_yaml, free_port, loopback
from tests.support.process import eventually
from tests.support.stored import stored

STRIPS = "  - {name: a, chip: WS2811, pixels: 2, color_order: RGB}  # the eaves\n"


def settings(bridge):
    return json.loads(bridge.call("GET", "/api/config/settings")[1])


def save(page):
    press(dialog(page), "Save")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_from_a_folder_of_sequences_to_a_nightly_show(page, start):
    config = loopback()
    bridge = start(config, text=as_yaml(config, STRIPS))
    unlock(page, bridge, "#play")
    files = {"Carol": numbered(1, 8), "torn": b"PSEQ", "<b>Finale": numbered(2, 8), "Test": numbered(3, 8)}
    page.locator("#upload-file").set_input_files(
        [
            {"name": f"{name}.fseq", "mimeType": "application/octet-stream", "buffer": data}
            for name, data in files.items()
        ]
    )
    expect(card(page, "Test")).to_be_visible()
    expect(page.locator("#upload-error")).to_contain_text("'torn': it is cut short")

    press(page, "New playlist")
    field(page, "Name").fill("evening")
    press(dialog(page), "Take Test out")
    press(dialog(page), "Move Carol up")
    inspect(page, "playlist")
    save(page)
    assert settings(bridge)["playlists"] == [{"name": "evening", "sequences": ["Carol", "<b>Finale"]}]

    expect(card(page, "Playlist evening")).to_be_visible()
    press(page, "Add a time")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("is needed for sunrise and sunset")
    for label, text in (
        ("Latitude", "51.5"),
        ("Longitude", "-0.1"),
        ("Until", "25:00"),
        ("Time zone", "Europe/London"),
    ):
        field(page, label).fill(text)
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("'25:00' is not a time")
    field(page, "Until").fill("11:30 pm")
    inspect(page, "scheduled-time")
    save(page)
    expect(page.locator("#week")).to_contain_text("23:30 off")

    press(page, "Add a time")
    field(page, "Shows").select_option(label="A colour or an effect")
    field(page, "Colour").fill("#090000")
    field(page, "From").fill("")
    field(page, "Until").fill("")
    save(page)
    press(page, "Put #090000, solid first")
    expect(page.locator("#entries h3")).to_have_text(["#090000, solid", "evening"])
    eventually(lambda: bridge.wire()[0] == 9)
    inspect(page, "schedule")

    press(card(page, "Playlist evening"), "Edit")
    field(page, "Name").fill("night")
    save(page)
    expect(page.locator("#entries h3")).to_have_text(["#090000, solid", "night"])
    press(card(page, "Scheduled #090000, solid"), "Edit")
    press(dialog(page), "Remove")
    eventually(
        lambda: settings(bridge)["schedule"] == [{"play": "night", "from": "sunset", "until": "11:30 pm"}]
    )
    assert (settings(bridge)["location"]["longitude"], "# the eaves" in bridge.path.read_text()) == (
        "-0.1",
        True,
    )
    expect(page.locator("#entries h3")).to_have_text(["night"])
    press(card(page, "Playlist night"), "Loop")
    press(dialog(page), "Until I stop it")
    expect(page.locator("#playback")).to_contain_text("Looping night, at ")


def test_multisync_and_home_assistant(page, start):
    bridge = start(loopback())
    unlock(page, bridge, "#config")
    page.locator("#edit-multisync").click()
    field(page, "Follow a Falcon Player or xSchedule").check()
    save(page)
    eventually(lambda: bridge.status()["multisync"])
    for ticked, hosts, saved in (
        (True, "", "true"),
        (True, "127.0.0.2, 127.0.0.3", {"hosts": ["127.0.0.2", "127.0.0.3"]}),
        (True, "", "true"),
        (False, None, None),
    ):
        page.locator("#edit-multisync").click()
        field(page, "Lead other players").set_checked(ticked)
        if ticked:
            field(page, "Lead only these players").fill(hosts)
        save(page)
        assert bridge.ask("GET", "/api/config/settings").get("multisync_master") == saved
    page.locator("#edit-mqtt").click()
    for label, text in (
        ("Broker", "127.0.0.1"),
        ("Port", str(free_port())),
        ("User name", "me"),
        ("Password", " pw "),
    ):
        field(page, label).fill(text)
    inspect(page, "home-assistant")
    press(dialog(page), "Save")
    press(dialog(page), "Done")
    expect(page.locator("#health")).to_have_text("No MQTT broker")
    assert stored(bridge.state)["broker_password"] == " pw "
    assert "pw" not in bridge.path.read_text()
    page.locator("#edit-mqtt").click()
    press(dialog(page), "Remove")
    eventually(lambda: bridge.status()["mqtt"] is None)


def test_the_page_takes_its_effects_and_its_faults_from_the_bridge(page, start):
    config = loopback()
    bridge = start(config, text=as_yaml(config, STRIPS))
    bridge.call("PUT", "/api/look", b'{"color": "#ff0000"}')
    status = eventually(lambda: (seen := bridge.status())["strips"][0]["shows_look"] and seen)
    status["effects"].append({"name": "aurora", "has_own_colors": True})
    status["hints"].append({"kind": "door_open", "text": "Shut it."})
    planted = [[["status", key], status[key]] for key in ("effects", "hints")]
    planted.append([["choices", "effects"], status["effects"]])

    def plant(socket):
        socket.connect_to_server().on_message(
            lambda data: socket.send(
                json.dumps(json.loads(data) + planted) if isinstance(data, str) else data
            )
        )

    page.route_web_socket("**/api/live", plant)
    unlock(page, bridge)
    expect(page.locator("#health")).to_have_text("Door open")
    press(page.locator("#tools"), "Colour")
    expect(dialog(page).locator("input[type=color]:visible")).to_have_count(1)
    look = bridge.ask("PUT", "/api/strips/a/look", {"color": "red"})
    planted.append([["status", "strips", 0, "look"], look | {"effect": "aurora"}])
    expect(dialog(page).get_by_role("button", name="Aurora")).to_have_attribute("aria-pressed", "true")
    expect(dialog(page).locator("input[type=color]:visible")).to_have_count(0)
    unlock(page, bridge, "#play")
    page.reload()
    press(page, "Add a time")
    field(page, "Shows").select_option(label="A colour or an effect")
    expect(field(page, "Effect").locator("option").last).to_have_text("aurora")
