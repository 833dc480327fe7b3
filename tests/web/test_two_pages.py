"""Two pages take random actions on one bridge, which restarts among them. Both must stay true.

The actions are whatever each page offers just then, so a new control is tried with no change here. They may
point an output anywhere, so the bridge and the browser are on a network of their own.
SEED and ACTIONS vary it.
"""

import json
import os
import random
import re
import signal

import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import DESK, PHONE, QUIET
from tests.support.card import keep, numbered
from tests.support.configs import loopback, strip
from tests.support.process import eventually

ACTIONS = int(os.environ.get("ACTIONS", "240"))
RESTART_EVERY = 60
TOKEN = "one.for.both"
# These move the page, shut it out, or leave it for a file.
LEFT_ALONE = re.compile(r"This bridge|password|Download|Restore|Upload|Import|workspace|MVR|Home Assistant")
TEXTS = [
    "porch",
    "tree 2",
    "..",
    "<b>x</b>",
    "a very long name that differs at its end 1",
    "",
    "21:30",
    "sunset",
]
NUMBERS = ["1", "3", "8", "12", "40", "0", "-1", "x", ""]

COUNT_REQUESTS = """
window.pending = 0;
const realFetch = fetch;
window.fetch = (...given) => (pending++, realFetch(...given).finally(() => pending--));
"""
CONTROLS = """() => {
  const within = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  window.controls = [...within.querySelectorAll("button, a[href], input, select, textarea, summary")].filter(
    (each) => !each.disabled && each.checkVisibility(),
  );
  return controls.map((each) => ({
    kind: each.matches("input") ? each.type : each.localName,
    name: (each.ariaLabel ?? each.labels?.[0]?.textContent ?? each.textContent).trim(),
    is_number: ["numeric", "decimal"].includes(each.inputMode) || each.type === "number",
    is_main: each.matches("dialog .primary"),
  }));
}"""
ACT = """([index, text, share, taps]) => {
  const each = controls[index];
  each.focus();
  if (each.matches("button, a, summary, [type=checkbox], [type=radio]")) {
    for (let tap = 0; tap < taps; tap++) each.click();
    return;
  }
  if (each.matches("select")) each.selectedIndex = Math.floor(share * each.length);
  else if (each.matches("textarea")) each.value += share < 0.7 ? `\\n# ${text}` : `\\n${text}`;
  else if (each.type === "range") each.value = +each.min + share * (each.max - each.min);
  else each.value = each.type === "color" ? "#3060c0" : text;
  for (const name of ["input", "change"]) each.dispatchEvent(new Event(name, { bubbles: true }));
  if (!each.closest("dialog")) each.form?.requestSubmit();
}"""
SEEN = """async () => {
  const { state } = await import("./page/live.js");
  const view = document.querySelector("main > section:not([hidden])");
  const all = (selector) => [...view.querySelectorAll(selector)].filter((each) => each.checkVisibility());
  return {
    is_settled: state.online && !pending,
    state,
    view: view.id,
    text: view.innerText,
    yaml: document.querySelector("#draft").hidden ? document.querySelector("#yaml").value : null,
    rows: all("#rig > tbody").map((each) => each.ariaLabel),
    cards: all("article").map((each) => each.ariaLabel),
    blackout: document.querySelector("#blackout").ariaPressed === "true",
    master: +document.querySelector("#master").value,
  };
}"""


def lasting(status, library):
    """Return what does not change by itself from one moment to the next."""
    lights = status["strips"] + status["zones"]
    return {
        "lights": [[each.get(key) for key in ("name", "pixels", "look", "level", "on")] for each in lights],
        "tests": [each["test"] and each["test"]["pattern"] for each in lights],
        "playback": status["playback"] and (status["playback"]["playlist"] or status["playback"]["sequence"]),
        "schedule": status["schedule"] and status["schedule"]["entries"],
        **{key: status[key] for key in ("master", "scenes", "idle")},
        "library": library,
    }


def disagreements(page, bridge):
    """Return each way in which the page's state, or what it draws of that, differs from the API."""
    status, library = bridge.status(), json.loads(bridge.get("/api/sequences")[1])
    text, seen = bridge.call("GET", "/api/config")[1], page.evaluate(SEEN)
    state, view = seen["state"], seen["view"]
    if not (seen["is_settled"] and state["status"] and state["config"]):
        return ["it is still busy"]
    strips, zones = ([each["name"] for each in status[key]] for key in ("strips", "zones"))
    pairs = {
        "state": (lasting(state["status"], state["library"]), lasting(status, library)),
        "config": (state["config"]["text"], text),
        "master": ((seen["master"], seen["blackout"]), master_of(status)),
        "has words": (len(seen["text"].split()) > 3, True),
        "stray words": (re.findall(r"undefined|NaN|\[object", seen["text"]), []),
    }
    if view == "strips-view" and len(strips) <= 12:  # or else they may be filtered
        pairs["rows"] = (seen["rows"], strips)
    if view == "lights-view" and len(strips) <= 12:
        pairs["cards"] = (sorted(seen["cards"]), sorted(strips + zones))
        pairs["scenes"] = ([name for name in status["scenes"] if name not in seen["text"]], [])
    if view == "play-view":
        listed = [f"Playlist {each['name']}" for each in library["playlists"]]
        listed += [each["name"] for each in library["sequences"]]
        pairs["cards"] = (sorted(each for each in seen["cards"] if "Scheduled" not in each), sorted(listed))
        entries = status["schedule"]["entries"] if status["schedule"] else []
        pairs["times"] = (sum("Scheduled" in each for each in seen["cards"]), len(entries))
    if view == "config-view" and seen["yaml"] is not None:
        pairs["yaml"] = (seen["yaml"], text)
    return [
        f"{view}, {what}: {found} is not {true}" for what, (found, true) in pairs.items() if found != true
    ]


def master_of(status):
    return round(100 * status["master"]["level"]), status["master"]["blackout"]


def act(page, rng):
    """Use one of the page's controls, and return what was done. A dialog's main button is favoured."""
    controls = page.evaluate(CONTROLS)
    usable = [n for n, each in enumerate(controls) if not LEFT_ALONE.search(each["name"])]
    weights = [len(usable) / 3 if controls[n]["is_main"] else 1 for n in usable]
    (index,) = rng.choices(usable, weights)
    control = controls[index]
    text = rng.choice(NUMBERS if control["is_number"] else TEXTS)
    taps = 2 if rng.random() < 0.15 else 1
    page.evaluate(ACT, [index, text, rng.random(), taps])
    return f"{control['kind']} '{control['name'][:40]}' ('{text}', {taps} taps)"


@pytest.fixture
def pages(network, needs):
    """Two pages, and a list of their script errors. The test runs on their host."""
    with network.host(plugged=False).inside(), sync_playwright() as playwright:
        browser, errors = playwright.chromium.launch(executable_path=needs("chromium"), args=QUIET), []
        pages = [browser.new_context(viewport=size).new_page() for size in (PHONE, DESK)]
        for page in pages:
            page.add_init_script(f"localStorage.setItem('token', '{TOKEN}'); {COUNT_REQUESTS}")
            page.on("pageerror", lambda error: errors.append(error.stack))
        yield pages, errors
        browser.close()


def test_both_pages_agree_with_the_api_after_every_action(pages, start, tmp_path):
    (pages, errors), rng, done = pages, random.Random(int(os.environ.get("SEED", "1"))), []
    for mark, name in enumerate(("song2", "song10", "finale"), 1):
        keep(name, numbered(mark, 400), tmp_path / "state")
    config = loopback(
        strip("left", 12),
        strip("right", 8),
        strip("sign", 12, layout={"matrix": {"width": 4, "height": 3}}),
        zones=[{"name": "both", "parts": ["left", "right"]}],
        scenes=[{"name": "evening", "looks": {"both": {"color": "#ff8000"}}}],
        playlists=[
            {"name": "show", "sequences": ["song2", "finale"]},
            {"name": "short", "sequences": ["song10"]},
        ],
        schedule=[{"play": "show"}],
        location={"latitude": 51.5, "longitude": -0.1},
    )
    env = {"PIXELBRIDGE_TOKEN": TOKEN, "PIXELBRIDGE_STATE_DIR": str(tmp_path / "state")}
    bridge = start(config, env=env | {"PIXELBRIDGE_FALL_BACK": "1"})
    views = set()

    def agree():
        found = []

        def look():
            found[:] = [each for page in pages for each in disagreements(page, bridge)]
            return errors or not found or pages[0].wait_for_timeout(40)

        try:
            eventually(look, 30)
        finally:
            assert (errors, found) == ([], []), "\n".join(done[-12:])
        views.update(page.evaluate("location.hash") for page in pages)

    for page in pages:
        page.goto(bridge.url)
    for number in range(1, ACTIONS + 1):
        agree()
        if number % RESTART_EVERY:
            done += [f"page {n}: {act(pages[n], rng)}" for n in rng.choice([[0], [1], [0, 1]])]
            continue
        bridge.stop(rng.choice([signal.SIGTERM, signal.SIGKILL]))
        done.append(f"the bridge is down; page 0: {act(pages[0], rng)}")
        bridge.launch()
    agree()
    changes = bridge.ask("GET", "/api/history")["changes"]
    print(len(done), "actions;", len(changes), "changes;", views)
    assert "Traceback" not in bridge.log
    assert len(changes) >= 3 and len(views) >= 4, "the actions have not got far enough to show anything"
