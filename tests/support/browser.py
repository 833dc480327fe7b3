"""How Chromium is started, and what tests do in it."""

import os

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.process import eventually

# Chromium would otherwise try to reach its maker.
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--no-proxy-server",
]
QUIET += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
PHONE, DESK = {"width": 390, "height": 844}, {"width": 1280, "height": 800}
WIDER = "[...document.querySelectorAll('html, dialog')].some(e => e.scrollWidth > e.clientWidth)"
# A busy machine may get a hint about its load at any time. This script removes that until the next redraw.
DROP_LOAD_HINT = """for (const hint of document.querySelectorAll('#machine li'))
    if (/stood still|too slow/.test(hint.textContent)) hint.remove();"""
IS_DIMMED = """document.body.classList.contains("busy") || document.getAnimations().some(
  each => each instanceof CSSAnimation && each.effect.getTiming().iterations < Infinity)"""


def give_token(page, bridge):
    page.add_init_script(f"localStorage.setItem('token', '{(bridge.state / 'token').read_text().strip()}')")


def unlock(page, bridge, section="#strips"):
    """Open the page with the token. Wait for its first state, which would move a button under a click."""
    give_token(page, bridge)
    page.goto(f"{bridge.url}/{section}")
    expect(page.locator("#health")).not_to_have_text("Connecting")
    return page


def card(page, name="a"):
    """A strip's rows in the table, or a panel of the Play tab."""
    return page.get_by_role("article", name=name, exact=True).or_(
        page.get_by_role("rowgroup", name=name, exact=True)
    )


def rows(page):
    return page.locator("#rig .opener")


def open_row(page, name):
    card(page, name).get_by_role("button", name=name, exact=True).click()


def dialog(page):
    """The top one."""
    return page.get_by_role("dialog").last


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return dialog(page).get_by_label(label, exact=True).filter(visible=True)


def inspect(page, name):
    """It must fit both sizes, with no serious fault for axe. SCREENSHOTS names a folder for pictures."""
    eventually(lambda: not page.evaluate(IS_DIMMED))  # axe would find too little contrast
    for size in (DESK, PHONE):
        page.set_viewport_size(size)
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{size['width']}-{name}.png")
        assert not page.evaluate(WIDER), name
    found = Axe().run(page).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], node["html"]) for each in serious for node in each["nodes"]] == []
