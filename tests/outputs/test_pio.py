import random
from itertools import pairwise
from types import SimpleNamespace

import pytest

from bridge.config.errors import ConfigError
from bridge.frames.wire.due_times import Pacer
from bridge.system.host import Host
from tests.support import chain, pio, spidev
from tests.support import packets as p
from tests.support.configs import plan, strip
from tests.support.machines import CONFIG, machine
from tests.support.rig import Rig


def on(gpio, **more):
    return {"driver": "pio", "gpio": gpio, **more}


@pytest.mark.parametrize(
    "pins", [(4,), (4, 5), (7, 5, 6), range(4, 12), (2, 9), range(12), range(4, 28)], ids=str
)
def test_parallel_strips_each_get_exactly_their_own_bits(pins, tmp_path, monkeypatch):
    kernel, path = pio.Kernel(monkeypatch), str(spidev.device(tmp_path))
    (device,) = plan(*(strip(str(pin), pin % 3 + 1, output=on(pin, device=path)) for pin in pins)).devices
    frames = [random.Random(pin).randbytes(3 * (pin % 3 + 1)) for pin in pins]
    device.output.open()
    device.output.write(frames)
    device.output.close()
    levels, tick = kernel.run()
    read = {
        pin: chain.as_bytes(chain.measure(line, tick, chain.SHEETS["TX1812ZM"])[0])
        for pin, line in levels.items()
    }
    assert read == dict(zip(pins, frames, strict=True))


def test_the_gain_word_is_20_bits_here_too(tmp_path, monkeypatch):
    kernel, settings = pio.Kernel(monkeypatch), on(4, device=str(spidev.device(tmp_path)))
    output = plan(strip(pixels=1, chip="TX1812CLL", current_ma=3.6, output=settings)).devices[0].output
    output.open()
    output.write([bytes(4)])
    output.close()
    levels, tick = kernel.run()
    assert chain.measure(levels[4], tick, chain.SHEETS["TX1812CLL"])[0] == "0" * 32 + "00001" * 4


def test_a_frame_over_64_kib_uses_the_32_bit_calls(tmp_path, monkeypatch):
    kernel, path = pio.Kernel(monkeypatch), str(spidev.device(tmp_path))
    output = plan(*(strip(str(pin), 2000, output=on(pin, device=path)) for pin in range(8))).devices[0].output
    output.open()
    output.write([bytes(6000)] * 8)
    output.close()
    assert kernel.transfers == [b"\xff\x00" * 48_000]


@pytest.mark.parametrize("blocks", [False, True])
@pytest.mark.parametrize("pins", [1, 3, 24])
def test_the_full_rate_and_the_reset_gap_on_both_kinds_of_kernel(pins, blocks, tmp_path, monkeypatch):
    clock, path = SimpleNamespace(now=0.0), str(spidev.device(tmp_path))
    kernel = pio.Kernel(monkeypatch, clock, blocks)
    strips = [strip(str(pin), 680, "WS2812B", output=on(pin, device=path)) for pin in range(pins)]
    output = plan(*strips).devices[0].output
    pacer = Pacer(output.budget, refresh_s=0)
    output.open()
    for held_up_s in [0] * 10 + [0.004, 0, 0.030, 0, 0]:  # between the look at the clock and the call
        start = clock.now = max(clock.now, pacer.fresh_at)
        clock.now += held_up_s
        output.write([bytes(2040)] * pins)
        pacer.wrote(start, clock.now)
    output.close()
    gaps_us = [(after[0] - before[1]) * 1e6 for before, after in pairwise(kernel.on_wire)]
    assert min(gaps_us) >= 280 - 1e-3
    assert max(gaps_us[:9]) <= 280 + 250  # of a frame of 21 ms


@pytest.mark.parametrize(("chip", "pull"), [("WS2812B", "down"), ("TM1814", "up")])
def test_pins_go_back_to_their_owners_or_else_rest_at_idle(chip, pull, tmp_path, monkeypatch):
    """The functions are those of table 4 in the RP1's datasheet."""
    root = machine(tmp_path, 5, {CONFIG: "dtparam=spi=on,i2c_arm=on\ndtparam=uart0\n"})
    monkeypatch.setattr("bridge.outputs.pio.Host", lambda: Host(root))
    kernel, path = pio.Kernel(monkeypatch), str(spidev.device(tmp_path))
    strips = [strip(str(pin), chip=chip, output=on(pin, device=path)) for pin in (2, 4, 8, 10, 14)]
    output = plan(*strips).devices[0].output
    output.open()
    assert set(kernel.functions.values()) == {7}
    output.close()
    assert kernel.functions == {2: 3, 4: 0x1F, 8: 5, 10: 0, 14: 4}
    assert (kernel.pulls, set(kernel.inverted.values())) == ({4: pull}, {0})


def test_strips_that_share_a_transfer_go_out_together():
    rig = Rig(*(strip(name, 170, output=on(pin)) for pin, name in enumerate("abc")))
    rig.stream(0.5, *(lambda seq, u=u: p.sacn(u, [seq] * 3, seq) for u in (1, 2, 3)))
    assert len(rig.output().writes) == 1 + 20  # the blank, then one for each frame
    assert rig.counts("c").latency_sum_s < 0.01


@pytest.mark.parametrize(
    ("strips", "board", "message"),
    [
        ([(4, "TX1812ZM"), (4, "TX1812ZM")], "pi5", "GPIO 4 is already used"),
        ([(4, "TX1812ZM"), (6, "TX1812ZM"), (5, "WS2812B")], "pi5", "lane of GPIO 5 is already used"),
        (
            list(enumerate(["TX1812ZM", "TX1818A", "WS2812B", "WS2815", "SK6812"])),
            "pi5",
            "four state machines",
        ),
        ([(4, "APA102")], "pi5", "needs a clock line"),
        ([(4, "TX1812ZM")], "pi4", "has no PIO"),
    ],
)
def test_refusals(strips, board, message):
    with pytest.raises(ConfigError, match=message):
        plan(*(strip(str(n), chip=chip, output=on(pin)) for n, (pin, chip) in enumerate(strips)), board=board)
