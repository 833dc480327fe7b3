"""The page's words for a strip that the schedule should light, and does not."""

from playwright.sync_api import expect

from tests.support.card import numbered
from tests.support.configs import loopback, strip


def test_the_row_and_the_header_say_why_a_scheduled_show_is_dark(page, start):
    strips = [strip(brightness=0), strip("b", patch={"sacn_universe": 9, "sequence_channel": 601})]
    bridge = start(loopback(*strips, schedule=[{"play": "show"}]))
    page.goto(f"{bridge.url}/#strips")
    expect(page.locator("#health")).to_have_text("Sequence failed")
    expect(page.locator(".state", has_text="Sequence failed").first).to_be_visible()
    bridge.call("PUT", "/api/sequences/show", numbered(1, 400))
    for words in ("Dimmed to zero", "Not in the sequence"):
        expect(page.locator(".state", has_text=words).first).to_be_visible()
    expect(page.locator("#health")).to_have_text("0 of 2 live")
