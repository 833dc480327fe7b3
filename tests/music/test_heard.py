"""A click track and a sequence of flashes, through a real bridge, the real mpv and a sound server."""

import os
import shutil
import signal
import statistics
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import pytest

from tests.support import sound
from tests.support.card import keep
from tests.support.configs import loopback, strip
from tests.support.process import eventually
from tests.support.timing import priority  # noqa: F401

pytestmark = pytest.mark.usefixtures("priority")
AUDIO = {"device": "pulse/card"}


class Stage:
    def __init__(self, start, card, node, folder):
        self._start, self.card, self.node, self.folder = start, card, node, folder
        self.bridge = None

    def start(self, *mpv_options, songs=(("song", 120),), audio=AUDIO, **top):
        """Start a bridge that has these songs, and an mpv with these further options."""
        wrapper = self.folder / "bin/mpv"
        wrapper.parent.mkdir()
        wrapper.write_text(f'#!/bin/sh\nexec {shutil.which("mpv")} "$@" {" ".join(mpv_options)}\n')
        wrapper.chmod(0o755)
        state = self.folder / "state"
        for name, seconds in songs:
            keep(name, sound.flashes(seconds, rf"C:\Users\Pat's\{name} (live).WAV"), state)
            sound.click_track(state / f"sequences/{name} (live).wav", seconds)
        env = {"PATH": f"{wrapper.parent}:{os.environ['PATH']}", "PIXELBRIDGE_STATE_DIR": str(state)}
        config = loopback(strip(color_order="RGB", output=self.node.output), audio=audio, **top)
        self.bridge = self._start(config, env=self.card.env | env | {"PIXELBRIDGE_TOKEN": "t"})
        eventually(lambda: self.bridge.status()["audio"] and self.mpv_pid)
        return self.bridge

    @property
    def mpv_pid(self):
        """Only the main thread is asked, as the control process's others come and go."""
        control = self.bridge.control_pid
        children = Path(f"/proc/{control}/task/{control}/children").read_text().split()
        return int(children[0]) if children else None

    def assert_lights_follow(self, beats, by_ms=0, settle_s=1.0):
        """Assert that the flashes come `by_ms` after the clicks, to within 20 ms.

        All the beats from a moment after the next click are judged, and there are at least so many. Their
        median is taken, as a busy machine may hold up any one. It may also spoil the bridge's readings of mpv
        for a while, so the listening goes on until most of the beats are right.
        """
        began = time.monotonic()
        clicks = eventually(lambda: time.sleep(0.1) or [at for at, _ in self.card.clicks() if at > began], 30)
        gaps = []

        def most_are_right():
            time.sleep(0.2)
            gaps[:] = sound.gaps_ms(self.card, self.node, clicks[0] + settle_s)
            return len(gaps) >= beats and abs(statistics.median(gaps) - by_ms) < 20

        with suppress(AssertionError):
            return eventually(most_are_right, settle_s + 20)
        pytest.fail(f"the flashes came so many ms after the clicks, and not {by_ms}: {gaps}")

    def faults(self):
        return {
            hint["kind"]: hint["text"] for hint in self.bridge.status()["hints"] if "music" in hint["kind"]
        }


@pytest.fixture
def stage(start, needs, tmp_path, tmp_path_factory):
    needs("mpv", "pulseaudio", "parec")
    with sound.sound_card(tmp_path_factory.mktemp("s") / "card") as card, sound.node() as node:
        yield Stage(start, card, node, tmp_path)


def test_the_flashes_are_on_the_clicks_and_a_planted_40_ms_is_found(stage):
    bridge = stage.start()
    bridge.ask("PUT", "/api/playback", {"sequence": "song"})
    stage.assert_lights_follow(5)
    assert bridge.status()["audio"] == {"playing": "song (live).wav"}
    bridge.ask("PATCH", "/api/config/settings", {"audio": {"offset_ms": 40}})
    stage.assert_lights_follow(5, by_ms=40)


def test_the_lights_follow_a_card_that_is_1_percent_fast(stage):
    """In these seconds it gains what a real one may in an hour."""
    stage.start("--speed=1.01", "--audio-pitch-correction=no").ask(
        "PUT", "/api/playback", {"sequence": "song"}
    )
    stage.assert_lights_follow(5, settle_s=6)


def test_each_song_of_a_playlist_is_heard_from_its_first_note(stage):
    bridge = stage.start(songs=(("a", 1.5), ("b", 1.5)), playlists=[{"name": "p", "sequences": ["a", "b"]}])
    bridge.ask("PUT", "/api/playback", {"playlist": "p", "loop": True})
    eventually(lambda: time.sleep(0.2) or [beat for _, beat in stage.card.clicks()].count(0) >= 3, 40)


def test_a_scheduled_show_joins_in_mid_song_and_next_and_off_take_the_music_with_them(stage):
    songs = (("one", 600), ("two", 8), ("three", 60))
    playlist = {"name": "show", "sequences": [name for name, _ in songs]}
    began = time.strftime("%H:%M", time.gmtime(time.time() - 60))
    schedule = [
        {"play": "show", "from": began, "until": time.strftime("%H:%M", time.gmtime(time.time() + 3600))}
    ]
    bridge = stage.start(songs=songs, playlists=[playlist], schedule=schedule, timezone="UTC")
    stage.assert_lights_follow(4)
    assert bridge.status()["scheduled"]["position_s"] > 60
    bridge.ask("POST", "/api/playback/next")
    eventually(lambda: bridge.status()["audio"]["playing"] == "two (live).wav")
    eventually(lambda: bridge.status()["audio"]["playing"] == "three (live).wav", 30)
    stage.assert_lights_follow(4, settle_s=-0.1)
    bridge.ask("PUT", "/api/level", {"on": False})
    eventually(lambda: bridge.status()["audio"]["playing"] is None)
    silent_at = time.monotonic() + 0.3
    time.sleep(1)
    assert [at for at, _ in stage.card.clicks() if at > silent_at] == []


@pytest.mark.parametrize("harm", [signal.SIGKILL, signal.SIGSTOP])
def test_an_mpv_that_dies_or_hangs_in_mid_song_costs_no_frame_and_the_music_returns(stage, harm):
    bridge = stage.start()
    bridge.ask("PUT", "/api/playback", {"sequence": "song"})
    stage.assert_lights_follow(1)

    def frames_missed():
        harmed, before = stage.mpv_pid, len(stage.node.frames)
        os.kill(harmed, harm)
        eventually(lambda: stage.mpv_pid not in (None, harmed) and bridge.status()["audio"]["playing"])
        numbers = [number for _, number, _ in stage.node.frames[before - 1 :]]
        assert len(numbers) > 8
        stage.assert_lights_follow(3, settle_s=0.5)
        return sum(after - number - 1 for number, after in pairwise(numbers))

    assert any(frames_missed() == 0 for _ in range(3))  # a busy machine may cost a frame at any time
    eventually(lambda: not stage.faults())  # it ends at the first reading of mpv that is prompt
    assert "there is no music: mpv" in bridge.log


def test_what_is_wrong_is_named_while_the_lights_play_on(stage):
    bridge = stage.start()
    music = stage.folder / "state/sequences/song (live).wav"
    music.rename(music.with_name("aside"))
    bridge.ask("PUT", "/api/playback", {"sequence": "song"})
    eventually(lambda: "'song', song (live).WAV, is not here" in stage.faults().get("music_missing", ""))
    music.write_text(f"#EXTM3U\n{music.with_name('aside')}\n")
    eventually(lambda: "cannot be played" in stage.faults().get("music_missing", ""))
    assert stage.card.clicks() == []
    music.with_name("aside").rename(music)
    eventually(lambda: stage.card.clicks() and not stage.faults())
    bridge.ask("PATCH", "/api/config/settings", {"audio": {"device": "hw:CARD=Absent"}})
    eventually(lambda: "cannot use alsa/hw:CARD=Absent" in stage.faults().get("music_failed", ""), 30)
    bridge.ask("PATCH", "/api/config/settings", {"audio": None})
    eventually(lambda: not stage.faults() and not stage.mpv_pid)
    assert bridge.status()["playback"]["position_s"] > 5


def test_with_no_mpv_the_lights_play_and_the_mend_is_named(start):
    bridge = start(loopback(strip(color_order="RGB"), audio={}), env={"PATH": "/nowhere"})
    bridge.call("PUT", "/api/sequences/song", sound.flashes(60))
    bridge.ask("PUT", "/api/playback", {"sequence": "song"})
    eventually(lambda: any(bridge.wire()))
    assert "apt install" in eventually(lambda: bridge.status()["hints"])[0]["text"]
    assert bridge.metric("fault_active", kind="music_failed") == 1
