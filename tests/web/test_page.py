import itertools
import json
import re
import socket

import pytest
from playwright.sync_api import expect

from tests.support import fseq
from tests.support import packets as p
from tests.support.browser import DROP_LOAD_HINT, card, dialog, field, inspect, open_row, press, unlock
from tests.support.cli import cli
from tests.support.configs import as_yaml, free_port, loopback, strip
from tests.support.process import eventually
from tests.support.timing import repeating

STRIPS = """\
  - name: a  # over the bar
    chip: TX1812ZM
    pixels: 3
  - name: wall
    chip: MT-L5050GRBW
    pixels: 4
    layout: {matrix: {width: 2, height: 2, serpentine: true, start: bottom_left}}
"""
READ = "c => [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data].filter((_, n) => n % 4 < 3)"
NUMBERS = itertools.count()


@pytest.fixture
def bridge(start):
    config = loopback()
    return start(config, text=as_yaml(config, STRIPS))


@pytest.fixture
def unlocked(page, bridge):
    return unlock(page, bridge)


def send(bridge, universe, levels, **more):
    bridge.send("sacn", p.sacn(universe, levels, next(NUMBERS) % 256, **more))


def canvas_shows(page, bridge, name, universe, levels, colors):
    card(page, name).scroll_into_view_if_needed()
    eventually(
        lambda: (
            send(bridge, universe, levels) or card(page, name).locator("canvas.leds").evaluate(READ) == colors
        )
    )


def test_the_canvas_has_the_colours_that_went_out_and_recovers_after_a_restart(page, bridge):
    page.goto(bridge.url)
    canvas_shows(page, bridge, "a", 1, [255, 0, 0, 0, 200, 0, 1, 2, 3], [255, 0, 0, 0, 200, 0, 1, 2, 3])
    picture = [9, 0, 0, 0, 0, 9, 0, 0, 0, 0, 9, 0, 0, 0, 0, 9]
    canvas_shows(page, bridge, "wall", 2, picture, [9, 0, 0, 0, 9, 0, 0, 0, 9, 9, 9, 9])
    with repeating(lambda: send(bridge, 1, [255, 0, 0, 0, 200, 0, 1, 2, 3])):
        expect(card(page).locator(".state")).to_have_text("Live, virtual")
    expect(card(page)).to_contain_text("no LED can light")
    inspect(page, "strips")
    bridge.stop()
    expect(page.locator("#health")).to_have_text("Reconnecting")
    bridge.launch()
    expect(page.locator("#health")).to_have_text("0 of 2 live")
    canvas_shows(page, bridge, "a", 1, [7] * 9, [7] * 9)


def tab_to(page, target):
    for _ in range(60):
        if target.evaluate("e => e === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError("it cannot be reached by keyboard")


def test_by_keyboard_alone_from_the_code_to_a_safe_test_the_master_and_a_setting(page, bridge, monkeypatch):
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    page.goto(bridge.url)
    tab_to(page, card(page).get_by_role("button", name="Test"))
    for key in ("Enter", "Enter"):  # and then Solid
        page.keyboard.press(key)
    expect(field(page, "Code or token")).to_be_focused()
    expect(dialog(page).get_by_role("alert")).to_be_hidden()
    page.keyboard.type("wrong\n")
    expect(page.get_by_text("That was not accepted")).to_be_visible()
    inspect(page, "unlock")
    page.keyboard.type(re.search(r"the code ([\d ]+)", cli("token", "--qr").stdout)[1] + "\n")
    expect(page.locator("#override")).to_contain_text("solid on a")
    eventually(lambda: bridge.wire() == b"\x40" * 9)
    inspect(page, "test")
    page.keyboard.press("Escape")
    tab_to(page, page.get_by_role("slider", name="Master"))
    for _ in range(5):
        page.keyboard.press("PageDown")
    eventually(lambda: bridge.wire() == b"\x20" * 9)
    tab_to(page, page.get_by_role("button", name="Release"))
    page.keyboard.press("Enter")
    eventually(lambda: bridge.wire() == bytes(9))
    tab_to(page, card(page).get_by_role("button", name="Settings"))
    page.keyboard.press("Enter")
    tab_to(page, field(page, "Current limit, A"))
    page.keyboard.type("1,5\n")
    eventually(lambda: "limit_ma: 1500" in bridge.path.read_text())


def test_a_scanned_code_unlocks_and_leaves_the_address(page, bridge, monkeypatch):
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    code = re.search(r"the code ([\d ]+)", eventually(lambda: cli("token", "--qr").stdout))[1]
    page.goto(f"{bridge.url}/#pair={code.replace(' ', '')}")
    expect(page.get_by_text("This browser is paired")).to_be_visible()
    assert "pair" not in page.url
    press(page, "Blackout")
    eventually(lambda: bridge.status()["master"]["blackout"])


def test_blackout_holds_through_a_cancelled_helper(unlocked, bridge):
    press(unlocked, "Blackout")
    press(card(unlocked), "Colour order")
    expect(unlocked.get_by_text("Nothing will light")).to_be_visible()
    expect(unlocked.locator("#override")).to_be_visible()
    expect(unlocked.get_by_text("Channel 1 of 3")).to_be_visible()
    inspect(unlocked, "order-dark")
    press(dialog(unlocked), "Cancel")
    expect(unlocked.locator("#override")).to_be_hidden()
    before = bridge.metric("frames_output_total")
    eventually(lambda: send(bridge, 1, [9] * 9) or bridge.metric("frames_output_total") > before)
    assert bridge.wire() == bytes(9)
    inspect(unlocked, "blackout")
    press(unlocked, "Blackout")
    eventually(lambda: bridge.wire() == b"\x09" * 9)


def test_the_first_solid_of_a_long_strip_with_no_limit_draws_about_an_ampere(page, start):
    bridge = start(loopback(strip(pixels=300, chip="WS2812B")))
    press(card(unlock(page, bridge)), "Test")
    press(dialog(page), "Solid")
    assert 0.8 < eventually(lambda: any(bridge.wire()) and bridge.metric("current_amperes")) < 1.4


def test_the_colour_order_helper(unlocked, bridge):
    really = ["Blue", "Red", "Green"]
    press(card(unlocked), "Colour order")
    for step in (1, 2, 3):
        expect(unlocked.get_by_text(f"Channel {step} of 3")).to_be_visible()
        eventually(lambda n=step: [bool(level) for level in bridge.wire()[:3]] == [n == 1, n == 2, n == 3])
        press(unlocked.get_by_role("dialog"), really[step - 1])
    expect(unlocked.get_by_text("The order is BRG")).to_be_visible()
    eventually(lambda: send(bridge, 1, [1, 2, 3]) or bridge.wire()[:3] == b"\3\1\2")
    assert "color_order: BRG" in bridge.path.read_text()


def test_the_helper_leaves_a_far_controller_that_is_right_alone(page, start):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.bind(("127.0.0.1", 0))
        node.settimeout(15)
        output = {"driver": "ddp", "host": "127.0.0.1", "port": node.getsockname()[1]}
        bridge = start(loopback(strip(pixels=1, output=output)))
        press(card(unlock(page, bridge)), "Colour order")
        for channel, color in enumerate(["Red", "Green", "Blue"]):
            expect(page.get_by_text(f"Channel {channel + 1} of 3")).to_be_visible()
            eventually(lambda n=channel: node.recv(99)[10 + n])
            press(dialog(page), color)
    expect(page.get_by_text("The order is RGB")).to_be_visible()
    assert "color_order" not in bridge.path.read_text()


def test_the_form_changes_adds_and_removes_and_keeps_comments(unlocked, bridge):
    page = unlocked
    press(card(page), "Settings")
    for section in ("Layout", "Brightness and colour"):
        dialog(page).get_by_text(section, exact=True).click()
    field(page, "Brightness, %").fill("50")
    field(page, "Reversed: pixel 1 is at the far end").check()
    field(page, "Colour order").fill("RGX")
    field(page, "Pixels").fill("")
    press(dialog(page), "Save")
    expect(field(page, "Colour order")).to_have_accessible_description(re.compile("not a channel order"))
    expect(field(page, "Pixels")).to_have_accessible_description("Fill this in.")
    inspect(page, "form-errors")
    field(page, "Colour order").fill("")
    field(page, "Pixels").fill("3")
    press(dialog(page), "Save")
    eventually(lambda: send(bridge, 1, [200, 0, 0]) or bridge.wire() == bytes(7) + bytes([100, 0]))
    added = {"name": "new/1", "chip": "WS2812B", "pixels": 1, "patch": {"sacn_universe": 9}}
    bridge.call("POST", "/api/config/strips", added)
    open_row(page, "new/1")
    canvas_shows(page, bridge, "new/1", 9, [4, 5, 6], [4, 5, 6])
    open_row(page, "wall")
    press(card(page, "wall"), "Settings")
    expect(dialog(page).get_by_role("img", name="The way of the wire")).to_be_visible()
    dialog(page).locator(".drawing").scroll_into_view_if_needed()
    inspect(page, "form-layout")
    press(dialog(page), "Remove")
    press(dialog(page), "Remove it")
    expect(card(page, "wall")).to_have_count(0)
    text = bridge.path.read_text()
    assert text.split("  - name: new/1")[1].split() == [
        "chip:",
        "WS2812B",
        "pixels:",
        "1",
        "patch:",
        "{sacn_universe:",
        "9}",
    ]
    assert all(comment in text for comment in ("# My rig", "# over the bar"))


def test_the_form_shows_the_patch_as_it_is_and_asks_before_it_moves_a_strip(unlocked, bridge):
    page, before = unlocked, bridge.status()["strips"]
    press(card(page), "Settings")
    dialog(page).get_by_text("Patch", exact=True).click()
    expect(field(page, "Art-Net universe")).to_have_value("0")
    field(page, "sACN universe").fill("7")
    press(dialog(page), "Save")
    expect(dialog(page)).to_contain_text("'wall' would move from sACN universe 2 to 8.")
    inspect(page, "consent")
    press(dialog(page), "Keep them in place")
    expect(page.get_by_text("Saved and applied")).to_be_visible()
    before[0]["patch"]["sacn"][0]["universe"] = 7
    assert [each["patch"] for each in bridge.status()["strips"]] == [each["patch"] for each in before]


def test_changing_the_driver_leaves_none_of_the_old_ones_keys(page, start):
    port = free_port()
    bridge = start(loopback(strip(output={"driver": "ddp", "host": "127.0.0.1", "port": port, "offset": 9})))
    press(card(unlock(page, bridge)), "Settings")
    field(page, "Output").select_option("artnet")
    press(dialog(page), "Save")
    expect(field(page, "Host")).to_have_accessible_description("Fill this in.")
    field(page, "Host").fill("127.0.0.1")
    field(page, "Port").fill(str(port))
    field(page, "End each frame with a sync").uncheck()
    inspect(page, "form-output")
    press(dialog(page), "Save")
    expect(page.get_by_text("Saved and applied")).to_be_visible()
    output = json.loads(bridge.call("GET", "/api/config/strips/a")[1])["output"]
    assert output == {"driver": "artnet", "host": "127.0.0.1", "port": str(port), "sync": "false"}


def test_inputs_supplies_undo_and_restore(unlocked, bridge, tmp_path):
    page, first = unlocked, bridge.path.read_text()
    page.get_by_role("link", name="Config").click()
    page.get_by_role("button", name="Inputs").click()
    field(page, "Accept only these senders").fill("127.0.0.1, desk")
    press(dialog(page), "Save")
    expect(field(page, "Accept only these senders")).to_have_accessible_description(
        re.compile("'desk' is not")
    )
    inspect(page, "inputs")
    field(page, "Accept only these senders").fill("127.0.0.1")
    press(dialog(page), "Save")
    page.get_by_role("button", name="Supplies").click()
    press(dialog(page), "Add a supply")
    field(page, "Name").fill("left")
    field(page, "Limit, A").fill("20")
    press(dialog(page), "Save")
    expect(card(page, "Supply left")).to_be_visible()
    expect(page.get_by_role("dialog", name="New supply")).to_be_hidden()
    inspect(page, "supplies")
    press(dialog(page), "Done")
    page.get_by_role("button", name="This bridge").click()
    expect(field(page, "Name")).to_be_visible()
    inspect(page, "bridge")
    press(dialog(page), "Cancel")
    page.get_by_role("link", name="System").click()
    expect(page.locator("#supply-table")).to_contain_text("20.0 A")
    expect(page.locator("#findings")).to_contain_text("virtual")
    expect(page.locator("#log")).to_contain_text("the config is reloaded (2)")
    expect(page.locator("#facts")).to_contain_text(bridge.url)
    inspect(page, "system")
    expect(page.locator("#history li").first).to_contain_text("Added the supply")
    expect(page.locator("#history li").first).to_contain_text("by the page, from 127.0.0.1")
    page.get_by_role("button", name="Undo a change").dblclick()
    expect(dialog(page)).to_contain_text("Added the supply")
    inspect(page, "undo")
    press(dialog(page), "Undo it")
    expect(page.locator("#history li").first).to_contain_text("Undone")
    eventually(lambda: "supplies" not in bridge.path.read_text() and "allow" in bridge.path.read_text())
    (tmp_path / "old.yaml").write_text(first, encoding="utf-16")
    page.locator("#restore-file").set_input_files(tmp_path / "old.yaml")
    press(dialog(page), "Restore")
    eventually(lambda: bridge.path.read_text() == first)
    page.get_by_role("link", name="Config").click()
    with page.expect_download() as download:
        press(page, "Download config")
    assert download.value.path().read_text() == first


def test_the_yaml_editor_marks_the_line_saves_and_downloads(unlocked, bridge):
    unlocked.get_by_role("link", name="Config").click()
    editor, text = unlocked.get_by_label("Config as YAML"), bridge.path.read_text()
    expect(editor).to_have_value(text)
    editor.fill(text.replace("pixels: 3", "pixles: 3"))
    press(unlocked, "Save and apply")
    expect(unlocked.locator("#gutter .wrong")).to_have_text("7")
    expect(unlocked.locator("#problems")).to_contain_text("Did you mean 'pixels'")
    expect(unlocked.locator("#draft")).to_be_visible()
    inspect(unlocked, "config")
    editor.fill(text.replace("pixels: 3", "pixels: 5"))
    press(unlocked, "Save and apply")
    eventually(lambda: len(bridge.wire()) == 15)
    expect(unlocked.locator("#draft")).to_be_hidden()
    with unlocked.expect_download() as download:
        unlocked.get_by_role("button", name="Download QLC+ workspace").click()
    assert 'ucastIP="127.0.0.1"' in download.value.path().read_text()


def test_a_sources_loss_is_in_its_row_and_in_one_hint(page, bridge):
    """Only one universe has the gap, as a gap in all of them is a loss only if the timing fits."""
    frames = itertools.count()

    def send_a_frame():
        frame = next(frames)
        universes = [0] if frame in (3, 4, 5, 6) else [0, 1]
        bridge.send("artnet", *(p.artdmx(universe, b"abc", frame % 255 + 1) for universe in universes))

    page.goto(f"{bridge.url}/#sources")
    expect(page.locator("#source-table")).to_contain_text("Nothing is sending")
    with repeating(send_a_frame):
        expect(page.locator('#source-table [data-heading="Lost"]')).to_contain_text("4 (")
        expect(page.locator("#all-hints li", has_text="is losing")).to_have_count(1)
        assert (
            page.locator("#machine").evaluate(f"list => {{ {DROP_LOAD_HINT} return list.textContent }}") == ""
        )


def test_a_source_named_with_html_is_text_and_its_channels_show(page, bridge):
    name = "<img src=x onerror=alert(1)><b>desk</b>"
    page.goto(bridge.url)

    def send_a_frame():
        for universe in (1, 77):
            send(bridge, universe, [11, 22, universe], name=name.encode())

    with repeating(send_a_frame):
        expect(card(page).get_by_text(name)).not_to_have_count(0)
        page.get_by_role("link", name="Sources").click()
        for table in ("#source-table", "#stray-table"):
            expect(page.locator(table).get_by_text(name, exact=True)).not_to_have_count(0)
        assert page.locator("main img, main b").count() == 0
        page.locator("#watch").get_by_label("Universe").fill("77")
        expect(page.locator('[data-channel="3"]')).to_have_text("77")
    inspect(page, "sources")


def test_upload_play_record_and_keep_a_look(page, bridge):
    def upload(name, data):
        page.locator("#upload-file").set_input_files(
            {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        )

    show = fseq.fseq([bytes([40] * 25)] * 2400, "zstd", block_frames=100)
    unlock(page, bridge, "#play")
    upload("cut.fseq", show[:-5])
    expect(page.get_by_role("alert")).to_contain_text("cut short")
    upload("<b>Finale.fseq", show)
    press(card(page, "<b>Finale"), "Loop")
    expect(page.locator("#playback")).to_contain_text(re.compile(r"Looping <b>Finale: 0:(?!00)\d\d of 1:00"))
    inspect(page, "play")
    page.get_by_role("link", name="Strips").click()
    expect(card(page)).to_contain_text("Playing <b>Finale")
    press(page, "Stop")
    page.get_by_role("link", name="Play").click()
    press(page, "Record the console")
    field(page, "Name").fill("take")
    inspect(page, "record")
    press(dialog(page), "Start")
    expect(page.locator("#recording")).to_contain_text(re.compile(r"Recording take: 0:(?!00)\d\d"))
    eventually(lambda: send(bridge, 1, [7] * 9) or bridge.wire() == b"\7" * 9)
    press(page, "Make this look the idle one")
    expect(page.locator("#idle-now")).to_contain_text("look 1")
    press(page, "Stop and keep")
    press(card(page, "take"), "Use when idle")
    eventually(lambda: bridge.status()["idle"] == "take")
    with page.expect_download() as download:
        press(card(page, "<b>Finale"), "Download")
    assert download.value.path().read_bytes() == show
    press(card(page, "<b>Finale"), "Delete")
    press(dialog(page), "Delete it")
    expect(page.locator("#sequences h3")).to_have_text(["look 1", "take"])


def test_a_config_that_was_refused_at_the_start_is_shown_as_text(page, start):
    bridge = start(loopback(strip()), env={"PIXELBRIDGE_FALL_BACK": "1"})
    bridge.stop()
    bridge.path.write_text(bridge.path.read_text().replace("pixels", "<b>pixles"))
    bridge.launch()
    unlock(page, bridge)
    expect(page.locator("#health")).to_have_text("Config refused")
    expect(page.locator("#machine")).to_contain_text("<b>pixles")
    inspect(page, "refused")
