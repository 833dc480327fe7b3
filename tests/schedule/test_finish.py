"""A song that is let finish, and one that is skipped."""

import signal
from datetime import UTC

import pytest

from bridge.control.integrations.schedule.scheduler import PeriodFinder
from bridge.messages import Skip
from bridge.plan.timetable import Timetable
from bridge.sequences.timeline import Timeline
from tests.schedule.test_in_step import at
from tests.schedule.test_running import CLOCK, set_clock, shows  # noqa: F401
from tests.support.card import keep, numbered, which
from tests.support.configs import loopback, plan, strip
from tests.support.process import eventually

SEVEN = {"play": "seven", "from": "18:00", "until": "19:00", "finish": True}  # minutes long: it ends at 19:03
ELEVEN = {"play": "eleven", "from": "19:00", "until": "20:00", "finish": True}
LOOK = {"look": {}, "from": "19:00", "until": "20:00"}


def clock(text):
    return at(f"2026-12-20 {text}")


def stint(entries, now, skip=None):
    def read(name, seed):
        lengths = {name: {"seven": 7, "eleven": 11, "six": 6}[name] * 60_000} if name != "gone" else {}
        return Timeline(name=name, sequences=(name,), lengths_ms=lengths, unreadable={}, seed=seed)

    table, now = Timetable(plan(strip(), schedule=entries).config, UTC), clock(now)
    found = PeriodFinder(table, read, skip).at(now, table.since(now), next(table.changes(now, 7)).at)
    return found.entry and (found.entry.play or "look"), found.start, found.end


@pytest.mark.parametrize(
    ("entries", "now", "expected"),
    [
        ([SEVEN], "18:30", ("seven", "18:00", "19:03")),
        ([SEVEN], "19:02:59", ("seven", "18:00", "19:03")),
        ([SEVEN], "19:03", (None, "19:03", None)),
        ([SEVEN | {"finish": False}], "19:01", (None, "19:00", None)),
        ([SEVEN | {"play": "six"}], "19:00", (None, "19:00", None)),
        ([SEVEN | {"play": "gone"}], "19:00", (None, "19:00", None)),
        ([SEVEN, LOOK], "19:02", ("seven", "18:00", "19:03")),
        ([SEVEN, LOOK], "19:04", ("look", "19:03", None)),
        ([SEVEN, ELEVEN], "20:08", ("eleven", "19:03", "20:09")),
        ([SEVEN, ELEVEN | {"until": "19:01"}], "19:02", ("seven", "18:00", "19:03")),
        ([SEVEN, ELEVEN | {"until": "19:01"}], "19:04", (None, "19:03", None)),
    ],
)
def test_the_last_song_ends_and_what_follows_starts_after_it(entries, now, expected):
    what, start, end = expected
    assert stint(entries, now) == (what, clock(start), clock(end) if end else float("inf"))


def test_a_next_moves_the_end_and_one_in_the_last_song_ends_the_show():
    early = Skip(clock("18:00"), clock("17:58"), clock("18:05"))
    assert stint([SEVEN], "19:00:30", early) == ("seven", clock("17:58"), clock("19:01"))
    last = Skip(clock("18:00"), clock("17:58"), clock("19:01"))
    assert stint([SEVEN, LOOK], "19:01", last)[:2] == ("look", clock("19:01"))


def test_an_evening_with_a_next_a_restart_and_a_last_song(start, patched, set_clock, tmp_path):  # noqa: F811
    state = tmp_path / "state"
    keep("one", numbered(1, 8400, step_ms=50), state)  # 7 minutes
    keep("two", numbered(2, 8400, step_ms=50), state)
    top = {
        "schedule": [SEVEN | {"play": "show"}],
        "playlists": [{"name": "show", "sequences": ["one", "two"]}],
    }
    bridge = start(
        loopback(strip(color_order="RGB"), timezone="UTC", **top),
        command=patched(CLOCK.format(path=str(tmp_path / "clock"))),
        env={"PIXELBRIDGE_STATE_DIR": str(state), "PIXELBRIDGE_TOKEN": "t"},
    )
    bridge.ask("POST", "/api/playback/next", status=409)
    set_clock("20 18:05")
    shows(bridge, 1)
    assert 6000 <= which(bridge.wire())[1] < 6400
    bridge.ask("POST", "/api/playback/next")
    shows(bridge, 2)
    assert which(bridge.wire())[1] < 400

    bridge.stop(signal.SIGKILL)
    set_clock("20 19:01")
    bridge.launch()
    shows(bridge, 1)
    assert eventually(lambda: bridge.status()["schedule"])["showing"] == "'show'"
    bridge.ask("PUT", "/api/level", {"level": 0.5})
    set_clock("20 19:02:30")
    eventually(lambda: bridge.status()["scheduled"]["position_s"] > 390)
    assert bridge.status()["strips"][0]["level"] == 0.5
    set_clock("20 19:02:59.5")
    eventually(lambda: (bridge.status()["strips"][0]["dark"] or {}).get("kind") == "scheduled")
    eventually(lambda: bridge.status()["strips"][0]["level"] == 1)
