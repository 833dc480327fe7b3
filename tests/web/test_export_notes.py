from playwright.sync_api import expect

from tests.support.browser import dialog, inspect, press, unlock
from tests.support.cli import cli
from tests.support.configs import loopback, strip


def test_the_page_shows_every_note_of_an_export_and_offers_the_definition(page, start, tmp_path):
    """There are more notes than fit in a header."""
    far = [strip(f"<b>{n}</b> é{'x' * 40}", patch={"ddp_offset": 6 * n}) for n in range(40)]
    bridge = start(loopback(strip(input_bits=16, patch={"sacn_universe": 1}), *far))
    unlock(page, bridge).get_by_role("link", name="Config").click()
    for kind, name in (("mvr", "Download MVR"), ("qlcplus", "Download QLC+ workspace")):
        page.keyboard.press("Escape")
        with page.expect_download():
            page.get_by_role("button", name=name).click()
        notes = cli("export", kind, bridge.path, "--output", tmp_path / "rig").stderr.splitlines()
        wanted = [note.removeprefix("note: ") for note in notes if "left out" in note]
        assert len(wanted) == 40
        expect(dialog(page).get_by_role("listitem")).to_have_text(wanted)
    inspect(page, "export-notes")
    with page.expect_download() as download:
        press(dialog(page), "Download the fixture definition")
    assert download.value.suggested_filename == "pixelbridge-Strip.qxf"
    assert download.value.path().read_text() == (tmp_path / "pixelbridge-Strip.qxf").read_text()
