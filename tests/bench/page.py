"""Keeps the page open in a real Chromium, on a phone's screen, with the rows' previews and one open row's."""

import shutil
import sys

from playwright.sync_api import sync_playwright

from tests.support.browser import PHONE, QUIET

with sync_playwright() as playwright:
    page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page(
        viewport=PHONE
    )
    page.goto(sys.argv[1])
    page.locator("#rig .opener").first.click()
    print("open", flush=True)
    sys.stdin.read()
