"""Where real strips take more, or less, than their datasheets say."""

import json

import pytest

from bridge.chips.catalogue import catalogue, find_chip
from bridge.config.errors import ConfigError
from bridge.outputs.base import OutputError
from bridge.system.host import Host
from tests.support import chain, spidev
from tests.support.cli import cli, saved
from tests.support.configs import ROOT, loopback, plan, strip
from tests.support.ws281x import Library

PWM = {"driver": "ws281x", "gpio": 18}
SLOW_PARTS = {"WS2811-400K", "UCS1903", "APA106"}
DRIVERS = [(board, "spi") for board in ("auto", "pi1", "pi3", "pi4", "pi5")]
DRIVERS += [("auto", "ws281x"), ("pi3", "ws281x"), ("pi4", "ws281x"), ("pi5", "pio")]


def output_of(chip, settings, board, **more):
    return plan(strip(chip=chip, output=settings, **more), board=board).devices[0].output


@pytest.mark.parametrize(
    ("board", "crystal_hz", "tick"), [("pi3", 19_200_000, 417), ("pi4", 54 * 10**6, 407)]
)
@pytest.mark.parametrize("flag", [False, True])
@pytest.mark.parametrize("chip", ["WS2812B", "WS2811", "WS2813", "SK6812", "SK6812-RGBW"])
def test_the_commonest_wiring_runs_at_the_usual_rate(chip, flag, board, crystal_hz, tick, monkeypatch):
    library = Library(monkeypatch)
    made = plan(strip(chip=chip, pixels=4, output=PWM | {"allow_out_of_spec": flag}), board=board)
    output, frame = made.devices[0].output, bytes(range(100, 100 + 4 * len(chain.SHEETS[chip].order)))
    output.open()
    output.write([frame])
    output.close()
    assert (library.freq, round(library.tick_ns(crystal_hz))) == (800_000, tick)
    usual = chain.Sheet((375, 420), (750, 850), (750, 850), (375, 450), 280, "")
    assert chain.as_bytes(chain.measure(library.levels(0), tick, usual)[0]) == frame
    (note,) = output.notes
    assert "driver: spi meets the datasheet" in note and not made.hazards["a"]


def test_pio_sends_a_ws2812b_what_both_parts_of_that_name_take():
    waveform = output_of("WS2812B", {"driver": "pio", "gpio": 4}, "pi5").waveform
    levels = "".join(
        ("1" * (waveform.one_high if bit == "1" else waveform.zero_high)).ljust(waveform.symbols, "0")
        for bit in f"{0x5A0FF0:024b}"
    )
    for part in ("WS2812B", "WS2812B-OLD"):
        gap = "0" * 10_000
        assert chain.latched(gap + levels + gap, waveform.symbol_ns, chain.SHEETS[part]) == b"\x5a\x0f\xf0"


def test_different_chips_at_the_usual_rate_share_the_pwm():
    strips = strip("a", chip="WS2812B", output=PWM), strip("b", chip="SK6812-RGBW", output=PWM | {"gpio": 13})
    assert len(plan(*strips, board="pi4").devices) == 1
    with pytest.raises(ConfigError, match="share one clock"):
        plan(strips[0], strips[1] | {"chip": "TX1812ZM"}, board="pi4")


@pytest.mark.parametrize(("board", "driver"), DRIVERS)
@pytest.mark.parametrize("chip", sorted(chain.SHEETS.keys() - SLOW_PARTS))
def test_no_flag_gives_a_long_zero_or_a_quick_bit(chip, board, driver):
    waveform = output_of(chip, {"driver": driver, "allow_out_of_spec": True}, board).waveform
    least_ns = chain.SHEETS[chip].period
    if driver == "ws281x" and board != "pi3":
        least_ns = min(least_ns, 1222)  # a Pi 4's nearest to 800 kHz
    for tick in waveform.rate.symbol_ns:
        assert waveform.zero_high * tick <= 420
        assert waveform.symbols * tick >= least_ns


@pytest.mark.parametrize("board", ["pi3", "pi4"])
@pytest.mark.parametrize("chip", ["TX1818A", "TX1812CLL", "GS8208"])
def test_out_of_spec_the_zero_is_kept_right_first(chip, board):
    waveform = output_of(chip, PWM | {"allow_out_of_spec": True}, board).waveform
    least, most = chain.SHEETS[chip].t0h
    assert least <= waveform.zero_high * waveform.symbol_ns <= most


def test_a_margin_counts_the_period():
    waveform = output_of("WS2811", {"driver": "spi"}, "pi4").waveform
    assert 0 < waveform.worst.margin_ns <= waveform.bit_ns - 1250


def test_a_marginal_waveform_is_a_note_a_problem_and_a_warning(tmp_path, start):
    config = loopback(strip(chip="WS2815", output=PWM), board="pi4")
    path, words = saved(tmp_path, *config["strips"], board="pi4"), "ws281x has no rate that suits this chip"
    checked, examined = cli("check", path), cli("doctor", path, "--root", tmp_path)
    assert checked.exit_code == 0 and f"note: a: {words}" in checked.stdout
    assert examined.exit_code == 1 and f"problem: {words}" in examined.stdout
    assert f"WARNING a: {words}" in start(config).log


RELEASED = json.loads((ROOT / "tests/released/0.1.0/rates.json").read_text())


@pytest.mark.parametrize("chip", RELEASED)
def test_what_the_first_release_accepted_still_loads_at_its_highest_rate(chip):
    for setup, fps in RELEASED[chip].items():
        board, driver, *flag = setup.split()
        settings = {"driver": driver} | ({"allow_out_of_spec": True} if flag else {})
        clock = {"mode": "fixed", "fps": fps}
        made = plan(strip(chip=chip, pixels=300, output=settings, clock=clock), board=board)
        is_warned = any("fps cannot be met" in hazard.cause for hazard in made.hazards["a"])
        assert is_warned == (fps > made.devices[0].output.budget.max_fps)


def test_a_strip_that_fitted_the_kernels_buffer_still_does(tmp_path, monkeypatch, caplog):
    transfers, settings = spidev.record_ioctls(monkeypatch), {"driver": "spi"}
    monkeypatch.setattr(Host, "spi_bufsiz", lambda _: 4096)
    settings["device"] = str(spidev.device(tmp_path))
    output = output_of("WS2812B-OLD", settings, "pi4", pixels=400)  # 3,600 bytes at three symbols a bit
    output.open()
    output.write([b"\xa5" * 1200])
    output.close()
    sheet, (sent,) = chain.SHEETS["WS2812B-OLD"]._replace(period=0), transfers
    assert chain.latched(chain.levels_of(sent.data), sent.symbol_ns(500_000_000), sheet) == b"\xa5" * 1200
    assert len(sent.data) <= 4096 and "spidev.bufsiz=65536" in caplog.text
    with pytest.raises(OutputError, match="bufsiz"):
        output_of("WS2812B-OLD", settings, "pi4", pixels=500).open()


def test_a_strip_that_fitted_one_transfer_still_does():
    output = output_of("WS2812B-OLD", {"driver": "spi"}, "pi4", pixels=7000)
    assert output.waveform.symbols == 3 and "less margin" in output.hazards[0].cause


@pytest.mark.parametrize(
    "name", ["WS2812", "ws2812c", "WS2818", "APA106", "TM1809", "TX1812CLL-FW601", "MT-L5050GRB+W-2812"]
)
def test_names_from_shops_and_datasheets_are_known(name):
    assert find_chip(name) in catalogue()


@pytest.mark.parametrize("name", ["neopixel", "NeoPixels", "WS281x"])
def test_a_family_name_gets_the_likely_part(name):
    with pytest.raises(ConfigError, match="most such strips are WS2812B"):
        plan(strip(chip=name))
