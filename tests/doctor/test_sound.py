"""Music on made-up Pis. The clashes are from rpi_ws281x's README and Raspberry Pi's manual."""

import json

import pytest

from tests.support.cli import cli, saved
from tests.support.configs import strip
from tests.support.machines import CONFIG, MODEL, machine

JACK, HDMI, USB, HAT = "Headphones", "vc4hdmi0", "Device", "sndrpihifiberry"
PARENTS = {JACK: "bcm2835_audio", HDMI: "fef00700.hdmi", USB: "1-1.3:1.0", HAT: "soc:sound"}
PIO, DPI, SPI = {"driver": "pio", "gpio": 4}, {"driver": "dpi"}, {"driver": "spi"}
JACK_ON = {CONFIG: "dtparam=audio=on\n"}


@pytest.fixture(autouse=True)
def _as_root_with_the_library(monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 0)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name)


def ws281x(gpio):
    return {"driver": "ws281x", "gpio": gpio}


def named(card):
    return f"sysdefault:CARD={card}"


def doctor(folder, pi, output, device, cards, changes, *flags):
    files = {"usr/bin/mpv": ""}
    for number, card in enumerate(cards):
        files[f"sys/class/sound/card{number}/id"] = f"{card}\n"
        files[f"sys/class/sound/pcmC{number}D0p/dev"] = ""
        files[f"dev/snd/controlC{number}"] = ""
    root = machine(folder, pi, files | changes)
    for number, card in enumerate(cards):
        (root / f"sys/class/sound/card{number}/device").symlink_to(f"../../../devices/{PARENTS[card]}")
    audio = {"audio": {"device": device}} if device else {}
    config = saved(folder, strip(chip="WS2812B", output=output), **audio)
    return cli("doctor", config, "--root", root, *flags)


@pytest.mark.parametrize(
    ("pi", "output", "device", "cards", "changes", "words"),
    [
        (5, PIO, "auto", [USB], {"usr/bin/mpv": None}, "apt install --no-install-recommends mpv"),
        (5, PIO, "auto", [USB], {"usr/bin/mpv": None, ".dockerenv": ""}, "build the image with audio.yaml"),
        (5, PIO, "auto", [USB], {"dev/snd/controlC0": None, ".dockerenv": ""}, "not in this container"),
        (5, PIO, "auto", [], {}, "there is none"),
        (5, PIO, "auto", [HDMI, USB], {}, "plays on HDMI"),
        (5, PIO, named(USB), [HDMI], {}, "plug it in, or set audio.device to alsa/sysdefault:CARD=vc4hdmi0"),
        (5, PIO, "hw:2,0", [HDMI], {}, "'2' is not there"),
        (5, PIO, "hw:1,0", [HDMI, USB], {}, "number, which moves"),
        (5, PIO, named(JACK), [HDMI], {}, "a Pi 5 has none"),
        (5, PIO, f"plughw:CARD={HDMI},DEV=0", [HDMI], {}, "raw device"),
        (5, PIO | {"gpio": 20}, named(HAT), [HAT], {}, "GPIO 18 to 21, which strip 'a' uses"),
        (5, PIO | {"gpio": 20}, None, [HAT], {}, "belongs to I2S, for the sound card"),
        (5, SPI | {"device": "/dev/spidev1.0"}, "auto", [HAT], {"dev/spidev1.0": ""}, "strip 'a' uses"),
        (3, SPI, named(JACK), [], {MODEL: "Raspberry Pi Zero 2 W"}, "this Pi has none"),
        (4, SPI, named(JACK), [HDMI], {}, "set dtparam=audio=on"),
        (4, ws281x(18), named(JACK), [HDMI], {}, "off, as it must be"),
        (4, ws281x(18), "auto", [JACK, USB], JACK_ON, "music plays on the onboard audio"),
        (4, ws281x(21), named(HAT), [HAT], {CONFIG: "dtoverlay=hifiberry-dac"}, "needs I2S"),
        (4, ws281x(18), named(HAT), [HAT], {}, "move the strip to GPIO 12"),
        (4, ws281x(21), named(JACK), [JACK], JACK_ON, None),
        (4, ws281x(12), named(HAT), [HAT], {}, None),
        (4, ws281x(18), named(USB), [HDMI, USB], {}, None),
        (5, PIO, f"hdmi:CARD={HDMI},DEV=0", [HDMI], {}, None),
        (5, PIO, "auto", [HDMI, USB], {"etc/asound.conf": ""}, None),
        (5, PIO, None, [], {"usr/bin/mpv": None}, None),
    ],
)
def test_each_fault_is_one_problem_with_its_mend(pi, output, device, cards, changes, words, tmp_path):
    result = doctor(tmp_path, pi, output, device, cards, changes, "--json")
    found = [f"{each['cause']} {each['fix']}" for each in json.loads(result.stdout)["findings"]]
    assert [words in each for each in found] == ([True] if words else []), found
    assert result.exit_code == bool(words)


@pytest.mark.parametrize(
    ("device", "stays_on"),
    [
        (named(JACK), True),
        ("auto", True),
        ("hw:0", True),
        ("pulse", True),
        (named(USB), False),
        (None, False),
    ],
)
def test_fix_turns_the_jack_off_only_if_the_music_is_elsewhere(device, stays_on, tmp_path):
    result = doctor(tmp_path, 4, ws281x(18), device, [JACK, USB], JACK_ON, "--fix", "--yes")
    assert ("audio=on" in (tmp_path / "root" / CONFIG).read_text()) == stays_on
    assert (tmp_path / "root/etc/modprobe.d/no-audio.conf").exists() != stays_on
    assert ("Left for you to fix: the music" in result.stdout) == stays_on


def test_fix_does_not_give_the_pins_of_the_music_to_the_display(tmp_path):
    result = doctor(tmp_path, 4, DPI, named(HAT), [HAT], {CONFIG: "dtparam=i2s=on\n"}, "--fix", "--yes")
    assert (tmp_path / "root" / CONFIG).read_text() == "dtparam=i2s=on\n"
    assert "dpi takes every pin" in result.stdout


def test_the_display_may_silence_hdmi(tmp_path):
    assert "not checked: HDMI carries sound" in doctor(tmp_path, 4, DPI, named(HDMI), [HDMI], {}).stdout


def test_check_has_notes(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = cli("check", saved(tmp_path, strip(), board="pi5", audio={"device": named(JACK)}))
    assert result.exit_code == 0
    assert "note: mpv is not installed" in result.stdout
    assert "a Pi 5 has none" in result.stdout
