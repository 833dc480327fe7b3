"""The schedule in a real bridge, whose wall clock the test sets."""

import json
import signal
from datetime import UTC, datetime

import pytest

from tests.support.card import keep, numbered
from tests.support.cli import cli, saved
from tests.support.configs import as_yaml, loopback, strip
from tests.support.process import eventually

SCHEDULE = [
    {"look": {"color": "#090000"}, "from": "22:00", "until": "23:00"},
    {"play": "show", "from": "17:42", "until": "22:00"},
]
PLAYLISTS = [{"name": "show", "sequences": ["one", "two"]}]
# The file has what the clock says, and whether it is synchronised.
CLOCK = """
import json, pathlib, bridge.system.clock
said = lambda: json.loads(pathlib.Path({path!r}).read_text())
real = time.time
time.time = lambda: real() + said()[0]
bridge.system.clock.is_synchronised = lambda: said()[1]
"""


@pytest.fixture
def set_clock(tmp_path):
    def set_clock(text, is_synchronised=True):
        wanted = datetime.fromisoformat(f"2026-12-{text}").replace(tzinfo=UTC)
        draft = tmp_path / "clock.new"
        draft.write_text(json.dumps([(wanted - datetime.now(UTC)).total_seconds(), is_synchronised]))
        draft.replace(tmp_path / "clock")

    set_clock("20 12:00")
    return set_clock


@pytest.fixture
def bridge(start, patched, set_clock, tmp_path):
    config = loopback(strip(color_order="RGB"), schedule=SCHEDULE, playlists=PLAYLISTS, timezone="UTC")
    bridge = start(config, command=patched(CLOCK.format(path=str(tmp_path / "clock"))))
    for mark, name in enumerate(("one", "two"), 1):
        bridge.call("PUT", f"/api/sequences/{name}", numbered(mark, 8))
    return bridge


def shows(bridge, *marks):
    for mark in marks:
        eventually(lambda mark=mark: bridge.wire()[0] == mark)


def kinds(bridge):
    return [hint["kind"] for hint in bridge.status()["hints"]]


def test_an_evening_with_a_power_cut(bridge, set_clock):
    seen = eventually(lambda: (status := bridge.status())["schedule"] and not status["hints"] and status)
    dark, coming = seen["strips"][0]["dark"], seen["schedule"]["changes"]
    assert (dark["text"], seen["strips"][0]["severity"]) == ("It is scheduled from 17:42.", 0)
    assert (len(coming), coming[0]["at"]) == (21, "2026-12-20T17:42:00+00:00")
    set_clock("20 17:41:59")
    shows(bridge, 1, 2, 1)
    assert bridge.call("DELETE", "/api/sequences/one")[0] == 200
    bridge.stop(signal.SIGKILL)
    set_clock("20 19:00")
    bridge.launch()
    shows(bridge, 2)
    eventually(lambda: kinds(bridge) == ["sequence_missing"])
    set_clock("20 21:59:59")
    shows(bridge, 9)
    set_clock("20 22:59:59")
    shows(bridge, 0)
    eventually(lambda: bridge.status()["strips"][0]["dark"]["text"].endswith("17:42 on Mon 21 Dec."))


def test_a_look_holds_until_the_next_stop_though_a_restart_finds_the_clock_behind(bridge, set_clock):
    set_clock("20 18:00")
    shows(bridge, 1)
    bridge.call("PUT", "/api/look", {"color": "#500000"})
    bridge.stop(signal.SIGKILL)
    set_clock("20 17:17", is_synchronised=False)
    bridge.launch()
    eventually(lambda: kinds(bridge) == ["clock_not_set"])
    assert "It says 2026-12-20 17:17" in bridge.status()["hints"][0]["text"]
    assert bridge.metric("fault_active", kind="clock_not_set") == 1
    set_clock("20 18:30")
    eventually(lambda: not kinds(bridge) and bridge.status()["schedule"]["showing"])
    assert bridge.wire()[0] == 0x50
    set_clock("20 21:59:59")
    shows(bridge, 9)
    assert bridge.get("/api/strips/a/look")[0] == 404


def test_a_look_that_ended_while_the_bridge_was_off_is_never_shown(bridge, set_clock):
    eventually(lambda: bridge.status()["schedule"])
    bridge.call("PUT", "/api/look", {"color": "#500000"})
    bridge.stop()
    set_clock("21 03:00")
    bridge.launch()
    assert (bridge.wire(), bridge.metric("frames_output_total")) == (bytes(6), 0)


def test_editing_the_schedule_shows_it_and_removing_it_lets_go(bridge):
    bridge.call("PUT", "/api/look", {"color": "#500000"})
    bridge.call("PATCH", "/api/config/settings", {"schedule": [{"play": "two"}]})
    shows(bridge, 2)
    assert bridge.call("DELETE", "/api/sequences/two")[0] == 409
    bridge.call("PATCH", "/api/config/settings", {"schedule": None})
    shows(bridge, 0)
    assert bridge.status()["schedule"] is None


def test_an_edit_of_one_entry_keeps_the_comments_of_the_list(start):
    config = loopback()
    entries = "schedule:\n  - {play: a, until: 22:00}  # quiet hours\n  - play: b  # loud\n    from: 17:00\n"
    bridge = start(config, text=as_yaml(config, f"  []\n{entries}"))
    schedule = json.loads(bridge.call("GET", "/api/config/settings")[1])["schedule"]
    schedule[1]["from"] = "18:00"
    bridge.call("PATCH", "/api/config/settings", {"schedule": schedule})
    bridge.call("PATCH", "/api/config/settings", {"schedule": [*schedule, {"play": "c"}]})
    assert bridge.path.read_text().endswith(entries.replace("17:00", "18:00") + "  - play: c\n")


def test_check_prints_the_next_week(tmp_path):
    path = saved(tmp_path, strip(), schedule=SCHEDULE, timezone="Asia/Tokyo")
    printed = " ".join(cli("check", path).stdout.split())
    assert ("Schedule (Asia/Tokyo)" in printed, printed.count("17:42 'show'")) == (True, 7)
    assert len(json.loads(cli("check", path, "--json").stdout)["schedule"]["changes"]) == 21


def test_a_folder_is_uploaded_and_its_playlist_played(start, tmp_path, monkeypatch):
    bridge = start(loopback(strip(color_order="RGB"), playlists=PLAYLISTS))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    assert cli("play", "show", "--url", bridge.url).exit_code == 1
    for name, data in (("one", numbered(1, 8)), ("torn", b"PSEQ"), ("two", numbered(2, 8))):
        keep(name, data, tmp_path / "Show")
    result = cli("sequences", "upload", tmp_path / "Show/sequences", "--url", bridge.url)
    assert (result.exit_code, result.stdout.count("uploaded /"), "1 of 3 were not" in result.stderr) == (
        2,
        2,
        True,
    )
    assert (
        cli("play", "show", "--loop", "--url", bridge.url).stdout == "playing 'show', 0:00.4, on 1 strips\n"
    )
    shows(bridge, 1, 2, 1)
    assert "Did you mean 'show'" in bridge.call("PUT", "/api/playback", {"playlist": "shoe"})[1]


def test_a_longitude_with_the_wrong_sign_is_named_on_the_page_and_in_the_log(start):
    place = {"latitude": 45, "longitude": 93}
    evening = {"look": {}, "from": "sunset", "until": "22:00"}
    bridge = start(loopback(strip(), schedule=[evening], location=place, timezone="America/Chicago"))
    eventually(lambda: "schedule_mistake" in kinds(bridge))
    assert "-93" in str(bridge.status()["hints"]) and "-93" in bridge.log
