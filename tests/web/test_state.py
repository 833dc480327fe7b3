"""The state that the live connection brings, and edits that name their item."""

import json
from types import SimpleNamespace

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.config.items import read_items
from bridge.config.load import load_text
from bridge.control.web import page_state
from bridge.control.web.page_state import PageStatePart, differences
from bridge.system.access import ensure_token
from tests.support.configs import as_yaml, loopback, strip
from tests.support.live import live

VALUES = st.recursive(
    st.none() | st.integers(0, 2) | st.sampled_from("ab"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from("xy"), inner),
)


def applied(value, changes):
    holder = [json.loads(json.dumps(value))]
    for path, new in changes:
        *above, last = (0, *path)
        inner = holder
        for key in above:
            inner = inner[key]
        inner[last] = new
    return holder[0]


@given(VALUES, VALUES)
def test_the_differences_make_the_new_of_the_old(old, new):
    assert applied(old, differences(old, new)) == new
    assert list(differences(new, json.loads(json.dumps(new)))) == []


async def test_one_slow_build_hides_a_change_for_three_seconds_at_most(monkeypatch):
    world = SimpleNamespace(now=100.0, saves=0)
    monkeypatch.setattr(page_state, "time", SimpleNamespace(monotonic=lambda: world.now))

    async def build_in_two_seconds():
        world.now += 2
        return world.saves

    part = PageStatePart(build_in_two_seconds, 30.0, lambda: world.saves)
    assert await part.value(0) == 0
    world.saves = 1
    assert await part.value(0) == 0
    world.now += 1
    assert await part.value(0) == 1


@pytest.mark.parametrize(
    ("private", "has_token", "given"),
    [(False, False, "status library"), (True, False, ""), (True, True, "status library config system")],
)
async def test_a_page_is_given_only_what_it_may_see(private, has_token, given):
    config, wants = loopback(strip()), ["status", "library", "config", "system"]
    config["http"]["private"] = private
    async with live(config) as bridge, bridge.session.ws_connect("/api/live") as socket:
        await socket.send_json({"strips": ["a"], "wants": wants, "token": ensure_token() * has_token})
        state = applied({}, await socket.receive_json())
        assert ([name for name in wants if state[name]], state["locked"]) == (given.split(), not has_token)
        assert bool(await socket.receive_bytes()) == bool(given)


async def test_the_page_knows_what_runs_while_another_change_is_under_way(start, patched):
    busy = "from bridge.control.actions.changes import Changes; Changes.is_under_way = True"
    bridge = start(loopback(strip()), command=patched(busy), env={"PIXELBRIDGE_TOKEN": "t"})
    running = bridge.path.read_text()
    bridge.path.write_text(f"# by hand\n{running}")
    async with aiohttp.ClientSession(bridge.url) as session, session.ws_connect("/api/live") as socket:
        await socket.send_json({"strips": [], "wants": ["config"], "token": "t"})
        config = applied({}, await socket.receive_json())["config"]
    assert (config["running_text"], config["is_edited"]) == (running, False)


LISTS = """
playlists:
  - {name: one, sequences: [a]}  # first
  - {name: two, sequences: [b]}  # second
  - {name: three, sequences: [c]}
schedule:
  - {play: two, until: 21:00}
  - {look: {color: "#ff800040"}, until: 22:00}  # amber
"""


def test_an_edit_finds_its_item_wherever_that_is_now_and_a_stale_one_is_told_so(start):
    config = loopback()
    bridge = start(config, text=as_yaml(config, f"  []{LISTS}"))
    seen, _ = read_items(load_text(bridge.path.read_text()))

    def edit(kind, index, changes, status=200, **more):
        item = seen[kind][index]
        body = {"kind": kind, "id": item.id, "version": item.version, "changes": changes, **more}
        return bridge.ask("POST", "/api/config/item", body, status)

    edit("playlists", 0, None)
    edit("playlists", 1, {"name": "2"})
    edit("schedule", 1, {"until": "23:00"}, first=True)
    text = bridge.path.read_text()
    now = load_text(text).config
    assert [each.name for each in now.playlists] == ["2", "three"]
    assert [(each.until, each.play or each.look.color) for each in now.schedule] == [
        ("23:00", "#ff800040"),
        ("21:00", "2"),
    ]
    assert ("# first" in text, "# second" in text, "# amber" in text) == (False, True, True)
    assert "'one' has been renamed or removed" in edit("playlists", 0, None, 412)["error"]
    edit("playlists", 2, {"shuffle": True})
    assert "'three' has been changed" in edit("playlists", 2, {"sequences": ["d"]}, 412)["error"]
    assert "scheduled time has been changed" in edit("schedule", 1, None, 412)["error"]
