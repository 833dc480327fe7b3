import json
import re
import socket

import pytest

from tests.support.cli import cli, saved
from tests.support.configs import loopback, strip
from tests.support.process import START_S, eventually


def test_check_json_gives_the_budget_and_opens_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.socket", None)
    strips = [strip(chip, 1024, chip) for chip in ("TX1812ZM", "TX1818A", "TX1812CLL", "MT-L5050GRBW")]
    path = saved(tmp_path, *strips, strip(output={"driver": "spi", "device": "/dev/none"}))
    found = json.loads(cli("check", path, "--json").stdout)["strips"]
    assert [each["wire_bytes"] for each in found] == [3072, 3072, 4096, 4096, 6]
    assert [int(each["max_fps"]) for each in found[:4]] == [44, 33, 25, 25]
    assert found[3]["frame_seconds"] == pytest.approx(32768 * 1.21e-6 + 200e-6, rel=0.002)  # 10 ns spare


def test_check_prints_names_as_text_and_says_what_is_assumed(tmp_path):
    text = cli("check", saved(tmp_path, strip("[red]x[/red]", 340, "TX1818A"))).stdout
    assert "[red]x[/red]" in text
    assert "sACN 1/1 to 2/510" in text
    assert "GRB is assumed" in text


def test_check_gives_nanoseconds_only_for_a_real_wire(tmp_path):
    assert " ns" not in cli("check", saved(tmp_path, strip())).stdout
    assert " ns" in cli("check", saved(tmp_path, strip(output={"driver": "spi"}))).stdout


def test_check_fits_16_strips_on_a_terminal_and_says_a_shared_note_once(tmp_path):
    pins = [strip(f"bar {n}", 300, "WS2812B", output={"driver": "pio", "gpio": n + 4}) for n in range(16)]
    path = saved(tmp_path, *pins, board="pi5")
    lines = cli("check", path).stdout.splitlines()[:-1]
    assert len(lines) < 24 and max(map(len, lines)) <= 80
    # 300 pixels take two universes, and draw 36.6 mA each
    assert re.search(r"bar 15 +WS2812B +300 +pio GPIO 19 +31/1 +30/1 +\d+ +11.0 A", lines[-2])
    assert "sACN 31/1 to 32/390" in cli("check", path, "--full").stdout
    assumed = cli("check", saved(tmp_path, *(strip(name, 9, "TX1818A") for name in "abcd"))).stdout
    assert (assumed.count("GRB is assumed"), "note: a, b, c, d: " in assumed) == (1, True)


def test_chips_says_which_drivers_fit():
    rows = {line.split()[0]: line for line in cli("chips").stdout.splitlines() if line.strip()}
    assert "ws281x" in rows["TX1812ZM"]
    assert "ws281x" not in rows["TX1818A"]
    assert "no: T1H is 625 ns" in cli("chips", "tx1818a").stdout


@pytest.mark.parametrize(
    "arguments",
    [
        ["check", "/nonexistent.yaml"],
        ["check", "/"],
        ["run", "/nonexistent.yaml"],
        ["chips", "TX1812"],
        ["send", "--color", "reddish"],
        ["send", "--universe", "0"],
        ["send", "--protocol", "dmx"],
    ],
)
def test_a_mistake_exits_2_with_a_message(arguments):
    result = cli(*arguments)
    assert result.exit_code == 2
    assert "error" in result.stderr.lower()


@pytest.mark.parametrize("protocol", ["sacn", "artnet", "ddp"])
def test_send_lights_a_strip(protocol, start):
    bridge = start(loopback(strip(pixels=600)))
    port = bridge.config["inputs"][protocol]["port"]
    options = [
        "--protocol",
        protocol,
        "--port",
        port,
        "--pixels",
        600,
        "--color",
        "#ff8001",
        "--seconds",
        0.2,
    ]
    assert cli("send", "127.0.0.1", *options).exit_code == 0
    eventually(lambda: bridge.wire() == b"\x80\xff\x01" * 600)


@pytest.mark.parametrize("kind", [socket.SOCK_DGRAM, socket.SOCK_STREAM])
def test_a_port_in_use_exits_1_and_says_how_to_find_its_owner(kind, start):
    config = loopback(strip())
    port = (
        config["inputs"]["ddp"]["port"] if kind == socket.SOCK_DGRAM else int(config["http"]["listen"][10:])
    )
    with socket.socket(socket.AF_INET, kind) as other:
        other.bind(("127.0.0.1", port))
        bridge = start(config, wait=False)
        assert bridge.process.wait(START_S) == 1
    assert f"sport = :{port}" in bridge.log
    assert "Traceback" not in bridge.log
