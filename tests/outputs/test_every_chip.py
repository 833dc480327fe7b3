"""Every one-wire chip, on every driver and board clock that accepts it, under the independent pulse check."""

import pytest

from bridge.chips.catalogue import catalogue, find_chip
from bridge.config.errors import ConfigError
from bridge.outputs.timing_fit import Grade, fits
from bridge.system.host import BOARDS
from tests.support import chain, pio, spidev
from tests.support import packets as p
from tests.support.configs import plan, strip
from tests.support.rig import Rig
from tests.support.ws281x import Library

CLOCKS = {
    "spi": [("auto", None), ("pi1", 250e6), ("pi3", 250e6), ("pi3", 400e6), ("pi4", 500e6), ("pi5", 200e6)],
    "ws281x": [("auto", 19.2e6), ("auto", 54e6), ("pi1", 19.2e6), ("pi3", 19.2e6), ("pi4", 54e6)],
    "pio": [("auto", None), ("pi5", None)],
}
CASES = [(chip, driver, *clock) for chip in chain.SHEETS for driver in CLOCKS for clock in CLOCKS[driver]]
GRADES = {case: fits(find_chip(case[0]), BOARDS.get(case[2]))[case[1]].grade for case in CASES}
CLAIMED = [case for case in CASES if GRADES[case] is Grade.IN_SPEC]


def test_the_check_knows_every_one_wire_chip_and_each_has_a_driver():
    assert {chip.name for chip in catalogue() if chip.timing} == chain.SHEETS.keys()
    assert {case[0] for case in CLAIMED if case[1] == "pio"} == chain.SHEETS.keys()


@pytest.mark.parametrize(("chip", "driver", "board", "clock_hz"), CLAIMED)
def test_every_pulse_and_gap(chip, driver, board, clock_hz, tmp_path, monkeypatch):
    sheet = chain.SHEETS[chip]
    stand_in = {"spi": spidev.record_ioctls, "ws281x": Library, "pio": pio.Kernel}[driver](monkeypatch)
    settings = {"driver": driver} | ({} if driver == "ws281x" else {"device": str(spidev.device(tmp_path))})
    output = plan(strip(chip=chip, pixels=4, output=settings), board=board).devices[0].output
    frame = (bytes.fromhex("00ffa55a8001") * 8)[: len(sheet.order) * sheet.bits // 2]
    output.open()
    output.write([frame])
    output.close()
    if driver == "spi":
        levels, tick = chain.levels_of(stand_in[0].data), stand_in[0].symbol_ns(clock_hz and int(clock_hz))
        assert chain.latched(levels, tick, sheet) == sheet.header + frame
        return
    if driver == "pio":
        pins, tick = stand_in.run()
        levels = pins[18]
    else:
        levels, tick = stand_in.levels(0), stand_in.tick_ns(int(clock_hz))
    bits, lead_us, tail_us = chain.measure(levels, tick, sheet)
    assert chain.as_bytes(bits) == sheet.header + frame
    busy_us = len(levels) * tick / 1000 - lead_us - tail_us
    assert output.budget.settle_seconds * 1e6 - busy_us >= sheet.reset_us  # the pacer keeps this gap


@pytest.mark.parametrize(
    ("chip", "driver", "board"), sorted({case[:3] for case in CASES if GRADES[case] is Grade.OUT_OF_SPEC})
)
def test_what_is_not_claimed_is_refused(chip, driver, board):
    with pytest.raises(ConfigError, match="cannot meet this chip's timing"):
        plan(strip(chip=chip, output={"driver": driver}), board=board)


@pytest.mark.parametrize("chip", chain.SHEETS)
def test_order_and_depth(chip):
    sheet, rig = chain.SHEETS[chip], Rig(strip(chip=chip, pixels=1))
    rig.send(p.sacn(1, [1, 2, 3, 4]))
    assert list(rig.wire()) == [
        "RGBW".index(c.replace("C", "W")) + 1 for c in sheet.order for _ in range(sheet.bits // 8)
    ]


def test_gamma_is_computed_at_16_bits():
    rig = Rig(strip(chip="UCS8903", pixels=1, gamma=2))
    rig.send(p.sacn(1, [1, 3, 255]))
    assert rig.wire() == bytes.fromhex("0001 0009 ffff")


def test_five_channels_from_the_console_and_the_tm1829_clamp():
    rig = Rig(strip(chip="WS2805", pixels=1, input="RGBCW"), strip("b", chip="TM1829"))
    rig.send(p.sacn(1, [1, 2, 3, 4, 5]), p.sacn(2, [255] * 6))
    assert (list(rig.wire()), list(rig.wire("b"))) == ([1, 2, 3, 5, 4], [254, 255, 255] * 2)


def test_the_tm1814_header_carries_the_current():
    (made,) = plan(strip(chip="TM1814", current_ma={"w": 38, "r": 6.5})).strips
    assert made.load.header == bytes.fromhex("3f002020 c0ffdfdf")


MINE = {
    "name": "Mine",
    "order": "BRG",
    "reset_us": 60,
    "t0h_ns": [400, 500],
    "t0l_ns": [1300],
    "t1h_ns": [1300, 1400],
    "t1l_ns": [400, 600],
}


def test_a_chip_typed_into_the_config(tmp_path, monkeypatch):
    transfers = spidev.record_ioctls(monkeypatch)
    settings = {"driver": "spi", "device": str(spidev.device(tmp_path))}
    output = plan(strip(chip="mine", pixels=1, output=settings), chips=[MINE]).devices[0].output
    output.open()
    output.write([b"\1\2\3"])
    output.close()
    sheet = chain.Sheet((400, 500), (1300, 1400), (1300, chain.INF), (400, 600), 60, "BRG")
    assert chain.latched(chain.levels_of(transfers[0].data), transfers[0].symbol_ns(), sheet) == b"\1\2\3"


@pytest.mark.parametrize(
    ("t0h", "message"),
    [
        ([0.4, 0.5], "microseconds"),
        ([500, 400], "least, most"),
        (400, "least, most"),
        ([400, 1350], "read as a 1"),
    ],
)
def test_mistakes_in_a_chips_table(t0h, message):
    with pytest.raises(ConfigError, match=rf"chips\[0\].t0h_ns: .*{message}"):
        plan(strip(), chips=[MINE | {"t0h_ns": t0h}])
