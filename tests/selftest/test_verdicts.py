"""The real drivers on simulated pins. The widths that are expected come from the chips' datasheets."""

import os

import numpy as np
import pytest

from tests.selftest.board import Board
from tests.support import chain
from tests.support.configs import strip
from tests.support.machines import CONFIG as BOOT

RIGS = [(3, "spi"), (4, "spi"), (5, "spi"), (3, "dpi"), (4, "dpi"), (5, "pio"), (4, "ws281x")]
PINS = {"spi": [None], "dpi": [4, 11], "pio": [5, 6], "ws281x": [18, 13]}


@pytest.fixture
def make(monkeypatch, tmp_path):
    def make(pi, driver, seed=0):
        board, opened = Board(monkeypatch, tmp_path, pi, driver, seed), os.open
        monkeypatch.setattr(
            "os.open", lambda path, *more: opened(board.device if path == "/dev/spidev0.0" else path, *more)
        )
        return board

    return make


def strips_on(board, chip="WS2812B", gpios=None):
    gpios = gpios or PINS[board.driver]
    return [strip(f"s{n}", 8 + 90 * n, chip, output=board.output(gpio)) for n, gpio in enumerate(gpios)]


def first(board, chip="WS2812B"):
    return board.test(*strips_on(board, chip))[0]


@pytest.mark.parametrize("chip", ["WS2812B", "TX1812ZM"])
@pytest.mark.parametrize(("pi", "driver"), RIGS)
def test_a_right_signal_is_right_on_its_own_pin_with_its_widths(make, pi, driver, chip):
    board, sheet = make(pi, driver), chain.SHEETS[chip]
    for result in board.test(*strips_on(board, chip)):
        assert (result["verdict"], result["seen_on"]) == ("right", [result["gpio"]]), result
        if (driver, chip) == ("ws281x", "WS2812B"):  # thirds of 1,222 ns
            assert result["pulses_ns"] == pytest.approx({"T0H": 407, "T1H": 815, "period": 1222}, abs=15)
        else:
            for name, (least, most) in (("T0H", sheet[0]), ("T1H", sheet[1])):
                assert least <= result["pulses_ns"][name] <= most


@pytest.mark.parametrize(
    ("pi", "driver", "chip"), [(4, "spi", "APA102"), (5, "spi", "WS2801"), (5, "pio", "TM1814")]
)
def test_clocked_chips_and_those_that_idle_high_are_right_too(make, pi, driver, chip):
    assert first(make(pi, driver), chip)["verdict"] == "right"


@pytest.mark.parametrize("sample_ns", [600, 1000, 1215, 1225, 1240, 1280, 2000])
def test_a_sampler_in_step_with_the_bits_never_calls_a_right_signal_wrong(make, sample_ns):
    board = make(5, "spi", sample_ns)
    board.sample_s = sample_ns / 1e9
    assert first(board)["verdict"] != "wrong"


@pytest.mark.parametrize(
    ("driver", "sample_ns"),
    [("pio", 1255), ("pio", 1257), ("pio", 1260), ("pio", 1265), ("spi", 1276), ("spi", 1283)],
)
def test_steady_reads_within_5_ns_of_a_bit_are_named_as_the_cause(make, driver, sample_ns):
    """A bit takes 1,260 ns on pio, and 1,280 on spi."""
    board = make(5, driver, 3)
    board.sample_s, board.jitter = sample_ns / 1e9, 0.0005
    (result,) = board.test(strips_on(board)[0])
    assert (result["verdict"], "in step" in result["cause"]) == ("not measured", True), result


def test_more_frames_are_sent_if_few_are_seen_whole(make):
    board = make(5, "pio")
    board.sends_in_the_way = 0.8
    assert board.test(strips_on(board)[0])[0]["verdict"] == "right"


def test_an_18_bit_bus_is_named_where_the_kernel_does_not_show_it(make):
    board = make(4, "dpi")
    board.kernel.overlay_bits = 18
    results = board.test(*strips_on(board, gpios=[4, 6, 27]))
    assert [result["seen_on"] for result in results] == [[], [4], [21]]
    assert all(result["verdict"] == "wrong" and "18 bits" in result["cause"] for result in results)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize(("pi", "driver"), [(4, "spi"), (4, "dpi"), (5, "pio")])
def test_a_dead_pin_is_named_and_its_neighbour_is_right(make, pi, driver, level):
    board = make(pi, driver)
    dead = PINS[driver][-1] or 10
    board.fault = lambda pins: pins | {dead: np.array([level])}
    *others, result = board.test(*strips_on(board))
    assert (result["verdict"], result["cause"]) == ("wrong", f"GPIO {dead} has no signal")
    assert all(other["verdict"] == "right" for other in others)


@pytest.mark.parametrize(("stretch", "word"), [(1.1, "long"), (0.9, "short")])
@pytest.mark.parametrize(("pi", "driver"), [(4, "spi"), (5, "spi"), (3, "dpi"), (5, "pio"), (4, "ws281x")])
def test_a_clock_that_is_a_tenth_out_is_named(make, pi, driver, stretch, word):
    board = make(pi, driver)
    board.stretch = stretch
    result = first(board)
    assert (result["verdict"], result["cause"]) == (
        "wrong",
        f"the clock is wrong: each bit is 10 % too {word}",
    )


@pytest.mark.parametrize("holds", [False, True], ids=["low", "at the last level"])
@pytest.mark.parametrize("chip", ["WS2812B", "TX1812ZM"])
@pytest.mark.parametrize("pi", [4, 5])
def test_a_pause_between_bytes_is_named(make, pi, chip, holds):
    def paused(ticks):
        rows = ticks[1:-1].reshape(-1, 16)
        return np.pad(np.pad(rows, ((0, 0), (0, 2)), "edge" if holds else "constant").reshape(-1), 1)

    board = make(pi, "spi")
    board.fault, board.idle_stretch = lambda pins: {gpio: paused(pins[gpio]) for gpio in (10, 11)}, 9 / 8
    result = first(board, chip)
    assert result["verdict"] == "wrong" and "pauses between bytes" in result["cause"]


def test_a_core_clock_that_falls_only_when_the_pi_is_idle_is_named(make):
    board = make(4, "spi")
    board.idle_stretch = 2.5
    result = first(board)
    assert result["cause"] == "while the Pi is idle, the clock is wrong: each bit is 150 % too long"


@pytest.mark.parametrize(("pi", "driver", "stall_us"), [(4, "ws281x", 12), (5, "pio", 90)])
def test_a_stall_in_one_frame_of_three_is_named(make, pi, driver, stall_us):
    def stalled(ticks):
        middle = 1000 + int(np.argmin(ticks[1000:]))
        return np.insert(ticks, middle, np.zeros(round(stall_us * 1000 / tick_ns), int))

    board, tick_ns = make(pi, driver), 407 if driver == "ws281x" else 60
    board.fault = lambda pins: (
        pins if board.chance.random() < 2 / 3 else {g: stalled(t) for g, t in pins.items()}
    )
    result = first(board)
    assert result["verdict"] == "wrong" and result["stall_us"] == pytest.approx(stall_us, rel=0.2)


def test_two_pins_that_touch_are_named(make):
    board = make(5, "pio")
    board.fault = lambda pins: pins | {20: pins[5]}
    assert first(board)["cause"] == "the signal is also on GPIO 20"


@pytest.mark.parametrize(
    ("driver", "gpio", "boot", "verdict"),
    [("spi", None, "", "right"), ("pio", 25, "dtparam=spi=on", "right"), ("pio", 25, "", "wrong")],
)
def test_an_spi_input_that_floats_and_follows_its_neighbour_is_no_short(make, driver, gpio, boot, verdict):
    """rp1.dtsi gives GPIO 9 no pull while SPI is on. On the header it lies beside GPIO 10 and 25."""
    board = make(5, driver)
    (board.root / BOOT).write_text(boot)
    board.fault = lambda pins: pins | {9: pins[gpio or 10]}
    assert board.test(*strips_on(board, gpios=[gpio]))[0]["verdict"] == verdict


def test_right_says_that_it_has_not_seen_the_order_of_bits_or_the_reset_gap(make):
    board = make(4, "spi")
    board.fault = lambda pins: {gpio: ticks[::-1] for gpio, ticks in pins.items()}
    said = " ".join(board.command(strips_on(board), "--yes").stdout.split())
    assert "s0: right" in said
    assert "The order of the bits and the reset gap between frames are not measured" in said


def test_pulses_that_are_too_wide_are_named(make):
    board = make(5, "pio")
    board.fault = lambda pins: {g: t | np.roll(t, 1) | np.roll(t, 2) | np.roll(t, 3) for g, t in pins.items()}
    assert first(board)["cause"].startswith("T0H is 4")


def test_a_register_that_shows_nothing_is_not_measured(make):
    board = make(5, "pio")
    board.fault = lambda pins: {}
    assert {result["verdict"] for result in board.test(*strips_on(board))} == {"not measured"}


@pytest.mark.parametrize(("hz", "seconds"), [(100, 0.004), (8000, 0.00001)], ids=["long", "often"])
def test_a_busy_machine_never_calls_a_right_signal_wrong_or_a_wrong_one_right(make, hz, seconds):
    board = make(4, "spi")
    board.interruptions_hz, board.interruption_s = hz, seconds
    assert first(board)["verdict"] != "wrong"
    board.stretch, board.idle_stretch = 1.04, 1
    assert first(board)["verdict"] != "right"


def test_without_gpiomem_it_says_so(make):
    board = make(4, "spi")
    (board.root / "dev/gpiomem").unlink()
    result = first(board)
    assert (result["verdict"], result["cause"][:13]) == ("not measured", "/dev/gpiomem:")
    assert result["transfer_ratio"] == pytest.approx(1, abs=0.02)


def test_a_driver_that_does_not_open_is_not_measured(make):
    board = make(4, "dpi")
    board.kernel.is_master = False
    result = first(board)
    assert result["verdict"] == "not measured" and "another program has the display" in result["cause"]


@pytest.mark.parametrize("answer", ["n\n", ""])
def test_nothing_is_sent_until_the_user_says_that_the_supply_is_off(make, answer):
    board = make(4, "spi")
    result = board.command(strips_on(board), input=answer)
    assert (result.exit_code, board.transfers) == (1, []) and "full white" in result.output


def test_it_refuses_beside_a_running_bridge(make):
    board = make(4, "spi")
    (board.root / "proc/net").mkdir()
    (board.root / "proc/net/unix").write_text("0: 2 0 0 2 1 77 @pixelbridge-udp-5568-0.0.0.0\n")
    result = board.command(strips_on(board), "--yes")
    assert (result.exit_code, board.transfers) == (1, [])
    assert "sudo systemctl stop pixelbridge" in result.output


def test_it_ends_with_black_and_with_a_block_for_a_report(make):
    board = make(4, "spi")
    result = board.command([*strips_on(board), strip("far", output={"driver": "virtual"})], input="y\n")
    said, block, rest = result.stdout.split("```")
    assert (result.exit_code, rest) == (0, "\n")
    assert "s0: right\nfar: not measured" in said and "chip: WS2812B-OLD" in said
    for words in (
        "Raspberry Pi 4",
        "6.12.47+rpt",
        "spi on GPIO 10, 8 WS2812B: right",
        "220-380 ns",
        "no stall",
    ):
        assert words in block
    last = board.transfers[-1]
    assert not any(chain.latched(chain.levels_of(last.data), last.symbol_ns(), chain.SHEETS["WS2812B"]))


def test_a_config_with_nothing_to_measure_does_not_pass(make):
    assert make(4, "spi").command([strip(output={"driver": "virtual"})]).exit_code == 1
