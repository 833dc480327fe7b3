"""The page of a bridge with no config file. Its ports are fixed, so the test has a network of its own."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.browser import PHONE, QUIET, dialog, field, inspect, press, rows
from tests.support.process import COMMAND, eventually, http

URL = "http://127.0.0.1:8480"


@pytest.fixture
def page(network, needs):
    """A script error fails the test. The host has no link: Chromium drops requests as one comes up."""
    host, faults = network.host(plugged=False), []
    host.spawn("env", "PIXELBRIDGE_TOKEN=t", *COMMAND, "run")
    with host.inside(), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs("chromium"), args=QUIET)
        page = browser.new_page(viewport=PHONE)
        page.on("pageerror", lambda error: faults.append(error))
        page.add_init_script("localStorage.setItem('token', 't')")
        eventually(lambda: http(f"{URL}/healthz")[0], 30)
        yield page
        browser.close()
    assert faults == []


def test_the_guide_replaces_the_samples_and_a_banner_stays_while_nothing_is_saved(page):
    page.goto(URL)
    expect(rows(page)).to_have_count(2)
    expect(page.locator("#unsaved")).to_be_hidden()
    inspect(page, "samples")
    press(page, "Add a strip")
    press(dialog(page), "Next")
    field(page, "Output").select_option("ddp")
    field(page, "Host").fill("127.0.0.2")
    press(dialog(page), "Next")
    expect(dialog(page).get_by_role("heading")).to_have_text("How many pixels?")
    press(dialog(page), "Close")
    expect(rows(page)).to_have_text(["strip 1"])
    expect(page.locator("#unsaved")).to_be_visible()
    inspect(page, "unsaved")
