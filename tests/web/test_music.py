"""Music on the Play tab, in Chromium at a phone's size."""

import re

from playwright.sync_api import expect

from tests.music.test_files import song, wav
from tests.support import sound
from tests.support.browser import card, dialog, field, inspect, press, unlock
from tests.support.configs import loopback, strip
from tests.support.process import eventually
from tests.web.test_running_alone import save

SHOW = {
    "Carol.fseq": song(r"C:\<b>Carol.wav", 2400),
    "Snow.fseq": song("Snow.mp3", 2400),
    "<b>Carol.wav": wav(60),
}


def launch(start, page, env):
    config = loopback(strip(), playlists=[{"name": "show", "sequences": ["Carol", "Snow"]}])
    bridge = start(config, env=env)
    unlock(page, bridge, "#play")
    return bridge


def upload(page, files):
    expect(page.locator("#upload")).to_be_enabled()
    chosen = [
        {"name": name, "mimeType": "application/octet-stream", "buffer": data} for name, data in files.items()
    ]
    page.locator("#upload-file").set_input_files(chosen)


def test_music_is_uploaded_once_and_the_schedules_song_is_shown(page, start, tmp_path):
    bridge = launch(start, page, {"PATH": str(tmp_path / "no mpv")})
    upload(page, SHOW | {"list.mp3": b"#EXTM3U\n"})
    expect(page.locator("#upload-note")).to_contain_text("Sound is off")
    expect(page.locator("#upload-error")).to_contain_text("'list.mp3': it is not music")
    expect(card(page, "Carol")).to_contain_text("Music: <b>Carol.wav")
    expect(card(page, "Snow")).to_contain_text("Its music, Snow.mp3, is missing")
    inspect(page, "music-uploaded")
    upload(page, SHOW | {"Snow.fseq": song("Snow.ogg", 2400)})
    press(dialog(page), "Replace")
    expect(page.locator("#upload-note")).to_contain_text("2 of 3 were the same")
    expect(card(page, "Snow")).to_contain_text("Snow.ogg")
    assert bridge.call("GET", "/api/history")[1].count("Replaced") == 1

    press(page, "Sound settings")
    expect(dialog(page)).to_contain_text("mpv is not installed")
    press(dialog(page), "Cancel")
    press(page, "Add a time")
    field(page, "From").fill("")
    field(page, "Until").fill("")
    field(page, "Let the last song finish").check()
    inspect(page, "finish")
    save(page)
    expect(card(page, "Scheduled show")).to_contain_text("the last song finishes")
    expect(page.locator("#playback")).to_contain_text(
        re.compile(r"The schedule plays show, at \w+: 0:\d\d of 1:00")
    )
    expect(page.locator("#stop")).to_be_hidden()
    press(page, "Next")
    eventually(lambda: "going on to the next sequence" in bridge.log)
    press(card(page, "Carol"), "Loop")
    inspect(page, "loop")
    with page.expect_request("**/api/playback") as request:
        press(dialog(page), "Until the schedule changes")
    assert request.value.post_data_json == {"sequence": "Carol", "loop": True, "until_schedule": True}
    expect(page.locator("#playback")).to_contain_text("Looping Carol")
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    inspect(page, "music")
    press(card(page, "Music <b>Carol.wav"), "Delete")
    press(dialog(page), "Delete it")
    expect(card(page, "Carol")).to_contain_text("is missing")


def test_the_test_sound_is_heard_as_chosen_before_it_is_saved(page, start, needs, tmp_path_factory):
    needs("mpv", "pulseaudio", "parec")
    with sound.sound_card(tmp_path_factory.mktemp("s") / "card") as heard:

        def peak_at(volume):
            field(page, "Volume, %").fill(volume)
            with page.expect_response("**/api/sound/test"):
                press(dialog(page), "Play a test sound")
            expect(dialog(page)).to_contain_text("Three notes were played")
            return heard.take_peak()

        bridge = launch(start, page, heard.env)
        press(page, "Sound settings")
        field(page, "Play music").check()
        field(page, "Output").select_option(label="Null Output (pulse/card)")
        full, half = peak_at(""), peak_at("50")
        assert full > 0.3 and 0.11 < half / full < 0.14  # mpv's volume is cubic
        assert bridge.status()["audio"] is None
        field(page, "Offset, ms").fill("-40")
        inspect(page, "sound")
        save(page)
        expect(page.locator("#sound-now")).to_have_text("Sound is on.")
        saved = bridge.ask("GET", "/api/config/settings")["audio"]
        assert saved == {"device": "pulse/card", "volume": "0.5", "offset_ms": "-40"}

        bridge.ask("PATCH", "/api/config/settings", {"audio": {"device": "alsa/hw:CARD=Unplugged"}})
        press(page, "Sound settings")
        press(dialog(page), "Play a test sound")
        expect(dialog(page)).to_contain_text("mpv cannot use alsa/hw:CARD=Unplugged")
        inspect(page, "sound-failed")
        field(page, "Play music").uncheck()
        save(page)
        expect(page.locator("#sound-now")).to_contain_text("Sound is off")
    assert list((bridge.state / "sequences").iterdir()) == []
