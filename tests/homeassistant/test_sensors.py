"""The Song and Problem sensors say what is so, in few messages."""

import json
from itertools import groupby

import pytest

from bridge.control.integrations.homeassistant.states import ProblemSensor, SongSensor
from bridge.messages import Songs
from tests.schedule.test_running import CLOCK, set_clock  # noqa: F401
from tests.support import fseq
from tests.support.card import Instant, keep, numbered
from tests.support.configs import loopback, strip
from tests.support.mosquitto import login
from tests.support.process import eventually
from tests.support.rig import Rig


@pytest.fixture(autouse=True)
def _instant(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)


def messages(rig, read, seconds):
    """Return each change of a sensor that is read once a second."""
    states = [rig.wait(1) or read(rig.snapshot()) for _ in range(seconds)]
    return [json.loads(state) for state, _ in groupby(states)]


@pytest.mark.parametrize(("frames", "count"), [(400, 1), (28, 2)])
def test_a_song_is_one_message_and_a_short_loop_two_a_minute(frames, count):
    keep("None", numbered(1, frames, step_ms=250))
    rig = Rig(strip())
    sensor = SongSensor()
    began = rig.now
    rig.playback.play("None", loop=True)
    sent = messages(rig, lambda snapshot: sensor.state(snapshot, Songs(), 60 + snapshot.now - began), 55)
    attributes = {"playlist": None, "scheduled": False, "seconds": frames / 4}
    started = "1970-01-01T00:01:00+00:00"
    assert sent[0] == {"state": "None.fseq", "attributes": attributes | {"started": started}}
    assert len(sent) == count


@pytest.mark.parametrize(
    ("levels", "changes"),
    [
        ([255, 1, 0, 1], ["OFF"]),  # a fade, whose faintest frames the brightness turns to nothing
        ([1] * 40 + [0, 1] * 15, ["OFF", "ON"]),
        ([1] * 40 + [255] * 30, ["OFF", "ON", "OFF"]),
    ],
)
def test_a_dark_strip_is_a_problem_once_that_is_steady(levels, changes):
    keep("show", fseq.fseq([bytes([level] * 6) for level in levels for _ in range(4)], step_ms=250))
    rig = Rig(strip(brightness=0.1))
    rig.playback.play("show", loop=True)
    sent = messages(rig, ProblemSensor().state, 65)
    assert [each["state"] for each in sent] == changes
    assert all("turn them all to zero" in each["reason"] for each in sent if each["state"] == "ON")


@pytest.mark.usefixtures("set_clock")  # to noon, when a song begins, so that none ends during the test
def test_the_schedules_song_is_told_and_next_skips_it(start, patched, broker, tmp_path):
    def settled_song():
        """Return the song's name once the playlist is whole, the file is open and the sensor agrees."""
        status = bridge.status()
        song = status["scheduled"]
        is_playing = song and song["seconds"] and not status["sequence_errors"]
        return is_playing and broker.state("Song")["state"] == song["sequence"] and song["sequence"]

    show = {"playlists": [{"name": "show", "sequences": ["a", "b"]}], "schedule": [{"play": "show"}]}
    command = patched(CLOCK.format(path=str(tmp_path / "clock")))
    bridge = start(loopback(strip(), mqtt=login(broker, tmp_path), **show), command=command)
    eventually(broker.is_online)
    assert broker.state("Song")["state"] == "Off"
    for name in "ab":
        bridge.ask("PUT", f"/api/sequences/{name}", numbered(1, 2400, step_ms=250))
    for _ in range(2):
        before = eventually(settled_song)
        broker.order("Next", "PRESS")
        eventually(lambda before=before: broker.state("Song")["state"] not in (before, "Off"))
    assert broker.state("Song")["attributes"].items() >= {"playlist": "show", "scheduled": True}.items()
    bridge.ask("PUT", "/api/level", {"on": False})
    eventually(lambda: broker.state("Song")["state"] == "Off")
